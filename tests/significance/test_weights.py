"""weights=."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.contest.options import sampled, variances
from benchmarks.contest.significance import ours
from nonpmodelcheck import significance
from tests.sizes import has_rate, keeps_its_power


@pytest.mark.parametrize("n", [40, 300])
def test_zero_drops_a_row_and_equal_weights_are_none(n, rng):
    X, y, _ = variances(0.3, n=n + 9)(rng)
    found = significance(X, y, weights=np.r_[np.zeros(9), np.full(n, 3.0)])
    assert (found.n_rows, found.n_omitted) == (n, 9)
    assert_array_equal(found.p_values, significance(X[9:], y[9:]).p_values)


@pytest.mark.parametrize("n", [60, 2000])
def test_the_slope_is_that_of_weighted_least_squares(n, rng):
    X = np.c_[rng.normal(size=n), rng.random(n) < 0.5]
    weights = rng.lognormal(size=n)
    y = X @ [1, 0.7] + rng.normal(size=n) / np.sqrt(weights)
    design = np.sqrt(weights)[:, None] * np.c_[np.ones(n), X]
    slope = np.linalg.lstsq(design, np.sqrt(weights) * y, rcond=None)[0][2]
    error = np.sqrt(np.linalg.inv(design.T @ design)[2, 2])
    found = significance(X, y, 1, weights=weights)
    assert_allclose(found.slopes, slope, atol=0.3 * error)
    assert_allclose(found.slope_errors, error, rtol=0.4 if n < 100 else 0.1)


@pytest.mark.parametrize("levels", [5, 150])
def test_a_factor_s_effects_are_weighted_means(levels, rng):
    codes, weights = rng.permutation(3000) % levels, rng.lognormal(size=3000)
    y = np.sin(codes) + rng.normal(size=3000) / np.sqrt(weights)
    found = significance(codes, y, categorical=0, weights=weights)
    means = np.bincount(codes, weights * y) / np.bincount(codes, weights)
    assert found.p_values[0] < 1e-20
    assert_allclose(
        found.partial(0, np.arange(levels)).predicted,
        means - np.average(y, weights=weights),
        atol=1e-4,
    )


def rejects(draw):
    return lambda rng: ours(*draw(rng)) < 0.05


@pytest.mark.simulation
def test_right_weights_give_power():
    assert keeps_its_power("right", rejects(variances(0.2)), 0.875)
    assert has_rate("none", rejects(variances(0.2, lambda sd, rng: None)), 0.2, 0.4)


@pytest.mark.simulation
def test_without_sampling_weights_there_is_a_bias():
    """With them, test_options.py finds the level held."""
    assert has_rate("biased", rejects(sampled(weighted=False)), 0.95, 0.8)
