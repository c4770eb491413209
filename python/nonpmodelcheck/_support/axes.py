"""What all plots share. A plot takes plain arrays and optional axes, and returns the axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .results import import_extra
from .types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.6"


def _pyplot() -> Any:
    return import_extra("matplotlib.pyplot", "plot")


def new_axes(ax: "Axes | None", **figure: Any) -> "Axes":
    chosen: Axes = _pyplot().subplots(layout="constrained", **figure)[1] if ax is None else ax
    return chosen


def plain(text: str) -> dict[str, Any]:
    """Properties that draw a user's text as it is, even with $ or _ in it."""
    return {"text": text, "parse_math": False, "usetex": False}


def label_axes(ax: Any, x: str, y: str, title: str | None = None) -> None:
    ax.xaxis.label.set(**plain(x))
    ax.yaxis.label.set(**plain(y))
    if title is not None:
        ax.set_title(title).set(**plain(title))


def legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    # Labels are set afterwards because matplotlib hides those that start with an underscore.
    drawn = ax.legend(handles, ["-"] * len(labels), frameon=False, **options)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(**plain(label))


def scatter(ax: "Axes", x: Floats, y: Floats) -> Any:
    many = len(x) > 5000
    return ax.plot(x, y, ".", color=GREY, markersize=1 if many else 4, rasterized=many)[0]
