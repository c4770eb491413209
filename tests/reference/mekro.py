"""MEKRO, stated in vectorised NumPy with SciPy's L-BFGS-B."""

import numpy as np
from scipy import optimize


def distances(X, categorical=(), points=None):
    """Shape (columns, points, rows)."""
    points = X if points is None else points
    layers = []
    for j, column in enumerate(X.T):
        differences = np.subtract.outer(points[:, j], column)
        if j in categorical:
            frequencies = np.unique(column, return_counts=True)[1] / len(column)
            layers.append((differences != 0) * 2 / (1 - np.sum(frequencies**2)))
        else:
            layers.append(differences**2 / column.var(ddof=1))
    return np.array(layers)


def weights(D, inverse_bandwidths):
    return np.exp(np.tensordot(-0.5 * inverse_bandwidths**2, D, 1))


def fit(D, y, inverse_bandwidths):
    w = weights(D, inverse_bandwidths)
    return w @ y / w.sum(axis=1)


def loss_and_gradient(D, y, inverse_bandwidths):
    w = weights(D, inverse_bandwidths)
    totals = w.sum(axis=1)
    fitted = w @ y / totals
    w *= (y - fitted[:, None]) * ((y - fitted) / totals)[:, None]
    return np.mean((y - fitted) ** 2), 2 / len(y) * inverse_bandwidths * np.tensordot(D, w)


def aicc(D, y, inverse_bandwidths):
    n, trace = len(y), np.sum(1 / weights(D, inverse_bandwidths).sum(axis=1))
    if trace >= n - 2:
        return np.inf
    return np.log(np.mean((y - fit(D, y, inverse_bandwidths)) ** 2)) + (n + trace) / (n - trace - 2)


def solve(D, y, tau, **options):
    def objective(gamma):
        shares = gamma**2 / (gamma @ gamma)
        loss, gradient = loss_and_gradient(D, y, tau * shares)
        return loss, 2 * tau * gamma / (gamma @ gamma) * (gradient - gradient @ shares)

    gamma = optimize.minimize(
        objective, np.ones(len(D)), jac=True, method="L-BFGS-B", options=options
    ).x
    return tau * gamma**2 / (gamma @ gamma)
