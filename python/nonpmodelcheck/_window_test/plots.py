"""The plot of a window test."""

from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import Scale, label_axes, legend, new_axes, scatter
from .._support.results import show_p_value
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def window_means(
    ax: "Axes | None", key: Scale, residuals: Floats, window: int, response: str, p_value: float
) -> "Axes":
    ax = new_axes(ax)
    order = np.argsort(key.values, kind="stable")
    means = np.convolve(residuals[order], np.full(window, 1 / window), "valid")
    points = scatter(ax, key.shown(), residuals)
    ax.axhline(0, color="black", linewidth=0.8)
    (line,) = ax.plot(key.shown()[order][window // 2 : -(window // 2)], means)
    key.mark(ax.xaxis)
    legend(ax, [points, line], ["residuals", f"means of {window}"])
    label_axes(ax, key.name, f"residual {response}", f"p-value {show_p_value(p_value, 3)}")
    return ax
