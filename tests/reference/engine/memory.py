"""Autoregressive errors, by their whole covariance matrix."""

import numpy as np
from scipy import linalg


def covariance_of(partials, n):
    """For innovations of variance 1. Each partial autocorrelation fixes one more correlation."""
    correlations = [1.0]
    for lag in range(1, n):
        earlier = np.array(correlations[1:])
        slopes = (
            np.linalg.solve(linalg.toeplitz(correlations[:-1]), earlier) if lag > 1 else earlier
        )
        partial = partials[lag - 1] if lag <= len(partials) else 0
        correlations.append(slopes @ earlier[::-1] + partial * (1 - slopes @ earlier))
    return linalg.toeplitz(correlations) / np.prod(1 - np.square(partials))


def log_likelihood(columns, partials):
    """The restricted one of the last column on the others, but for a constant."""
    X, y = columns[:, :-1], columns[:, -1]
    inverse = np.linalg.inv(covariance_of(partials, len(y)))
    gram = X.T @ inverse @ X
    left = y - X @ np.linalg.solve(gram, X.T @ inverse @ y)
    fit = (len(y) - X.shape[1]) * np.log(left @ inverse @ left)
    return (np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(gram)[1] - fit) / 2
