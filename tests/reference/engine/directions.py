"""Projections, and the screen for interactions."""

import numpy as np
from scipy import stats


def off(basis, values):
    return values - basis @ (basis.T @ values)


def beyond(basis, columns, share=1e-7, floor=0.0):
    """Gram-Schmidt, in order, without the columns that add nothing."""
    grown = basis
    for column in columns:
        rest = off(grown, off(grown, column))
        if rest @ rest > share * max(column @ column, floor):
            grown = np.c_[grown, rest / np.linalg.norm(rest)]
    return grown[:, basis.shape[1] :]


def extended(basis, columns, most):
    return np.c_[basis, beyond(basis, columns)[:, : max(0, most - basis.shape[1])]]


def product_scores(first, second, residuals, studentised=False):
    products = first[:, :, None] * second[:, None, :]
    variances = products.var(axis=0) if studentised else 1.0
    squares = np.tensordot(residuals, products, 1) ** 2 / len(residuals)
    return np.where(variances > 1e-8, squares / np.maximum(variances, 1e-8), 0)


def screened(scores, margin=0.0):
    total, count = np.sum(scores), np.size(scores)
    # Far out, SciPy's tail underflows, and its leading term orders the scores as well.
    log_p = max(stats.chi2.logsf(total, count), stats.chi2.logpdf(total, count))
    return log_p if total > 1000 else stats.chi2.logsf(total, count) * (total > count + margin)
