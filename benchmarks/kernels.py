"""The inner kernels on one thread, each beside the operation that bounds it."""

import numpy as np

import nonpmodelcheck as npm
from benchmarks.timing import median_seconds
from benchmarks.workloads import curve, mekro_model, surface
from nonpmodelcheck import _core


def _nanoseconds(call, units):
    return 1e9 * median_seconds(call, budget=0.5) / units


def _per_candidate(**options):
    """The difference between two grids leaves out the sort and the final fit."""
    x, y = curve(20_000)
    small, large = (
        _nanoseconds(
            lambda size=size: npm.localpoly_reg(x, y, gridsize=size, **options, n_jobs=1), len(x)
        )
        for size in (30, 130)
    )
    return (large - small) / 100


def _mekro(columns):
    X, y = mekro_model(1000)
    arguments = (
        np.asfortranarray(X),
        y,
        np.ones(10),
        [False] * 10,
        range(columns),
        np.ones(columns),
        1000,
        True,
        1,
    )
    return _nanoseconds(lambda: _core.mekro_loss(*arguments), 1000 * 999 / 2)


def report():
    x, y = curve(20_000)
    X, z = surface(4000)
    sort = f"NumPy's argsort: {_nanoseconds(lambda: np.argsort(x), len(x)):.1f}"
    exp = _nanoseconds(lambda: _core.decay(np.abs(x[:2000]), 500), 1e6)
    joint = _nanoseconds(
        lambda: npm.localpoly_reg(X[:400], z[:400], bandwidth="CV2", n_jobs=1), 900 * 400**2
    )
    square = np.ones((30, 256))  # small enough for BLAS to use one thread
    fma = _nanoseconds(
        lambda: [square @ other for other in [np.ones((256, 32))] * 100], 100 * 30 * 256 * 32
    )
    rows = [
        (
            "window statistic, with its sort",
            "point",
            _nanoseconds(lambda: npm.window_test(x, y, n_jobs=1), len(x)),
            sort,
        ),
        ("sweep, degree 0", "point and candidate", _per_candidate(), sort),
        ("sweep, degree 1", "point and candidate", _per_candidate(degree_pol=1), sort),
        (
            "Gaussian sweep, degree 1",
            "point and candidate",
            _per_candidate(degree_pol=1, kernel_type="gaussian"),
            sort,
        ),
        ("CV2, degree 0", "pair and candidate", joint, f"two multiply-adds in BLAS: {2 * fma:.2f}"),
        (
            "Gaussian fit in two columns",
            "ordered pair",
            _nanoseconds(
                lambda: npm.localpoly_reg(X, z, None, 2, kernel_type="gaussian", n_jobs=1), 4000**2
            ),
            f"one vector exp: {exp:.2f}",
        ),
        ("MEKRO loss and gradient, 3 columns", "pair", _mekro(3), f"one vector exp: {exp:.2f}"),
        ("MEKRO loss and gradient, 10 columns", "pair", _mekro(10), f"one vector exp: {exp:.2f}"),
        (
            "HSIC by pairs",
            "pair",
            _nanoseconds(
                lambda: _core.hsic(1e3 * x[:4000, None], y[:4000, None], 1), 4000 * 3999 / 2
            ),
            f"two vector exps: {2 * exp:.2f}",
        ),
    ]
    print("\n| kernel | per | ns | limit, ns |\n" + "| --- " * 4 + "|")
    for name, unit, time, limit in rows:
        print(f"| {name} | {unit} | {time:.3g} | {limit} |")
