"""What a test saw: the means of the null model's residuals along the tested column."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._inputs import Schema
from .._support.axes import band, label_axes, legend, rug, thinned
from .._support.types import Floats, Ints
from .multiscale import KINDS, MultiscaleTests, Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STRATA = 4


@dataclass(frozen=True, eq=False)
class View:
    """Means in bins of one column, apart for each stratum of the column that it interacts with."""

    column: int
    partner: int | None
    # Per stratum: its level or its range in the partner, and rows of position, mean and error.
    strata: list[tuple[tuple[float, float], Floats]]
    rug: Floats


def _bins(values: Floats, count: int) -> Ints:
    """Bins of about equal counts, or the distinct values if they are few. Ties share a bin."""
    ordered = np.sort(values)
    cuts = (ordered[1:] != ordered[:-1]).nonzero()[0] + 1
    if len(cuts) >= count:
        edges = np.concatenate([[0], cuts, [len(values)]])
        bins = ((edges[:-1] + edges[1:]) / 2 / len(values) * count).astype(np.intp)
        cuts = cuts[bins[1:] > bins[:-1]]
    return ordered[cuts].searchsorted(values, side="right")


def _means(x: Floats, residuals: Floats, weights: Floats, clusters: Ints, count: int) -> Floats:
    """The residuals are scaled by the roots of the weights."""
    bins, residuals = _bins(x, count), residuals * np.sqrt(weights)
    sizes = np.bincount(bins, weights)
    means = np.bincount(bins, residuals) / sizes
    # About 0, the null hypothesis, as in the test: a bin of one row then has an error too.
    squares = np.bincount(bins, residuals**2)
    if len(clusters):
        units, unit_of = np.unique(clusters * len(sizes) + bins, return_inverse=True)
        squares = np.bincount(units % len(sizes), np.bincount(unit_of, residuals) ** 2)
    return np.column_stack(
        [np.bincount(bins, weights * x) / sizes, means, np.sqrt(squares) / sizes]
    )


def view_of(
    tests: MultiscaleTests, outcome: Outcome, fallback: int, bins_per_root: float = 0.4
) -> View:
    column = outcome.column if outcome.column >= 0 else fallback
    width = len(tests.past) - 1 if tests.past else tests.x.shape[1]
    # Without evidence, the strongest look saw only noise, and the plain view is the clearer one.
    kind = KINDS[outcome.kind] if outcome.p_value < 0.05 else ""
    is_split = kind == "interaction" and outcome.partner < width
    needed = [outcome.residuals, tests.x[:, column], *[tests.x[:, outcome.partner]] * is_split]
    is_seen = ~np.isnan(sum(needed))
    seen = slice(None) if is_seen.all() else is_seen
    x, residuals = tests.x[seen, column], outcome.residuals[seen]
    if not len(x):
        return View(column, None, [], x)
    weights = tests.weights[seen] if len(tests.weights) else np.ones(len(x))
    clusters = np.asarray(tests.clusters, dtype=np.intp)[seen if tests.clusters else slice(None)]
    partner, other = None, np.zeros(1)
    chosen: list[slice | Ints] = [slice(None)]
    if is_split:
        partner, other = outcome.partner, tests.x[seen, outcome.partner]
        strata = _bins(other, tests.levels[partner] or 3)
        largest = np.argsort(-np.bincount(strata), kind="stable")[:_MOST_STRATA]
        chosen = [np.flatnonzero(strata == k) for k in np.sort(largest)]
    root = math.sqrt(len(x) / len(chosen))
    count = min(80, 2.5 * root) if kind == "fine structure" else min(20, bins_per_root * root)
    return View(
        column,
        partner,
        [
            (
                (float(other[rows].min()), float(other[rows].max())),
                _means(
                    x[rows],
                    residuals[rows],
                    weights[rows],
                    clusters[rows] if len(clusters) else clusters,
                    tests.levels[column] or max(3, int(count)),
                ),
            )
            for rows in chosen
        ],
        thinned(x),
    )


def draw_view(
    ax: "Axes", view: View, schema: Schema, response: str, title: str, base: int = 0
) -> "Axes":
    scale = schema.scale(view.column, view.rug, base)
    series = {
        "" if view.partner is None else schema.span(view.partner, *ends, base): means
        for ends, means in view.strata
    }
    ax.axhline(0, color="black", linewidth=0.8)
    drawn = []
    for k, rows in enumerate(series.values()):
        along, means, errors = rows.T
        if scale.levels is None:
            (line,) = ax.plot(scale.shown(along), means, ".-")
            band(ax, line, means - 2 * errors, means + 2 * errors)
        else:
            apart = 0.15 * (k - (len(series) - 1) / 2)
            line = ax.errorbar(along + apart, means, 2 * errors, fmt="o", markersize=4).lines[0]
        drawn.append(line)
    rug(ax, scale)
    scale.mark(ax.xaxis)
    if len(series) > 1:
        legend(ax, drawn, list(series), fontsize="x-small")
    label_axes(ax, scale.name, f"residual {response}", title)
    return ax
