"""The core's building blocks, against SciPy's and exact arithmetic."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from nonpmodelcheck import _core, ssanova


def rosenbrock(x):
    return optimize.rosen(x), optimize.rosen_der(x)


def steep_quadratic(x):
    curvature = np.geomspace(1, 1e4, len(x))
    return curvature @ (x - 1) ** 2, 2 * curvature * (x - 1)


def barrier(x):
    return (np.sum(30 * x - np.log(x)), 30 - 1 / x) if x.min() > 0 else (np.inf, x)


@pytest.mark.parametrize("function", [rosenbrock, steep_quadratic])
@pytest.mark.parametrize("size", [2, 8])
def test_lbfgs_finds_scipys_minimum(function, size):
    start = np.linspace(0.2, 2, size)
    expected = optimize.minimize(function, start, jac=True, method="L-BFGS-B", tol=1e-15).x
    point, converged = _core.minimise(function, start, 1e-16, 2000)
    assert converged
    assert_allclose(point, expected, atol=1e-5)


def test_lbfgs_backs_away_from_infinite_values():
    point, converged = _core.minimise(barrier, np.array([0.3, 0.1]), 1e-14, 200)
    assert converged
    assert_allclose(point, 1 / 30, rtol=1e-5)


def test_lbfgs_reports_failure():
    assert not _core.minimise(rosenbrock, np.array([-1.2, 1]), 1e-16, 3)[1]
    assert not _core.minimise(lambda x: (x @ x, -x), np.ones(2), 1e-16, 100)[1]


def test_vector_exp(rng):
    x = np.concatenate([rng.uniform(0, 599, 4000), np.geomspace(1e-20, 2, 3999), [0]])
    assert_allclose(_core.decay(x, 1), np.exp(-x), rtol=5e-16)
    assert not _core.decay(np.array([600, 800, 1e300, np.inf]), 1).any()


@pytest.mark.parametrize("degrees", [0.3, 1, 2, 7.5, 200, 1e5])
def test_chi_square_tail(degrees):
    for tail in (0.999, 0.6, 0.4, 0.05, 1e-10, 1e-250):
        x = stats.chi2.isf(tail, degrees)
        assert_allclose(
            _core.log_chi_square_tail(x, degrees), stats.chi2.logsf(x, degrees), rtol=1e-8
        )


def test_cube_roots_are_exact():
    for root in range(2, 400):
        assert _core.cube_roots(root**3) == (root, root)
        assert _core.cube_roots(root**3 - 1) == (root - 1, root)
        half = (2 * root + 1) ** 3 // 8
        assert [_core.cube_roots(value)[1] for value in (half, half + 1)] == [root, root + 1]


def test_no_count_comes_from_the_c_librarys_cube_root():
    sources = list(Path(__file__).parents[2].glob("cpp/**/*.?pp"))
    assert sources
    assert [file.name for file in sources if "std::cbrt" in file.read_text("utf-8")] == []


@pytest.mark.parametrize(("n", "expected"), [(512, 40), (513, 41), (19_683, 90)])
def test_the_basis_at_a_ninth_power(n, expected, rng):
    fit = ssanova(rng.uniform(size=n), rng.normal(size=n))
    assert len(fit._coefficients[0]) == expected
