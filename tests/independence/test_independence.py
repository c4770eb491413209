"""independence: its statement, its invariances, and what it reads."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.contest import dependence_designs as designs
from benchmarks.contest.independence import HELD_OUT, nulls, ours
from nonpmodelcheck import (
    CollinearityWarning,
    ConstantColumnWarning,
    ReliabilityWarning,
    causal,
    independence,
)
from parity.papers.simulation import simulate
from tests.reference.independence import log_p_without_z
from tests.sizes import any_of, has_rate, holds_its_level, keeps_its_power, known_miss


@pytest.fixture
def frame(rng):
    z, w, u, e, v = rng.normal(size=(5, 400))
    kind = np.take(list("pqr"), np.digitize(z + v, [-0.5, 0.5]))
    return pd.DataFrame(
        {"x": z**2 + u, "y": np.abs(z) + 0.15 * u + e, "z": z, "w": w, "kind": kind}
    )


@pytest.mark.parametrize("spread", [0, 0.2])
def test_it_is_the_plain_statement(spread, rng):
    x, e = rng.normal(size=(2, 300))
    y = 0.1 * x + np.exp(spread * x) * e
    assert_allclose(np.log(independence(x, y).p_value), log_p_without_z(x, y), atol=0.05)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("n", [40, 400])
@pytest.mark.parametrize(("first", "second"), [("x", "y"), ("kind", "y"), (["x", "w"], "kind")])
def test_it_is_symmetric_and_uses_only_ranks(first, second, n, frame, rng):
    frame = frame[:n]
    expected = independence(first, second, "z", data=frame, n_jobs=1)
    warped = frame.assign(
        x=np.exp(frame.x), y=frame.y**3, z=np.arctan(frame.z), kind=frame.kind.replace("p", "s")
    )
    warped = warped.iloc[rng.permutation(n)]
    found = independence(warped[second], warped[first], warped[["z"]], n_jobs=3)
    assert (found.p_value, found.kind) == (expected.p_value, expected.kind)


@pytest.mark.usefixtures("quiet")
def test_the_kinds(rng):
    z, u, e = rng.normal(size=(3, 1000))
    assert independence(z + u, z + u + e, z).kind == "trend"
    assert independence(z + u, z + np.exp(u / 2) * e, z).kind == "spread"
    found = independence(u, u * z + e, z)
    assert (found.kind, found.partner) == ("interaction", "Z")
    angle = rng.uniform(0, 2 * np.pi, 1000)
    assert independence(np.cos(angle) + 0.3 * u, np.sin(angle) + 0.3 * e).p_value < 1e-20


@pytest.mark.parametrize("other", ["y", "kind"])
def test_the_result_prints_plots_and_pickles(other, frame):
    found = independence("x", other, "w", data=frame)
    assert repr(pickle.loads(pickle.dumps(found))).startswith(
        f"Independence of x and {other}, given w"
    )
    assert found.to_pandas().p_value[0] == found.p_value < 0.01
    assert found.plot().has_data()
    plt.close("all")


def test_what_cannot_be_tested_or_trusted_is_named(frame, rng):
    with pytest.warns(CollinearityWarning, match="X is a function of z, so the p-value is 1"):
        assert independence(np.exp(frame.z.to_numpy()), frame.y, frame.z).p_value == 1
    with pytest.warns(ConstantColumnWarning):
        assert independence(np.ones(400), frame.y).p_value == 1
    with pytest.warns(ReliabilityWarning, match="previous rows' values to Z"):
        independence(*rng.normal(size=(2, 300)).cumsum(axis=1))


@pytest.mark.usefixtures("quiet")
def test_missing_cells(frame, rng):
    holey = frame.assign(z=frame.z.mask(rng.random(400) < 0.2), w=np.nan)
    whole = independence("x", "y", "z", data=holey.dropna(subset="z"))
    with pytest.raises(ValueError, match="column 'z'"):
        independence("x", "y", "z", data=holey)
    assert independence("x", "y", data=holey, nan_policy="omit").n_rows == 400
    for policy in ("omit", "keep"):
        found = independence("x", "y", "z", data=holey, nan_policy=policy)
        assert found.n_rows == whole.n_rows
        assert_allclose(found.p_value, whole.p_value, rtol=0.1)
    telling = independence(frame.w.mask(frame.y > 1.5), frame.y, nan_policy="keep")
    assert (telling.kind, telling.p_value < 1e-10) == ("being missing", True)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (("x", "y"), {}, TypeError, "pass the table that holds it as data="),
        ((np.zeros(20), np.zeros(21)), {}, ValueError, "X has 20 rows and Y has 21"),
        ((range(5), range(5)), {}, ValueError, "at least 8 rows"),
        ((0, 1, [1]), {"data": np.eye(9)}, ValueError, "must not share a column"),
        (
            ("a", "c"),
            {"data": {"a": range(9), "b": range(9)}},
            ValueError,
            "Y names the column 'c'",
        ),
    ],
)
def test_bad_input(arguments, options, error, message):
    with pytest.raises(error, match=message):
        independence(*arguments, **options)


def test_a_search_gives_each_test_s_answer_in_any_order_thread_or_process(frame):
    holey = frame.assign(w=frame.w.mask(frame.w > 1.5))
    names = list(frame)
    questions = [
        (a, b, [c]) for a in names for b in names for c in names if len({a, b, c}) == 3 and a < b
    ]

    def answers(test, asked, run=map):
        list(run(lambda question: test(*question), asked))
        return [(test(*question), test.p_value_)[1] for question in questions]

    def fresh():
        return causal.for_pgmpy(holey, nan_policy="omit", n_jobs=1)

    expected = answers(fresh(), [])
    with ThreadPoolExecutor(4) as pool:
        assert answers(fresh(), questions[::-1], pool.map) == expected
    assert answers(pickle.loads(pickle.dumps(fresh())), []) == expected
    alone = [
        causal.p_value(*(rows[each] for each in question))
        for question in questions
        for rows in [holey.dropna(subset=[*question[:2], *question[2]])]
    ]
    assert stats.spearmanr(alone, expected)[0] > 0.95


def rejects(draw):
    return lambda rng: ours(*draw(rng)) < 0.05


@pytest.mark.simulation
@known_miss("the size is 0.116")
def test_ten_curves_on_few_rows_size_roughly():
    assert holds_its_level("ten curves", rejects(nulls(100)["additive, 10 given"]))


@pytest.mark.simulation
def test_ten_curves_on_few_rows_are_no_worse_than_documented():
    """Hats alone reject two fifths of these."""
    assert has_rate("ten curves", rejects(nulls(100)["additive, 10 given"]), 0.116, 0.19)


@pytest.mark.simulation
@pytest.mark.parametrize("name", [*nulls(200), "clusters"])
def test_size_roughly(name):
    def clustered(rng):
        labels = np.arange(200) // 4
        x, y, z = rng.normal(size=(3, 50))[:, labels] + rng.normal(size=(3, 200))
        return x + z, y + z, z, {"cluster": labels}

    draw = clustered if name == "clusters" else nulls(200)[name]
    assert holds_its_level(name, rejects(draw))


def rate(name, draw, runs):
    return np.mean(simulate(name, runs, lambda rng: ours(*draw(rng))) < 0.05)


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("draws", "documented"),
    [(designs.ALTERNATIVES, 0.69), (HELD_OUT, 0.77)],
    ids=["tuned", "held out"],
)
def test_power(draws, documented):
    assert keeps_its_power(
        "mean", lambda rng: rejects(any_of(draws.values(), rng))(rng), documented
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", designs.NULLS)
def test_size(name):
    assert 0.015 <= rate(name, designs.NULLS[name], 1000) <= 0.075
