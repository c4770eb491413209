"""Effects and their bounds, as text and as a ranked dot chart."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.axes import GREY, label_axes, new_axes, shortened
from .._support.results import import_extra
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches: the chart's width, its margins, a row's height, and the height of all the rows at most.
_WIDTH, _MARGINS, _ROW, _ALL_ROWS = 6.4, 1.2, 0.25, 40
# A label's size in points at most, and per inch of its row.
_FONT, _FONT_PER_INCH = 10, 55


def percent(share: float) -> str:
    """With two digits."""
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"


def hypothesis_of(least: float) -> list[str]:
    return [f"each p-value tests the hypothesis of an effect of at most {least:g}"] * bool(least)


def printed_bounds(bounds: Floats) -> dict[str, Any]:
    """A result that was stored without them has NaN."""
    if np.isnan(bounds).all():
        return {}
    return {"bounds": [f"{lower:.3g} to {upper:.3g}" for lower, upper in bounds]}


def bounds_in_full(bounds: Floats) -> dict[str, Any]:
    if np.isnan(bounds).any():
        return {}
    return {"effect_lower": bounds[:, 0], "effect_upper": bounds[:, 1]}


def draw_effects(
    ax: "Axes | None", names: Sequence[str], effects: Floats, bounds: Floats, least: float, of: str
) -> "Axes":
    """A dot is filled if its bounds lie above the least effect. `of` names the variance."""
    if not len(effects):
        raise ValueError("this result has no effects to draw")
    height = min(_ROW, _ALL_ROWS / len(names))
    ax = new_axes(ax, figsize=(_WIDTH, _MARGINS + height * max(3, len(names))))
    order = np.lexsort((-bounds[:, 1], -effects))
    effects, (lower, upper), places = effects[order], bounds[order].T, np.arange(len(order))
    ax.axvline(least, color=GREY, linewidth=0.8, linestyle="--" if least else "-")
    ax.hlines(places, lower, upper, color="C0")
    for is_filled, face in ((~(lower <= least), "C0"), (lower <= least, "white")):
        ax.plot(effects[is_filled], places[is_filled], "o", color="C0", mfc=face, markersize=5)
    ax.set_yticks(
        places,
        [shortened(names[k]) for k in order],
        fontsize=min(_FONT, _FONT_PER_INCH * height),
        parse_math=False,
        usetex=False,
    )
    ax.set_ylim(len(order) - 0.5, -0.5)
    ax.xaxis.set_major_formatter(import_extra("matplotlib.ticker", "plot").PercentFormatter(1))
    title = "Effects" + ", with 95% bounds" * (not np.isnan(bounds).all())
    label_axes(ax, f"share of the {of}", "", title)
    return ax
