"""A column's effect, by penalised least squares averaged over the penalty."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import softmax

from tests.reference.engine.directions import off
from tests.reference.engine.table import indicators


def knots_along(x, count):
    values, ties = np.unique(x, return_counts=True)
    scales = np.array([values, np.cumsum(ties) - ties / 2])
    position = np.mean((scales - scales[:, :1]) / np.ptp(scales, axis=1, keepdims=True), axis=0)
    # Of two as near, the inner one.
    targets = 0.5 + (np.linspace(0, 1, count) - 0.5) * (1 - 1e-7)
    nearest = abs(np.subtract.outer(targets, position)).argmin(axis=1)
    return values if len(values) <= count else values[np.unique(nearest)]


def has_heap(x):
    above = np.subtract.outer(x, x)
    rows = np.sum((above >= 0) & (above <= 0.005 * abs(x - x.mean()).mean()), axis=0).max()
    return rows >= max(0.05 * len(x), np.sqrt(len(x)))


def partial_effect(x, y, nuisance, knots, degree):
    """For independent rows: the effect at the rows and the slope, each with its error."""
    n = len(y)
    if degree:
        t = np.pad(knots, degree, "edge")
        splines = BSpline(t, np.eye(len(t) - degree - 1), degree)
        sides = np.clip([x - 1e-9 * np.ptp(x), x + 1e-9 * np.ptp(x)], x.min(), x.max())
        basis, slopes = splines(x), splines(sides, 1).mean(axis=(0, 1))
        sites = np.convolve(t[1:-1], np.ones(degree) / degree, "valid")
        bends = np.diff(np.diff(np.eye(len(sites)), axis=0) / np.diff(sites)[:, None], axis=0)
        bends /= np.linalg.norm(bends, axis=1, keepdims=True)
    else:
        basis = indicators(x)
        bends, slopes = np.empty((0, basis.shape[1])), np.full(basis.shape[1], np.nan)
    columns, y, sizes, count = (
        off(nuisance, basis),
        off(nuisance, y),
        basis.sum(axis=0),
        len(slopes),
    )
    gram = columns.T @ columns + 1e-7 * np.diag(sizes) + np.outer(sizes, sizes) / n
    freedom = n - nuisance.shape[1] - (count - len(bends) - 1)
    lambdas = (
        [value for j in range(40) if (value := count**4 / 4**j) >= 1e-4] if len(bends) else [1]
    )
    penalties = [value * np.trace(gram) / count * bends.T @ bends for value in lambdas]
    inverses = np.linalg.inv(gram + np.array(penalties))
    fits = inverses @ (y @ columns)
    squares = y @ y - fits @ (y @ columns)
    likelihood = len(bends) * np.log(lambdas) - freedom * np.log(squares)
    likelihood += np.linalg.slogdet(inverses)[1]
    weights = softmax(np.r_[likelihood[0], likelihood[:-1]] / 2)

    coefficients = weights @ fits
    own = np.sum(columns @ np.tensordot(weights, inverses, 1) * columns, axis=1)
    e, kept = y - columns @ coefficients, (1 - np.sum(nuisance**2, axis=1)).clip(0.05)
    variances = e**2 / kept ** (1 + (n < 100)) / (1 - own).clip(0.05) ** 2 + own**2 * (e @ e) / (
        n - nuisance.shape[1]
    )
    meat = columns.T * variances @ columns
    covariance = sum(
        w * (a @ (meat + s / freedom * p) @ a + np.outer(c - coefficients, c - coefficients))
        for w, a, s, p, c in zip(weights, inverses, squares, penalties, fits, strict=True)
    )
    if degree and has_heap(x):
        line = np.polyfit(x, basis, 1)[0]
        if slopes @ covariance @ slopes > 3**2 * line @ covariance @ line:
            slopes = line
    errors = np.sqrt(np.sum(basis @ covariance * basis, axis=1))
    return (
        basis @ coefficients,
        errors,
        slopes @ coefficients,
        np.sqrt(slopes @ covariance @ slopes),
    )
