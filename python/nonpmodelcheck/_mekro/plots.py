"""The plot of a MEKRO fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import label_axes, legend, new_axes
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
    ax = new_axes(ax)
    others = [j for j in np.flatnonzero(paths.any(axis=0)) if j not in selected]
    dropped = ax.plot(taus, paths[:, others], ".-", color="0.75", linewidth=1) if others else []
    kept = [ax.plot(taus, paths[:, j], ".-")[0] for j in selected]
    ax.axvline(chosen, color="black", linestyle=":")
    twin = ax.twinx()
    (score,) = twin.plot(taus, np.where(np.isfinite(aicc), aicc, np.nan), "k--")
    twin.set_ylabel("AICc")
    labels = [*selected.values(), *["not selected"] * bool(dropped), "AICc"]
    legend(
        ax,
        [*kept, *dropped[:1], score],
        labels,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=5,
    )
    label_axes(ax, "tau", "inverse bandwidth")
    return ax
