"""Some rows of a table, in the codes that the core takes."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._inputs.levels import recoded
from .._support.types import Floats, Ints
from .multiscale import Effect, MultiscaleTests

FEWEST_ROWS, FEWEST_CLUSTERS = 8, 3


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


def on_rows(tests: MultiscaleTests, rows: Ints) -> MultiscaleTests | None:
    """None if those are too few to test."""
    y, clusters = (
        tests.y[rows],
        dense_labels(np.take(tests.clusters, rows)) if tests.clusters else [],
    )
    if (
        len(y) < FEWEST_ROWS
        or y.min() == y.max()
        or (clusters and max(clusters) + 1 < FEWEST_CLUSTERS)
    ):
        return None
    x = np.asfortranarray(tests.x[rows])
    weights = (
        tests.weights[rows] / tests.weights[rows].mean() if len(tests.weights) else tests.weights
    )
    return dataclasses.replace(
        tests,
        x=x,
        y=y,
        levels=recode_factors(x, tests.levels)[0],
        clusters=clusters,
        weights=weights,
    )


def indicators(codes: Floats, most: int) -> Floats:
    """Of the most frequent levels, less one. A tie at the cut leaves out both sides, so that the
    labels play no part."""
    counts = np.bincount(codes[codes == codes].astype(np.intp))
    order = np.argsort(-counts, kind="stable")
    common = order[:-1] if len(order) <= most + 1 else order[counts[order] > counts[order[most]]]
    return np.where(np.isnan(codes)[:, None], np.nan, codes[:, None] == common)


def standardised(values: Floats) -> Floats:
    """Each column with mean 0 and variance 1 over all the rows, and 0 where it is missing."""
    is_seen = values == values
    filled = np.where(is_seen, values, 0.0)
    centred = is_seen * (filled - filled.sum(axis=0) / is_seen.sum(axis=0).clip(1))
    sizes = np.sqrt(np.mean(centred**2, axis=0))
    is_flat = sizes <= 1e-14 * np.abs(filled).max(axis=0, initial=0)
    return np.asarray(centred / np.where(is_flat, np.inf, sizes))


def at_old_codes(effect: Effect, codes: Ints) -> Effect:
    """A level that the rows lack has NaN. So has one past the last, which stands for later ones."""
    if not len(effect.coefficients):
        return effect
    values, variances = np.full((2, codes[-1] + 2), np.nan)
    codes = codes[: len(effect.coefficients)]
    own = np.diag(effect.covariance) if effect.degree else effect.covariance[:, 0]
    values[codes], variances[codes] = effect.coefficients[: len(codes)], own[: len(codes)]
    return Effect(0, np.empty(0), values, variances[:, None], np.nan, np.nan, effect.freedom)
