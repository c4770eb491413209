"""The value of a fitted effect."""

import numpy as np

from .._support.interval import REACH
from .._support.types import Floats


def effect_at(
    degree: int, knots: Floats, coefficients: Floats, covariance: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """The effect and its standard error, which is NaN far beyond the data."""
    from scipy.interpolate import BSpline  # slow to import

    if degree == 0:
        codes = np.nan_to_num(points).astype(np.intp).clip(max=len(coefficients) - 1)
        return coefficients[codes], np.sqrt(covariance[codes, 0].clip(0))
    low, width = knots[0], knots[-1] - knots[0]
    padded = np.pad((knots - low) / width, degree, "edge")
    splines = BSpline(padded, np.eye(len(coefficients)), degree)
    unit = (points - low) / width
    inside = unit.clip(0, 1)
    basis, beyond = splines(inside), np.flatnonzero(unit != inside)
    basis[beyond] += (unit - inside)[beyond, None] * splines(inside[beyond], 1)
    errors = np.sqrt(np.einsum("ij,ij->i", basis @ covariance, basis).clip(0))
    return basis @ coefficients, np.where(abs(unit - inside) > REACH, np.nan, errors)
