"""The plots of a significance test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._support.axes import GREY, Scale, band, label_axes, legend_above, line_style, rug, shortened
from .._support.interval import IntervalResult
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A legend of more classes would leave no room for the panel.
_MOST_NAMED = 14


def partial_effect(
    ax: "Axes", scale: Scale, effect: IntervalResult, rows: Floats, response: str, title: str
) -> "Axes":
    """The effect is at the scale's values. `rows` are the column's, for the rug."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    if scale.levels is None:
        band(ax, ax.plot(scale.shown(), effect.predicted)[0], effect.lower, effect.upper)
    else:
        margins = effect.upper - effect.predicted
        ax.errorbar(scale.values, effect.predicted, margins, fmt="o", markersize=4)
    rug(ax, scale._replace(values=rows))
    scale.mark(ax.xaxis)
    label_axes(ax, scale.name, f"effect on {response}", title)
    return ax


def class_shares(
    ax: "Axes",
    scale: Scale,
    effects: Mapping[str, tuple[float, IntervalResult]],
    rows: Floats,
    response: str,
    title: str,
) -> "Axes":
    """Each class has its share of all the rows, and the effect on that. Only the effect is drawn:
    their sum can be far from any share that occurs, where the other columns decide the class."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    drawn = []
    for k, (share, effect) in enumerate(effects.values()):
        middle, low, high = (
            each.clip(-share, 1 - share) for each in (effect.predicted, effect.lower, effect.upper)
        )
        if scale.levels is None:
            (line,) = ax.plot(scale.shown(), middle, **line_style(k))
            band(ax, line, low, high)
        else:
            places = scale.values + 0.6 * (k - (len(effects) - 1) / 2) / len(effects)
            line = ax.errorbar(
                places, middle, [middle - low, high - middle], fmt="osD^v"[k // 10], markersize=4
            ).lines[0]
        drawn.append(line)
    rug(ax, scale._replace(values=rows))
    scale.mark(ax.xaxis)
    label_axes(ax, scale.name, f"change in share\nof {shortened(response, 20)}", title)
    if len(effects) <= _MOST_NAMED:
        legend_above(ax, drawn, list(effects))
    return ax
