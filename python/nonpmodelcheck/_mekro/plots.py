"""The plot of a MEKRO fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import label_axes, legend_beside, line_style, new_axes
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def solution_path(
    ax: "Axes | None",
    taus: Floats,
    paths: Floats,
    aicc: Floats,
    chosen: float,
    selected: Mapping[int, str],
) -> "Axes":
    ax = new_axes(ax, figsize=(8.5, 4.8))
    others = [j for j in np.flatnonzero(paths.any(axis=0)) if j not in selected]
    dropped = ax.plot(taus, paths[:, others], ".-", color="0.75", linewidth=1) if others else []
    kept = [
        ax.plot(taus, paths[:, j], marker=".", **line_style(k))[0] for k, j in enumerate(selected)
    ]
    ax.axvline(chosen, color="black", linestyle=":")
    twin = ax.twinx()
    (score,) = twin.plot(taus, np.where(np.isfinite(aicc), aicc, np.nan), "k--")
    twin.set_ylabel("AICc")
    labels = [*selected.values(), *["not selected"] * bool(dropped), "AICc"]
    legend_beside(ax, [*kept, *dropped[:1], score], labels, 0.7)
    label_axes(ax, "tau", "inverse bandwidth")
    return ax
