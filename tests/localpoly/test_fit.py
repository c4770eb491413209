"""The fast paths of the local fit against the plain NumPy statement."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nonpmodelcheck import localpoly_reg
from tests.reference import localpoly as reference

pytestmark = pytest.mark.usefixtures("quiet")

KERNELS = list(reference.KERNELS)
SHAPES = {
    "uniform": lambda rng, n: rng.uniform(-3, 3, n),
    "clustered": lambda rng, n: (
        rng.choice([0, 1, 1.5, 4], n) + rng.normal(size=n) * rng.choice([1e-4, 1e-2, 0.2], n)
    ),
    "tied": lambda rng, n: rng.poisson(8, n) / 4,
    "heavy-tailed": lambda rng, n: rng.standard_cauchy(n),
    "skewed": lambda rng, n: rng.lognormal(0, 2, n),
    "offset": lambda rng, n: 1e9 + rng.uniform(0, 10, n),
    "outlying": lambda rng, n: np.append(rng.normal(size=n - 2), [-300, 1e4]),
}


def draw(shape, n, *seed):
    rng = np.random.default_rng([list(SHAPES).index(shape), *seed])
    x = SHAPES[shape](rng, n)
    return rng, x, np.sin(x - np.median(x)) + rng.normal(0, 0.3, n)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("degree", range(4))
def test_sweep_agrees_with_weighted_least_squares(shape, kernel, degree):
    rng, x, y = draw(shape, 2500, KERNELS.index(kernel), degree)
    rows = [x.argmin(), x.argmax(), *rng.choice(len(x), 25)]
    for h in np.geomspace(0.02, np.ptp(x) / 2, 4):
        fit = localpoly_reg(x, y, bandwidth=h, degree_pol=degree, kernel_type=kernel)
        expected = reference.fit(x, y, h, degree, kernel, x[rows])
        assert_allclose(fit.predicted[rows], expected, rtol=0, atol=1e-8 * y.std())
        assert_allclose(fit.predict(x[rows]), expected, rtol=0, atol=1e-8 * y.std())


@pytest.mark.parametrize("kernel", KERNELS)
def test_sweep_across_spans_and_a_dense_cluster(kernel, rng):
    x = np.concatenate([rng.uniform(0, 10, 30_000), rng.normal(5, 1e-3, 20_000)])
    y = np.sin(x) + rng.normal(size=len(x))
    rows = np.argsort(x)[:: 2**11]
    fit = localpoly_reg(x, y, bandwidth=0.7, degree_pol=1, kernel_type=kernel)
    expected = reference.fit(x, y, 0.7, 1, kernel, x[rows])
    assert_allclose(fit.predicted[rows], expected, rtol=0, atol=1e-8 * y.std())


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("degree", "deriv"), [(1, 1), (2, 1), (2, 2), (3, 3), (5, 0), (6, 2)])
def test_derivatives_and_high_degrees(kernel, degree, deriv):
    _, x, y = draw("uniform", 200, degree)
    points = np.linspace(-3.1, 3.1, 13)
    fit = localpoly_reg(x, y, points, 1.5, degree_pol=degree, kernel_type=kernel, deriv=deriv)
    expected = reference.fit(x, y, 1.5, degree, kernel, points, (deriv,))
    assert_allclose(fit.predicted, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("n", [2, 3, 15, 101, 700])
def test_grid_is_the_quantile_of_all_pairs(shape, n):
    for seed in range(10):
        _, x, y = draw(shape, n, seed)
        x = np.round(x, 2) if seed % 2 else x
        assert_allclose(
            localpoly_reg(x, y, gridsize=5).grid[:, 0], reference.grid(x, 5), rtol=1e-12
        )


@pytest.mark.parametrize("n", [150, 201, 1000])
def test_grid_of_equally_spaced_values(n):
    for x in (np.arange(n, dtype=float), np.linspace(0, 1, n), 1.05 ** np.arange(n)):
        assert_allclose(
            localpoly_reg(x, x, gridsize=3).grid[:, 0], reference.grid(x, 3), rtol=1e-12
        )


@pytest.mark.parametrize("shape", ["uniform", "clustered", "tied", "offset"])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("degree", "rule"), [(0, "CV"), (1, "CV"), (1, "GCV"), (2, "GCV"), (4, "CV")]
)
def test_scores_agree(shape, kernel, degree, rule):
    _, x, y = draw(shape, 45, degree)
    fit = localpoly_reg(x, y, bandwidth=rule, gridsize=5, degree_pol=degree, kernel_type=kernel)
    expected = [reference.score(x, y, h, degree, kernel, rule) for h in fit.grid[:, 0]]
    assert_allclose(fit.scores[:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("degree", range(3))
@pytest.mark.parametrize("columns", [2, 3])
def test_several_columns(kernel, degree, columns, rng):
    x = rng.standard_t(4, (900, columns)) + np.array([1e6, 0, 0])[:columns]
    x[:, 1] = np.round(x[:, 1], 1)
    x[:50] = x[50:100]
    y = np.sin(x).sum(axis=1) + rng.normal(size=len(x))
    h = np.array([0.6, 1.0, 1.7])[:columns]
    rows = [*abs(x - x.mean(axis=0)).argmax(axis=0), *range(0, 900, 30)]
    fit = localpoly_reg(x, y, bandwidth=h, degree_pol=degree, kernel_type=kernel)
    expected = reference.fit(x, y, h, degree, kernel, x[rows])
    assert_allclose(fit.predicted[rows], expected, rtol=0, atol=1e-8 * y.std())
    assert_allclose(fit.predict(x[rows]), expected, rtol=0, atol=1e-8 * y.std())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize(("degree", "tolerance"), [(0, 1e-10), (1, 1e-8)])
def test_rows_shared_between_windows(shape, columns, degree, tolerance):
    rng, first, y = draw(shape, 6001, columns)
    others = [SHAPES[name](rng, len(y)) for name in (shape, "heavy-tailed")]
    x = np.column_stack([first, *others])[:, :columns]
    rows = [*x.argmin(axis=0), *x.argmax(axis=0), *rng.choice(len(x), 60)]
    for h in ([1e-3] * 3, [0.25, 0.5, 1], [0.3, 1e5, 2], [2, 3, 50], [1e12] * 3):
        fit = localpoly_reg(x, y, bandwidth=h[:columns], degree_pol=degree)
        expected = reference.fit(x, y, np.array(h[:columns]), degree, "epanech", x[rows])
        assert_allclose(fit.predicted[rows], expected, rtol=0, atol=tolerance * y.std())


@pytest.mark.parametrize("deriv", reference.exponents(3, 2))
def test_every_partial_derivative(deriv, rng):
    x, y = rng.uniform(-1, 1, (120, 3)), rng.normal(size=120)
    for h in ([1.0, 1.5, 2.0], rng.uniform(1, 2, (5, 3))):
        fit = localpoly_reg(x, y, x[:5], h, degree_pol=2, deriv=deriv)
        assert_allclose(
            fit.predicted, reference.fit(x, y, h, 2, "epanech", x[:5], deriv), atol=1e-9
        )


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("columns", "degree", "rule"), [(2, 0, "GCV2"), (2, 1, "CV2"), (2, 2, "GCV2"), (3, 0, "CV2")]
)
def test_joint_search(kernel, columns, degree, rule, rng):
    x = rng.uniform(size=(50, columns))
    y = np.sin(6 * x[:, 0]) + x[:, 1] + rng.normal(0, 0.1, 50)
    size = 5 if columns == 2 else 3
    fit = localpoly_reg(x, y, bandwidth=rule, gridsize=size, degree_pol=degree, kernel_type=kernel)
    assert_allclose(
        fit.bandwidth, reference.bandwidth(x, y, degree, kernel, rule, size), rtol=1e-12
    )
    best = reference.score(x, y, fit.bandwidth, degree, kernel, rule[:-1])
    assert_allclose(fit.scores.min(), best, rtol=1e-7)


def test_joint_search_across_tiles(rng):
    x, y = rng.uniform(size=(600, 2)), rng.normal(size=600)
    fit = localpoly_reg(x, y, bandwidth="CV2", gridsize=6, degree_pol=1)
    assert_allclose(
        fit.scores.min(), reference.score(x, y, fit.bandwidth, 1, "epanech", "CV"), rtol=1e-10
    )


@pytest.mark.parametrize(("degree", "kernel"), [(0, "epanech"), (1, "gaussian"), (0, "box")])
def test_adaptive_bandwidths(degree, kernel):
    _, x, y = draw("uniform", 131, 1)
    fit = localpoly_reg(x, y, bandwidth="Adp", gridsize=6, degree_pol=degree, kernel_type=kernel)
    assert_array_equal(fit.x, np.sort(x))
    assert_array_equal(fit.y, y[np.argsort(x)])
    expected = reference.adaptive_bandwidths(fit.x, fit.y, degree, kernel, 6)
    assert_allclose(fit.bandwidth, expected, rtol=1e-9)
    assert_allclose(
        fit.predicted, reference.fit(fit.x, fit.y, expected[:, None], degree, kernel), atol=1e-8
    )


@pytest.mark.parametrize("rule", ["CV", "GCV", "CV2", "GCV2"])
@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize("weighted", [False, True])
def test_of_several_exact_fits_the_first_is_chosen(rule, degree, weighted, rng):
    y = 1.0 * (np.arange(65) < 30)
    X = rng.uniform(size=(65, 2 if rule.endswith("2") else 1)) + 3 * y[:, None]
    weights = rng.uniform(1, 2, 65) if weighted else None
    fit = localpoly_reg(X, y, None, rule, 8, degree, weights=weights)
    assert np.sum(fit.scores == 0) > 1
    assert_allclose(np.ravel(fit.bandwidth), reference.bandwidth(X, y, degree, "epanech", rule, 8))


def test_bandwidth_per_point():
    rng, x, y = draw("uniform", 80, 2)
    points, h = np.linspace(-2, 2, 7), rng.uniform(0.5, 2, 7)
    fit = localpoly_reg(x, y, points, h, degree_pol=1)
    assert_array_equal(fit.bandwidth, h)
    assert_allclose(
        fit.predicted, reference.fit(x, y, h[:, None], 1, "epanech", points), atol=1e-10
    )
    assert_allclose(fit.predict(points), fit.predicted, atol=1e-12)


def test_box_kernel_includes_its_edge():
    x, y = np.arange(5.0), np.array([0.0, 3, 0, 0, 9])
    assert_allclose(
        localpoly_reg(x, y, bandwidth=1, kernel_type="box").predicted, [1.5, 1, 1, 3, 4.5]
    )


def test_gaussian_fit_far_from_the_data_is_the_nearest_response():
    fit = localpoly_reg([0, 1, 2], [5, 6, 7], [-1e3, 1e3], 0.1, kernel_type="gaussian")
    assert_allclose(fit.predicted, [5, 7])


def test_a_vector_of_length_d_is_one_point(table):
    X, y = table
    fit = localpoly_reg(X, y, X[3], 2.0)
    assert fit.points.shape == (1, 4)
    assert_allclose(fit.predicted, localpoly_reg(X, y, None, 2.0).predicted[3])
