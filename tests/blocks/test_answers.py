"""What the three calls find in blocks, beside what they find in memory."""

from collections import Counter

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from glum import GeneralizedLinearRegressor
from lightgbm import LGBMRegressor
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression

import nonpmodelcheck as npm
from benchmarks.contest import blocks as contest
from nonpmodelcheck._engine.multiscale import Outcome
from nonpmodelcheck._inputs.groups import Groups
from nonpmodelcheck._selection.blocks import next_model
from nonpmodelcheck._selection.choice import Request
from parity.papers.simulation import simulate
from tests.blocks.tables import CALLS, ROWS, assert_same, check_line, in_blocks, line, ordinary


@pytest.fixture
def frame():
    return ordinary()


def checked(model, frame, **options):
    return in_blocks(lambda *given, **own: npm.lack_of_fit(model, *given, **own), frame, **options)


def with_classes(frame, rare=0):
    labels = np.array(["low", "mid", "top"])[
        np.digitize(frame.a + frame.c[::-1].to_numpy(), [-1, 0])
    ]
    labels[:rare] = "odd"
    return frame.assign(y=labels)


@pytest.mark.parametrize("arrange", [lambda frame: frame, lambda frame: frame.sort_values("y")])
def test_effects_slopes_and_curves_agree_with_those_in_memory(arrange, frame):
    frame = arrange(frame).reset_index(drop=True)
    groups = {"both": ["b", "c"]}
    found, whole = (
        in_blocks(npm.significance, frame, groups=groups),
        npm.significance(frame, "y", groups=groups),
    )
    assert (found.adjusted < 0.05).tolist() == [True, True, False, True, True]
    assert [found.kinds[j] for j in (0, 1, 3)] == ["trend", "curve", "levels"]
    assert_allclose(found.effects, whole.effects, atol=0.02)
    assert_allclose(found.slopes, whole.slopes, atol=0.03)
    assert (found.slope_errors[:3] > whole.slope_errors[:3]).all()
    points = np.linspace(-2, 2, 9)
    curve = found.partial("b", points)
    assert (np.abs(curve.predicted - 0.5 * (points**2 - 1)) < 3 * curve.se).all()


def test_blocks_together_see_what_none_of_them_does():
    frame = ordinary(6000).assign(y=lambda own: own.y + 0.08 * own.c)
    assert npm.significance(frame[:300], "y", "c").p_values[0] > 0.05
    assert in_blocks(npm.significance, frame, columns="c").p_values[0] < 1e-3


def test_a_least_effect():
    """The effects of a, b and site are 0.13, 0.25 and 0.11."""
    frame = ordinary(6000)
    found = in_blocks(npm.significance, frame, min_effect=0.15, block_rows=1500)
    assert (found.p_values < 0.05).tolist() == [False, True, False, False]
    assert in_blocks(npm.select, frame, min_effect=0.15, block_rows=1500).names == ["b"]


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("rare", [0, 2])
def test_classes_keep_their_names(rare, frame):
    frame = with_classes(frame, rare)
    found, whole = in_blocks(npm.significance, frame), npm.significance(frame, "y")
    assert found.classes == whole.classes
    assert {"low", "top"} <= set(found.told_apart[0]) <= {"low", "mid", "top"}
    assert found.class_p_values.shape == whole.class_p_values.shape
    assert_allclose(found._shares, whole._shares)
    for label in ("low", "top"):
        ours, theirs = (each.partial("a", [-1, 1], of=label).predicted for each in (found, whole))
        assert_allclose(ours, theirs, atol=0.05)
    assert in_blocks(npm.select, frame).told_apart[0] == found.told_apart[0]


@pytest.mark.usefixtures("quiet")
def test_blocks_with_two_of_three_classes(frame):
    frame["y"] = np.where(frame.y > 1, "up", "down")
    frame.loc[0, "y"] = "flat"
    found = in_blocks(npm.significance, frame)
    assert set(found.told_apart[0]) == {"up", "down"}
    rises = [np.diff(found.partial("a", [-1, 1], of=k).predicted)[0] for k in ("up", "down")]
    assert rises[0] > 0.2
    assert sum(rises) == pytest.approx(0, abs=0.01)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))
