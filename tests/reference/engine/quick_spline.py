"""The smoothing spline of the null model: two rounds of GCV in one parameter."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from tests.reference.engine.directions import beyond, off
from tests.reference.engine.table import rank_bins, serial_structure
from tests.reference.spline import parts_of


class Fit(NamedTuple):
    residuals: np.ndarray
    log_gcv: float
    span: list  # the parametric directions
    smooth: list  # then the smooth ones, the freest first
    knots: int


def log_gcv(residuals, trace):
    slack = 1 - trace / len(residuals)
    return np.log(residuals @ residuals / slack**2) if slack > 0 else np.inf


def _knots(x, count):
    order = np.lexsort(x.T[::-1])
    distinct = order[np.r_[True, np.diff(x[order], axis=0).any(axis=1)]]
    count = min(count, len(distinct))
    ends, golden = np.arange(count + 1) * len(distinct) // count, (5**0.5 - 1) / 2
    return distinct[ends[:-1] + ((0.5 + golden * np.arange(count)) % 1 * np.diff(ends)).astype(int)]


def fit(x, y, linear, smooth, knots, dependence):
    """`linear` holds columns of x, and `smooth` tuples of them."""
    n, order = len(y), list(dict.fromkeys([*linear, *itertools.chain(*smooth)]))
    inside = [j for j in order if any(j in term for term in smooth)]
    rows = _knots(x[:, inside], knots) if smooth else []
    parts = {j: parts_of(x[:, j], rows, False) for j in order}
    span, kernels = [np.ones(n), *(parts[j][0] for j in linear)], []
    for term in smooth:
        span.append(np.prod([parts[j][0] for j in term], axis=0))
        both = [(np.outer(parts[j][0], parts[j][0][rows]), parts[j][1]) for j in term]
        kernels += [np.prod(each, axis=0) for each in list(itertools.product(*both))[1:]]
    fixed = beyond(np.empty((n, 0)), span, 1e-12)
    rank, y = fixed.shape[1], off(fixed, y)
    if not smooth:
        return Fit(y, log_gcv(y, rank), span, [], 0)
    traces = np.array([np.trace(kernel[rows]) for kernel in kernels])
    weights = np.ones(len(kernels))
    for _ in range(2):
        kernel = np.tensordot(weights / weights.sum() / traces, kernels, 1)
        values, vectors = np.linalg.eigh(kernel[rows] + 1e-12 * np.eye(len(rows)))
        whitening = vectors / np.sqrt(values)
        left, sizes, right = np.linalg.svd(off(fixed, kernel @ whitening), full_matrices=False)
        information = sizes**2 / _ridge(left.T @ y, y, sizes**2, rank, dependence)
        passed = information / (1 + information)
        c = whitening @ right.T @ (passed / sizes.clip(1e-300) * (left.T @ y))
        weights = np.array([c @ each[rows] @ c for each in kernels]) / traces
        weights = (weights / weights.max()).clip(1e-12)
    residuals = y - left @ (passed * (left.T @ y))
    free = list(left.T[information > 0.1])
    return Fit(residuals, log_gcv(residuals, rank + passed.sum()), span, free, len(rows))


def _ridge(along, y, squares, rank, dependence):
    size = max(squares.sum(), 1e-3)

    def gcv(log_ratio):
        passed = squares / (squares + size * np.exp(log_ratio))
        slack = 1 - 1.4 * (rank + dependence * passed.sum()) / len(y)
        return (y @ y - along**2 @ (passed * (2 - passed))) / slack**2 if slack > 0 else np.inf

    best = min(range(9, -28, -1), key=gcv)
    if best < 9:
        best = optimize.minimize_scalar(gcv, bounds=(best - 1, best + 1), method="bounded").x
    return size * np.exp(best)


def structure(x, smooth, residuals):
    """Along a curve that fills each term's space."""
    n, strongest = len(x), 0
    for term in smooth:
        key, ranks = x[:, term[0]], (2 * stats.rankdata(x[:, term], axis=0) - 2).astype(int)
        if len(term) > 1:
            key = np.zeros(n)
            for bit, own in itertools.product(range(1, 2 + 12 // len(term)), ranks.T):
                key = 2 * key + (own << bit) // (2 * n) % 2
        count = min(n, 2048)
        strongest = max(strongest, serial_structure(rank_bins(key, count), count, residuals))
    return strongest
