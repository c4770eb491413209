"""Some rows of a table, in the codes that the core takes."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inputs.levels import recoded
from .._support.types import Floats, Ints
from .multiscale import Effect, MultiscaleTests

FEWEST_ROWS, FEWEST_CLUSTERS = 8, 3
# The steps in a unit, of the grid that keeps ties. The offset keeps simple fractions away from
# the halves, where the last digit would decide.
_TIE_STEPS, _OFF_HALF = 2**30, 0.37


def dense_labels(labels: Floats | Ints) -> list[int]:
    """Numbered from 0, in their order."""
    numbers: list[int] = np.unique(labels, return_inverse=True)[1].tolist()
    return numbers


def recode_factors(x: Floats, levels: Sequence[int]) -> tuple[list[int], dict[int, Ints]]:
    """Numbers each factor's levels in x anew, without gaps. Gives their counts, and their old
    codes."""
    counts, old = list(levels), {}
    for j in (j for j, count in enumerate(levels) if count > 2):
        old[j], x[:, j] = recoded(x[:, j])
        counts[j] = len(old[j])
    return counts, old


def clusters_on(clusters: Sequence[int], rows: Ints) -> list[int] | None:
    """Their labels in some rows. None if those rows or their clusters are too few to test."""
    labels = dense_labels(np.take(clusters, rows)) if clusters else []
    is_enough = len(rows) >= FEWEST_ROWS and (not labels or max(labels) + 1 >= FEWEST_CLUSTERS)
    return labels if is_enough else None


def with_rows(tests: MultiscaleTests, rows: Ints, **fields: Any) -> MultiscaleTests | None:
    """With the y and the weights of some rows, and these other fields. None if y is constant."""
    y, weights = tests.y[rows], tests.weights[rows] if len(tests.weights) else tests.weights
    if y.min() == y.max():
        return None
    weights = weights / weights.mean() if len(weights) else weights
    return dataclasses.replace(tests, y=y, weights=weights, **fields)


def on_rows(tests: MultiscaleTests, rows: Ints) -> MultiscaleTests | None:
    """None if those are too few to test."""
    if (clusters := clusters_on(tests.clusters, rows)) is None:
        return None
    x = np.asfortranarray(tests.x[rows])
    return with_rows(tests, rows, x=x, levels=recode_factors(x, tests.levels)[0], clusters=clusters)


def indicators(codes: Floats, most: int) -> Floats:
    """Of the most frequent levels, less one. So that the labels play no part, a tie at the cut
    leaves out both sides, and a tie for the last place neither."""
    counts = np.bincount(codes[codes == codes].astype(np.intp))
    order = np.argsort(-counts, kind="stable")
    if len(order) > most + 1:
        common = order[counts[order] > counts[order[most]]]
    else:
        common = (
            order if np.count_nonzero(counts == counts.min(initial=len(codes))) > 1 else order[:-1]
        )
    return np.where(np.isnan(codes)[:, None], np.nan, codes[:, None] == common)


def standardised(values: Floats) -> Floats:
    """Each column with mean 0 and variance 1 over all the rows, and 0 where it is missing."""
    is_seen = values == values
    filled = np.where(is_seen, values, 0.0)
    centred = is_seen * (filled - filled.sum(axis=0) / is_seen.sum(axis=0).clip(1))
    sizes = np.sqrt(np.mean(centred**2, axis=0))
    is_flat = sizes <= 1e-14 * np.abs(filled).max(axis=0, initial=0)
    return np.asarray(centred / np.where(is_flat, np.inf, sizes))


def with_ties_kept(values: Floats) -> Floats:
    """Computed values of about unit size, on a grid so that rounding errors part no equal ones."""
    return np.round(values * _TIE_STEPS + _OFF_HALF) / _TIE_STEPS


def at_old_codes(effect: Effect, codes: Ints) -> Effect:
    """A level that the rows lack has NaN. So has one past the last, which stands for later ones."""
    if not len(effect.coefficients):
        return effect
    values, variances = np.full((2, codes[-1] + 2), np.nan)
    codes = codes[: len(effect.coefficients)]
    own = np.diag(effect.covariance) if effect.degree else effect.covariance[:, 0]
    values[codes], variances[codes] = effect.coefficients[: len(codes)], own[: len(codes)]
    return Effect(0, np.empty(0), values, variances[:, None], np.nan, np.nan, effect.freedom)
