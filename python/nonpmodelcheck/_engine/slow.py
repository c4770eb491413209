"""Which columns move too seldom, or too little, to be tested by their news."""

from collections.abc import Sequence

import numpy as np

from .._support.types import Floats, Ints
from .forecasts import Timeline

# Sign flips can judge so many moves, unless a panel's units share them out, two to each. A column
# that moves in a greater share of its steps is not slow in any case.
_MANY_MOVES, _MOST_MOVING = 30, 0.25
# A smooth column's third differences are mostly below this share of its first. That takes in a
# wave of 20 steps, and no series with noise of its own.
_SMOOTH = 0.1
_ROUNDING = 1e-9
# A line in time may miss the times by this share of a step, as a year to two decimals does.
_UNEVEN = 0.1
# Fewer equal steps may be equally spaced by chance.
_FEWEST_STAIRS = 4
# A column drifts if its rows are worth less than the first share of their number, or less than the
# second and than so many.
_DRIFTING, _PERSISTENT, _FEW_INDEPENDENT = 0.08, 0.33, 20
# A column varies little within its units if that is at most this share of its variance, or if it
# has at most so many values in a unit, on average.
_LITTLE_WITHIN, _FEW_VALUES = 0.25, 2.5


def _changes(values: Floats, timeline: Timeline) -> list[Floats]:
    """The sizes of the first three differences. They are per row, or per step of time if the column
    is straighter so: a missing row is no turn."""
    slopes = np.diff(values) / np.where(timeline.has_past[1:], np.diff(timeline.clock), 1)
    each = []
    for first in (np.diff(values), slopes):
        sizes = [np.abs(np.diff(first, k)[timeline.ages[k + 1 :] > k]) for k in range(3)]
        each.append([own[own == own] for own in sizes])
    return min(each, key=lambda own: own[1].sum() / (own[0].sum() or 1))


def _tells_the_time(values: Floats, clock: Floats) -> bool:
    """As a line does, or equal stairs of equal length, such as the year in monthly rows."""
    if (1 - np.corrcoef(values, clock)[0, 1] ** 2) * clock.var() < _UNEVEN**2:
        return True
    heights, stairs = np.unique(values, return_inverse=True)
    if len(heights) < _FEWEST_STAIRS or np.ptp(np.diff(heights)) > _ROUNDING * np.ptp(values):
        return False
    if stairs[np.argmin(clock)]:
        stairs = len(heights) - 1 - stairs
    length = (clock[stairs == stairs.max()].min() - clock[stairs == 1].min()) / (len(heights) - 2)
    # A stair spans a step less than its length, which leaves two for rows missing at its edge.
    return bool(np.ptp(clock - length * stairs) <= length + 1 and length > 1)


def _are_few(moves: int, timeline: Timeline) -> bool:
    steps = int(np.count_nonzero(timeline.has_past))
    units = len(timeline.rows) - steps
    return 0 < moves <= min(max(_MANY_MOVES, 2 * units), _MOST_MOVING * steps)


def is_trend(values: Floats, timeline: Timeline) -> bool:
    """Whether it is a line in the times, or smooth along the rows."""
    first, second, third = _changes(values, timeline)
    values, clock = values[values == values], timeline.clock[values == values]
    if not first.any():
        return False
    if _tells_the_time(values, clock):
        return True
    if _are_few(int(np.sum(second > _ROUNDING * np.ptp(values))), timeline):
        return False  # a ramp
    is_smooth = len(third) > 0 and np.quantile(third, 0.75) < _SMOOTH * np.median(first)
    return bool(is_smooth and np.median(first) > _ROUNDING * np.ptp(values))


def is_slow(values: Floats, is_factor: bool, timeline: Timeline) -> bool:
    """A step, a pulse, a ramp, a few switches, or a trend."""
    values = timeline.carried(values)
    if not (is_seen := values == values).any():
        return False
    least = _ROUNDING * np.ptp(values[is_seen])
    moves, turns = (int(np.sum(each > least)) for each in _changes(values, timeline)[:2])
    # In a short panel, one switch a unit is a large share of the steps.
    units = np.count_nonzero(~timeline.has_past)
    if 0 < moves <= units and moves < len(values) - units and len(np.unique(values[is_seen])) == 2:
        return True
    if is_factor or not moves:
        return _are_few(moves, timeline)
    has_turns = timeline.ages.max() > 2 and _are_few(turns, timeline)
    return _are_few(moves, timeline) or has_turns or is_trend(values, timeline)


def worth_of_a_row(values: Floats, timeline: Timeline) -> float:
    """As a share of an independent one: (1 - r) / (1 + r), for the autocorrelation r."""
    units = np.cumsum(~timeline.has_past) - 1
    within = values - (np.bincount(units, values) / np.bincount(units))[units]
    if not (total := within @ within) > _ROUNDING**2 * (values @ values):
        return 1.0
    steps = np.diff(values)[timeline.has_past[1:]]
    rough = float(steps @ steps / total / 4)
    return rough / max(1 - rough, _ROUNDING)


def drifts(worth: float, rows: int) -> bool:
    """Whether a column whose rows are each worth so much has few independent values."""
    return worth < _DRIFTING or (worth < _PERSISTENT and worth * rows < _FEW_INDEPENDENT)


def _pairs(first: Floats | Ints, second: Floats | Ints) -> int:
    return len(np.unique(first + 1j * second))


def unit_factors(x: Floats, levels: Sequence[int], clusters: Ints) -> list[int]:
    """The factors whose levels each lie in one cluster."""
    count = clusters.max() + 1
    return [
        j
        for j, size in enumerate(levels)
        if count <= size <= len(x) / 2
        and not np.isnan(x[:, j]).any()
        and _pairs(x[:, j], clusters) == len(np.unique(x[:, j]))
    ]


def varies_little(values: Floats, is_factor: bool, labels: Floats) -> bool:
    """But it does vary within them."""
    present, units = np.unique(labels[values == values], return_inverse=True)
    values = values[values == values]
    if not len(present) < (cells := _pairs(values, units)):
        return False
    if cells <= _FEW_VALUES * len(present) and 2 * len(np.unique(values)) <= len(values):
        return True
    within = values - (np.bincount(units, values) / np.bincount(units))[units]
    return not is_factor and bool(within.var() <= _LITTLE_WITHIN * values.var())
