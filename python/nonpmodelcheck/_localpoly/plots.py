"""The plots of a local polynomial fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support.axes import label_axes, legend, new_axes, plain, scatter
from .._support.results import import_extra
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# R's plotting symbols 0 to 25 by shape.
_R_MARKERS = "so^+xDvs*Do*sosso^Do.osD^v"


def curve(
    ax: "Axes | None", x: Floats, y: Floats, along: Floats, fit: Floats, name: str, deriv: int
) -> "Axes":
    ax = new_axes(ax)
    if deriv == 0:
        scatter(ax, x, y)
    ax.plot(along, fit, linewidth=2)
    label_axes(ax, name, f"derivative {deriv} of the fit" if deriv else "Y")
    return ax


def observed_against_fitted(ax: "Axes | None", fitted: Floats, y: Floats) -> "Axes":
    ax = new_axes(ax)
    scatter(ax, fitted, y)
    ends = [fitted.min(), fitted.max()]
    ax.plot(ends, ends, linewidth=2)
    label_axes(ax, "fitted", "observed")
    return ax


def criterion(
    ax: "Axes | None", grid: Floats, scores: Floats, chosen: Floats, names: Sequence[str], rule: str
) -> "Axes":
    ax = new_axes(ax)
    lines = ax.plot(grid, np.where(np.isfinite(scores), scores, np.nan), ".-")
    for line, bandwidth in zip(lines, chosen, strict=True):
        ax.axvline(bandwidth, color=line.get_color(), linestyle=":")
    legend(ax, lines, [f"{name}: {h:.3g}" for name, h in zip(names, chosen, strict=True)])
    label_axes(ax, "bandwidth", f"{rule} score")
    return ax


class View(NamedTuple):
    theta: float
    phi: float
    expand: float
    light: float | None
    ticks: bool
    marker: int | str


def surface(
    ax: Any,
    mesh: tuple[Floats, Floats, Floats],
    x: Floats,
    y: Floats,
    labels: tuple[str, str, str],
    title: str | None,
    view: View,
    options: dict[str, Any],
) -> Any:
    if ax is None:
        ax = new_axes(None, subplot_kw={"projection": "3d", "computed_zorder": False})
    elif not hasattr(ax, "plot_surface"):
        raise TypeError('ax must be three-dimensional; make it with projection="3d"')
    style = {
        "rstride": 1,
        "cstride": 1,
        "edgecolor": "0.3",
        "linewidth": 0.2,
        "shade": view.light is not None,
    }
    if view.light is not None:
        style["lightsource"] = import_extra("matplotlib.colors", "plot").LightSource(view.light, 60)
    ax.plot_surface(*mesh, **{**style, **options})
    marker = view.marker if isinstance(view.marker, str) else _R_MARKERS[int(view.marker) % 26]
    ax.scatter(x[:, 0], x[:, 1], y, marker=marker, s=6, color="firebrick", zorder=3)
    # R's azimuth 0 looks along the second axis, which is -90 to matplotlib.
    ax.view_init(elev=view.phi, azim=view.theta - 90)
    ax.set_box_aspect((1, 1, view.expand), zoom=0.9)
    label_axes(ax, labels[0], labels[1], title)
    ax.zaxis.label.set(**plain(labels[2]))
    if not view.ticks:
        ax.set(xticks=[], yticks=[], zticks=[])
    return ax
