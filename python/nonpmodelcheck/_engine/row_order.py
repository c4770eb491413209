"""Whether the order of the rows shows that they depend on each other."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._support.types import Floats, Ints
from .._support.warnings import DEPENDENCE, ReliabilityWarning, warn

# A column of numbers with fewer values is a treatment, and with more it may describe units.
_FEWEST_UNITS = 6
_UNITS_LEVEL = 0.05
# Rows may be sorted by so many factors, into cells of at least this mean size.
_MOST_KEYS, _ROWS_PER_CELL = 3, 3
# The curve that a sorted column is allowed, and the rows that each of its terms needs.
_DEGREE, _ROWS_PER_TERM = 3, 3
# Clusters are sorted by their responses if fewer neighbours than this share differ in them.
_SELDOM_UNLIKE = 0.1


def _cells(x: Floats, levels: Sequence[int]) -> Ints:
    """The runs of rows that share the factors by which the table is sorted."""
    changes = x[1:] != x[:-1]
    counts = changes.sum(axis=0)
    cells, keys = np.zeros(len(x), np.intp), 0
    for j in np.argsort(counts, kind="stable"):
        if not counts[j]:
            continue
        if keys == _MOST_KEYS or counts[j] * _ROWS_PER_CELL >= len(x):
            break
        values, codes = np.unique(x[:, j], return_inverse=True)
        finer = np.r_[0, np.cumsum(changes[:, j] | (np.diff(cells) > 0))]
        is_key = len(np.unique(cells * len(values) + codes)) == finer[-1] + 1
        is_factor = levels[j] or len(values) < _FEWEST_UNITS
        if is_key and is_factor and finer[-1] * _ROWS_PER_CELL < len(x):
            cells, keys = finer, keys + 1
    return cells


def _less_sorting(errors: Floats, x: Floats, levels: Sequence[int]) -> Floats:
    """Less a mean for each cell, and a curve along each sorted column. An effect of what the rows
    are sorted by would pass for their dependence."""
    z = x[
        :,
        [j for j, own in enumerate(x.T) if not levels[j] and np.ptp(own) and _core.is_sorted(own)],
    ]
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    degree = min(_DEGREE, len(x) // (_ROWS_PER_TERM * max(1, z.shape[1])))
    terms = np.column_stack([errors, *(z ** (k + 1) for k in range(degree))])
    cells = _cells(x, levels)
    sizes = np.bincount(cells)
    terms -= (np.add.reduceat(terms, np.cumsum(sizes) - sizes) / sizes[:, None])[cells]
    left, curves = terms[:, 0], terms[:, 1:]
    return np.asarray(left - curves @ np.linalg.lstsq(curves, left, rcond=None)[0])


def _matters_across(labels: list[int], x: Floats, y: Floats) -> bool:
    """Errors that clusters share do harm only if a column is shared too. And clusters that are
    merely sorted by their responses share nothing."""
    _, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
    means = (np.bincount(codes, y) / np.bincount(codes))[np.argsort(firsts)]
    if np.ptp(means) > np.ptp(y) * _SELDOM_UNLIKE and (
        _core.is_sorted(means) or np.mean(np.diff(means) != 0) < _SELDOM_UNLIKE
    ):
        return False
    return any(_core.depend_in_row_order(own - own.mean(), x, y, labels) for own in x.T)


def depend_in_order(
    errors: Floats, x: Floats, levels: Sequence[int], y: Floats, labels: list[int]
) -> bool:
    """All are in the order of the data. `x` has no holes, and `labels` are the clusters, if any."""
    return (
        _core.depend_in_row_order(errors - errors.mean(), x, y, labels)
        and _core.depend_in_row_order(_less_sorting(errors, x, levels), x, y, labels)
        and (not labels or _matters_across(labels, x, y))
    )


def describes_units(values: Floats) -> bool:
    """Whether they come in runs of rows, in no order, and mostly with a new value in each. The
    runs of one common value, such as 0, do not count."""
    if 2 * np.count_nonzero(np.diff(values)) >= len(values) or _core.is_sorted(values):
        return False
    distinct, counts = np.unique(values, return_counts=True)
    starts = values[np.r_[True, np.diff(values) != 0]]
    others = np.count_nonzero(starts != distinct[counts.argmax()])
    return bool(
        _FEWEST_UNITS <= len(starts) < 2 * len(distinct)
        and 2 * others <= len(values) - counts.max()
    )


def units_differ(residuals: Floats, described: Floats) -> bool:
    """By the F test of a parabola in what describes the units, against a mean for each."""
    from scipy.special import fdtrc

    starts = np.flatnonzero(np.r_[True, np.diff(described, axis=0).any(axis=1)])
    roots = np.sqrt(np.diff(starts, append=len(residuals)))
    sums, z = np.add.reduceat(residuals, starts) / roots, described[starts]
    design = roots[:, None] * np.c_[np.ones(len(z)), z, z**2]
    between = np.sum((sums - design @ np.linalg.lstsq(design, sums, rcond=None)[0]) ** 2)
    above, below = len(starts) - design.shape[1], len(residuals) - len(starts)
    within = residuals @ residuals - sums @ sums
    if min(above, below, within) <= 0:
        return False
    return bool(fdtrc(above, below, between / above / (within / below)) < _UNITS_LEVEL)


def warn_about_dependent_rows(has_clusters: bool, for_series: str) -> None:
    warn(
        "the residuals of neighbouring rows are correlated"
        + ", even in different clusters" * has_clusters
        + ", so the p-values may be far too small. "
        + (
            "If the clusters share shocks or sites, add a categorical column of the times or the "
            "sites, or merge them into larger clusters"
            if has_clusters
            else "If the rows are repeated measures, pass their units as cluster="
        )
        + f". {for_series}. If they are only sorted by something that is left out, such as an arm "
        "or a block, add it as a column",
        ReliabilityWarning,
        DEPENDENCE,
    )
