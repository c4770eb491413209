"""Which columns' missing cells could pass for an effect of a tested column.

Where a cause of y is missing, a column that is related to it stands in for it. With t statistics
t_y and t_x for the two relations, and odds of being missing, that shifts the test's z score by
about t_y t_x odds / sqrt(n). The statistics come from least squares on a line and a parabola in the
ranks of each column.
"""

import functools
from collections.abc import Sequence

import numpy as np

from .._support.types import Floats
from .rows import indicators, standardised

# A shift that moves a size of 0.05 by less than 0.01.
_HARMLESS = 0.25
# The t statistic of a relation that is beyond doubt. One of the two must be. A column that is
# mostly missing needs both, since it would take most of the rows with it.
_CLEAR = 3
_MOST_INDICATORS = 12


def _shapes(values: Floats, levels: int) -> Floats:
    if levels > 2:
        return standardised(indicators(values, _MOST_INDICATORS))
    seen = np.sort(values[values == values])
    ranks = np.where(
        values == values, seen.searchsorted(values) + seen.searchsorted(values, "right"), np.nan
    )
    line = ranks - len(seen)
    return standardised(np.c_[line, line**2][:, : max(1, len(np.unique(seen)) - 1)])


def _t(share: float, freedom: float, degrees: int) -> float:
    """From the squared partial correlations of several pairs of shapes."""
    statistic = freedom * share / max(1 - share, 1e-6)
    return float(np.sqrt(max(statistic - degrees + 1, 0) / np.sqrt(max(degrees, 2) / 2)))


class Confounders:
    def __init__(self, x: Floats, levels: Sequence[int], y: Floats, classes: int) -> None:
        self._shapes = [_shapes(column, count) for column, count in zip(x.T, levels, strict=True)]
        missing = np.isnan(x).mean(axis=0)
        self._odds = missing / (1 - missing).clip(1 / len(y))
        self._y = _shapes(y, classes) if classes else standardised(np.c_[y, _shapes(y, 0)[:, 1:]])
        self._algebra = functools.lru_cache(4)(self._solve)

    def _solve(self, columns: tuple[int, ...]) -> tuple[Floats, dict[int, slice], float]:
        """The inverse correlations of their shapes, with y's and without; where those stand; and
        the degrees of freedom. A ridge turns partial correlations into plain ones as the columns
        outnumber the rows."""
        design = np.hstack([*(self._shapes[j] for j in columns), self._y])
        ends = np.cumsum([0, *(self._shapes[j].shape[1] for j in columns), self._y.shape[1]])
        places = {j: slice(*ends[k : k + 2]) for k, j in enumerate([*columns, -1])}
        gram = design.T @ design / len(design)
        ridge = 1e-6 + (len(gram) / len(design)) ** 4
        freedom = max(len(design) - len(gram), len(design) / 2)
        size = ends[-2]
        gram += ridge * np.eye(len(gram))
        both = np.zeros((2, *gram.shape))
        both[0], both[1, :size, :size] = np.linalg.inv(gram), np.linalg.inv(gram[:size, :size])
        return both, places, freedom

    def of(self, tested: Sequence[int], null: Sequence[int]) -> list[int]:
        """The null columns where a missing cell must cost its row."""
        holey = [k for k in null if self._odds[k] > 0]
        if not holey or not tested:
            return []
        (with_y, without_y), places, freedom = self._algebra(tuple(sorted({*tested, *null})))
        own = np.concatenate([np.arange(len(with_y))[places[j]] for j in tested])
        # For y, the tested columns are not held fixed: they could hide a cause that they follow.
        with_y = with_y - with_y[:, own] @ np.linalg.solve(with_y[np.ix_(own, own)], with_y[own])

        def t_of(precision: Floats, a: slice, b: slice) -> float:
            block = precision[a, b]
            parts = (
                np.linalg.solve(precision[a, a], block)
                * np.linalg.solve(precision[b, b], block.T).T
            )
            return _t(float(parts.sum()), freedom, block.size)

        found = []
        for k in holey:
            t_y = t_of(with_y, places[k], places[-1])
            t_x = max(t_of(without_y, places[k], places[j]) for j in tested)
            shift = max(t_y, 1) * max(t_x, 1) * self._odds[k] / np.sqrt(len(self._y))
            if shift > _HARMLESS and (min if self._odds[k] > 1 else max)(t_y, t_x) > _CLEAR:
                found.append(k)
        return found
