"""A series' forecast from the past, with its lags chosen from the data.

It is least squares on a season's means, on the series' own lags up to the order that Akaike's rule
picks, and on those other series' lags that forward selection takes. A test's bias is the product of
what the forecasts of its two sides miss, so the own lags err on the side of many.
"""

import functools
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Ints

# The own lags reach so many cube roots of the rows, with so many rows to each, up to the third.
_LAGS_PER_CUBE_ROOT, _ROWS_PER_LAG, _MOST_LAGS = 3.6, 8, 48
# Akaike's price of a lag, and the gain beyond it that white noise reaches once in a hundred times.
_LAG_PRICE, _LEAST_GAIN = 2, 6
# A season has up to so many steps, and is seen at least so often.
_LONGEST_SEASON, _FEWEST_CYCLES = 60, 4
# The price of a phase's mean, and the lags that are taken out before a season is sought.
_PHASE_PRICE, _WHITENING_LAGS = 2, 6
# The chance of taking a season, or another series' lag, that is not there.
_FALSE_TERM = 0.02
_MOST_OTHERS = 4
# A gap of more than so many usual steps is long. A weekend and a holiday are not.
_LONG_GAP = 5
# Times lie on a grid if each is within this share of a step of it, as months' first days are.
_OFF_THE_GRID = 0.1
# Beyond so many places, rounding error would decide that.
_MOST_PLACES = 1e12
# The coefficients come from at most so many rows.
_MOST_ROWS = 50_000


