"""A response of classes: their order, what tells them apart, and numbers that may be classes."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._inputs import Data
from .._support.types import Floats, Ints
from .._support.warnings import DataWarning, warn
from .multiscale import Outcome
from .rows import standardised
from .ties import order_of_ties

_MOST_CLASSES = 50
# The level at which a class is said to be told apart, shared among the classes.
_TOLD_APART = 0.05
# Numbers look like classes if a column's means by value leave their order by this share of its
# variance, with at most the second chance, shared among the columns.
_OUT_OF_ORDER, _BY_CHANCE = 0.1, 1e-3
# Where a column's values are cut off, in its standard deviations, so that a wild one has no say.
_FARTHEST = 3


def refuse_too_many_classes(response: str, count: int, rows: int) -> None:
    if count > min(_MOST_CLASSES, rows / 2):
        raise ValueError(
            f"{response} has {count} classes in {rows} rows. The limit is {_MOST_CLASSES}, with "
            "two rows to each on average; merge the rare ones. If they are amounts, pass them as "
            "numbers"
        )


def order_of_classes(data: Data) -> Ints:
    """The classes from the smallest to the largest. Ties go by how far each lies from the rest in
    X, and then by the rows themselves, so that their labels play no part."""
    x, levels, labels = data.x.values, data.x.schema.level_counts(), data.y.astype(np.intp)
    sizes = np.bincount(labels)
    refuse_too_many_classes(data.response, len(sizes), len(labels))
    apart = np.zeros(len(sizes))
    for column, count in zip(x.T, levels, strict=True):
        if count > 2:
            cells = np.bincount(
                labels + len(sizes) * np.nan_to_num(column, nan=count).astype(np.intp)
            )
            apart += np.bincount(np.arange(len(cells)) % len(sizes), cells**2.0, len(sizes))
        else:
            apart += np.bincount(labels, standardised(column[:, None])[:, 0]) ** 2
    keys = np.array([np.round(apart / max(apart.max(), 1), 9), sizes])
    if np.unique(keys, axis=1).shape[1] == len(sizes):
        return np.lexsort(keys)
    order = order_of_ties(data)
    return np.lexsort([np.unique(labels[order], return_index=True)[1], *keys])


def told_apart(outcome: Outcome, names: Sequence[Hashable], codes: Ints) -> list[str]:
    """By Holm's rule, the clearest first. `codes` are the tests' own, for each name."""
    log_ps = np.take(outcome.log_ps, codes)
    ranked = np.argsort(log_ps, kind="stable")
    passes = log_ps[ranked] <= np.log(_TOLD_APART / np.arange(len(ranked), 0, -1))
    return [str(names[k]) for k in ranked[np.logical_and.accumulate(passes)]]


def _distance_from_order(means: Floats, sizes: Floats) -> float:
    """The weighted squares that the nearest rising sequence leaves, by the max-min formula."""
    sums, counts = np.r_[0, np.cumsum(means * sizes)], np.r_[0, np.cumsum(sizes)]
    is_span = np.tri(len(means), dtype=bool).T
    spans = (sums[1:] - sums[:-1, None]) / np.where(is_span, counts[1:] - counts[:-1, None], 1)
    least = np.minimum.accumulate(np.where(is_span, spans, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return float(sizes @ (means - np.where(is_span, least, -np.inf).max(axis=0)) ** 2)


def warn_if_like_classes(
    x: Floats, levels: Sequence[int], y: Floats, names: Sequence[str], name: str
) -> None:
    if y[0] % 1 or (y % 1).any():
        return
    values, labels = np.unique(y, return_inverse=True)
    if not 3 <= len(values) <= min(_MOST_CLASSES, len(y) / 10):
        return
    from scipy.special import chdtri

    found = []
    for j in (j for j, count in enumerate(levels) if count <= 2):
        seen = x[:, j] == x[:, j]
        z = standardised(standardised(x[seen, j : j + 1]).clip(-_FARTHEST, _FARTHEST))[:, 0]
        sizes = np.bincount(labels[seen]).astype(np.float64)
        means, sizes = np.bincount(labels[seen], z)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0]
        if len(sizes) < 3 or len(z) <= len(sizes):
            continue
        distance = min(_distance_from_order(sign * means, sizes) for sign in (1, -1))
        variance = (z @ z - sizes @ means**2) / (len(z) - len(sizes))
        chance = variance * chdtri(len(sizes) - 2, _BY_CHANCE / len(levels))
        if distance > max(_OUT_OF_ORDER * len(z) + variance * len(sizes), chance):
            found.append((distance, names[j]))
    if found:
        warn(
            f"{name} is read as an amount, but {max(found)[1]} tells its {len(values)} values "
            "apart out of their order. If they are labels, pass classes=True; if they are amounts, "
            "classes=False",
            DataWarning,
        )
