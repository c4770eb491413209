"""The options of a local polynomial fit, checked."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._inputs import Data
from .._support import arguments
from .._support.types import Floats

KERNELS = ("box", "epanech", "biweight", "triweight", "triangular", "gaussian", "trun.normal")
GRID_RULES = ("CV", "GCV", "CV2", "GCV2")
RULES = (*GRID_RULES, "Adp")
_MAX_DEGREE = 30
_MAX_GRIDSIZE = 100_000


class Smoothing(NamedTuple):
    kernel: str
    degree: int
    rule: str = "given"
    gridsize: int = 1
    # One row or one per point; one column or one per covariate.
    bandwidths: Floats | None = None
    # The distinct rows to which a window widens, or 0.
    neighbours: int = 0
    weights: Floats | None = None

    def compiled(self) -> _core.RegressionOptions:
        return _core.RegressionOptions(*self)


def read_smoothing(
    kernel_type: Any,
    degree_pol: Any,
    bandwidth: Any,
    gridsize: Any,
    data: Data,
    *,
    columns: int | None = None,
    points: int | None = None,
    rules: tuple[str, ...] = RULES,
) -> Smoothing:
    """`columns` is None before a reduction, and `points` when the fit is at the observations."""
    kernel = arguments.choice(kernel_type, "kernel_type", KERNELS)
    degree = arguments.integer(degree_pol, "degree_pol", 0, _MAX_DEGREE)
    size = arguments.integer(gridsize, "gridsize", 1, _MAX_GRIDSIZE)
    if isinstance(bandwidth, str):
        rule = arguments.choice(bandwidth, "bandwidth", rules)
        if rule == "Adp" and data.weights is not None:
            raise ValueError('bandwidth="Adp" takes no weights; use bandwidth="auto"')
        return Smoothing(kernel, degree, rule, size, weights=data.weights)

    values = arguments.widths(bandwidth, "bandwidth", f"one of {', '.join(map(repr, rules))}, or ")
    if points is None:
        points = len(data.y)
        if data.kept is not None and len(values) == len(data.kept) != columns:
            values = values[data.kept]
    if values.ndim == 1:
        per_point = len(values) != columns and (columns == 1 or len(values) == points)
        values = values[:, None] if per_point else values[None, :]
    return Smoothing(kernel, degree, "given", size, values, weights=data.weights)


def read_derivative(deriv: Any, degree: int, columns: int) -> tuple[int, ...]:
    """The order of differentiation in each column."""
    if isinstance(deriv, tuple | list) or (type(deriv) is not int and np.ndim(deriv) == 1):
        orders = tuple(arguments.integer(order, "deriv", 0) for order in deriv)
        if len(orders) != columns:
            raise ValueError(
                f"a tuple deriv gives one order per column, so it needs {columns}; got {deriv!r}"
            )
    else:
        orders = (arguments.integer(deriv, "deriv", 0), *[0] * (columns - 1))
        if columns > 1 and orders[0] > 1:
            raise ValueError(
                f"deriv={deriv!r} is ambiguous with several columns; give one order per column, "
                f"such as deriv={orders}"
            )
    if sum(orders) > degree:
        raise ValueError(
            f"deriv={deriv!r} needs degree_pol of at least {sum(orders)}; got {degree}"
        )
    return orders


def derivative_term(orders: tuple[int, ...]) -> tuple[int, int]:
    """The coefficient that holds a derivative, and the factor that turns it into one."""
    factor = math.prod(map(math.factorial, orders))
    columns = len(orders)
    if columns == 1 or not any(orders):
        return orders[0], factor
    first, *rest = (j for j, order in enumerate(orders) for _ in range(order))
    if not rest:
        return 1 + first, factor
    earlier_products = first * columns - first * (first - 1) // 2
    return 1 + columns + earlier_products + rest[0] - first, factor


def reported_bandwidth(bandwidths: Floats) -> float | Floats:
    """A scalar for one column, a vector for several, or one value or row per point."""
    if bandwidths.size == 1:
        return float(bandwidths[0, 0])
    return np.array(bandwidths.ravel() if 1 in bandwidths.shape else bandwidths)
