"""Directions and residuals to a p-value, by sign flips or by the residuals after a look."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.reference.engine.directions import beyond, off
from tests.reference.engine.table import indicators, rank_bins


class Score(NamedTuple):
    log_p: float
    log_ratio_p: float
    explained: float
    skewed_log_p: float


def _bounded_tail(z, skewness, bound):
    skewness = max(skewness, 0)
    total = 2 * (bound - 1 / bound - skewness) / (skewness + 2 / bound)
    if not (bound > 1 and total > 2):
        degrees = 8 / skewness**2
        return stats.chi2.logsf(degrees + z * np.sqrt(2 * degrees), degrees)
    a = total / (1 + bound**2 / (total + 1))
    beta = stats.beta(a, total - a)
    assert np.isclose(beta.stats("s"), skewness)
    assert np.isclose((1 - beta.mean()) / beta.std(), bound)
    return beta.logsf(beta.mean() + z * beta.std())


def score(directions, nuisance, residuals, members, step=0.0, most_after=2):
    """`members` marks each row's cluster, or is None."""
    basis, e = beyond(nuisance, directions), off(nuisance, residuals)
    k, freedom = basis.shape[1], len(e) - nuisance.shape[1]
    if len(e) < 100 and k <= most_after:
        units, tail = _after_the_look(basis, nuisance, e, members, step**2 / 12)
    else:
        units, tail = _under_flips(basis, nuisance, e, members)
    statistic, variance = np.sum((e @ basis) ** 2), e @ e / freedom
    log_p = tail(statistic)
    ratio = stats.chi2.logsf(-(freedom - k / 2) * np.log1p(-statistic / (e @ e)), k)

    terms = units @ (e @ basis) / statistic**0.5
    t, g = (statistic / (terms @ terms)) ** 0.5, 2.5 * np.sum(terms**3) / (terms @ terms) ** 1.5
    u = max(g * t, -3)
    kept = max(0, 1 + u / 3 + u**2 / 27 + g / (6 * t)) ** 2 if g < 0 else 1
    return Score(
        log_p,
        max(ratio, log_p * (1 + (log_p / 10) ** 2)),
        (statistic - k * variance) / (1 - k / freedom),
        tail(statistic * kept * min(1, terms @ terms / variance)) if log_p < -2 else log_p,
    )


def _after_the_look(basis, nuisance, residuals, members, least):
    n, k = basis.shape
    maker = np.eye(n) - nuisance @ nuisance.T - basis @ basis.T
    e, freedom = maker @ residuals, n - nuisance.shape[1] - k
    units = np.eye(n) if members is None else members
    same = units @ units.T
    values, vectors = np.linalg.eigh(same * maker)

    def scaled(power):
        return vectors / values.clip(0.05) ** power @ vectors.T @ basis

    seen = np.trace(same * (scaled(0.5) @ scaled(0.5).T) @ maker)
    weighted = scaled(1 if k > 1 else np.clip(0.4 + n / 100, 0.5, 1))
    weighted *= np.sqrt(seen / np.trace(same * (weighted @ weighted.T) @ maker))
    form, parts = same * (weighted @ weighted.T) @ maker, units.T @ (weighted * e[:, None])
    pooled, unseen = max(e @ e / freedom, least), max(0, k - seen)
    mean = max(np.sum(parts**2) + unseen * pooled, k * least)
    own = 2 / 3 * np.sum(np.sum(parts**2, axis=1) ** 2)
    above = np.clip((mean**2 - own) / (np.sum((parts.T @ parts) ** 2) - own), 1, k)

    def tail(statistic):
        robust = stats.f.logsf(statistic / mean, above, k**2 / (np.trace(form @ form) + unseen))
        means = [0.5 * k * pooled, 3 * max(mean, k * pooled)]
        bounds = stats.f.logsf(np.divide(statistic, means), k, freedom)
        return np.clip(robust, *bounds) if members is None else robust

    return parts, tail


def _under_flips(basis, nuisance, e, members):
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

    def tail(statistic):
        z, bound = (np.array([statistic, e @ e]) - np.trace(form)) / deviation
        return _bounded_tail(z, third / deviation**3, bound)

    return units, tail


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
    log_p = stats.chi2.logsf(degrees + z * np.sqrt(2 * degrees), degrees)
    return Score(log_p, log_p, 0, log_p)
