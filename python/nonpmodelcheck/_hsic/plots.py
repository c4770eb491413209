"""The plot of the HSIC test."""

from typing import TYPE_CHECKING

from .._support.axes import GREY, label_axes, legend, new_axes
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def null_distribution(
    ax: "Axes | None", resampled: Floats, observed: float, p_value: float
) -> "Axes":
    ax = new_axes(ax)
    bars = ax.hist(resampled, bins=min(40, 1 + len(resampled) // 8), color=GREY)[2]
    line = ax.axvline(observed, color="firebrick", linewidth=2)
    legend(ax, [bars, line], ["bootstrap null distribution", "observed"])
    label_axes(ax, "n HSIC", "resamples", f"p-value {p_value:.3g}")
    return ax
