"""What the scripts that rerun published tables share."""

import argparse
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import nonpmodelcheck
from nonpmodelcheck._support.arguments import threads


def runs_from_command_line(description, default):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=default, help="data sets per cell")
    return parser.parse_args().runs


def simulate(name, runs, once):
    """Rows of once(rng), each with a seed of its own that follows from the cell's name."""
    generators = [np.random.default_rng([zlib.crc32(name.encode()), run]) for run in range(runs)]
    with warnings.catch_warnings(), ThreadPoolExecutor(threads(None)) as pool:
        warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
        return np.array(list(pool.map(once, generators)), dtype=float)


def correlated(rng, n, d, rho):
    """Standard normal columns with correlation rho^|i - j|."""
    lags = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    return rng.normal(size=(n, d)) @ np.linalg.cholesky(float(rho) ** lags).T


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def joined(values, digits):
    return " / ".join(f"{value:.{digits}f}" for value in np.ravel(values))


def rejection_table(title, draw, settings, published, tests, runs):
    """Rates at 0.05 of each test, on the same data sets draw(rng, setting)."""

    def rates(setting):
        def once(rng):
            data = draw(rng, setting)
            return [test(*data).p_value < 0.05 for test in tests.values()]

        return simulate(f"{title} {setting}", runs, once).mean(axis=0)

    ours = dict(zip(tests, np.transpose([rates(setting) for setting in settings]), strict=True))
    heading(f"{title}: rejection rates", "", *settings)
    for name, figures in (published | ours).items():
        row(name, *(f"{rate:.3f}" for rate in figures))
