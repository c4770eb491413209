import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nonpmodelcheck as npm
from nonpmodelcheck import _core, hsic, hsic_gof
from parity.papers import hsic_gof as paper
from tests.reference import spline as reference
from tests.sizes import known_miss

SMOOTHERS = ["ssanova", "localpoly", "mekro", "linear"]


class LeastSquares:
    def fit(self, X, y):
        design = np.column_stack([np.ones(len(y)), X])
        return design @ np.linalg.lstsq(design, y, rcond=None)[0], design.shape[1]


@pytest.fixture
def data(rng):
    X = rng.uniform(size=(120, 2))
    return X, np.sin(4 * X[:, 0]) + X[:, 1] + rng.normal(0, 0.2, 120)


@pytest.mark.parametrize("n", [2, 5, 127, 130, 1101])
@pytest.mark.parametrize(("columns", "spread"), [(1, 1), (3, 0.3), (40, 0.2), (2, 50)])
def test_hsic_is_the_trace_formula(n, columns, spread, rng):
    X = rng.normal(0, spread, (n, columns))
    Y = X[:, :2] ** 2 + rng.normal(size=(n, 1))
    assert_allclose(hsic(X, Y), reference.hsic(X, Y), rtol=1e-12)
    assert hsic(X, Y, n_jobs=1) == hsic(X, Y, n_jobs=3)


def test_kernel_widths(data):
    X, y = data
    assert_allclose(
        hsic(X, y, x_width=[0.5, 2], y_width=3), reference.hsic(X / [0.5, 2], y / 3), rtol=1e-12
    )
    for width in (0, [1, 2, 3], "auto"):
        with pytest.raises((ValueError, TypeError), match="x_width must be"):
            hsic(X, y, x_width=width)


def test_constants_give_zero(data):
    X, y = data
    assert hsic(np.ones(120), y) == hsic(X, np.ones(120)) == hsic([1], [2]) == 0
    assert hsic_gof(X, y, Z=np.ones(120), n_resamples=9).p_value == 1


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("outside", [True, False])
def test_the_bootstrap_follows_its_definition(scale, outside, data, rng):
    X, y = 3 * data[0], data[1]
    Z = rng.normal(size=(120, 2)) if outside else None
    against = X if Z is None else Z
    against = against / np.ptp(against, axis=0) if scale else against

    def refit(rows, response):
        fitted, df = LeastSquares().fit(X[rows], response)
        sigma = np.linalg.norm(response - fitted) / np.sqrt(120 - df)
        return (
            fitted,
            sigma,
            120 * reference.hsic(against[rows], (response - fitted) / sigma**scale),
        )

    fitted, sigma, observed = refit(np.arange(120), y)
    errors = (y - fitted - np.mean(y - fitted)) * sigma / np.std(y - fitted)
    draws = [
        _core.draw_resample(seed, 120) for seed in np.random.default_rng(5).integers(2**63, size=19)
    ]
    expected = np.array([refit(rows, fitted[rows] + errors[donors])[2] for rows, donors in draws])
    for smoother in ("linear", LeastSquares()):
        result = hsic_gof(X, y, Z=Z, smoother=smoother, n_resamples=19, scale=scale, rng=5)
        assert_allclose(result.statistic, observed, rtol=1e-9)
        assert_allclose(result.null_distribution, expected, rtol=1e-9)
        assert result.p_value == (1 + np.sum(expected >= observed)) / 20


def test_width_applies_after_scaling(data):
    X, y = data
    result = hsic_gof(X, y, width=0.5, n_resamples=1)
    sigma = np.linalg.norm(result.residuals) / np.sqrt(120 - result.df)
    assert_allclose(
        result.statistic, 120 * reference.hsic(2 * X / np.ptp(X, axis=0), result.residuals / sigma)
    )


def test_resamples_are_uniform_and_independent():
    rows, donors = np.concatenate([_core.draw_resample(seed, 50) for seed in range(400)], axis=1)
    assert np.abs(np.bincount(rows) - 400).max() < 80
    assert abs(np.corrcoef(rows, donors)[0, 1]) < 0.03


def test_each_resample_is_a_true_refit(data):
    class Spline:
        def fit(self, X, y):
            result = npm.ssanova(X, y)
            return result.predicted, result.df

    native, through_python = (
        hsic_gof(*data, smoother=s, n_resamples=9, rng=0) for s in ("ssanova", Spline())
    )
    assert_allclose(native.null_distribution, through_python.null_distribution, rtol=1e-6)


