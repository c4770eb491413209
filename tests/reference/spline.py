"""Smoothing-spline ANOVA at given smoothing parameters, and HSIC, stated plainly in NumPy."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist


def parts_of(column, rows, categorical):
    """A column's unpenalised function, if any, and its penalised kernel against `rows`."""
    if categorical:
        return None, np.equal.outer(column, column[rows]) - 1 / len(np.unique(column))
    k1 = ((column - column.min()) / np.ptp(column) + 0.05) / 1.1 - 0.5
    k2 = (k1**2 - 1 / 12) / 2
    apart = np.abs(np.subtract.outer(k1, k1[rows])) - 0.5
    return k1, np.outer(k2, k2[rows]) - (apart**4 - apart**2 / 2 + 7 / 240) / 24


def hat_matrix(X, terms, rows, theta, categorical=(), weights=None):
    root = np.ones(len(X)) if weights is None else np.sqrt(weights / np.mean(weights))
    parts = [parts_of(column, rows, j in categorical) for j, column in enumerate(X.T)]
    parametric, kernels = [np.ones(len(X))], []
    for term in terms:
        for penalised in itertools.product([False, True], repeat=len(term)):
            factors = [parts[j][kind] for j, kind in zip(term, penalised[::-1], strict=True)]
            if any(factor is None for factor in factors):
                continue
            if any(penalised):
                kernels.append(
                    np.prod([f if f.ndim == 2 else np.outer(f, f[rows]) for f in factors], axis=0)
                )
            else:
                parametric.append(np.prod(factors, axis=0))
    kernel = np.tensordot(theta, kernels, 1)
    values, vectors = np.linalg.eigh(kernel[rows])
    kept = values > 1e-13 * values[-1]
    design = np.column_stack([*parametric, kernel @ vectors[:, kept] / np.sqrt(values[kept])])
    q = np.linalg.qr(
        np.vstack([root[:, None] * design, np.eye(design.shape[1])[len(parametric) :]])
    )[0][: len(X)]
    return q @ q.T * root / root[:, None]


def gcv(hat, y):
    return np.mean((y - hat @ y) ** 2) / (1 - 1.4 * np.trace(hat) / len(y)) ** 2


def hsic_by_centring(X, Y):
    """`hsic` in quadratic time, and with all its digits even where a kernel is nearly flat."""
    n = len(X)
    K, L = (np.expm1(-cdist(*[a.reshape(n, -1)] * 2, "sqeuclidean")) for a in (X, Y))
    K, L = (M - M.mean(axis=0) - M.mean(axis=1)[:, None] + M.mean() for M in (K, L))
    return np.sum(K * L) / n**2


def hsic(X, Y):
    n = len(X)
    K, L = (
        np.exp(-np.sum((a[:, None] - a) ** 2, axis=2)) for a in (X.reshape(n, -1), Y.reshape(n, -1))
    )
    H = np.eye(n) - 1 / n
    return np.trace(K @ H @ L @ H) / n**2
