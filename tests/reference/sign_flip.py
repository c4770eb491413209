"""The sign-flip calibration and the Cauchy combination, with full matrices."""

import numpy as np
from scipy import stats


def sign_flip_p(ordered, p):
    n = len(ordered)
    e = ordered - ordered.mean()
    w = np.maximum(0, p - np.abs(np.subtract.outer(np.arange(n), np.arange(n)))) * (1 - np.eye(n))
    centring = np.eye(n) - 1 / n
    statistic = e @ w @ e - np.diag(centring @ w @ centring) @ e**2 * n / (n - 1)
    a = w * np.outer(e, e)
    variance, third = 2 * np.sum(a**2), 8 * np.trace(a @ a @ a)
    degrees = 8 * variance**3 / third**2
    return stats.chi2.sf(degrees + statistic * np.sqrt(2 * degrees / variance), degrees)


def cauchy(p_values, weights):
    quantiles = 1 / np.tan(np.pi * np.minimum(p_values, 0.99))
    return np.arctan2(1, np.dot(weights, quantiles)) / np.pi
