"""Seeded designs for lack_of_fit. Each maps a generator to X and y, and has a `family`.

The model under test is that family's GLM on a constant and the five columns. A departure is scaled
to a given length, after its linear part is taken out.
"""

import numpy as np

from parity.papers.simulation import correlated


def index(X):
    return 0.6 * X[:, 0] - 0.5 * X[:, 2] + 0.3 * X[:, 3]


def design(family, departure=None, length=0, noise=None, n=400):
    def draw(rng):
        X = correlated(rng, n, 5, 0.5)
        eta = index(X)
        if departure:
            W, f = np.c_[np.ones(n), X], departure(X)
            f = f - W @ np.linalg.lstsq(W, f, rcond=None)[0]
            eta = eta + length * f / np.linalg.norm(f)
        if family == "binomial":
            return X, (rng.random(n) < 1 / (1 + np.exp(-eta))).astype(float)
        if family == "poisson":
            return X, rng.poisson(np.exp(eta) * (noise(X, rng) if noise else 1)).astype(float)
        return X, eta + (noise(X, rng) if noise else rng.normal(size=n))

    draw.family = family
    return draw


NULLS = {
    "normal errors": design("gaussian"),
    "variance follows a column": design(
        "gaussian", noise=lambda X, rng: np.exp(0.5 * X[:, 0]) * rng.normal(size=len(X))
    ),
    "lognormal errors": design("gaussian", noise=lambda X, rng: rng.lognormal(size=len(X))),
    "logistic": design("binomial"),
    "Poisson": design("poisson"),
    "overdispersed counts": design("poisson", noise=lambda X, rng: rng.gamma(1, 1, len(X))),
}

ALTERNATIVES = {
    "square": design("gaussian", lambda X: X[:, 1] ** 2, 4.5),
    "wave": design("gaussian", lambda X: np.sin(4 * X[:, 0]), 5.5),
    "step": design("gaussian", lambda X: 1.0 * (X[:, 2] > 0.3), 6),
    "product": design("gaussian", lambda X: X[:, 0] * X[:, 4], 4.5),
    "wrong link": design("gaussian", lambda X: np.exp(index(X)), 4.5),
    "logistic, square": design("binomial", lambda X: X[:, 1] ** 2, 11),
    "logistic, product": design("binomial", lambda X: X[:, 0] * X[:, 4], 11),
    "Poisson, hinge": design("poisson", lambda X: np.maximum(X[:, 0], 0), 4),
}
