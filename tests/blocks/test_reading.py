"""Dask frames: their types, their rows, and what is refused."""

import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nonpmodelcheck as npm
from nonpmodelcheck._blocks import survey
from tests.blocks.tables import BLOCK_ROWS, CALLS, ROWS, assert_same, in_blocks, of_parts, ordinary

every_call = pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))


@pytest.fixture
def frame():
    return ordinary()


@every_call
def test_a_table_of_one_block_gets_the_answer_in_memory(call, frame):
    frame["w"] = np.linspace(1, 2, ROWS)
    X = dd.from_pandas(frame, 4)
    found = call(X.drop(columns="y"), X.y, weights="w")
    assert_same(found, call(frame, "y", weights="w"))
    assert found.n_blocks == 1


@every_call
def test_partitions_and_threads_change_nothing(call, frame):
    expected = in_blocks(call, frame, 1, n_jobs=1)
    assert (expected.n_blocks, expected.n_rows) == (4, ROWS)
    assert_same(in_blocks(call, frame, 40, n_jobs=2), expected)
    X = of_parts(frame[:0], frame[:7], frame[:0], frame[7:], frame[:0])
    with dask.config.set(scheduler="synchronous"):
        assert_same(call(X, "y", block_rows=BLOCK_ROWS), expected)


def test_series_stand_for_names(frame):
    X = dd.from_pandas(frame.assign(unit=np.arange(ROWS) // 4), 3)
    found = npm.significance(X[[*"abc", "site"]], X.y, cluster=X.unit, block_rows=BLOCK_ROWS)
    assert_same(found, npm.significance(X, "y", cluster="unit", block_rows=BLOCK_ROWS))
    assert found.n_clusters == ROWS // 4


@every_call
def test_some_columns_of_many_files(call, frame, tmp_path):
    wide = frame.assign(**{f"idle {k}": 0.0 for k in range(12)})
    dd.from_pandas(wide, 12).to_parquet(tmp_path, write_index=False)
    X = dd.read_parquet(tmp_path)
    expected = in_blocks(call, frame)
    assert_same(call(X[[*frame]], "y", block_rows=BLOCK_ROWS), expected)
    assert_same(call(X[[*"abc", "site"]], X.y, block_rows=BLOCK_ROWS), expected)


def test_a_series_of_another_frame_needs_an_index_that_pairs_the_rows(frame):
    X, y = dd.from_pandas(frame.drop(columns="y"), 3), dd.from_pandas(frame.y, 5)
    assert_same(npm.significance(X, y, block_rows=BLOCK_ROWS), in_blocks(npm.significance, frame))
    with pytest.raises(ValueError, match="Y does not come from the same frame as X"):
        npm.significance(X.reset_index(drop=True), y.reset_index(drop=True))


def test_a_label_is_one_cluster_in_any_type(frame):
    frame["unit"] = np.arange(ROWS) % 200
    X = of_parts(frame[:500], frame[500:].astype({"unit": float}))
    assert npm.significance(X, "y", 0, cluster="unit", block_rows=BLOCK_ROWS).n_clusters == 200


@every_call
@pytest.mark.usefixtures("quiet")
def test_types_are_those_of_the_table_in_memory(call, frame):
    rng = np.random.default_rng(1)
    frame = frame.assign(
        a=frame.a / 10,
        name=[f"row {k}" for k in range(ROWS)],
        rownames=np.arange(ROWS),
        late=frame.c > 1,
        day=pd.Timestamp("2020-01-01", tz="Europe/Paris") + pd.to_timedelta(rng.random(ROWS), "D"),
        code=rng.integers(12, size=ROWS),
        kind=pd.Categorical(rng.choice(["p", "q"], ROWS)),
        y=np.where(frame.y > 1, "high", "low"),
    )
    found, expected = (
        in_blocks(call, frame, categorical="code"),
        call(frame, "y", categorical="code"),
    )
    assert found.categorical == expected.categorical == ["site", "late", "code", "kind"]
    assert found.positive_level == expected.positive_level == "low"
    assert found.warnings[0] == expected.warnings[0]
    assert "'name' of X, column 'rownames'" in found.warnings[0]
    if call is not npm.select:
        assert (found.names, found._schema) == (expected.names, expected._schema)


def test_identifiers_are_told_from_a_factor_that_is_too_large(monkeypatch, frame):
    monkeypatch.setattr(survey, "MOST_LEVELS", 200)
    labels = [f"row {k}" for k in range(20_000)]
    halves = (
        survey.Levels.of(survey.keys_of(own), np.array(own, object), np.ones(len(own)))
        for own in (labels[:15_000], labels[5000:])
    )
    merged = survey.Levels.beside(*halves)
    assert not merged.are_all
    assert merged.distinct == pytest.approx(20_000, rel=0.2)


@pytest.mark.usefixtures("quiet")
def test_a_level_may_be_absent_from_a_block(frame):
    frame.loc[[5, 6], ["site", "y"]] = "rare", 4.0
    found = in_blocks(npm.significance, frame)
    effects = found.partial("site", ["u", "v", "w", "rare"]).predicted
    assert effects[1] - effects[0] == pytest.approx(1, abs=0.25)
    assert effects[3] > effects[1]


@every_call
@pytest.mark.parametrize(
    ("cell", "error", "message"),
    [
        (np.inf, ValueError, r"column 'c' of X holds infinite values.*\(in partition 1\)"),
        ("?", ValueError, r"column 'c' of X holds numbers, and in 1 row\(s\) the text '\?'"),
        (1j, TypeError, "column 'c' of X holds complex numbers"),
        (pd.Timestamp(0), TypeError, "column 'c' of X mixes dates or times"),
        (None, ValueError, r"X has 1 missing value\(s\) \(NaN or None\): 1 in column 'c'"),
    ],
)
def test_a_bad_cell_names_its_column(call, cell, error, message, frame):
    bad = frame[600:].astype({"c": object})
    bad.loc[700, "c"] = cell
    with pytest.raises(error, match=message):
        call(of_parts(frame[:600], bad), "y", block_rows=BLOCK_ROWS)


def test_a_partition_of_text_among_numbers_is_refused(frame):
    X = of_parts(frame[:600], frame[600:].assign(c="n/a"))
    with pytest.raises(ValueError, match=r"'c' of X holds numbers in some partitions.*'n/a'"):
        npm.significance(X, "y", block_rows=BLOCK_ROWS)


def test_the_advice_on_stray_text_runs(frame):
    frame["c"] = frame.c.astype(str).mask(frame.index == 3, "?")
    X = dd.from_pandas(frame, 3)
    with pytest.raises(ValueError, match="to_numeric") as error:
        npm.significance(X, "y", block_rows=BLOCK_ROWS)
    X["c"] = eval(str(error.value).split(": ")[1].split(". If")[0], {"X": X, "dask": dask})
    assert npm.significance(X, "y", nan_policy="omit", block_rows=BLOCK_ROWS).n_omitted == 1


@every_call
def test_missing_cells_are_counted_over_all_blocks(call, frame):
    frame.loc[:99, ["c", "site"]], frame.loc[200:209, "y"] = np.nan, np.nan
    frame = frame.sample(frac=1, random_state=0, ignore_index=True)
    omitted, kept = (in_blocks(call, frame, nan_policy=each) for each in ("omit", "keep"))
    assert (omitted.n_rows, omitted.n_omitted, omitted.omitted_rows) == (ROWS - 110, 110, None)
    assert (kept.n_rows, kept.n_omitted) == (ROWS - 10, 10)
    assert kept.p_values[kept.names.index("b")] < 1e-10


@every_call
def test_copies_are_dropped_across_partitions(call, frame):
    doubled = pd.concat([frame, frame, frame[:1].loc[[0] * 600]], ignore_index=True)
    found = in_blocks(call, doubled, 5, copies="drop", block_rows=750)
    assert (found.n_rows, found.n_copies) == (ROWS, ROWS + 600)
    assert_allclose(found.p_values, in_blocks(call, frame, copies="drop").p_values, rtol=1e-6)


@every_call
def test_a_result_holds_no_rows_and_pickles(call):
    small, large = (in_blocks(call, ordinary(4 * size), block_rows=size) for size in (400, 4000))
    assert len(pickle.dumps(large)) < 1.2 * len(pickle.dumps(small))
    assert_same(pickle.loads(pickle.dumps(large)), large)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"time": "c"}, ValueError, "time= needs cluster="),
        ({"cluster": "half"}, ValueError, "2 label.*make them a categorical column"),
        ({"cluster": "unit"}, ValueError, "8 label.*block_rows=600 or more"),
        ({"cluster": "unit", "copies": "drop"}, ValueError, "drop_duplicates"),
        ({"weights": np.ones(ROWS)}, TypeError, "weights must be the name of one of its columns"),
        ({"weights": "a"}, ValueError, r"weights \('a'\) has \d+ negative"),
        ({"weights": "nothing"}, ValueError, "weights names the column 'nothing'"),
        ({"block_rows": 10}, ValueError, "block_rows must be at least 50"),
        ({"block_rows": "large"}, TypeError, "block_rows must be an integer"),
        ({"nan_policy": "fill"}, ValueError, "nan_policy"),
    ],
)
@every_call
def test_refusals(call, options, error, message, frame):
    with pytest.raises(error, match=message):
        in_blocks(call, frame.assign(unit=np.arange(ROWS) % 8, half=frame.a > 0), **options)


