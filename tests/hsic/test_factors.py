"""From 512 rows on, the statistic comes from low-rank factors where they exist."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from nonpmodelcheck import _core, hsic, hsic_gof
from tests.reference import spline as reference

SHAPES = {
    "uniform": lambda rng, size: rng.uniform(size=size),
    "narrow": lambda rng, size: rng.uniform(0, 2e-3, size),
    "normal": lambda rng, size: rng.normal(size=size),
    "far from 0": lambda rng, size: 1e6 + rng.uniform(size=size),
    "heavy-tailed": lambda rng, size: rng.standard_cauchy(size) / 10,
    "tied": lambda rng, size: rng.integers(4, size=size) / 2,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("columns", [1, 2, 3])
@pytest.mark.parametrize("dependence", [0, 1])
def test_the_statistic(shape, columns, dependence, rng):
    X = SHAPES[shape](rng, (901, columns))
    y = dependence * np.sin(X[:, 0]) + SHAPES[shape](rng, 901)
    assert_allclose(hsic(X, y), reference.hsic_by_centring(X, y), rtol=1e-9)
    assert hsic(X, y, n_jobs=1) == hsic(X, y, n_jobs=3)


@pytest.mark.parametrize(("columns", "levels"), [(1, 0), (2, 0), (1, 3), (5, 0)])
def test_the_bootstrap(columns, levels, rng):
    n = 800
    X = rng.uniform(size=(n, columns))
    y = X.sum(axis=1) + rng.standard_t(3, n)
    Z, against = pd.DataFrame(X).rename(columns=str), X / np.ptp(X, axis=0)
    if levels:
        codes = rng.integers(levels, size=n)
        Z["level"] = pd.Categorical(codes)
        against = np.c_[against, np.eye(levels)[codes] / np.sqrt(2)]

    def refit(rows, response):
        design = np.c_[np.ones(n), X[rows]]
        fitted = design @ np.linalg.lstsq(design, response, rcond=None)[0]
        sigma = np.linalg.norm(response - fitted) / np.sqrt(n - 1 - columns)
        return (
            fitted,
            sigma,
            n * reference.hsic_by_centring(against[rows], (response - fitted) / sigma),
        )

    fitted, sigma, observed = refit(np.arange(n), y)
    errors = (y - fitted) * sigma / np.std(y - fitted)
    seeds = np.random.default_rng(5).integers(2**63, size=4)
    draws = [_core.draw_resample(seed, n) for seed in seeds]
    expected = [refit(rows, fitted[rows] + errors[donors])[2] for rows, donors in draws]
    result = hsic_gof(X, y, Z=Z, smoother="linear", n_resamples=4, rng=5)
    assert_allclose([result.statistic, *result.null_distribution], [observed, *expected], 1e-9)


def test_a_seeded_call_keeps_the_p_value_of_the_first_release():
    rng = np.random.default_rng(7)
    X = rng.uniform(size=(700, 2))
    result = hsic_gof(X, np.sin(3 * X[:, 0]) + rng.normal(size=700), n_resamples=99, rng=1)
    assert result.p_value == 0.55
    assert result.statistic == pytest.approx(0.0864568316, rel=1e-5)
