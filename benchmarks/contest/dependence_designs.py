"""Seeded designs for independence. Each maps a generator to x, y and Z. `graph` gives a table and
its skeleton."""

import numpy as np

# The post-nonlinear model follows Zhang, Peters, Janzing and Schoelkopf (2011).
WARPS = [lambda v: v, np.square, lambda v: v**3, np.tanh, lambda v: np.exp(-abs(v))]
CURVES = [lambda z: np.sin(2 * z), lambda z: z**2 / 1.4, lambda z: np.tanh(2 * z), lambda z: z]


def pick(rng, functions, values):
    return functions[rng.integers(len(functions))](values)


def post_nonlinear(k, strength, n=500):
    def draw(rng):
        Z = rng.normal(size=(n, k))
        shared = Z.mean(1) + strength * rng.normal(size=n)
        return *(pick(rng, WARPS, shared + rng.normal(size=n)) for _ in "xy"), Z

    return draw


def additive(k, strength, n=500):
    def draw(rng):
        Z = rng.normal(size=(n, k))
        x, y = (sum(pick(rng, CURVES, z) for z in Z.T) + 0.5 * rng.normal(size=n) for _ in "xy")
        return x, y + strength * np.cos(x), Z

    return draw


def spread(k, strength, n=500):
    def draw(rng):
        Z = rng.normal(size=(n, k))
        x = Z[:, 0] + rng.normal(size=n)
        return x, Z[:, 0] + np.exp(strength * x) * rng.normal(size=n), Z

    return draw


NULLS = {
    "post-nonlinear, 1 given": post_nonlinear(1, 0),
    "post-nonlinear, 4 given": post_nonlinear(4, 0),
    "additive, 2 given": additive(2, 0),
    "additive, 5 given": additive(5, 0),
}

ALTERNATIVES = {
    "post-nonlinear, 1 given": post_nonlinear(1, 0.6),
    "post-nonlinear, 4 given": post_nonlinear(4, 0.6),
    "additive, 2 given": additive(2, 0.2),
    "only the spread": spread(2, 0.15),
}


def graph(rng, n=600, d=10, edges=12):
    arrows = np.zeros((d, d), bool)
    causes, effects = np.triu_indices(d, 1)
    chosen = rng.choice(len(causes), edges, replace=False)
    arrows[causes[chosen], effects[chosen]] = True
    X = np.zeros((n, d))
    for j in range(d):
        value = sum(1.2 * pick(rng, CURVES, z) for z in X[:, arrows[:, j]].T) + rng.normal(size=n)
        X[:, j] = (value - value.mean()) / value.std()
    return X, arrows | arrows.T
