"""What a test saw: the means of the null model's residuals along the tested column."""

import math
from dataclasses import dataclass

import numpy as np

from .._engine.multiscale import KINDS, MultiscaleTests, Outcome
from .._support.axes import thinned
from .._support.types import Floats, Ints

_MOST_STRATA = 4


@dataclass(frozen=True, eq=False)
class View:
    """Means in bins of one column, apart for each stratum of the column that it interacts with."""

    column: int
    partner: int | None
    # Per stratum: its level or its range in the partner, and rows of position, mean and error.
    strata: list[tuple[tuple[float, float], Floats]]
    rug: Floats


def _bins(values: Floats, count: int) -> Ints:
    """Bins of about equal counts, or the distinct values if they are few. Ties share a bin."""
    ordered = np.sort(values)
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    if len(starts) > count:
        middles = (starts + np.r_[starts[1:], len(values)]) / 2 / len(values)
        starts = starts[np.diff((middles * count).astype(np.intp), prepend=-1) > 0]
    return np.searchsorted(ordered[starts[1:]], values, side="right")


def _means(x: Floats, residuals: Floats, clusters: Ints, count: int) -> Floats:
    bins = _bins(x, count)
    sizes = np.bincount(bins)
    means = np.bincount(bins, residuals) / sizes
    # About 0, the null hypothesis, as in the test: a bin of one row then has an error too.
    squares = np.bincount(bins, residuals**2)
    if len(clusters):
        units, unit_of = np.unique(clusters * len(sizes) + bins, return_inverse=True)
        squares = np.bincount(units % len(sizes), np.bincount(unit_of, residuals) ** 2)
    return np.column_stack([np.bincount(bins, x) / sizes, means, np.sqrt(squares) / sizes])


def view_of(tests: MultiscaleTests, outcome: Outcome, fallback: int) -> View:
    column = outcome.column if outcome.column >= 0 else fallback
    x, residuals = tests.x[:, column], outcome.residuals * tests.y.std(ddof=1)
    clusters = np.asarray(tests.clusters, dtype=np.intp)
    partner, other, chosen = None, np.zeros(len(x)), [np.arange(len(x))]
    # Without evidence, the strongest look saw only noise, and the plain view is the clearer one.
    kind = KINDS[outcome.kind] if outcome.p_value < 0.05 else ""
    if kind == "interaction":
        partner, other = outcome.partner, tests.x[:, outcome.partner]
        strata = _bins(other, tests.levels[partner] or 3)
        largest = np.argsort(-np.bincount(strata), kind="stable")[:_MOST_STRATA]
        chosen = [np.flatnonzero(strata == k) for k in np.sort(largest)]
    root = math.sqrt(len(x) / len(chosen))
    count = min(80, 2.5 * root) if kind == "fine structure" else min(20, 0.4 * root)
    return View(
        column,
        partner,
        [
            (
                (float(other[rows].min()), float(other[rows].max())),
                _means(
                    x[rows],
                    residuals[rows],
                    clusters[rows] if len(clusters) else clusters,
                    tests.levels[column] or max(3, int(count)),
                ),
            )
            for rows in chosen
        ],
        thinned(x),
    )