@every_call
def test_block_rows_needs_a_dask_frame(call, frame):
    with pytest.raises(ValueError, match="block_rows is for a dask frame"):
        call(frame, "y", block_rows=100)


def test_further_refusals(frame):
    with pytest.raises(ValueError, match="leave out executor"):
        in_blocks(npm.select, frame, executor=object())
    with pytest.raises(ValueError, match=r"none of the 4 blocks can be tested.*y is constant"):
        in_blocks(npm.significance, frame.assign(y=1.0))
    with pytest.raises(ValueError, match="y has 60 classes in 1200 rows"):
        in_blocks(npm.significance, frame.assign(y=np.arange(ROWS) % 60), classes=True)
    with pytest.raises(ValueError, match="X is empty: it has no rows"):
        npm.significance(of_parts(frame[:0], frame[:0]), "y")
    with pytest.raises(ValueError, match="leaves no rows here; pass points"):
        in_blocks(npm.significance, frame).partial("a")


def test_a_frame_that_changes_between_passes_is_refused(frame):
    lengths = iter(range(ROWS, 0, -1))
    X = dd.from_pandas(frame, 1).map_partitions(lambda part: part[: next(lengths)], meta=frame[:0])
    with pytest.raises(ValueError, match="gave other rows when it was read again"):
        npm.significance(X, "y", block_rows=BLOCK_ROWS)
