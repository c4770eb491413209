"""Bounds for a local polynomial fit, with its bias taken into account."""

import math

import numpy as np

from .. import _core
from .._support.types import Floats
from .options import Smoothing, derivative_term


def _correcting_degree(degree: int, orders: tuple[int, ...]) -> int:
    """The least degree whose bias is of smaller order. Several columns allow no more than 2."""
    higher = degree + 1 + (degree - sum(orders) + 1) % 2
    if len(orders) == 1:
        return higher
    # A quadratic in many columns has more terms than any window could determine.
    return 2 if len(orders) <= 4 else max(degree, 1)


def _tube_length(kernel: str, degree: int, order: int) -> float:
    """How far the fit's weights turn, on the unit sphere, while the point moves one bandwidth."""
    x = np.linspace(-5, 5, 501)[:, None]
    options = Smoothing(kernel, min(degree, 6), bandwidths=np.ones((1, 1))).compiled()
    weights = _core.regress(x, 1.0 * (x[:, 0] == 0), options, None, min(order, 6), 1).values
    return float(np.linalg.norm(weights[5:] - weights[:-5]) / np.linalg.norm(weights) / 0.1)


def _independent_looks(points: Floats, bandwidths: Floats, turn: float, alpha: float) -> float:
    """How many pointwise intervals a band over these points amounts to, by Hotelling's tubes."""
    from scipy.special import ndtri

    lengths = []
    for along, widths in zip(points.T, np.broadcast_to(bandwidths, points.shape).T, strict=True):
        order = np.argsort(along)
        # Points further apart than a window are no more than independent.
        steps = turn * np.diff(along[order]) / widths[order][1:]
        lengths.append(np.minimum(steps, 1).sum())
    looks = 1.0
    for _ in range(4):
        factor = -ndtri(alpha / (2 * looks)) / math.sqrt(2 * math.pi)
        looks = min(len(points), math.prod(1 + factor * length for length in lengths))
    return looks


def _bounds_of_shares(
    shares: Floats, counts: Floats, alpha: float
) -> tuple[Floats, Floats, Floats]:
    """Those of Clopper and Pearson (1934), as if each fit were the share of so many rows. A window
    with no event has residuals of 0, which would make it look certain."""
    from scipy.special import betaincinv

    events = shares.clip(0, 1) * counts
    lower = np.where(
        events > 0, betaincinv(events.clip(1e-9), counts - events + 1, alpha / 2), events
    )
    upper = betaincinv(events + 1, (counts - events).clip(1e-9), 1 - alpha / 2)
    middle = (events + 0.5) / (counts + 1)
    return np.sqrt(middle * (1 - middle) / counts), lower, upper


def two_levels(y: Floats, orders: tuple[int, ...]) -> tuple[float, float] | None:
    """Its two values, if the fit is a share between them."""
    low, high = y.min(), y.max()
    is_share = not any(orders) and low < high and len(y) > 2 and ((y == low) | (y == high)).all()
    return (low, high) if is_share else None


def bounds(
    x: Floats,
    y: Floats,
    smoothing: Smoothing,
    at_rows: Floats,
    orders: tuple[int, ...],
    points: Floats,
    level: float,
    simultaneous: bool,
    threads: int,
) -> tuple[Floats, Floats, Floats]:
    """The standard errors and the two bounds. `smoothing` has the bandwidths at the points.

    As in Calonico, Cattaneo and Farrell (2018), they are those of a fit of higher degree at the
    same bandwidth.
    """
    from scipy.special import stdtrit

    assert smoothing.bandwidths is not None
    degree = _correcting_degree(smoothing.degree, orders)
    higher, (term, factor) = smoothing._replace(degree=degree), derivative_term(orders)
    if smoothing.neighbours:
        terms = math.comb(degree + len(orders), degree)
        higher = higher._replace(neighbours=max(smoothing.neighbours, 2 * terms))
    centres = _core.regress(x, y, higher.compiled(), points, term, threads).values * factor
    ends = two_levels(y, orders)
    errors, freedom = _core.regression_errors(
        x, y, higher.compiled(), points, term, None if ends else smoothing.degree, at_rows, threads
    )
    alpha = 1 - level
    if simultaneous:
        turn = _tube_length(smoothing.kernel, degree, max(orders))
        alpha /= _independent_looks(points, smoothing.bandwidths, turn, alpha)
    if ends:
        low, width = ends[0], ends[1] - ends[0]
        errors, lower, upper = _bounds_of_shares((centres - low) / width, errors**-2, alpha)
        return width * errors, low + width * lower, low + width * upper
    # The quantile is smooth in 1 / freedom, and far too slow to work out at every point.
    grid = np.linspace(1e-7, 1, 200)
    quantiles = np.exp(np.interp(1 / freedom, grid, np.log(-stdtrit(1 / grid, alpha / 2))))
    errors = errors * factor
    return errors, centres - quantiles * errors, centres + quantiles * errors
