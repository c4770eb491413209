"""The terms of an additive model: lines, broken lines and levels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Ints
from .rows import standardised

# A column whose length falls below this share beside those before it adds nothing.
_ALIASED = 1e-7
# The null columns may take this share of the rows, and at most so many directions. Their bends
# take only what is left of the second share.
_MOST_OF_ROWS, _MOST_TERMS, _BENDS_OF_ROWS = 0.5, 300, 0.2
# A null column has a bend less than the fourth root of the rows, up to so many.
_MOST_BENDS = 8
_TESTED_BENDS = 3


class Shapes(NamedTuple):
    """Functions of a tested column, at the rows and at its knots or levels."""

    at_rows: Floats
    points: Floats
    at_points: Floats
    # How many of the first are each look: the line and then all, or the levels.
    ends: list[int]


def _knots(values: Floats, bends: int) -> Floats:
    """The least value, and the inner knots. They are spread over the distinct values, since a ramp
    rests at one of them."""
    distinct = np.unique(values)
    inner = np.quantile(distinct, np.arange(1, bends + 1) / (bends + 1))
    return np.asarray(np.r_[distinct[0], distinct[1:-1] if len(distinct) <= bends + 2 else inner])


def _hinges(values: Floats, knots: Floats) -> Floats:
    return np.asarray((values[:, None] - knots).clip(0))


def indicators_of(codes: Floats | Ints) -> Floats:
    """Of all the levels but the first."""
    return np.asarray(codes[:, None] == np.unique(codes)[1:], np.float64)


def label_free(values: Floats, levels: int) -> Floats:
    """A number, or the indicators of all a factor's levels."""
    return 1.0 * (values[:, None] == np.unique(values)) if levels > 2 else values[:, None]


def shapes_of(values: Floats, levels: int) -> Shapes:
    if levels:
        points, present = np.arange(levels, dtype=np.float64), np.unique(values)[1:]
        return Shapes(
            indicators_of(values), points, 1.0 * (points[:, None] == present), [len(present)]
        )
    knots = _knots(values, _TESTED_BENDS)
    points, width = np.r_[knots, values.max()], np.ptp(values) or 1
    return Shapes(
        _hinges(values, knots) / width, points, _hinges(points, knots) / width, [1, len(knots)]
    )


def null_terms(x: Floats, levels: Sequence[int], rows: int, guides: Floats) -> Floats:
    """Of the null columns, for so many spare rows. If not all fit, those go first that follow one
    of the `guides` most closely."""
    terms = [
        indicators_of(own) if count > 2 else standardised(own[:, None])
        for own, count in zip(x.T, levels, strict=True)
    ]
    room = min(int(_MOST_OF_ROWS * rows), _MOST_TERMS)
    if sum(each.shape[1] for each in terms) > room:
        guides, kept = standardised(guides), []
        closeness = [
            np.abs(standardised(label_free(own, count)).T @ guides).max(initial=0)
            for own, count in zip(x.T, levels, strict=True)
        ]
        for each in (terms[k] for k in np.argsort(np.negative(closeness), kind="stable")):
            if each.shape[1] <= room:
                kept.append(each)
                room -= each.shape[1]
        return np.column_stack([x[:, :0], *kept])
    numbers = [own[:, 0] for own, count in zip(terms, levels, strict=True) if not count]
    spare = min(_BENDS_OF_ROWS * rows, _MOST_TERMS) - len(numbers)
    bends = int(max(0, min(spare // max(1, len(numbers)), rows**0.25 - 0.99, _MOST_BENDS)))
    # They follow the rows, and not the distinct values, so that an outlier gets none.
    shares = np.arange(1, bends + 1) / (bends + 1)
    hinges = [_hinges(own, np.unique(np.quantile(own, shares))) for own in numbers if bends]
    return np.column_stack([x[:, :0], *terms, *hinges])


def independent(columns: Floats, lengths: Floats | None = None) -> list[int]:
    """Those that add something to the ones before them, given their lengths before any part of them
    was taken out. By Gram and Schmidt, twice, since a QR makes up a direction for the others."""
    lengths = np.linalg.norm(columns, axis=0) if lengths is None else lengths
    basis, kept = np.empty(columns.shape, order="F"), list[int]()
    for k, column in enumerate(columns.T):
        for _ in range(2):
            column = column - basis[:, : len(kept)] @ (column @ basis[:, : len(kept)])
        if (length := np.linalg.norm(column)) > _ALIASED * lengths[k]:
            basis[:, len(kept)] = column / length
            kept.append(k)
    return kept
