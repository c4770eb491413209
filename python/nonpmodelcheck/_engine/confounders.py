"""Which columns' missing cells could pass for an effect of a tested column.

Where a cause of y is missing, a column that is related to it stands in for it. With t statistics
t_y and t_x for the two relations, and odds of being missing, that shifts the test's z score by
about t_y t_x odds / sqrt(n). The statistics come from least squares on a line and a parabola in
the ranks of each column. A missing cell is predicted from the null columns, since a mean in its
place would mask the relations. They are taken again on the rows that are left, until no more
columns are found.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from .._support.types import Floats, Ints
from .rows import indicators, standardised

# A shift that moves a size of 0.05 by less than 0.01.
_HARMLESS = 0.25
# The t statistic of a relation that is beyond doubt. One of the two must be. A column that is
# mostly missing needs both, since it would take most of the rows with it.
_CLEAR = 3
_MOST_INDICATORS = 12
# A column that lacks this share of another's missing cells too cannot stand in for it there. The
# two are judged together, or each would hide the other.
_MISSING_TOGETHER = 0.8
# Each round of predictions starts from those of the last.
_FILLING_ROUNDS = 2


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


def _without(precision: Floats, places: Ints) -> Floats:
    """The inverse correlations when these shapes are no longer held fixed."""
    inner = np.linalg.solve(precision[np.ix_(places, places)], precision[places])
    return np.asarray(precision - precision[:, places] @ inner)


def _precision(design: Floats) -> Floats:
    """The inverse correlations. A ridge turns partial correlations into plain ones as the columns
    outnumber the rows."""
    rows, count = design.shape
    ridge = 1e-6 + (count / rows) ** 4
    return np.asarray(np.linalg.inv(design.T @ design / rows + ridge * np.eye(count)))


class Confounders:
    def __init__(self, x: Floats, levels: Sequence[int], y: Floats, classes: int) -> None:
        self._shapes = [_shapes(column, count) for column, count in zip(x.T, levels, strict=True)]
        self._missing = np.isnan(x)
        self._y = _shapes(y, classes) if classes else standardised(np.c_[y, _shapes(y, 0)[:, 1:]])
        self._completed = functools.lru_cache(4)(self._complete)

    def _complete(
        self, null: tuple[int, ...], required: tuple[int, ...]
    ) -> tuple[Floats, dict[int, Ints]]:
        """The null columns' shapes without holes, on the rows that have the required columns, and
        where each column's stand."""
        rows = ~self._missing[:, required].any(axis=1)
        design = standardised(np.hstack([self._shapes[j][rows] for j in null]))
        ends = np.cumsum([0, *(self._shapes[j].shape[1] for j in null)])
        places = {j: np.arange(*ends[k : k + 2]) for k, j in enumerate(null)}
        holes = {j: np.flatnonzero(self._missing[rows, j]) for j in null}
        for _ in range(_FILLING_ROUNDS):
            precision, before = _precision(design), design.copy()
            for j in (j for j in null if len(holes[j])):
                own = precision[places[j]]
                errors = np.linalg.solve(own[:, places[j]], own @ before[holes[j]].T).T
                design[np.ix_(holes[j], places[j])] -= errors
        return design, places

    def of(self, tested: Sequence[int], null: Sequence[int]) -> list[int]:
        """The null columns where a missing cell must cost its row."""
        found: list[int] = []
        while tested and (more := self._beyond(found, tested, null)):
            found += more
        return found

    def _beyond(self, found: list[int], tested: Sequence[int], null: Sequence[int]) -> list[int]:
        rows = ~self._missing[:, found].any(axis=1)
        counts, total = self._missing[rows].sum(axis=0), int(rows.sum())
        if not (holey := [k for k in null if 0 < counts[k] < total]):
            return []
        design, places = self._completed(tuple(null), tuple(found))
        added = [standardised(each[rows]) for each in (*(self._shapes[j] for j in tested), self._y)]
        ends = np.cumsum([each.shape[1] for each in (design, *added)])
        *of_tested, of_y = (np.arange(*pair) for pair in itertools.pairwise(ends))
        precision = _precision(np.hstack([design, *added]))
        freedom = max(total - len(precision), total / 2)
        # For y, the tested columns are not held fixed: they could hide a cause that they follow.
        with_y = _without(precision, np.concatenate(of_tested))
        without_y = _without(precision, of_y)

        def t_of(precision: Floats, a: Ints, b: Ints) -> float:
            block = precision[np.ix_(a, b)]
            parts = (
                np.linalg.solve(precision[np.ix_(a, a)], block)
                * np.linalg.solve(precision[np.ix_(b, b)], block.T).T
            )
            return _t(float(parts.sum()), freedom, block.size)

        def confounds(own: Ints, odds: float) -> bool:
            t_y = t_of(with_y, own, of_y)
            t_x = max(t_of(without_y, own, each) for each in of_tested)
            shift = max(t_y, 1) * max(t_x, 1) * odds / np.sqrt(total)
            return bool(shift > _HARMLESS and (min if odds > 1 else max)(t_y, t_x) > _CLEAR)

        more, flags = [], self._missing[:, holey][rows].astype(np.float64)
        for k, shared in zip(holey, flags.T @ flags, strict=True):
            odds = float(shared.max() / (total - shared.max()))
            company = np.compress(shared >= _MISSING_TOGETHER * shared.max(), holey)
            if confounds(places[k], odds) or (
                len(company) > 1 and confounds(np.concatenate([places[j] for j in company]), odds)
            ):
                more.append(k)
        return more
