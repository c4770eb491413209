"""The plot of a significance test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._support.axes import Scale, band, label_axes, legend, rug
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def residual_means(
    ax: "Axes", scale: Scale, series: Mapping[str, Floats], response: str, title: str
) -> "Axes":
    """Each series has rows of a position, a mean and its standard error."""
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