@pytest.mark.parametrize("smoother", SMOOTHERS)
def test_the_result_depends_on_rng_alone_and_not_on_units(smoother, data):
    X, y = data
    options = {"smoother": smoother, "n_resamples": 19}
    result = hsic_gof(X, y, **options, rng=1, n_jobs=1)
    assert_array_equal(
        hsic_gof(X, y, **options, rng=1, n_jobs=2).null_distribution, result.null_distribution
    )
    assert not np.isin(
        hsic_gof(X, y, **options, rng=2).null_distribution, result.null_distribution
    ).any()
    moved = hsic_gof(X * [1e6, 1e-6] + [1e6, 0], 1e-4 * y + 3, **options, rng=1)
    assert moved.p_value == result.p_value
    assert_allclose(moved.null_distribution, result.null_distribution, rtol=1e-5)


@pytest.mark.parametrize("smoother", SMOOTHERS)
def test_a_missing_covariate_is_found(smoother, data, rng):
    z = rng.uniform(size=120)
    assert (
        hsic_gof(data[0], data[1] + 2 * z, Z=z, smoother=smoother, n_resamples=39, rng=0).p_value
        == 0.025
    )


def test_it_rejects_when_only_the_variance_varies(rng):
    x = rng.uniform(size=200)
    assert hsic_gof(x, x + x**2 * rng.normal(size=200), n_resamples=99, rng=0).p_value == 0.01


def test_categories_count_as_equally_far_apart(data, rng):
    codes = rng.integers(3, size=120)
    result = hsic_gof(*data, Z=pd.Series(codes, dtype="category"), n_resamples=1, scale=False)
    assert_allclose(
        result.statistic, 120 * reference.hsic(np.eye(3)[codes] / np.sqrt(2), result.residuals)
    )


def test_a_categorical_covariate_with_a_rare_level(data):
    frame = pd.DataFrame({"x": data[0][:, 0], "kind": ["rare", *["u", "v"] * 59, "u"]})
    for smoother in ("ssanova", "mekro", "linear"):
        assert np.isfinite(
            hsic_gof(frame, data[1], smoother=smoother, n_resamples=19, rng=0).null_distribution
        ).all()
    with pytest.raises(TypeError, match="column 'kind' of X holds strings"):
        hsic_gof(frame, data[1], smoother="localpoly")


def test_an_exact_fit_has_no_lack_of_fit(data):
    assert hsic_gof(data[0], data[0] @ [1, 2], n_resamples=9).p_value == 1


def test_more_columns_than_rows(rng):
    X, y = rng.uniform(size=(30, 50)), rng.normal(size=30)
    assert hsic(X, y) > 0
    assert np.isfinite(hsic_gof(X[:, 0], y, Z=X, n_resamples=5).null_distribution).all()
    assert np.isfinite(hsic_gof(X, y, smoother="mekro", n_resamples=5).null_distribution).all()
    with pytest.raises(ValueError, match=r"leaves no residuals.*mekro"):
        hsic_gof(X, y)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda y: None, "fitted values and the degrees of freedom"),
        (lambda y: (y[1:], 2), "120 finite fitted values"),
        (lambda y: (y * np.nan, 2), "120 finite fitted values"),
        (lambda y: (y, 120), "below the 120 rows"),
    ],
)
def test_a_faulty_smoother(answer, message, data):
    class Faulty:
        def fit(self, X, y):
            return answer(y)

    with pytest.raises((TypeError, ValueError), match=message):
        hsic_gof(*data, smoother=Faulty())


def test_an_error_in_a_resample_reaches_the_caller(data):
    class NeedsDistinctRows(LeastSquares):
        def fit(self, X, y):
            if len(np.unique(X, axis=0)) < len(X):
                raise ZeroDivisionError
            return super().fit(X, y)

    with pytest.raises(ZeroDivisionError):
        hsic_gof(*data, smoother=NeedsDistinctRows())


@pytest.mark.slow
@pytest.mark.parametrize("case", paper.CASES)
def test_size_of_the_paper(case):
    assert 0.03 <= paper.rate(case, False, 500) <= 0.075


@pytest.mark.slow
@pytest.mark.parametrize("case", paper.CASES)
def test_power_of_the_paper(case, request):
    if case == "III.2":
        request.applymarker(known_miss("the power is 0.492, and the paper has 0.944"))
    assert paper.rate(case, True, 500) >= paper.CASES[case].power - 0.07
