"""Bands for shares and beyond the data, leave_one_out, and the Gaussian kernel's search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from nonpmodelcheck import EmptyWindowWarning, ReliabilityWarning, localpoly_reg

AUTO = {"bandwidth": "auto", "degree_pol": 1}


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("options", [AUTO, {}, {"bandwidth": 0.5, "degree_pol": 2}])
@pytest.mark.parametrize("simultaneous", [False, True])
def test_a_share_s_bounds_have_a_width_and_lie_between_its_levels(options, simultaneous, rng):
    x = np.linspace(-3, 3, 300)
    y = x + 0.5 * rng.normal(size=300) > 1
    band, moved = (
        localpoly_reg(x, each, **options).interval(simultaneous=simultaneous)
        for each in (y, 1 + 2 * y)
    )
    assert ((band.lower >= 0) & (band.lower < band.upper) & (band.upper <= 1)).all()
    assert_allclose(moved.upper, 1 + 2 * band.upper, atol=1e-6)


def test_in_one_window_they_are_about_those_of_clopper_and_pearson():
    x = np.linspace(-1, 1, 90)
    y = np.arange(90) % 10 == 5
    band = localpoly_reg(x, y, bandwidth=100, kernel_type="box").interval([0.0])
    weights = np.linalg.pinv(np.vander(x, 3, increasing=True))[0]
    count = 1 / (weights @ weights)
    events = count * weights @ y
    expected = stats.beta.ppf(
        [0.025, 0.975], [events, events + 1], [count - events + 1, count - events]
    )
    assert_allclose([band.lower[0], band.upper[0]], expected, rtol=1e-6)


def test_there_is_no_band_far_beyond_the_data(rng):
    x = np.arange(51.0)
    fit = localpoly_reg(x, 2 * x + rng.normal(size=51), **AUTO)
    with pytest.warns(ReliabilityWarning, match="2 of the points lie far beyond"):
        band = fit.interval([-30, 25, 50.5, 100])
    assert np.isnan(band.upper).tolist() == [True, False, False, True]
    assert np.isfinite(band.predicted).all()


@pytest.mark.usefixtures("quiet")
def test_one_row_has_no_standard_error():
    band = localpoly_reg([1.0], [2.0], bandwidth=1).interval()
    assert np.isnan([band.se, band.lower, band.upper]).all()


@pytest.mark.parametrize("kernel", ["gaussian", "epanech"])
@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_leave_one_out_is_a_fit_without_the_row(kernel, columns, degree, is_weighted, rng):
    X, y = rng.random((40, columns)).round(2), rng.normal(size=40)
    weights = rng.uniform(0.5, 2, 40) if is_weighted else np.ones(40)
    options = {"bandwidth": 0.7, "degree_pol": degree, "kernel_type": kernel}
    expected = [
        localpoly_reg(X, y, X[[i]], weights=weights * (np.arange(40) != i), **options).predicted[0]
        for i in range(40)
    ]
    assert_allclose(
        localpoly_reg(X, y, weights=weights, **options).leave_one_out(), expected, atol=1e-8
    )


def test_leave_one_out_gives_the_score_and_names_lone_rows(table):
    x, y = table[0][:, 2], table[1]
    fit = localpoly_reg(x, y)
    assert_allclose(np.sum((y - fit.leave_one_out()) ** 2), fit.scores.min(), rtol=1e-9)
    with pytest.warns(EmptyWindowWarning, match="1 row"):
        assert np.isnan(localpoly_reg(np.r_[x, 50], np.r_[y, 0], bandwidth=1).leave_one_out()[-1])


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("degree", range(4))
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_gaussian_search_s_scores_are_those_of_direct_fits(degree, is_weighted, rng):
    x = np.sort(rng.standard_t(3, 700))
    y, weights = np.tanh(x) + rng.normal(size=700), rng.uniform(1, 1 + is_weighted, 700)
    fit = localpoly_reg(
        x, y, bandwidth="auto", degree_pol=degree, kernel_type="gaussian", weights=weights
    )
    reach = 0.5 * np.sort(np.abs(np.subtract.outer(x, x)), axis=1)[:, fit.neighbours - 1]
    for k in (0, np.argmin(fit.scores)):
        t = (x - x[:, None]) / np.maximum(fit.grid[k, 0], reach)[:, None]
        kernel = np.exp(-(t**2) / 2) * weights * (1 - np.eye(700))
        powers = np.polynomial.polynomial.polyvander(t, degree) * np.sqrt(kernel)[..., None]
        left_out = np.sum(np.linalg.pinv(powers)[:, 0] * np.sqrt(kernel) * y, axis=1)
        score = weights @ (y - left_out.clip(y.min(), y.max())) ** 2 / weights.mean()
        assert_allclose(fit.scores[k, 0], score, rtol=1e-7)
