"""The families of a spline's response: what each takes as Y, and its link."""

import numpy as np

from .._inputs import Data
from .._support.types import Floats
from .._support.warnings import ReliabilityWarning, warn

FAMILIES = ("gaussian", "binomial", "poisson")


def mean_of(family: str, predictor: Floats) -> Floats:
    if family == "gaussian":
        return predictor
    with np.errstate(over="ignore"):
        return np.exp(predictor) if family == "poisson" else 1 / (1 + np.exp(-predictor))


def slope_of(family: str, predictor: Floats) -> Floats:
    """The derivative of the mean."""
    if family == "binomial":
        return mean_of(family, predictor) * mean_of(family, -predictor)
    return mean_of(family, predictor) if family == "poisson" else np.ones(len(predictor))


def with_response_of(family: str, data: Data) -> Data:
    """Two numbers that are not shares become 0 and 1."""
    y, name = data.y, data.response
    low, high = y.min(), y.max()
    has_two = low < high and bool(((y == low) | (y == high)).all())
    if family == "gaussian":
        if has_two and len(y) > 2:
            warn(
                f"{name} has two levels, so a Gaussian fit and its bands can leave their range. "
                'Pass family="binomial"',
                ReliabilityWarning,
            )
        return data
    if family == "binomial" and (low < 0 or high > 1):
        if not has_two:
            raise ValueError(
                f'with family="binomial", {name} must hold two levels, or shares from 0 to 1; it '
                f"runs from {low:g} to {high:g}. Divide counts by their trials, and pass those "
                "as weights="
            )
        return data._replace(y=(y == high) + 0.0, positive_level=f"{high:g}")
    if low < 0:
        raise ValueError(f'with family="poisson", {name} must hold counts; it goes down to {low:g}')
    if high == 0 or (family == "binomial" and low == 1):
        raise ValueError(f"{name} is {low:g} in every row, and one class alone has no finite fit")
    return data
