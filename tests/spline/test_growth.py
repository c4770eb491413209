"""The growing basis, the sparse cross-products, and GCV where rounding could decide."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nonpmodelcheck as npm
from nonpmodelcheck import ssanova
from tests.reference import spline as reference


def basis_size(fit):
    return len(fit._coefficients[0])


@pytest.fixture
def seasons(rng):
    month = np.arange(240)
    return month, 10 * np.sin(2 * np.pi * month / 12) + rng.normal(size=240)


def test_twenty_years_of_seasons(seasons):
    assert 0.8 < ssanova(*seasons).sigma < 1.2


def test_given_basis_rows_do_not_grow(seasons):
    assert basis_size(ssanova(*seasons, basis_rows=range(0, 240, 8))) == 30


@pytest.mark.large
@pytest.mark.parametrize("seed", range(10))
def test_a_wave_in_the_tails_of_a_normal_column(seed):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=500)
    mean = np.sin(2 * np.pi * z)
    assert np.std(ssanova(z, mean + rng.normal(0, 0.1, 500)).predicted - mean) < 0.06


@pytest.mark.large
def test_a_fine_interaction(rng):
    X = rng.uniform(size=(900, 2))
    mean = np.sin(10 * X).prod(axis=1)
    fit = ssanova(X, mean + rng.normal(0, 0.3, 900), terms=[0, 1, (0, 1)])
    assert np.std(fit.predicted - mean) < 0.14


@pytest.mark.parametrize("seed", range(30))
def test_a_basis_that_suffices_stays(seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(size=(300, 3))
    y = np.sin(5 * X[:, 0]) + X[:, 1] ** 2 + X[:, 2] * rng.standard_t(3, 300)
    assert basis_size(ssanova(X, y)) == 36


@pytest.mark.large
def test_the_limit_warns(rng):
    day = np.arange(4000)
    with pytest.warns(npm.BasisWarning, match="basis_rows"):
        ssanova(day, 5 * np.sin(day * 0.6) + rng.normal(size=4000))


def test_the_robust_null_fit_sees_seasons(seasons, rng):
    month, y = seasons
    X = np.c_[month, np.sin(2 * np.pi * month / 12) + rng.normal(0, 0.3, 240)]
    result = npm.npmodelcheck(X, y, 1, robust=True)
    assert result.residuals.std() < 1.2
    assert result.p_value > 0.01


@pytest.mark.parametrize("terms", [[(0,), (1,), (2,), (3,)], [(0,), (1,), (3,), (0, 1)]])
def test_sparse_main_effects_equal_the_kernels(terms, rng):
    """With this many rows to a knot, both passes over the rows take the sparse basis."""
    n, rows = 2500, np.arange(50)
    X = np.c_[rng.uniform(-2, 2, n), rng.uniform(0.2, 3, n), rng.integers(9, size=(n, 2))]
    y = np.sin(3 * X[:, 0]) + np.log(X[:, 1]) + X[:, 2] % 3 + X[:, 3] % 2 + rng.normal(size=n)
    fit = ssanova(X, y, terms=terms, categorical=3, basis_rows=rows)
    hat = reference.hat_matrix(X, terms, rows, fit._coefficients[1], [3])
    assert_allclose(fit.predicted, hat @ y, atol=1e-5)
    assert_allclose(fit.df, np.trace(hat), atol=1e-3)
    beyond = np.r_[X, [[9, 99, 20, 0], [0, 1, 2, 0]]]
    assert_allclose(fit.predict(beyond)[-300:], fit.predict(beyond[-300:]), atol=1e-7)
    threaded = ssanova(X, y, terms=terms, categorical=3, basis_rows=rows, n_jobs=3)
    assert_array_equal(threaded.predicted, fit.predicted)


@pytest.mark.parametrize("seed", range(200))
def test_rounding_does_not_pick_the_minimum_in_a_factorial(seed):
    rng = np.random.default_rng(seed)
    X = np.array(list(itertools.product(range(3), range(3), range(3), range(2))) * 2)
    y, order = rng.random(108) < 1 / (1 + np.exp(1 - X[:, 0] * X[:, 1])), rng.permutation(108)
    with pytest.warns(npm.ReliabilityWarning, match="two levels"):
        fit, moved = (ssanova(X[rows], y[rows], terms=[0, 1, 2, (0, 1)]) for rows in (..., order))
    assert_allclose(moved.predicted, fit.predicted[order], atol=0.005 * y.std())
