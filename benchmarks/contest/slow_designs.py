"""Steps, trends and panels. Each design maps a generator to (X, y, options), and tests column 1."""

import numpy as np
import pandas as pd
from scipy import signal, stats


def autoregressive(rho, shocks=None):
    def draw(rng, n):
        values = rng.normal(size=n + 100) if shocks is None else shocks(rng, n + 100)
        return signal.lfilter([1], [1, -rho], values)[100:]

    return draw


def heavy(rng, n):
    return rng.standard_t(3, n) / 3**0.5


def seasonal(rng, n):
    return autoregressive(0.5)(rng, n) + 2 * np.sin(np.pi * np.arange(n) / 6 + rng.normal())


ERRORS = {
    "independent": autoregressive(0),
    "AR(1) at 0.5": autoregressive(0.5),
    "AR(1) at 0.8": autoregressive(0.8),
    "AR(1) at 0.95": autoregressive(0.95),
    "a random walk": autoregressive(1),
    "a walk beneath noise": lambda rng, n: 0.25 * autoregressive(1)(rng, n) + rng.normal(size=n),
    "seasons": seasonal,
    "t3 shocks, AR(1) at 0.8": autoregressive(0.8, heavy),
    "t3 shocks, a random walk": autoregressive(1, heavy),
    "moving averages of five": lambda rng, n: np.convolve(
        rng.normal(size=n + 4), np.ones(5) / 5**0.5, "valid"
    ),
}


def _start(rng, n):
    return rng.integers(n // 5, 4 * n // 5)


SHAPES = {
    "step": lambda rng, n: 1.0 * (np.arange(n) >= _start(rng, n)),
    "pulse": lambda rng, n: 1.0 * (np.arange(n) == _start(rng, n)),
    "ramp": lambda rng, n: (np.arange(n) - _start(rng, n)).clip(0) / n,
    "switches": lambda rng, n: (np.arange(n)[:, None] > rng.choice(n - 1, 5, False)).sum(1) % 2.0,
    "trend": lambda rng, n: np.arange(n) / n,
}


def intervention(shape, errors, n, strength=0.0):
    """Beside a column that moves at every step, and has an effect."""

    def draw(rng):
        X = np.c_[autoregressive(0.7)(rng, n), SHAPES[shape](rng, n)]
        return X, X @ [0.5, strength] + ERRORS[errors](rng, n), {"time": np.arange(n)}

    return draw


REGRESSORS = {
    "a line in time": lambda rng, n: np.arange(n, dtype=float),
    "a step": SHAPES["step"],
    "a random walk": autoregressive(1),
    "AR(1) at 0.9": autoregressive(0.9),
}


def trend(regressor, errors, n, bend=0.0):
    """For lack_of_fit. The bend is a parabola, in standard deviations of a shock."""

    def draw(rng):
        x = REGRESSORS[regressor](rng, n)
        z = (x - x.mean()) / x.std()
        return pd.DataFrame({"x": x, "y": z + bend * z**2 + ERRORS[errors](rng, n)})

    return draw


WITHIN = {
    "a staggered switch": lambda rng, units, periods: (
        np.arange(periods) >= rng.integers(1, 3 * periods // 2, (units, 1))
    ),
    "a skewed column": lambda rng, units, periods: np.exp(
        rng.normal(size=(units, 1)) + 0.08 * rng.normal(size=(units, periods)).cumsum(axis=1)
    ),
}


def _two_way(values):
    return values - values.mean(0) - values.mean(1, keepdims=True) + values.mean()


def panel(column, units, periods, strength=0.0, timed=False):
    """Unit and period are factors, and the units are clusters. The strength is about a t value."""

    def draw(rng):
        x = 1.0 * WITHIN[column](rng, units, periods)
        y = signal.lfilter([1], [1, -0.6], rng.normal(size=(units, periods + 20)))[:, 20:]
        y += 2 * rng.normal(size=(units, 1)) + rng.normal(size=periods)
        y += 1.4 * strength * x / np.linalg.norm(_two_way(x))
        unit, period = np.indices(x.shape).reshape(2, -1)
        options = {"categorical": [0, 2], "cluster": unit, "time": period if timed else None}
        return np.c_[unit, x.ravel(), period], y.ravel(), options

    return draw


def clustered_t(X, y, _):
    """The p-value of least squares with effects of unit and period, and clustered errors."""
    units = int(X[:, 0].max()) + 1
    x, y = (_two_way(each.reshape(units, -1)) for each in (X[:, 1], y))
    sums = np.sum(x * (y - np.sum(x * y) / np.sum(x * x) * x), axis=1)
    return 2 * stats.t.sf(
        abs(np.sum(x * y)) / np.sqrt(sums @ sums * units / (units - 1)), units - 1
    )
