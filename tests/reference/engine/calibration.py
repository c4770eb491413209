"""Directions and residuals to a p-value, by the cumulants under sign flips."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.reference.engine.directions import beyond, off
from tests.reference.engine.table import indicators, rank_bins


class Score(NamedTuple):
    log_p: float
    log_ratio_p: float = 0.0
    explained: float = 0.0


def _bounded_tail(z, skewness, bound):
    skewness = max(skewness, 0)
    total = 2 * (bound - 1 / bound - skewness) / (skewness + 2 / bound)
    a = total / (1 + bound**2 / (total + 1))
    beta = stats.beta(a, total - a)
    assert np.isclose(beta.stats("s"), skewness)
    assert np.isclose((1 - beta.mean()) / beta.std(), bound)
    return beta.logsf(beta.mean() + z * beta.std())


def score(directions, nuisance, residuals, members):
    """`members` marks each row's cluster, or is None."""
    basis, e = beyond(nuisance, directions), off(nuisance, residuals)
    k, freedom = basis.shape[1], len(e) - nuisance.shape[1]
    kept = np.sqrt(np.maximum(1 - np.sum(nuisance**2, axis=1), 0.05))
    units = basis * (e / kept)[:, None]
    if members is not None:
        sizes = members.sum(axis=0)
        means = e @ members / sizes
        kept_of_means = np.sqrt(
            (1 - np.sum((members.T @ nuisance) ** 2, axis=1) / sizes).clip(0.05)
        )
        errors = (e - members @ means) / kept + members @ (means / kept_of_means)
        units = members.T @ (basis * errors[:, None])
    form = units @ units.T
    apart = form - np.diag(np.diag(form))
    variance, third = 2 * np.sum(apart**2), 8 * np.sum(apart @ units * (apart @ units))
    third -= 8 * np.diag(form) @ np.sum(apart**2, axis=1)

    crowding = np.sum(np.sum(basis**2, axis=1) ** 2) / k
    pooled = e @ e / freedom * min(1, 30 * stats.kurtosis(e, fisher=False) * crowding)
    missing = max(k * pooled**2 * max(1 - crowding, 0.1) - variance, 0)
    third, deviation = third + 8 * k * (missing / (2 * k)) ** 1.5, np.sqrt(variance + missing)
    statistic = np.sum((e @ basis) ** 2)
    z, bound = (np.array([statistic, e @ e]) - np.trace(form)) / deviation
    log_p = _bounded_tail(z, third / deviation**3, bound)
    ratio = stats.chi2.logsf(-(freedom - k / 2) * np.log1p(-statistic / (e @ e)), k)
    explained = (statistic - k * e @ e / freedom) / (1 - k / freedom)
    return Score(log_p, max(ratio, log_p * (1 + (log_p / 10) ** 2)), explained)


def window(x, count, nuisance, residuals):
    """The window statistic on cells of equal counts, with ties together. None if it cannot be."""
    cells = indicators(rank_bins(x, min(len(x), count)))
    cells /= np.sqrt(cells.sum(axis=0))
    e, u, m = off(nuisance, residuals) @ cells, cells.T @ nuisance, cells.shape[1]
    if m < 32 or np.sum(u**2) > m // 2:
        return None
    w = np.maximum(0, 7 - abs(np.subtract.outer(range(m), range(m)))) * (1 - np.eye(m))
    spread = (e**2 * m / (m - np.sum(u**2)))[:, None] * u
    mean = np.trace(u.T @ w @ u @ u.T @ spread) - 2 * np.trace(spread.T @ w @ u)
    form = w * np.outer(e, e)
    deviation = np.sqrt(2 * np.sum(form**2))
    degrees = 8 * deviation**6 / (8 * np.sum(form @ form * form)) ** 2
    z = (form.sum() - mean) / deviation
    return Score(*[stats.chi2.logsf(degrees + z * np.sqrt(2 * degrees), degrees)] * 2)
