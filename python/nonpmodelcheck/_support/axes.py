"""What all plots share. A plot takes plain arrays and optional axes, and returns the axes."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .results import import_extra
from .types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.6"
_MOST_PANELS = 24
_TIGHT_LEGEND = {"columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.4, "labelspacing": 0.2}
# The layout takes about a fifth of new axes away for their labels.
_LEFT_BY_LAYOUT = 0.8
# In sizes of the font: the gap that keeps two labels from reading as one, and a turned one's width.
_TICK_GAP, _LINE_HEIGHT = 0.6, 1.2


def _pyplot() -> Any:
    return import_extra("matplotlib.pyplot", "plot")


def new_axes(ax: "Axes | None", **figure: Any) -> "Axes":
    chosen: Axes = _pyplot().subplots(layout="constrained", **figure)[1] if ax is None else ax
    return chosen


def plain(text: str) -> dict[str, Any]:
    """Properties that draw a user's text as it is, even with $ or _ in it."""
    return {"text": text, "parse_math": False, "usetex": False}


def label_axes(ax: Any, x: str, y: str, title: str | None = None) -> None:
    ax.xaxis.label.set(**plain(shortened(x, 40)))
    ax.yaxis.label.set(**plain(shortened(y, 40)))
    if title is not None:
        ax.set_title(title).set(**plain(shortened(title, 60)))


