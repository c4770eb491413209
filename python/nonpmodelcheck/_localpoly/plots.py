"""The plots of a local polynomial fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support.axes import (
    Scale,
    band,
    label_axes,
    legend_beside,
    line_style,
    new_axes,
    plain,
    scatter,
    shortened,
)
from .._support.results import import_extra
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# R's plotting symbols 0 to 25 by shape.
_R_MARKERS = "so^+xDvs*Do*sosso^Do.osD^v"


def curve(
    ax: "Axes | None",
    x: Floats,
    y: Floats,
    along: Scale,
    fit: Floats,
    ends: Sequence[Floats],
    response: str,
    deriv: int,
) -> "Axes":
    ax = new_axes(ax)
    if deriv == 0:
        scatter(ax, along.shown(x), y)
    (line,) = ax.plot(along.shown(), fit, linewidth=2)
    # The band is wide where data are sparse, and must not set the scale.
    if deriv == 0:
        ax.set_ylim(ax.get_ylim())
    band(ax, line, *ends)
    along.mark(ax.xaxis)
    label_axes(ax, along.name, f"derivative {deriv} of {response}" if deriv else response)
    return ax


def observed_against_fitted(ax: "Axes | None", fitted: Floats, y: Floats, response: str) -> "Axes":
    ax = new_axes(ax)
    scatter(ax, fitted, y)
    ends = [fitted.min(), fitted.max()]
    ax.plot(ends, ends, linewidth=2)
    label_axes(ax, f"fitted {response}", f"observed {response}")
    return ax


def criterion(
    ax: "Axes | None", grid: Floats, scores: Floats, chosen: Floats, names: Sequence[str], rule: str
) -> "Axes":
    ax = new_axes(ax, figsize=(8.5 if len(names) > 1 else 7.5, 4.8))
    lines = []
    for j, bandwidth in enumerate(chosen):
        finite = np.where(np.isfinite(scores[:, j]), scores[:, j], np.nan)
        lines += ax.plot(grid[:, j], finite, marker=".", **line_style(j))
        ax.axvline(bandwidth, color=lines[-1].get_color(), linestyle=":", linewidth=0.8)
    # Columns in different units would otherwise crowd into one corner.
    if grid.max(axis=0).max() > 20 * grid.max(axis=0).min():
        ax.set_xscale("log")
    legend_beside(
        ax,
        lines,
        [f"{shortened(name, 20)}: {h:.3g}" for name, h in zip(names, chosen, strict=True)],
    )
    label_axes(ax, "bandwidth", f"{rule} score")
    return ax


class View(NamedTuple):
    theta: float
    phi: float
    expand: float
    light: float | None
    ticks: bool
    marker: int | str
    colour: Any


def surface(
    ax: Any,
    mesh: tuple[Floats, Floats, Floats],
    x: Floats,
    y: Floats,
    scales: Sequence[Scale],
    response: str,
    title: str | None,
    view: View,
    options: dict[str, Any],
) -> Any:
    if ax is None:
        ax = new_axes(None, subplot_kw={"projection": "3d", "computed_zorder": False})
    elif not hasattr(ax, "plot_surface"):
        raise TypeError('ax must be three-dimensional; make it with projection="3d"')
    style: dict[str, Any] = {
        "edgecolor": "0.3",
        "linewidth": 0.2,
        "shade": view.light is not None,
    }
    if not {"rcount", "ccount"} & set(options):
        style |= {"rstride": 1, "cstride": 1}
    if not {"cmap", "facecolors"} & set(options):
        style["color"] = view.colour
    if view.light is not None:
        style["lightsource"] = import_extra("matplotlib.colors", "plot").LightSource(view.light, 60)
    ax.plot_surface(*mesh, **{**style, **options})
    marker = view.marker if isinstance(view.marker, str) else _R_MARKERS[int(view.marker) % 26]
    ax.scatter(x[:, 0], x[:, 1], y, marker=marker, s=6, color="firebrick", zorder=3)
    # R's azimuth 0 looks along the second axis, which is -90 to matplotlib.
    ax.view_init(elev=view.phi, azim=view.theta - 90)
    ax.set_box_aspect((1, 1, view.expand), zoom=0.9)
    label_axes(ax, scales[0].name, scales[1].name, title)
    ax.zaxis.label.set(**plain(shortened(response)))
    for scale, axis in zip(scales, (ax.xaxis, ax.yaxis), strict=True):
        if scale.to_dates is not None:
            ticks = np.linspace(scale.values.min(), scale.values.max(), 4)
            unit: Any = "D" if np.ptp(ticks) > 3 else "m"
            # set_ticks would break the layout of three-dimensional axes in matplotlib 3.10.
            ticker = import_extra("matplotlib.ticker", "plot")
            dates = np.datetime_as_string(scale.shown(ticks), unit).tolist()
            axis.set_major_locator(ticker.FixedLocator(ticks))
            axis.set_major_formatter(ticker.FixedFormatter(dates))
            axis.set_tick_params(labelsize=7)
    if not view.ticks:
        ax.set(xticks=[], yticks=[], zticks=[])
    return ax