def test_a_panel_in_time(call):
    frame = ordinary(2400).assign(unit=np.arange(2400) // 12, step=np.arange(2400) % 12)
    frame["y"] += frame.groupby("unit").y.shift(fill_value=0) / 2
    by_number = in_blocks(call, frame, cluster="unit", time="step", block_rows=600)
    assert (by_number.n_clusters, by_number.n_rows) == (200, 2200)
    assert by_number.lags["y"] >= 1
    assert by_number.p_values[by_number.names.index("b")] < 1e-6
    frame["step"] += 2**60
    assert_same(in_blocks(call, frame, cluster="unit", time="step", block_rows=600), by_number)


def test_select_finds_a_faint_line_and_a_pair_and_one_of_two_twins(rng):
    frame = pd.DataFrame(rng.normal(size=(6000, 6)), columns=list("abcdef"))
    frame["twin"] = frame.d
    frame["y"] = 0.09 * frame.a + frame.b * frame.c + frame.d + rng.normal(size=6000)
    found = in_blocks(npm.select, frame, keep="f")
    assert found.names == [*"abcdf"]
    assert found.twins == {"twin": ["d"]}
    groups = {"pair": ["b", "c"], "idle": ["e", "f"]}
    assert in_blocks(npm.select, frame, groups=groups).names == ["pair"]


def test_twins_leave_together_and_come_back_one_at_a_time():
    request = Request(Groups([[0], [1], [2], [3]], [*"abcd"]), [], False, 0.05, 0, 0)

    def after(chosen, p_values, exits):
        tests = {k: Outcome(np.log(p), 0, 1, k, -1, 0, 0) for k, p in enumerate(p_values)}
        return next_model(request, chosen, tests, Counter(exits))

    assert after([0, 1], [0.5, 0.6, 1e-3, 0.02], []) == [2, 3]
    assert after([2], [1e-8, 1e-9, 1e-3, 0.5], [0, 1]) == [1, 2]
    assert after([2], [1e-8, 1e-9, 1e-3, 0.5], [0, 1, 1]) == [0, 2]


def test_a_function_its_column_and_its_series_are_one_model(frame):
    by_function = in_blocks(check_line, frame)
    assert (by_function.loudest, by_function.kinds[1]) == ("b", "curve")
    X = dd.from_pandas(frame.assign(mean=line(frame)), 3)
    for found in (
        npm.lack_of_fit("mean", X, "y", block_rows=300),
        npm.lack_of_fit(X["mean"], X.drop(columns="mean"), "y", block_rows=300),
    ):
        assert_allclose(found.p_values, by_function.p_values, rtol=1e-12)
    in_memory = npm.lack_of_fit("mean", X.compute(), "y")
    assert_allclose(in_memory.p_values, check_line(frame, "y").p_values, rtol=1e-12)
    assert by_function.gain_bounds[0] < in_memory.gain < by_function.gain_bounds[1]


def models(frame):
    numbers, counts = frame[[*"abc"]], frame.assign(y=np.floor(np.exp(frame.y / 3)))
    binary, classes = frame.assign(y=np.where(frame.y > 1, "yes", "no")), with_classes(frame)
    typed = frame.astype({"site": "category"})
    booster = LGBMRegressor(n_estimators=40, verbose=-1, n_jobs=1)
    poisson = GeneralizedLinearRegressor(family="poisson", formula="a + C(site)", drop_first=True)
    return {
        "a line": (LinearRegression().fit(numbers, frame.y), frame),
        "its method": (LinearRegression().fit(numbers, frame.y).predict, frame),
        "a logit": (LogisticRegression().fit(numbers, binary.y), binary),
        "classes": (LogisticRegression().fit(frame[["c"]], classes.y), classes),
        "a booster": (booster.fit(typed[["a", "site"]], frame.y), typed),
        "glum": (poisson.fit(counts.drop(columns="y"), counts.y), counts),
        "a formula's method": (smf.ols("y ~ a + site", frame).fit().predict, frame),
    }


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize(
    "name",
    ["a line", "its method", "a logit", "classes", "a booster", "glum", "a formula's method"],
)
def test_models_are_read_as_in_memory(name, frame):
    model, frame = models(frame)[name]
    frame.loc[[3, 900], "c"] = np.nan
    found = checked(model, frame, nan_policy="omit")
    whole = npm.lack_of_fit(model, frame, "y", nan_policy="omit")
    for field in (
        "names",
        "loudest",
        "model",
        "is_refitted",
        "classes",
        "positive_level",
        "n_rows",
    ):
        assert getattr(found, field) == getattr(whole, field)
    assert found.p_value < 1e-6
    assert found.gain_bounds[0] < whole.gain < found.gain_bounds[1]


def test_a_right_model_with_an_offset_passes(rng):
    frame = ordinary().assign(exposure=np.log(rng.uniform(1, 20, ROWS)))
    frame["y"] = rng.poisson(np.exp(0.3 * frame.a + frame.exposure))
    model = GeneralizedLinearRegressor(family="poisson")
    model.fit(frame[["a"]], frame.y, offset=frame.exposure)
    for refit in (None, False):
        assert checked(model, frame, offset="exposure", refit=refit).p_value > 0.01
    assert checked(model, frame, refit=False).p_value < 1e-10


def test_models_that_cannot_follow_the_rows_are_refused(frame):
    with pytest.raises(TypeError, match=r"as in result\.predict"):
        checked(smf.ols("y ~ a", frame).fit(), frame)
    with pytest.raises(TypeError, match="name of a column of predictions, or a dask Series"):
        checked(np.zeros(ROWS), frame)
    with pytest.raises(ValueError, match="changes with the rows beside it"):
        checked(lambda X: X.a - X.a.mean(), frame)
    with pytest.raises(ValueError, match="refit=True needs a linear model"):
        checked(line, frame, refit=True)
    with pytest.raises(ValueError, match=r"not finite in 1 of the 400 rows.*partition 1"):
        checked("c", frame.assign(c=frame.c.mask(frame.index == 500)))


def test_a_function_of_rare_events_needs_enough_in_each_block():
    frame = ordinary(8000).assign(y=1.0 * (np.random.default_rng(3).random(8000) < 0.012))

    def model(X):
        return np.full(len(X), 0.012)

    with pytest.raises(ValueError, match=r"expects only.*needs 40.*raise block_rows"):
        checked(model, frame)
    assert checked(model, frame, block_rows=4000).p_value > 0.05
    with pytest.warns(npm.ReliabilityWarning, match="expects only 3.6 rare outcomes"):
        npm.lack_of_fit(model, frame[:300].assign(y=0.0), "y")


def test_a_warning_comes_once_with_its_blocks(frame):
    with pytest.warns(
        npm.ConstantColumnWarning, match=r"in 4 of the 4 blocks: .*c are constant"
    ) as met:
        found = in_blocks(npm.significance, frame.assign(c=1.0))
    assert len(met) == len(found.warnings) == 1
    assert met[0].filename.endswith("tables.py")
    assert found.p_values[2] == 1


def test_a_wild_row_is_named_by_its_place_in_the_table(frame):
    frame.loc[777, "y"] = 9999
    with pytest.warns(npm.ReliabilityWarning, match=r"in 1 of the 4 blocks: .*9999 in row 777\."):
        in_blocks(npm.significance, frame)


def test_dependent_neighbours_are_seen_though_the_blocks_part_them():
    frame = ordinary(6000)
    frame[["a", "y"]] = frame[["a", "y"]].rolling(4, min_periods=1).sum()
    with pytest.warns(npm.ReliabilityWarning, match="neighbouring rows are correlated"):
        in_blocks(npm.significance, frame, columns="c")


@pytest.mark.usefixtures("quiet")
def test_blocks_without_an_event_are_left_out_with_a_warning(frame):
    found = in_blocks(npm.significance, frame.assign(y=1.0 * (frame.index < 2)))
    assert any(each.startswith("left out") and "y is constant" in each for each in found.warnings)
    assert found.n_rows + found.n_omitted == ROWS > found.n_rows


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("call", [npm.significance, check_line])
def test_the_plots_name_the_levels_and_the_partner(call, frame):
    frame["y"] += 2 * frame.c * (frame.site == "w")
    frame.loc[::9, ["b", "site"]] = np.nan
    found = in_blocks(call, frame, nan_policy="keep")
    options = {"residuals": True} if call is npm.significance else {}
    legend = found.plot(column="c", **options).get_legend()
    assert [each.get_text() for each in legend.get_texts()][:3] == ["site u", "site v", "site w"]
    assert len(found.plot().figure.axes) >= 4
    assert len(found.plot(effects=True).get_yticklabels()) == len(found.names)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", [*contest.NULLS, *contest.CAUSES])
def test_size(name):
    design = (contest.NULLS | contest.CAUSES)[name]
    assert simulate(name, 200, contest.rejects(design)).mean() <= (
        0.08 if name in contest.NULLS else 0.12
    )
