"""npmodelcheck against the plain NumPy statement."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from nonpmodelcheck import npmodelcheck
from parity.compare import P_TOLERANCE
from tests.reference import window_test as reference

pytestmark = pytest.mark.usefixtures("quiet")


@pytest.mark.parametrize(("n", "p"), [(4, 3), (10, 9), (12, 7), (100, 3), (20_000, 21)])
@pytest.mark.parametrize("key", ["smooth", "tied", "heavy-tailed"])
def test_window_statistic(n, p, key, rng):
    x = {
        "smooth": rng.normal(size=n),
        "tied": rng.permutation(np.arange(n) % 3.0),
        "heavy-tailed": rng.standard_cauchy(n) ** 5,
    }[key]
    y = rng.standard_t(3, n)
    result = npmodelcheck(x, y, 0, p)
    assert_allclose(result.statistic, reference.window_statistic(x, y, p), rtol=1e-9)
    assert_allclose(result.p_value, stats.norm.sf(result.statistic), rtol=1e-12)
    assert result.bandwidth is None


def test_tau_of_zero_is_replaced_in_the_units_of_y():
    x, y = np.arange(20.0), np.repeat([0, 8.0], 10)
    assert_allclose(npmodelcheck(x, y, 0).statistic, reference.window_statistic(x, y, 7))


def test_the_tail_is_accurate_where_r_rounds_to_zero(rng):
    x = rng.normal(size=200)
    assert 0 < npmodelcheck(x, 0.7 * x + rng.normal(size=200), 0).p_value < 1e-17


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dim_red", [(1, 10), (1, 2), (1, 4), (2, 1), (2, 2), 0])
@pytest.mark.parametrize("tested", [[1], [4, 0, 2]])
def test_whole_test(seed, dim_red, tested):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (83, 6 if dim_red else 5)) + rng.uniform(size=(83, 1))
    y = 3 * X[:, 3] + X[:, 0] * np.exp(2 * X[:, -1]) + rng.normal(0, 0.3, 83)
    y = np.round(y / 3) if seed == 3 else np.round(y, seed)
    degree, criterion = seed % 2, ["CV", "GCV"][seed // 2]
    result = npmodelcheck(X, y, tested, 5, degree, "gaussian", criterion, 4, dim_red)
    expected = reference.model_check(X, y, tested, 5, degree, "gaussian", criterion, 4, dim_red)
    assert_allclose(result.statistic, expected, rtol=1e-7)


@pytest.mark.parametrize("rule", [None, 1, 2])
@pytest.mark.parametrize("threshold", [0.05, 0.2, 0.8])
def test_rules_for_supervised_components(rule, threshold, rng):
    X = rng.uniform(-2, 2, (90, 8))
    y = X[:, 0] + X[:, 4] + 0.7 * X[:, 5] + rng.normal(size=90)
    tested = [3, 4, 5, 6, 7]
    result = npmodelcheck(
        X, y, tested, gridsize=4, dim_red=(2, 1), spc_threshold=threshold, spc_rule=rule
    )
    expected = reference.model_check(
        X, y, tested, 7, 0, "epanech", "CV", 4, (2, 1), threshold, rule
    )
    assert_allclose(result.statistic, expected, rtol=1e-8)


def test_a_group_with_more_columns_than_rows(rng):
    X, y = rng.normal(size=(20, 120)), rng.normal(size=20)
    tested = list(range(120))
    expected = reference.model_check(X, y, tested, 7, 0, "epanech", "CV", 4, 0)
    assert_allclose(npmodelcheck(X, y, tested).statistic, expected, rtol=1e-8)


def test_an_exact_fit_leaves_nothing_to_test(table):
    X = table[0][:, :2]
    result = npmodelcheck(X, 3 * X[:, 0] + 1, 1, degree_pol=1)
    assert result.p_value == 0.5
    assert not result.residuals.any()


@pytest.mark.parametrize("columns", [5, 6, 7])
def test_rounding_does_not_order_the_residuals_of_a_binary_response(columns):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        X = rng.uniform(size=(100, columns))
        y = 1.0 * (rng.uniform(size=100) < X[:, 3])
        results = [
            npmodelcheck(X, response, [0, 1, 2], bandwidth=0.15, dim_red=0)
            for response in (y, 0.1 + 3 * y, y / 7)
        ]
        residuals = np.round(y - results[0].predicted, 11)
        screened = [reference.rounded_p(residuals, column, 7) for column in X.T[:3]]
        key = reference.supervised_components(X[:, :3], screened, 1)[:, 0]
        expected = reference.rounded_p(key, residuals, 7)
        assert_allclose([each.p_value for each in results], expected, *P_TOLERANCE)
