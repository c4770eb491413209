"""The window statistic, the reductions and R's significance test, stated plainly in NumPy."""

import numpy as np
from scipy import linalg, stats

from tests.reference import localpoly


def window_statistic(key, values, p):
    e = values[np.argsort(key, kind="stable")]
    windows = np.lib.stride_tricks.sliding_window_view(e, p)
    between = p * windows.mean(axis=1).var(ddof=1)
    within = windows.var(axis=1, ddof=1).mean()
    steps = np.diff(e) ** 2
    tau_squared = np.sum(steps[:-2] * steps[2:]) / (4 * (len(e) - 3)) or 1e-13
    variance = 2 * p * (2 * p - 1) * tau_squared / (3 * (p - 1))
    return np.sqrt(len(windows)) * (between - within) / np.sqrt(variance)


def rounded_p(key, values, p):
    return 1 - stats.norm.cdf(window_statistic(key, values, p))


def supervised_components(x, p_values, count, threshold=0.3, rule=None):
    significant = np.sum(np.less(p_values, threshold))
    size = max(significant, 1) if rule is None else max(significant + (rule == 2), 2)
    kept = x[:, np.argsort(p_values, kind="stable")[:size]]
    axes = np.linalg.eigh(np.atleast_2d(np.cov(kept.T)))[1][:, ::-1][:, :count]
    return kept @ (axes * np.where(axes[0] < 0, -1, 1))


def slices(y, count):
    if len(np.unique(y)) <= count:
        return [np.flatnonzero(y == value) for value in np.unique(y)]
    n, order, ends = len(y), np.argsort(y, kind="stable"), [0]
    while ends[-1] < n - 2:
        last = min(n, ends[-1] + n // count) - 1
        ends.append(np.sum(y <= y[order[last]]))
    return np.split(order, ends[1:-1])


def sir_directions(x, y, count):
    (n, d), centred = x.shape, x - x.mean(axis=0)
    means = [np.sqrt(len(rows) / n) * centred[rows].mean(axis=0) for rows in slices(y, count)]
    values, axes = linalg.eigh(np.transpose(means) @ means, centred.T @ centred / n)
    values, axes = values[::-1], axes[:, ::-1]
    p_values = [
        stats.chi2.sf(n * values[k:].sum(), (d - k) * (count - k - 1))
        for k in range(min(count - 2, d - 1) + 1)
    ]
    axes = axes[:, : max(1, np.sum(np.less(p_values, 0.05)))]
    return axes / np.linalg.norm(axes, axis=0)


def sir(x, y, count):
    return x @ sir_directions(x, y, count)


def null_covariates(x, y, tested, p, dim_red, threshold=0.3, rule=None):
    null = x[:, [j for j in range(x.shape[1]) if j not in tested and np.ptp(x[:, j]) > 0]]
    if null.shape[1] < 2 or dim_red == 0:
        return null
    if dim_red[0] == 1:
        return sir(null, y, dim_red[1])
    p_values = [rounded_p(column, y, p) for column in null.T]
    return supervised_components(null, p_values, dim_red[1], threshold, rule)


def levels(values, rounding):
    """Ranks, equal for neighbouring values that differ by no more than `rounding`."""
    order = np.argsort(values, kind="stable")
    return np.cumsum(np.diff(values[order], prepend=-np.inf) > rounding)[np.argsort(order)]


def key(x, residuals, p, threshold=0.3, rule=None, rounding=0):
    if x.shape[1] == 1:
        return x[:, 0]
    ranks = levels(residuals, rounding)
    p_values = [rounded_p(c, residuals, p) if rule else rounded_p(ranks, c, p) for c in x.T]
    return supervised_components(x, p_values, 1, threshold, rule)[:, 0]


def model_check(
    x, y, tested, p, degree, kernel, criterion, size, dim_red, threshold=0.3, rule=None
):
    """The z statistic."""
    null = null_covariates(x, y, tested, p, dim_red, threshold, rule)
    return residual_test(x[:, tested], null, y, p, degree, kernel, criterion, size, threshold, rule)


def residual_test(tested, null, y, p, degree, kernel, criterion, size, threshold=0.3, rule=None):
    """The same, for null covariates that are already reduced."""
    residuals = centred = y - y.mean()
    if null.size:
        h = localpoly.bandwidth(null, y, degree, kernel, criterion, size)
        residuals = y - localpoly.fit(null, y, h, degree, kernel)
    if np.linalg.norm(residuals) < 1e-12 * np.linalg.norm(centred):
        return 0.0
    along = key(tested, residuals, p, threshold, rule, 1e-12 * abs(centred).max())
    return window_statistic(along, residuals, p)
