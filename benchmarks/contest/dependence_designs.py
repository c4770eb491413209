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


def factor_graph(rng, n=5000, d=15, edges=22, levels=3):
    """Each factor follows a random table of its parents, which come before it."""
    arrows = np.zeros((d, d), bool)
    causes, effects = np.triu_indices(d, 1)
    chosen = rng.choice(len(causes), edges, replace=False)
    arrows[causes[chosen], effects[chosen]] = True
    X = np.zeros((n, d), int)
    for j in range(d):
        parents = X[:, arrows[:, j]]
        cells = parents @ levels ** np.arange(parents.shape[1])
        chances = rng.dirichlet(np.full(levels, 0.5), levels ** parents.shape[1])
        X[:, j] = (rng.random((n, 1)) > chances[cells].cumsum(1)[:, :-1]).sum(1)
    return X, arrows | arrows.T


def separated(rng, n):
    """Such a table, a factor, an earlier one that is not its parent, and its parents."""
    X, skeleton = factor_graph(rng, n)
    x, y = rng.choice(np.argwhere(np.tril(~skeleton, -1))).tolist()
    return X, x, y, np.flatnonzero(skeleton[x, :x]).tolist()
