"""The recent past of rows in time, as columns to hold fixed.

A series' past is its forecast, its last value, and the lagged values of the others that the
forecast uses. The null model may bend along each of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Ints
from .forecasts import Timeline, forecast
from .rows import indicators, standardised, with_ties_kept

# A factor, or a response of classes, is forecast through so many of its levels.
_MOST_INDICATORS = 4
# A rarer level would be forecast by a coincidence, and its label would choose among several.
_FEWEST_IN_LEVEL = 10
# A series whose forecast leaves less of its variance wanders. Time itself is then held fixed too,
# or the bias of the two sides' fits on their own past would tie them together through it.
_WANDERING = 0.01
# The lags and powers at which one series may help to forecast another.
_CROSS_TERMS = ((1, 1), (2, 1), (1, 2))


class Past(NamedTuple):
    columns: Floats
    levels: list[int]
    # The series that each of the columns is about, or -1 for time itself.
    owners: list[int]
    # Per series: the columns that stand for its past, and the furthest lag or season in them.
    members: list[list[int]]
    lags: list[int]
    # The columns that are forecasts.
    forecasts: list[int]


def timeline_of(labels: Floats | None, times: Floats) -> tuple[Ints, Timeline]:
    """The order of the rows, and their timeline in that order."""
    units = np.zeros(len(times), np.intp) if labels is None else labels.astype(np.intp)
    order = np.lexsort((times, units))
    units, times = units[order], times[order]
    if ties := np.count_nonzero((np.diff(units) == 0) & (np.diff(times) == 0)):
        raise ValueError(
            f"time repeats in {ties} row(s)"
            + (
                ". If the rows are a panel, pass its units as cluster="
                if labels is None
                else " within a unit of cluster=. Each unit may have one row at each time; "
                "average the others, or name finer units"
            )
        )
    if len(np.unique(units)) == len(units):
        raise ValueError("no unit of cluster= has two rows, so there is no past; leave out time=")
    return order, Timeline(units, times)


def _common_levels(codes: Floats) -> Floats:
    levels = indicators(codes, _MOST_INDICATORS)
    return levels[:, np.nansum(levels, axis=0) >= _FEWEST_IN_LEVEL]


def past_of(series: Floats, levels: Sequence[int], timeline: Timeline) -> Past:
    """`series` has the table's columns and y, with codes where `levels` is over 2."""
    shapes = [
        standardised(_common_levels(carried) if count > 2 else carried[:, None])
        for carried, count in zip(map(timeline.carried, series.T), levels, strict=True)
    ]
    # Each candidate is a series' lag, or else the trend.
    terms: list[tuple[int, int] | None] = [None]
    columns = [timeline.steps + 0.0]
    for j, own in enumerate(shapes):
        for lag, power in _CROSS_TERMS[: 1 if levels[j] > 2 else None]:
            terms += [(j, lag)] * own.shape[1]
            columns += list(own[timeline.back(lag)].T ** power)
    candidates = standardised(np.column_stack(columns))

    past = Past(np.empty((len(series), 0)), [], [], [], [], [])
    made: list[Floats] = []
    clock: list[int] = []
    known: dict[tuple[int, int], int] = {}

    def add(values: Floats, owner: int, count: int = 0) -> int:
        made.append(values)
        past.owners.append(owner)
        past.levels.append(count)
        return len(made) - 1

    for j, own in enumerate(shapes):
        members, lagged, furthest = [], set(), 0
        for shape in (shape for shape in own.T if shape.any()):
            found = forecast(shape, candidates, timeline)
            if np.var((shape - found.values)[timeline.has_past]) < _WANDERING:
                clock = clock or [add(timeline.steps.astype(np.float64), -1)]
                members += clock
            used = {term for k in found.others if (term := terms[k])} | (
                {(j, 1)} if found.lags else set()
            )
            lagged |= used
            furthest = max(furthest, found.reach, *(lag for _, lag in used))
            if found.season > 1 or found.lags > 1 or found.others:
                members.append(add(with_ties_kept(found.values), j))
                past.forecasts.append(members[-1])
        for k, lag in sorted(lagged):
            if (k, lag) not in known:
                known[k, lag] = add(series[timeline.back(lag), k], k, levels[k])
            members.append(known[k, lag])
        past.members.append(members)
        past.lags.append(furthest)
    return past._replace(columns=np.column_stack([past.columns, *made]))
