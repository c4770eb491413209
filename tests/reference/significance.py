"""The multiscale test with full matrices, given what it projects off.

The search for the null model has no closed form, so `nuisance` comes from the core. It holds for at
most three other columns and 1,024 rows, where nothing is screened or binned twice.
"""

import itertools

import numpy as np
from scipy import stats

from tests.reference.sign_flip import cauchy


def orthonormal(columns, off):
    """Gram-Schmidt, in order, without the columns that add nothing."""
    basis = off
    for column in columns:
        rest = column - basis @ (basis.T @ column)
        if rest @ rest > 1e-7 * (column @ column):
            basis = np.c_[basis, rest / np.linalg.norm(rest)]
    return basis[:, off.shape[1] :]


def bounded_tail(z, skewness, bound):
    skewness = max(skewness, 0)
    total = 2 * (bound - 1 / bound - skewness) / (skewness + 2 / bound)
    a = total / (1 + bound**2 / (total + 1))
    beta = stats.beta(a, total - a)
    assert np.isclose(beta.stats("s"), skewness)
    assert np.isclose((1 - beta.mean()) / beta.std(), bound)
    return beta.sf(beta.mean() + z * beta.std())


def look(directions, nuisance, residuals, members):
    """The p-value along some directions. `members` marks each row's cluster, or is None."""
    n, basis = len(residuals), orthonormal(directions, nuisance)
    k, projection, hat = basis.shape[1], basis @ basis.T, nuisance @ nuisance.T
    e = residuals - hat @ residuals
    kept = np.sqrt(np.maximum(1 - np.diag(hat), 0.05))
    if members is None:
        units = np.diag(e / kept)
    else:
        sizes = members.sum(axis=0)
        means = members.T @ e / sizes
        kept_of_means = np.sqrt(np.maximum(1 - np.diag(members.T @ hat @ members) / sizes, 0.05))
        units = (
            members * ((e - members @ means) / kept + members @ (means / kept_of_means))[:, None]
        )
    form = units.T @ projection @ units
    apart = form - np.diag(np.diag(form))
    variance, third = 2 * np.sum(apart**2), 8 * np.trace(apart @ apart @ apart)

    crowding = np.sum(np.diag(projection) ** 2) / k
    kurtosis = stats.kurtosis(e, fisher=False)
    pooled = e @ e / (n - nuisance.shape[1]) * min(1, 30 * kurtosis * crowding)
    missing = max(k * pooled**2 * max(1 - crowding, 0.1) - variance, 0)
    third, deviation = third + 8 * k * (missing / (2 * k)) ** 1.5, np.sqrt(variance + missing)
    z, bound = (np.array([e @ projection @ e, e @ e]) - np.trace(form)) / deviation
    return bounded_tail(z, third / deviation**3, bound)


def window(x, nuisance, residuals):
    """The window statistic on cells of equal counts, with ties together."""
    n, count = len(x), min(len(x), 512)
    cell = (2 * stats.rankdata(x) - 1).astype(int) * count // (2 * n)
    cells = np.equal.outer(np.unique(cell), cell) / np.sqrt(np.bincount(cell)[cell])
    e, u = cells @ (residuals - nuisance @ (nuisance.T @ residuals)), cells @ nuisance
    m = len(e)
    w = np.maximum(0, 7 - abs(np.subtract.outer(range(m), range(m)))) * (1 - np.eye(m))
    spread = np.diag(e**2 * m / (m - np.sum(u**2)))
    mean = np.trace(u.T @ w @ u @ u.T @ spread @ u) - 2 * np.trace(u.T @ spread @ w @ u)
    form = w * np.outer(e, e)
    deviation = np.sqrt(2 * np.sum(form**2))
    degrees = 8 * deviation**6 / (8 * np.trace(form @ form @ form)) ** 2
    return stats.chi2.sf(degrees + (form.sum() - mean) / deviation * np.sqrt(2 * degrees), degrees)


def shapes(z):
    """A near-normal column: itself, then the two smoothest other functions of 256 bins of it."""
    n, count = len(z), min(len(z), 256)
    bins = (2 * stats.rankdata(z) - 1).astype(int) * count // (2 * n)
    unit = stats.zscore(z)
    means = [
        (np.bincount(bins, v) / np.maximum(np.bincount(bins), 1))[bins] for v in (unit, unit**2)
    ]
    wave = np.cos(2 * np.pi * (bins + 0.5) / count)
    basis = orthonormal([np.ones(n), *means, wave], np.empty((n, 0)))
    return np.c_[unit, basis[:, 2:]]


def p_value(x, others, used, nuisance, residuals, trend, *, nominal=False, clusters=None):
    """`used` says which of the others the null fit holds."""
    n = len(x)
    members = None if clusters is None else 1.0 * np.equal.outer(clusters, np.unique(clusters))
    looks = []  # p-value, weight, and whether it overlaps the trend

    def add(directions, weight, overlaps=False):
        looks.append((look(directions, nuisance, residuals, members), weight, overlaps))

    if nominal:
        indicators = [1.0 * (x == level) for level in np.unique(x)]
        many = len(indicators) >= 5
        add(indicators, 0.84 * (0.8 if many else 1))
        for each in indicators:
            if many and each.sum() >= 10:
                add([each], 0.84 * 0.2 / len(indicators))
        own = orthonormal(indicators, nuisance)
    else:
        angles = np.pi * stats.norm.cdf(stats.norm.ppf((stats.rankdata(x) - 0.5) / n) / np.sqrt(2))
        count = min(32, (n - nuisance.shape[1]) // 4, len(np.unique(x)) - 1)
        directions = [trend, *(np.cos(k * angles) for k in range(2, count + 1))]
        for scale, weight in enumerate([0.34, 0.08, 0.11, 0.09, 0.06, 0.05]):
            add(directions[: 2**scale], weight, len(directions[: 2**scale]) > 1)
        own = orthonormal(directions[:3], nuisance)
        if count > 1:
            add([own[:, 1]], 0.08, True)
        if clusters is None and len(np.unique(x)) >= 32:
            looks.append((window(x, nuisance, residuals), 0.03, True))

    priors = 1 / (1 + len(used)) + np.array(used) / 8
    for z, prior in zip(others.T, priors / priors.sum(), strict=True):
        for order, weight in enumerate([0.5, 0.3, 0.2], 1):
            pairs = itertools.product(own.T if nominal else own.T[:order], shapes(z).T[:order])
            add([a * b for a, b in pairs], 0.16 * prior * weight)

    p_values, weights, overlapping = np.transpose(looks)
    weights /= weights.sum()
    return cauchy(p_values, weights / (1 + 0.4 * weights @ overlapping))
