"""What a test saw: the means of the null model's residuals along the tested column."""

import concurrent.futures
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from .._inputs import Schema
from .._support.axes import band, label_axes, legend_above, rug, shortened, thinned
from .._support.types import Floats, Ints
from .multiscale import KINDS, MultiscaleTests, Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STRATA = 4
# From so many rows on, views are made side by side. Each holds a few columns' worth of memory
# meanwhile, so only so many at once.
_ROWS_FOR_THREADS, _MOST_AT_ONCE = 20_000, 4


@dataclass(frozen=True, eq=False)
class View:
    """Means in bins of one column, apart for each stratum of the column that it interacts with."""

    column: int
    partner: int | None
    # Per stratum: its level or its range in the partner, and rows of position, mean and error.
    strata: list[tuple[tuple[float, float], Floats]]
    rug: Floats
    # For an interaction of three: the third column, and its level or range in the rows shown.
    within: tuple[int, float, float] | None = None

    def recoded(self, codes: Mapping[int, Floats | Ints]) -> "View":
        """In other codes: for some factors, the one that stands for each level."""

        def moved(column: int | None, values: Any) -> Any:
            if column is None or column not in codes:
                return values
            return np.interp(values, np.arange(len(codes[column])), codes[column])

        strata = [
            (tuple(moved(self.partner, ends)), np.c_[moved(self.column, rows[:, 0]), rows[:, 1:]])
            for ends, rows in self.strata
        ]
        within: Any = self.within and (self.within[0], *moved(self.within[0], self.within[1:]))
        return View(self.column, self.partner, strata, moved(self.column, self.rug), within)


class Curve(NamedTuple):
    along: Floats
    values: Floats
    margins: Floats  # of the band


def _strata(values: Floats, count: int) -> list[Ints]:
    """The rows of the largest bins, in the order of the bins."""
    order, starts = _core.rows_in_bins(values, count)
    largest = np.argsort(-np.diff(starts), kind="stable")[:_MOST_STRATA]
    return [order[starts[k] : starts[k + 1]] for k in np.sort(largest)]


def _view_of(tests: MultiscaleTests, outcome: Outcome, bins_per_root: float) -> View:
    column = outcome.column
    width = len(tests.past) - 1 if tests.past else tests.x.shape[1]
    # Without evidence, the strongest look saw only noise, and the plain view is the clearer one.
    kind = KINDS[outcome.kind] if outcome.p_value < 0.05 else ""
    is_split = kind == "interaction" and outcome.partner < width
    x, other = tests.x[:, column], tests.x[:, outcome.partner if is_split else column]
    is_unseen, within = np.isnan(outcome.residuals + x + other), None
    if is_split and 0 <= outcome.third < width:
        # Over all of the third column, such an interaction averages out.
        third = tests.x[:, outcome.third]
        if len(rows := np.flatnonzero(~is_unseen & (third == third))):
            shown = third[rows[_strata(third[rows], tests.levels[outcome.third] or 3)[-1]]]
            within = outcome.third, float(shown.min()), float(shown.max())
            is_unseen |= ~((within[1] <= third) & (third <= within[2]))
    seen = np.flatnonzero(~is_unseen) if np.count_nonzero(is_unseen) else slice(None)
    along = x[seen]
    if not len(along):
        return View(column, None, [], along)
    chosen = [seen]
    if is_split:
        strata = _strata(other[seen], tests.levels[outcome.partner] or 3)
        chosen = [np.arange(len(x))[seen][rows] for rows in strata]
    root = math.sqrt(len(along) / len(chosen))
    count = min(80, 2.5 * root) if kind == "fine structure" else min(20, bins_per_root * root)
    return View(
        column,
        outcome.partner if is_split else None,
        [
            (
                (float(other[rows].min()), float(other[rows].max())) if is_split else (0.0, 0.0),
                _core.binned_means(
                    x[rows],
                    outcome.residuals[rows],
                    tests.weights[rows] if len(tests.weights) else tests.weights,
                    np.asarray(tests.clusters)[rows].tolist() if tests.clusters else [],
                    tests.levels[column] or max(3, int(count)),
                ),
            )
            for rows in chosen
        ],
        thinned(along),
        within,
    )


def views_of(
    tests: MultiscaleTests, outcomes: Sequence[Outcome], threads: int, bins_per_root: float = 0.4
) -> list[View]:
    """Each along its outcome's column."""
    if threads == 1 or len(tests.y) < _ROWS_FOR_THREADS:
        return [_view_of(tests, each, bins_per_root) for each in outcomes]
    with concurrent.futures.ThreadPoolExecutor(min(threads, _MOST_AT_ONCE)) as pool:
        return list(pool.map(lambda each: _view_of(tests, each, bins_per_root), outcomes))


def draw_view(
    ax: "Axes",
    view: View,
    schema: Schema,
    response: str,
    title: str,
    base: int = 0,
    curves: Sequence[Curve | None] = (),
) -> "Axes":
    """A stratum that has a curve gets that and its band, over the means."""
    scale = schema.scale(view.column, view.rug, base)
    series = {
        "" if view.partner is None else schema.span(view.partner, *ends, base): means
        for ends, means in view.strata
    }
    ends = np.unique(view.rug)
    if scale.levels is None and len(ends) == 2:
        # The rug is thinned, so a rare third value shows only in the bins.
        coded = {k: (rows - [ends[0], 0, 0]) / [np.ptp(ends), 1, 1] for k, rows in series.items()}
        if all(np.isin(rows[:, 0].round(6), (0, 1)).all() for rows in coded.values()):
            scale, series = schema.pair(view.column, ends, base), coded
    ax.axhline(0, color="black", linewidth=0.8)
    drawn = []
    for k, rows in enumerate(series.values()):
        along, means, errors = rows.T
        if scale.levels is None and curves and (curve := curves[k]):
            (line,) = ax.plot(scale.shown(curve.along), curve.values)
            band(ax, line, curve.values - curve.margins, curve.values + curve.margins)
            ax.plot(scale.shown(along), means, ".", color=line.get_color(), alpha=0.6)
        elif scale.levels is None:
            (line,) = ax.plot(scale.shown(along), means, ".-")
            band(ax, line, means - 2 * errors, means + 2 * errors)
        else:
            apart = 0.15 * (k - (len(series) - 1) / 2)
            line = ax.errorbar(along + apart, means, 2 * errors, fmt="o", markersize=4).lines[0]
        drawn.append(line)
    rug(ax, scale)
    scale.mark(ax.xaxis)
    if view.within is not None:
        title += f"\n{shortened(schema.span(*view.within, base))}"
    label_axes(ax, scale.name, f"residual {response}", title)
    if len(series) > 1:
        legend_above(ax, drawn, list(series))
    return ax
