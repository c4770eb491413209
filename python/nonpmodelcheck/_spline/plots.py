"""The plots of a spline fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import Scale, label_axes, legend, new_axes, scatter
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def main_effects(ax: "Axes | None", effects: Mapping[str, tuple[Floats, bool]]) -> "Axes":
    """Each effect is its values across the covariate's range, and whether those are levels."""
    ax = new_axes(ax)
    lines = [
        ax.plot(np.linspace(0, 1, len(values)), values, "o:" if levels else "-")[0]
        for values, levels in effects.values()
    ]
    ax.axhline(0, color="black", linewidth=0.8)
    legend(ax, lines, list(effects))
    label_axes(ax, "position in the covariate's range", "main effect")
    return ax


def main_effect(
    ax: "Axes | None", scale: Scale, effect: Floats, x: Floats, partial_residuals: Floats
) -> "Axes":
    ax = new_axes(ax)
    scatter(ax, x, partial_residuals)
    ax.plot(
        scale.values,
        effect,
        "-" if scale.levels is None else "_",
        linewidth=2,
        markersize=30,
        markeredgewidth=2,
    )
    scale.mark(ax.xaxis)
    label_axes(ax, scale.name, "effect and partial residuals")
    return ax


def interaction(ax: "Axes | None", across: Scale, up: Scale, effect: Floats) -> "Axes":
    ax = new_axes(ax)
    size = np.abs(effect).max() or 1
    mesh = ax.pcolormesh(across.values, up.values, effect.T, cmap="RdBu_r", vmin=-size, vmax=size)
    ax.figure.colorbar(mesh, ax=ax, label="interaction effect")
    across.mark(ax.xaxis)
    up.mark(ax.yaxis)
    label_axes(ax, across.name, up.name)
    return ax
