"""Drawing. Each function takes plain arrays and optional axes, and returns the axes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .results import import_extra
from .types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "0.6"
# R's plotting symbols 0 to 25 by shape.
_R_MARKERS = "so^+xDvs*Do*sosso^Do.osD^v"


def _pyplot() -> Any:
    return import_extra("matplotlib.pyplot", "plot")


def _axes(ax: "Axes | None", **figure: Any) -> "Axes":
    chosen: Axes = _pyplot().subplots(layout="constrained", **figure)[1] if ax is None else ax
    return chosen


def _plain(text: str) -> dict[str, Any]:
    """Properties that draw a user's text as it is, even with $ or _ in it."""
    return {"text": text, "parse_math": False, "usetex": False}


def _label(ax: Any, x: str, y: str, title: str | None = None) -> None:
    ax.xaxis.label.set(**_plain(x))
    ax.yaxis.label.set(**_plain(y))
    if title is not None:
        ax.set_title(title).set(**_plain(title))


def _legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    # Labels are set afterwards because matplotlib hides those that start with an underscore.
    legend = ax.legend(handles, ["-"] * len(labels), frameon=False, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(**_plain(label))


def _scatter(ax: "Axes", x: Floats, y: Floats) -> Any:
    many = len(x) > 5000
    return ax.plot(x, y, ".", color=_GREY, markersize=1 if many else 4, rasterized=many)[0]


def curve(
    ax: "Axes | None", x: Floats, y: Floats, along: Floats, fit: Floats, name: str, deriv: int
) -> "Axes":
    ax = _axes(ax)
    if deriv == 0:
        _scatter(ax, x, y)
    ax.plot(along, fit, linewidth=2)
    _label(ax, name, f"derivative {deriv} of the fit" if deriv else "Y")
    return ax


def observed_against_fitted(ax: "Axes | None", fitted: Floats, y: Floats) -> "Axes":
    ax = _axes(ax)
    _scatter(ax, fitted, y)
    ends = [fitted.min(), fitted.max()]
    ax.plot(ends, ends, linewidth=2)
    _label(ax, "fitted", "observed")
    return ax


def criterion(
    ax: "Axes | None", grid: Floats, scores: Floats, chosen: Floats, names: Sequence[str], rule: str
) -> "Axes":
    ax = _axes(ax)
    lines = ax.plot(grid, np.where(np.isfinite(scores), scores, np.nan), ".-")
    for line, bandwidth in zip(lines, chosen, strict=True):
        ax.axvline(bandwidth, color=line.get_color(), linestyle=":")
    _legend(ax, lines, [f"{name}: {h:.3g}" for name, h in zip(names, chosen, strict=True)])
    _label(ax, "bandwidth", f"{rule} score")
    return ax


def window_means(
    ax: "Axes | None", key: Floats, residuals: Floats, window: int, name: str, p_value: float
) -> "Axes":
    ax = _axes(ax)
    order = np.argsort(key, kind="stable")
    means = np.convolve(residuals[order], np.full(window, 1 / window), "valid")
    points = _scatter(ax, key, residuals)
    ax.axhline(0, color="black", linewidth=0.8)
    (line,) = ax.plot(key[order][window // 2 : -(window // 2)], means)
    _legend(ax, [points, line], ["residuals", f"means of {window}"])
    _label(ax, name, "residual of the null fit", f"p-value {p_value:.3g}")
    return ax


def selection_path(
    ax: "Axes | None", steps: Sequence[Mapping[int, float]], names: Mapping[int, str], title: str
) -> "Axes":
    ax = _axes(ax, figsize=(6.4, min(20, max(3, 1.2 + 0.22 * len(names)))))
    members = sorted(names, key=lambda member: -sum(member in step for step in steps))
    ax.set_xlim(0.5, len(steps) + 0.5)
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    _label(ax, "iteration", "", title if steps[-1] else f"{title}: nothing selected")
    ax.set_yticks(range(len(members)))
    ax.set_yticklabels([names[member] for member in members], parse_math=False, usetex=False)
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


def solution_path(
    ax: "Axes | None",
    taus: Floats,
    paths: Floats,
    aicc: Floats,
    chosen: float,
    selected: Mapping[int, str],
) -> "Axes":
    ax = _axes(ax)
    others = [j for j in np.flatnonzero(paths.any(axis=0)) if j not in selected]
    dropped = ax.plot(taus, paths[:, others], ".-", color="0.75", linewidth=1) if others else []
    kept = [ax.plot(taus, paths[:, j], ".-")[0] for j in selected]
    ax.axvline(chosen, color="black", linestyle=":")
    twin = ax.twinx()
    (score,) = twin.plot(taus, np.where(np.isfinite(aicc), aicc, np.nan), "k--")
    twin.set_ylabel("AICc")
    labels = [*selected.values(), *["not selected"] * bool(dropped), "AICc"]
    _legend(
        ax,
        [*kept, *dropped[:1], score],
        labels,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=5,
    )
    _label(ax, "tau", "inverse bandwidth")
    return ax


def main_effects(ax: "Axes | None", effects: Mapping[str, tuple[Floats, bool]]) -> "Axes":
    """Each effect is its values across the covariate's range, and whether those are levels."""
    ax = _axes(ax)
    lines = [
        ax.plot(np.linspace(0, 1, len(values)), values, "o:" if levels else "-")[0]
        for values, levels in effects.values()
    ]
    ax.axhline(0, color="black", linewidth=0.8)
    _legend(ax, lines, list(effects))
    _label(ax, "position in the covariate's range", "main effect")
    return ax


class Scale(NamedTuple):
    """Positions along one covariate, and their labels if it is categorical."""

    name: str
    values: Floats
    levels: Sequence[str] | None

    def mark(self, axis: Any) -> None:
        if self.levels is not None:
            axis.set_ticks(self.values, self.levels, parse_math=False, usetex=False)


def main_effect(
    ax: "Axes | None", scale: Scale, effect: Floats, x: Floats, partial_residuals: Floats
) -> "Axes":
    ax = _axes(ax)
    _scatter(ax, x, partial_residuals)
    ax.plot(
        scale.values,
        effect,
        "-" if scale.levels is None else "_",
        linewidth=2,
        markersize=30,
        markeredgewidth=2,
    )
    scale.mark(ax.xaxis)
    _label(ax, scale.name, "effect and partial residuals")
    return ax


def interaction(ax: "Axes | None", across: Scale, up: Scale, effect: Floats) -> "Axes":
    ax = _axes(ax)
    size = np.abs(effect).max() or 1
    mesh = ax.pcolormesh(across.values, up.values, effect.T, cmap="RdBu_r", vmin=-size, vmax=size)
    ax.figure.colorbar(mesh, ax=ax, label="interaction effect")
    across.mark(ax.xaxis)
    up.mark(ax.yaxis)
    _label(ax, across.name, up.name)
    return ax


def null_distribution(
    ax: "Axes | None", resampled: Floats, observed: float, p_value: float
) -> "Axes":
    ax = _axes(ax)
    bars = ax.hist(resampled, bins=min(40, 1 + len(resampled) // 8), color=_GREY)[2]
    line = ax.axvline(observed, color="firebrick", linewidth=2)
    _legend(ax, [bars, line], ["bootstrap null distribution", "observed"])
    _label(ax, "n HSIC", "resamples", f"p-value {p_value:.3g}")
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
        ax = _axes(None, subplot_kw={"projection": "3d", "computed_zorder": False})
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
    _label(ax, labels[0], labels[1], title)
    ax.zaxis.label.set(**_plain(labels[2]))
    if not view.ticks:
        ax.set(xticks=[], yticks=[], zticks=[])
    return ax
