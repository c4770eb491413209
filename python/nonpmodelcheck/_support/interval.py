"""Confidence intervals and bands."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import arguments
from .axes import Scale, band, label_axes, new_axes
from .results import Result, Tabular
from .types import Floats
from .warnings import ReliabilityWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Beyond the data, a curve has bounds for at most this share of their range.
REACH = 0.1


def warn_about_far_points(count: int) -> None:
    warn(
        f"{count} of the points lie far beyond the data, so their bounds are NaN",
        ReliabilityWarning,
    )


def read_level(level: Any, simultaneous: Any) -> tuple[float, bool]:
    return arguments.number(level, "level", 0, 1), arguments.flag(simultaneous, "simultaneous")


@dataclass(frozen=True, repr=False, eq=False)
class IntervalResult(Result):
    """A fit at some points, and how sure it is. It bounds the mean, not a new observation.

    Attributes
    ----------
    predicted : ndarray
        What `predict` gives.
    se : ndarray
        The standard error behind the bounds.
    lower, upper : ndarray
        The bounds. Those of a local polynomial allow for its bias, so `predicted` lies between
        them but not in the middle.
    level : float
        The chance that they cover the truth.
    simultaneous : bool
        Whether that holds for all the points at once, or for each alone.
    """

    predicted: Floats
    se: Floats
    lower: Floats
    upper: Floats
    level: float
    simultaneous: bool
    _index: Any

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fit and its bounds, the points in ascending order of the fit."""
        ax, order = new_axes(ax), self.predicted.argsort()
        scale = Scale("points, in the order of the fit", np.arange(len(order), dtype=np.float64))
        band(
            ax,
            ax.plot(scale.values, self.predicted[order])[0],
            self.lower[order],
            self.upper[order],
        )
        label_axes(ax, scale.name, self.response)
        return ax

    def _headline(self) -> list[str]:
        kind = "simultaneous band" if self.simultaneous else "pointwise intervals"
        return [f"{100 * self.level:g}% {kind} at {len(self.predicted)} points"]

    def _table(self) -> Tabular:
        return {
            "predicted": self.predicted,
            "se": self.se,
            "lower": self.lower,
            "upper": self.upper,
        }

    def _row_index(self) -> Any:
        return self._index
