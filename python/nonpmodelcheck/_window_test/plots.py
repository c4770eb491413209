"""The plot of a window test."""

from typing import TYPE_CHECKING

import numpy as np

from .._support.axes import label_axes, legend, new_axes, scatter
from .._support.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def window_means(
    ax: "Axes | None", key: Floats, residuals: Floats, window: int, name: str, p_value: float
) -> "Axes":
    ax = new_axes(ax)
    order = np.argsort(key, kind="stable")
    means = np.convolve(residuals[order], np.full(window, 1 / window), "valid")
    points = scatter(ax, key, residuals)
    ax.axhline(0, color="black", linewidth=0.8)
    (line,) = ax.plot(key[order][window // 2 : -(window // 2)], means)
    legend(ax, [points, line], ["residuals", f"means of {window}"])
    label_axes(ax, name, "residual of the null fit", f"p-value {p_value:.3g}")
    return ax
