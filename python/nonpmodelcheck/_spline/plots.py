"""The plots of a spline fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import (
    Scale,
    band,
    label_axes,
    legend_beside,
    line_style,
    new_axes,
    plain,
    rug,
    scatter,
    shortened,
)
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def main_effects(ax: "Axes", effects: Mapping[str, tuple[Floats, bool]], response: str) -> "Axes":
    """Each effect is its values across the covariate's range, and whether those are levels."""
    lines = [
        ax.plot(
            np.linspace(0, 1, len(values)), values, marker="o" if levels else "", **line_style(k)
        )[0]
        for k, (values, levels) in enumerate(effects.values())
    ]
    ax.axhline(0, color="black", linewidth=0.8)
    legend_beside(ax, lines, list(effects))
    label_axes(ax, "position in the covariate's range", f"effect on {response}")
    return ax


def main_effect(
    ax: "Axes | None",
    scale: Scale,
    effect: Floats,
    margins: Floats,
    x: Floats,
    partial_residuals: Floats | None,
    response: str,
) -> "Axes":
    ax = new_axes(ax)
    if partial_residuals is not None:
        scatter(ax, scale.shown(x), partial_residuals).set_alpha(0.5)
    if scale.levels is None:
        band(ax, ax.plot(scale.shown(), effect, linewidth=2)[0], effect - margins, effect + margins)
    else:
        ax.plot(scale.values, effect, "_", markersize=min(30, 120 / len(effect)), markeredgewidth=2)
        ax.vlines(scale.values, effect - margins, effect + margins, linewidth=2)
    rug(ax, scale._replace(values=x))
    scale.mark(ax.xaxis)
    label_axes(ax, scale.name, f"effect on {response}")
    return ax


def interaction(
    ax: "Axes | None", across: Scale, up: Scale, effect: Floats, response: str
) -> "Axes":
    ax = new_axes(ax)
    size = np.abs(effect).max() or 1
    mesh = ax.pcolormesh(across.shown(), up.shown(), effect.T, cmap="RdBu_r", vmin=-size, vmax=size)
    ax.figure.colorbar(mesh, ax=ax).ax.yaxis.label.set(**plain(shortened(f"effect on {response}")))
    across.mark(ax.xaxis)
    up.mark(ax.yaxis)
    label_axes(ax, across.name, up.name)
    return ax