def legend(ax: Any, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> Any:
    # Labels are set afterwards because matplotlib hides those that start with an underscore.
    drawn = ax.legend(handles, ["-"] * len(labels), frameon=False, **options)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(**plain(shortened(label)))
    return drawn


def legend_beside(
    ax: "Axes", handles: Sequence[Any], labels: Sequence[str], gap: float = 0
) -> None:
    """So many inches right of the axes, where it covers nothing. A long one ends with a count."""
    most = 36
    if len(labels) > most:
        handles, labels = (
            [*handles[: most - 1], ax.plot([], [], " ")[0]],
            [*labels[: most - 1], f"and {len(labels) - most + 1} more"],
        )
    shift = import_extra("matplotlib.transforms", "plot").ScaledTranslation(
        0.1 + gap, 0, ax.figure.dpi_scale_trans
    )
    size = "small" if len(labels) <= 12 else "x-small"
    legend(
        ax,
        handles,
        labels,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        bbox_transform=ax.transAxes + shift,
        borderaxespad=0,
        fontsize=size,
        ncols=math.ceil(len(labels) / 18),
    )


def _fitted_legend(
    owner: Any, handles: Sequence[Any], labels: Sequence[str], room: float, **options: Any
) -> float:
    """Of axes or a figure, in as many columns as fit. The room and its height are in points."""
    for columns in range(len(labels), 0, -1):
        drawn = legend(owner, handles, labels, ncols=columns, **_TIGHT_LEGEND, **options)
        width, height = drawn.get_window_extent().size * 72 / owner.figure.dpi
        if width <= room or columns == 1:
            break
        drawn.remove()
    return float(height)


def legend_above(ax: "Axes", handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Between the axes and their title, which must be set. It takes no width from a panel."""
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0.2}
    height = _fitted_legend(ax, handles, labels, _room(ax.xaxis), fontsize="x-small", **place)
    ax.set_title(ax.get_title(), pad=height + 6)


def _length(axis: Any) -> float:
    """In points."""
    return float(72 * axis.axes.bbox.size["xy".index(axis.axis_name)] / axis.axes.figure.dpi)


def _room(axis: Any) -> float:
    """The length that it will have at least."""
    return _LEFT_BY_LAYOUT * _length(axis)


def _collide(axis: Any, ticks: Floats) -> bool:
    """Whether the labels of these ticks would, along a horizontal axis as it is now."""
    model = axis.get_major_ticks(1)[0].label1
    font = model.get_fontproperties()
    steps = np.diff(ticks) * _length(axis) / np.ptp(axis.get_view_interval())
    if model.get_rotation():
        return bool(np.any(steps < _LINE_HEIGHT * font.get_size()))
    measure = import_extra("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    labels = axis.get_major_formatter().format_ticks(ticks)
    widths = np.array(
        [measure(each, font, each.startswith(r"$\mathdefault"))[0] for each in labels]
    )
    return bool(np.any(steps < (widths[1:] + widths[:-1]) / 2 + _TICK_GAP * font.get_size()))


def _roundest(ticks: Floats) -> int:
    """The place of the first with the fewest significant digits."""
    return int(np.argmin([len(f"{abs(tick):.10e}".split("e")[0].strip("0.")) for tick in ticks]))


@functools.cache
def _thinning(kind: Any) -> Any:
    """A kind of locator, made to skip ticks whose labels collide. It decides at each drawing, since
    only then is the axes' size known."""

    class Thinning(kind):  # type: ignore[misc]
        def __call__(self) -> Floats:
            ticks = kept = np.asarray(super().__call__())
            step = 1
            while len(kept) > 1 and _collide(self.axis, kept):
                step += 1
                kept = ticks[_roundest(ticks) % step :: step]
            return kept

        def __reduce__(self) -> tuple[Any, ...]:
            return _blank_locator, (kind,), vars(self)

    return Thinning


def _blank_locator(kind: Any) -> Any:
    return object.__new__(_thinning(kind))


def _thin_ticks(axis: Any) -> None:
    # Vertical labels are one line high, which matplotlib allows for.
    if axis.axis_name == "x" and axis.get_scale() == "linear":
        plain_one = axis.get_major_locator()
        if type(plain_one).__module__ != __name__:
            vars(locator := _blank_locator(type(plain_one))).update(vars(plain_one))
            axis.set_major_locator(locator)


def line_style(position: int) -> dict[str, Any]:
    """Forty lines can be told apart."""
    return {"color": f"C{position % 10}", "linestyle": ("-", "--", "-.", ":")[position // 10 % 4]}


def scatter(ax: "Axes", x: Any, y: Floats) -> Any:
    many = len(x) > 5000
    return ax.plot(x, y, ".", color=GREY, markersize=1 if many else 4, rasterized=many)[0]


def panels(count: int) -> "list[Axes]":
    """A new figure with a grid of this many axes."""
    across = count if count <= 3 else min(4, math.ceil(math.sqrt(count)))
    down = math.ceil(count / across)
    size = (max(5.0, 3.3 * across), max(3.6, 2.6 * down))
    figure = _pyplot().figure(figsize=size, layout="constrained")
    return [figure.add_subplot(down, across, k + 1) for k in range(count)]


def _merge_legends(drawn: "list[Axes]") -> None:
    """A legend that every panel has is shown once, below them."""
    legends: list[Any] = [ax.get_legend() for ax in drawn]
    if len(drawn) == 1 or None in legends:
        return
    labels, *others = ([text.get_text() for text in each.get_texts()] for each in legends)
    if any(each != labels for each in others):
        return
    figure: Any = drawn[0].figure
    width = 72 * figure.get_figwidth()
    _fitted_legend(figure, legends[0].legend_handles, labels, width, loc="outside lower center")
    for ax, each in zip(drawn, legends, strict=True):
        each.remove()
        ax.set_title(ax.get_title())


def ranked_panels(
    draw: "Callable[[Axes, int], Axes]", ranking: list[int], ax: "Axes | None", chosen: int | None
) -> "Axes":
    """A panel for each of the first in the ranking, in their own order. With axes or a choice,
    one."""
    if ax is not None or chosen is not None:
        return draw(new_axes(ax), ranking[0] if chosen is None else chosen)
    shown = sorted(ranking[:_MOST_PANELS])
    drawn = [draw(*pair) for pair in zip(panels(len(shown)), shown, strict=True)]
    _merge_legends(drawn)
    if len(shown) < len(ranking):
        drawn[0].figure.suptitle(f"The {len(shown)} most significant of {len(ranking)} tests")
    return drawn[0]


def shortened(text: str, most: int = 30) -> str:
    return text if len(text) <= most else text[: most // 2] + "…" + text[1 - (most + 1) // 2 :]


class Scale(NamedTuple):
    """Positions along one covariate, and their labels if it is categorical."""

    name: str
    values: Floats
    levels: Sequence[str] | None = None
    # Turns positions into dates, if the covariate holds those.
    to_dates: Callable[[Floats], Any] | None = None

    def shown(self, positions: Floats | None = None) -> Any:
        """What to draw at: by default, for its own values."""
        positions = self.values if positions is None else positions
        return positions if self.to_dates is None else self.to_dates(positions)

    def mark(self, axis: Any) -> None:
        """Label the numbers, dates or levels, as many of them as fit without overlap."""
        if self.to_dates is not None:
            dates = import_extra("matplotlib.dates", "plot")
            axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        if self.levels is not None:
            self._name_levels(axis, [shortened(level, 18) for level in self.levels])
        _thin_ticks(axis)

    def _name_levels(self, axis: Any, labels: list[str]) -> None:
        axes, room, is_across = axis.axes, _room(axis), axis.axis_name == "x"
        turns = is_across and 7 * len(labels) * (1 + max(map(len, labels))) > room
        step = math.ceil(11 * len(labels) / room) if turns or not is_across else 1
        style = {"rotation": 90} if turns else {}
        if turns or not is_across:
            style["fontsize"] = 8
        axis.set_ticks(self.values[::step], labels[::step], parse_math=False, usetex=False, **style)
        axes.set(**{f"{axis.axis_name}lim": (-0.5, len(labels) - 0.5)})


def band(ax: "Axes", line: Any, lower: Floats, upper: Floats) -> None:
    """Shade between the bounds of a drawn line, in its colour."""
    ax.fill_between(line.get_xdata(), lower, upper, color=line.get_color(), alpha=0.25, linewidth=0)


def thinned(values: Floats, most: int = 300) -> Floats:
    """Evenly spaced order statistics."""
    ordered = values.copy()
    ordered.sort()
    if len(values) <= most:
        return ordered
    places: Ints = np.rint(np.arange(most) * ((len(values) - 1) / (most - 1))).astype(np.intp)
    return ordered[places]


def rug(ax: "Axes", scale: Scale) -> None:
    """Mark where a numeric covariate's values lie."""
    if scale.levels is None:
        scale = scale._replace(values=thinned(scale.values))
        ax.plot(
            scale.shown(),
            np.full(len(scale.values), 0.02),
            "|",
            color=GREY,
            markeredgewidth=0.5,
            transform=ax.get_xaxis_transform(),
            label="_rug",
        )
