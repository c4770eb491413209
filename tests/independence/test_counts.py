"""A search on factors alone, whose tests are on the counts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.contest.dependence_designs import factor_graph, separated
from nonpmodelcheck import (
    CollinearityWarning,
    ConstantColumnWarning,
    ReliabilityWarning,
    causal,
    independence,
)
from tests.reference import counts
from tests.sizes import holds_its_level


def p_value(codes, x=0, y=1, given=None, **options):
    frame = pd.DataFrame(codes).astype("category")
    given = range(2, frame.shape[1]) if given is None else given
    return causal.for_pgmpy(frame, copies="keep", **options).run_test(x, y, given)[1]


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(10))
def test_against_all_the_shuffles(seed):
    rng = np.random.default_rng(seed)
    strata = np.arange(24).repeat(rng.integers(1, 6, 24))
    x = rng.integers(2 + seed % 3, size=len(strata))
    y = np.where(rng.random(len(x)) < seed / 15, x % 3, rng.integers(3, size=len(x)))
    found = p_value(np.c_[x, y, strata // 4, strata % 4])
    assert np.log(found) == pytest.approx(counts.log_p(x, y, strata), rel=1e-8)


def test_many_rows_in_one_stratum_give_pearsons_test(rng):
    codes = rng.integers(4, size=(20_000, 2))
    expected = stats.chi2_contingency(pd.crosstab(*codes.T)).pvalue
    assert p_value(codes) == pytest.approx(expected, rel=0.005)


def test_order_labels_sides_and_storage_change_nothing(rng):
    X = factor_graph(rng, 800, 7, 9)[0]
    X[:, 6] = rng.integers(60, size=800)
    other = (7 - 3 * X)[rng.permutation(800)]
    for given in ([], [2], [2, 3, 4, 5], [2, 3, 4, 5, 6]):
        expected = p_value(X, 0, 1, given)
        assert p_value(other, 1, 0, given[::-1]) == pytest.approx(expected, rel=1e-8)
    test = causal.for_pgmpy(pd.DataFrame(X).astype("category"))
    test(0, 2)
    assert pickle.loads(pickle.dumps(test)).run_test(0, 1, [2])[1] == p_value(X, 0, 1, [2])


def test_a_test_leaves_out_only_its_own_missing_cells(rng):
    X = factor_graph(rng, 600, 4, 4)[0] + 0.0
    X[rng.random(X.shape) < 0.1] = np.nan
    whole = X[~np.isnan(X[:, :3]).any(axis=1), :3]
    assert p_value(X, given=[2], nan_policy="omit") == pytest.approx(p_value(whole), rel=1e-8)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("kind", ["a number", "clusters", "kept holes"])
def test_other_tables_get_the_test_of_independence(rng, kind):
    frame = pd.DataFrame(rng.integers(3, size=(300, 3))).astype("category").add_prefix("v")
    options = {"cluster": np.arange(300) // 3} if kind == "clusters" else {}
    if kind == "a number":
        frame["v2"] = frame.v2.astype(float)
    if kind == "kept holes":
        frame.iloc[::9, 0], options = np.nan, {"nan_policy": "keep"}
    found = causal.for_pgmpy(frame, **options).run_test("v0", "v1", ["v2"])[1]
    assert found == independence("v0", "v1", "v2", data=frame, **options).p_value


def test_it_warns_as_other_searches_do(rng):
    codes = rng.integers(3, size=(600, 2))
    with pytest.warns(CollinearityWarning, match="1 is a function of 2"):
        assert p_value(codes[:, [0, 1, 1]]) == 1
    with pytest.warns(ConstantColumnWarning):
        assert p_value(codes * [0, 1]) == 1
    with pytest.warns(ReliabilityWarning, match="neighbouring rows"):
        p_value(codes[:30].repeat(20, axis=0))


@pytest.mark.simulation
@pytest.mark.parametrize("n", [500, 5000])
def test_size(n):
    def rejects(rng):
        X, x, y, given = separated(rng, n)
        return p_value(X[:, [x, y, *given]]) < 0.05

    assert holds_its_level("counts", rejects)
