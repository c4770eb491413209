"""Rows that are copies of others, as in a bootstrap resample or after a careless join."""

import numpy as np
from numpy.typing import NDArray

from .._support import arguments
from .._support.types import Floats, Ints

# With fewer distinct rows, the table is a design with replicates.
_FEWEST_DISTINCT = 20


def _hashes(column: Floats, salt: int) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    bits = np.where(column == column, column + 0.0, np.nan).view(np.uint64) + np.uint64(
        (salt + 1) * 0x9E3779B97F4A7C15 % 2**64
    )
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def _equal_pairs(values: NDArray[np.generic]) -> float:
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1.0)) / 2


def _is_distinct(column: Floats) -> bool:
    ordered = column.copy()
    ordered.sort()
    return bool(np.count_nonzero(ordered[1:] > ordered[:-1]) == len(column) - 1)


def read_copies(copies: object) -> str:
    return arguments.choice(copies, "copies", ("auto", "keep", "drop"))


def first_of_each(x: Floats, y: Floats) -> Ints | None:
    rows = sum((_hashes(column, j + 1) for j, column in enumerate(x.T)), _hashes(y, 0))
    return np.sort(np.unique(rows, return_index=True)[1])


def without_copies(x: Floats, y: Floats) -> Ints | None:
    """The first of each set of equal rows, or None if chance can explain those that are equal.

    Where rows agree in all but one column, chance makes them agree in that too, about as often as
    any two of its values do. So the near copies say how many exact ones to expect.
    """
    columns = [y, *x.T]
    if any(map(_is_distinct, columns)):
        return None
    rows = np.zeros(len(y), dtype=np.uint64)
    for j, column in enumerate(columns):
        rows += _hashes(column, j)
    copies = _equal_pairs(rows)
    if not copies:
        return None
    first = np.sort(np.unique(rows, return_index=True)[1])
    if len(first) < _FEWEST_DISTINCT:
        return None
    expected, pairs = 0.0, len(first) * (len(first) - 1) / 2
    for j, column in enumerate(columns):
        agreeing = _equal_pairs(column[first])
        if 0 < agreeing < pairs:
            near = _equal_pairs(rows - _hashes(column, j)) - copies
            expected = max(expected, near * agreeing / (pairs - agreeing))
    # Columns that depend on each other agree more often than that. The more rows would go, the
    # wider the margin.
    expected *= 1.5 * (len(y) / len(first)) ** 2
    return first if copies > expected + 3 * np.sqrt(expected) else None
