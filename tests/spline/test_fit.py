import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nonpmodelcheck import DataWarning, ssanova
from tests.reference import spline as reference


@pytest.fixture
def data(rng):
    X = rng.uniform(size=(280, 4))
    X[:, 3] = rng.integers(4, size=280)
    mean = np.sin(6 * X[:, 0]) + 2 * np.cos(3 * (X[:, 0] - X[:, 1])) + X[:, 3] % 2 * X[:, 2]
    return X, mean + rng.normal(0, 0.3, 280)


@pytest.mark.parametrize(
    "terms",
    [[(0,)], [(0,), (1,), (3,)], [(0,), (1,), (0, 1)], [(0,), (2, 3)], [(1,), (0, 1, 2)]],
)
def test_the_fit_is_penalised_least_squares_at_a_minimum_of_gcv(terms, data):
    (X, y), rows = data, np.arange(32)
    result = ssanova(X, y, terms=terms, categorical=3, basis_rows=rows)
    theta = result._coefficients[1]
    hat = reference.hat_matrix(X, terms, rows, theta, [3])
    assert_allclose(result.predicted, hat @ y, atol=1e-6)
    assert_allclose(result.df, np.trace(hat), atol=1e-4)
    assert_allclose(result.predict(X), result.predicted, atol=1e-10)
    for move in np.vstack([np.eye(len(theta)), -np.eye(len(theta))]):
        moved = reference.hat_matrix(X, terms, rows, theta * np.exp(0.3 * move), [3])
        assert reference.gcv(moved, y) > reference.gcv(hat, y) * (1 - 1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_a_strong_factor_does_not_let_rounding_into_the_trace(seed):
    rng, rows, terms = np.random.default_rng(seed), np.arange(36), [(0,), (1,), (2,), (0, 1)]
    X = np.column_stack([rng.uniform(-3, 3, (300, 2)), rng.integers(3, size=300)])
    y = np.sin(2 * X[:, 0]) + X[:, 0] * X[:, 1] / 5 + (X[:, 2] == 0) + rng.normal(0, 0.1, 300)
    result = ssanova(X, y, terms=terms, categorical=2, basis_rows=rows)
    hat = reference.hat_matrix(X, terms, rows, result._coefficients[1], [2])
    assert_allclose(result.df, np.trace(hat), atol=0.05)
    assert_allclose(result.predicted, hat @ y, atol=1e-4)


@pytest.mark.large
def test_many_rows_are_summed_in_parts(rng):
    X = rng.uniform(size=(2600, 1))
    y = np.sin(9 * X[:, 0]) + rng.normal(size=2600)
    result = ssanova(X, y, basis_rows=range(40))
    hat = reference.hat_matrix(X, [(0,)], np.arange(40), result._coefficients[1])
    assert_allclose(result.predicted, hat @ y, atol=1e-6)


def test_the_fit_ignores_the_order_of_rows_and_units(data, rng):
    X, y = data
    order = rng.permutation(len(y))
    moved = ssanova((X * [1e9, 1e-9, 1, 1] + [0, 0, 1e6, 0])[order], y[order] + 1e6)
    assert_allclose(moved.predicted - 1e6, ssanova(X, y).predicted[order], atol=1e-6)


def test_terms_add_up_to_the_fit_and_have_names(data):
    frame = pd.DataFrame(data[0], columns=list("abcd")).astype({"d": str})
    result = ssanova(frame, data[1], terms=["a", "b", "b:a", "d"])
    assert result.names == ["a", "b", "a:b", "d"]
    parts = sum(result.predict(frame, term=term) for term in ["a", 1, "a:b", "d"])
    assert np.ptp(result.predicted - parts) < 1e-10
    with pytest.raises(ValueError, match="not among"):
        result.predict(frame, term="c")


@pytest.mark.parametrize("levels", [["u", "v"], ["u", "v", "w"]])
def test_an_unseen_level_gets_the_average(levels, data):
    frame = pd.DataFrame({"x": data[0][:, 0], "kind": np.resize(levels, 280)})
    result = ssanova(frame, data[1] + (frame["kind"] == "u"), terms=[0, 1, (0, 1)])
    with pytest.warns(DataWarning, match="'new' in column 'kind'"):
        *known, unseen = result.predict(pd.DataFrame({"x": 0.3, "kind": [*levels, "new"]}))
    assert_allclose(unseen, np.mean(known))


def test_every_level_of_a_large_factor_has_its_own_effect(rng):
    X = np.column_stack([rng.uniform(size=1000), rng.integers(80, size=1000)])
    mean = np.sin(6 * X[:, 0]) + rng.normal(size=80)[X[:, 1].astype(int)]
    assert np.std(ssanova(X, mean + rng.normal(0, 0.1, 1000), categorical=1).predicted - mean) < 0.1


def test_beyond_the_data_the_spline_is_a_tangent(data):
    x = data[0][:, 0]
    result = ssanova(x, data[1])
    for edge, outward in [(x.min() - 0.05 * np.ptp(x), -1), (x.max() + 0.05 * np.ptp(x), 1)]:
        steps = np.array([-1e-5, 0, 1, 100]) * outward
        slopes = np.diff(result.predict(edge + steps)) / np.diff(steps)
        assert_allclose(slopes, slopes[0], rtol=1e-4)


@pytest.mark.parametrize("response", [lambda X: 0 * X[:, 0] + 0.1, lambda X: 2 * X[:, 0] - X[:, 1]])
def test_an_exactly_linear_response(response, data):
    result = ssanova(data[0], response(data[0]))
    assert_allclose(result.predicted, response(data[0]), atol=1e-12)
    assert result.df == 5


def test_a_response_without_noise(data):
    x = data[0][:, 0]
    assert np.abs(ssanova(x, np.sin(8 * x)).residuals).max() < 2e-3


def test_a_binary_column_gives_the_two_means(data):
    x, y = data[0][:, 3] % 2, data[1]
    result = ssanova(x, y)
    assert_allclose(result.predicted, np.where(x, y[x == 1].mean(), y[x == 0].mean()), atol=1e-8)
    assert_allclose(result.df, 2, atol=1e-3)


def test_a_constant_column_changes_nothing(data):
    X, y = data
    assert_array_equal(
        ssanova(np.column_stack([X, np.ones(280)]), y).predicted, ssanova(X, y).predicted
    )


def test_basis_rows_refer_to_the_rows_as_given(data):
    X, y = data
    y[1] = np.nan
    result = ssanova(X, y, basis_rows=range(1, 31), index_base=1, nan_policy="omit")
    assert_array_equal(
        result.predicted,
        ssanova(np.delete(X, 1, 0), np.delete(y, 1), basis_rows=range(29)).predicted,
    )


@pytest.mark.parametrize(
    ("shape", "terms", "message"),
    [
        ((20, 30), None, "interpolates.*mekro"),
        ((900, 200), None, "limit is 6000"),
        ((50, 30), [range(30)], "limit is 7"),
    ],
)
def test_models_that_are_too_large(shape, terms, message, rng):
    with pytest.raises(ValueError, match=message):
        ssanova(rng.normal(size=shape), rng.normal(size=shape[0]), terms=terms)


@pytest.mark.parametrize("n", [280, 2500])
def test_weights_and_standard_errors(n, rng):
    X, rows, terms = rng.uniform(size=(n, 2)), np.arange(32), [(0,), (1,)]
    weights = rng.lognormal(size=n)
    y = np.sin(6 * X).sum(axis=1) + rng.normal(size=n) / np.sqrt(weights)
    fit = ssanova(X, y, basis_rows=rows, weights=1e-9 * weights)
    hat = reference.hat_matrix(X, terms, rows, fit._coefficients[1], weights=weights)
    assert_allclose(fit.predicted, hat @ y, atol=1e-6)
    # At the rows, the posterior variance is sigma^2 times the leverage over the weight.
    variance = weights @ fit.residuals**2 / (n - np.trace(hat))
    assert_allclose(fit.interval().se, np.sqrt(variance * np.diag(hat) / weights), rtol=1e-4)


def test_a_weight_of_zero_drops_its_row(data):
    frame = pd.DataFrame(data[0][:, :2], columns=["a", "b"]).assign(y=data[1], w=np.arange(280) % 3)
    dropped = ssanova(frame[frame.w > 0], "y", weights="w")
    assert_array_equal(ssanova(frame, "y", weights="w").predicted, dropped.predicted)


def test_a_band_is_wider_than_the_intervals_and_a_term_has_its_own(data):
    fit = ssanova(*data, terms=[0, 1])
    each, band, term = fit.interval(), fit.interval(simultaneous=True), fit.interval(term=0)
    assert_allclose((each.upper - each.lower) / each.se, 2 * 1.969, rtol=1e-3)
    assert 2.7 < np.mean((band.upper - band.predicted) / band.se) < 3.7
    assert_array_equal(term.predicted, fit.predict(data[0], term=0))
    heights = fit.plot(term=0).collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(heights.max(), term.upper.max(), atol=0.01)


def test_a_star_is_the_main_effects_and_their_interactions(data):
    frame = pd.DataFrame(data[0], columns=list("abcd"))
    assert ssanova(frame, data[1], terms=["a*b", "a * c"]).names == ["a", "b", "a:b", "c", "a:c"]
    assert len(ssanova(frame, data[1], terms=["a*b*c"]).names) == 7
