"""The plot of a selection."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import label_axes, new_axes, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def selection_path(
    ax: "Axes | None", steps: Sequence[Mapping[int, float]], names: Mapping[int, str], title: str
) -> "Axes":
    ax = new_axes(ax, figsize=(6.4, min(20, max(3, 1.2 + 0.22 * len(names)))))
    members = sorted(names, key=lambda member: -sum(member in step for step in steps))
    ax.set_xlim(0.5, len(steps) + 0.5)
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    label_axes(ax, "iteration", "", title if steps[-1] else f"{title}: nothing selected")
    ax.set_yticks(range(len(members)))
    ax.set_yticklabels(
        [shortened(names[member]) for member in members], parse_math=False, usetex=False
    )
    if not members:
        return ax
    p_values = np.array([[step.get(member, np.nan) for step in steps] for member in members])
    edges = np.arange(len(steps) + 1) + 0.5, np.arange(len(members) + 1) - 0.5
    mesh = ax.pcolormesh(
        *edges, np.maximum(p_values, 1e-6), norm="log", vmin=1e-6, vmax=1, edgecolors="white"
    )
    ax.set_ylim(len(members) - 0.5, -0.5)
    for label, member in zip(ax.get_yticklabels(), members, strict=True):
        label.set_fontweight("bold" if member in steps[-1] else "normal")
    ax.figure.colorbar(mesh, ax=ax, label="p-value, given the rest of the model", extend="min")
    return ax