class Timeline:
    """Rows that are sorted by unit and then by time."""

    def __init__(self, units: Ints, times: Floats) -> None:
        self.rows = np.arange(len(units))
        self._starts = np.searchsorted(units, units)
        # The times of all units, counted through.
        self.steps: Ints = np.unique(times, return_inverse=True)[1]
        self.times, self.ages = times, self.rows - self._starts
        self.has_past = self.ages > 0
        later = self.rows[self.has_past]
        self.sampled = later[:: len(later) // _MOST_ROWS + 1]
        reach = _LAGS_PER_CUBE_ROOT * len(later) ** (1 / 3) + 0.01
        longest = self.ages.max()
        self.most_lags = int(min(reach, max(1, len(later) // _ROWS_PER_LAG), _MOST_LAGS, longest))

    @functools.cached_property
    def strides(self) -> Floats:
        """The usual steps in a long gap before a row, and otherwise 1."""
        gaps = np.diff(self.times, prepend=self.times[0])
        gaps = gaps / np.median(gaps[self.has_past])
        return np.where(self.has_past & (gaps > _LONG_GAP), gaps, 1.0)

    @functools.cached_property
    def ticks(self) -> Ints:
        """Like the steps, but if the times lie on a grid, its empty places count too."""
        return self.steps if self._on_grid is None else self._on_grid

    @functools.cached_property
    def clock(self) -> Floats:
        """The times in usual steps. On a grid, all months are equally long."""
        if self._on_grid is not None:
            return self._on_grid.astype(np.float64)
        usual = np.median(np.diff(self.times)[self.has_past[1:]])
        return np.asarray((self.times - self.times.min()) / usual)

    @functools.cached_property
    def _on_grid(self) -> Ints | None:
        gaps = np.diff(np.unique(self.times))
        gaps = gaps / np.sort(gaps)[(len(gaps) - 1) // 2]
        gaps /= gaps[np.rint(gaps) == 1].mean()
        times, places = (np.append(0, np.cumsum(each)) for each in (gaps, np.rint(gaps).clip(1)))
        line = np.c_[np.ones(len(places)), places / places[-1]]
        if places[-1] > _MOST_PLACES or np.abs(_left(times, line)).max() > _OFF_THE_GRID:
            return None
        return np.asarray(places.astype(np.intp)[self.steps])

    @property
    def has_periods(self) -> bool:
        """Whether units share their times, and do not just meet at a few by chance."""
        return bool(2 * (self.steps.max() + 1) <= len(self.steps))

    def back(self, lag: int, rows: Ints | None = None) -> Ints:
        """The row so many steps before each, or else the first of its unit."""
        rows = self.rows if rows is None else rows
        return np.maximum(rows - lag, self._starts[rows])

    def carried(self, values: Floats) -> Floats:
        """A missing value is the last one before it in its unit, if there is one."""
        is_kept = (values == values) | ~self.has_past
        return values[np.maximum.accumulate(np.where(is_kept, self.rows, 0))]


class Forecast(NamedTuple):
    season: int  # its length, or 1
    lags: int
    others: list[int]  # columns of the candidates, the strongest first
    # Of the own lags 1, 2, ...
    filter: Floats
    values: Floats

    @property
    def reach(self) -> int:
        """The furthest own lag, or the season."""
        return max(self.lags, self.season if self.season > 1 else 0)


def _less_means(values: Floats, phases: Ints) -> Floats:
    sizes = np.bincount(phases).clip(1)
    means = (np.arange(len(sizes))[:, None] == phases) @ values / sizes[:, None]
    return np.asarray(values - means[phases])


def _season(values: Floats, steps: Ints) -> int:
    """By F tests of the phases' means, on values that are about white."""
    from scipy.special import fdtrc

    lengths = np.arange(
        2, min(_LONGEST_SEASON, (steps.max() + 1) // _FEWEST_CYCLES, len(values) - 1) + 1
    )
    values = values - values.mean()
    if not len(lengths) or not (total := values @ values) > 0:
        return 1
    # The phases of all the lengths, numbered through.
    starts = np.cumsum(lengths) - lengths
    phases = (steps % lengths[:, None] + starts[:, None]).ravel()
    sums, sizes = (
        np.bincount(phases, each, lengths.sum()) for each in (np.tile(values, len(lengths)), None)
    )
    between = np.add.reduceat(sums**2 / sizes.clip(1), starts)
    within, below = (total - between).clip(1e-12 * total), len(values) - lengths
    is_real = fdtrc(
        lengths - 1, below, between / (lengths - 1) / (within / below)
    ) < _FALSE_TERM / len(lengths)
    # A multiple of the true length fits as well, and pays for its further means.
    gains = np.where(is_real, len(values) * np.log(total / within) - _PHASE_PRICE * lengths, 0)
    return int(lengths[np.argmax(gains)]) if gains.max() > 0 else 1


def _left(values: Floats, design: Floats) -> Floats:
    return np.asarray(values - design @ np.linalg.lstsq(design, values, rcond=1e-9)[0])


def order_of(ratios: Floats) -> int:
    """Akaike's, from twice the ln likelihood ratio of each number of lags."""
    gains = ratios - _LAG_PRICE * np.arange(1, len(ratios) + 1)
    return int(np.argmax(gains)) + 1 if gains.max(initial=0) > _LEAST_GAIN else 0


def season_of(series: Floats, timeline: Timeline, steps: Ints, lags: int = _WHITENING_LAGS) -> int:
    """Its length in those steps, or 1. Many lags would take a smooth season for their own."""
    rows, reach = timeline.sampled, min(lags, timeline.most_lags)
    lagged = np.column_stack([series[timeline.back(k, rows)] for k in range(reach + 1)])
    centred = lagged - lagged.mean(axis=0)
    return _season(_left(centred[:, 0], centred[:, 1:]), steps[rows])


def _order(target: Floats, lags: Floats) -> int:
    total = target @ target
    triangle = np.asarray(np.linalg.qr(np.c_[lags, target], "r"))
    count = min(len(triangle), lags.shape[1])
    # A lag that repeats earlier ones, as that of a rare level may, would add rounding error's
    # direction.
    is_new = triangle.diagonal()[:count] ** 2 > 1e-12 * len(target)
    if not is_new.all():
        triangle = np.asarray(np.linalg.qr(np.c_[lags[:, :count][:, is_new], target], "r"))
    explained = np.zeros(count)
    explained[is_new] = triangle[: is_new.sum(), -1] ** 2
    left = np.maximum(total - np.cumsum(explained), 1e-12 * total)
    return order_of(len(target) * np.log(total / left))


def _forward(target: Floats, candidates: Floats, freedom: int) -> list[int]:
    from scipy.special import stdtrit

    chosen: list[int] = []
    while len(chosen) < min(_MOST_OTHERS, freedom // _ROWS_PER_LAG) and candidates.shape[1]:
        sizes = np.sum(candidates**2, axis=0)
        gains = (target @ candidates) ** 2 / np.where(sizes > 1e-9 * len(target), sizes, np.inf)
        k, freedom = int(np.argmax(gains)), freedom - 1
        needed = stdtrit(freedom, _FALSE_TERM / 2 / len(gains)) ** 2 / freedom
        if gains[k] <= needed * max(target @ target - gains[k], 1e-12 * len(target)):
            break
        chosen.append(k)
        unit = candidates[:, k] / np.sqrt(sizes[k])
        target, candidates = (
            target - unit * (unit @ target),
            candidates - np.outer(unit, unit @ candidates),
        )
    return chosen


def forecast(series: Floats, candidates: Floats, timeline: Timeline) -> Forecast:
    """The series and the candidates have a variance of about 1, and no missing values."""
    rows = timeline.sampled
    lagged = np.column_stack(
        [series[timeline.back(k, rows)] for k in range(timeline.most_lags + 1)]
    )
    season = season_of(series, timeline, timeline.steps)
    phases = timeline.steps % season
    table = _less_means(np.c_[lagged, candidates[rows]], phases[rows])
    target, own, others = table[:, 0], table[:, 1 : lagged.shape[1]], table[:, lagged.shape[1] :]
    is_spent = target @ target < 1e-12 * len(rows)
    lags = 0 if is_spent else _order(target, own)
    rest = _left(np.c_[target, others], own[:, :lags])
    chosen = [] if is_spent else _forward(rest[:, 0], rest[:, 1:], len(rows) - season - lags)
    slopes = np.linalg.lstsq(np.c_[own[:, :lags], others[:, chosen]], target, rcond=1e-9)[0]
    values = candidates[:, chosen] @ slopes[lags:]
    for k in range(lags):
        values += slopes[k] * series[timeline.back(k + 1)]
    sums = np.bincount(phases[rows], (series - values)[rows], season)
    values += (sums / np.bincount(phases[rows], minlength=season).clip(1))[phases]
    return Forecast(season, lags, chosen, slopes[:lags].astype(np.float64), values)
