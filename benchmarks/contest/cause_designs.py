"""Designs in which y and column 1 follow the same rule or ridge of the other columns."""

import numpy as np


def _tree(rng, z, depth=3):
    """Each row's leaf value, in a tree with random cuts."""
    if not depth:
        return np.full(z.shape[1], rng.normal())
    goes_left = z[rng.integers(len(z))] < rng.normal(0, 0.5)
    return np.where(goes_left, _tree(rng, z, depth - 1), _tree(rng, z, depth - 1))


# Each is a function of the generator and of five normal columns.
CAUSES = {
    "corner": lambda _, z: (z[0] > 0.3) & (z[1] < 0.1),
    "box": lambda _, z: (z[0] > -0.3) & (z[1] < 0.4) & (z[2] > -0.5),
    "either": lambda _, z: (z[0] > 0.8) | (z[1] > 0.5) & (z[2] < 0),
    "tree": _tree,
    "ridge of two": lambda _, z: np.sin(2 * (z[0] + z[1])),
    "ridge of four": lambda _, z: np.sin(z[:4].sum(axis=0)),
    "cut on a score": lambda _, z: z[0] + z[1] - z[2] > 0.5,
}
# Drawn up after the method was fixed. None is a rule or a ridge alone.
FURTHER_CAUSES = {
    "a disc": lambda _, z: z[0] ** 2 + z[1] ** 2 < 1.2,
    "two of three": lambda _, z: (z[:3] > 0.2).sum(axis=0) >= 2,
    "the largest of three": lambda _, z: z[:3].max(axis=0),
    "a slope within a group": lambda _, z: z[0] * (z[1] > 0.4),
    "bands of a score": lambda _, z: np.digitize(z[0] - 0.6 * z[2], [-1, 0, 0.7]) % 3,
    "a ratio above a limit": lambda _, z: np.exp(z[0] / 2) / (1 + z[1] ** 2) > 0.7,
}
VARIANTS = ("binary column", "binary y", "factors", "20 idle columns", "weights")


def shared(cause, n, variant=None, strength=0.0, noise=0.7):
    """The column has no effect unless it has a strength, which is then about its t statistic."""

    def draw(rng):
        z, options = rng.normal(size=(5, n)), {}
        others = z.T.copy()
        if variant == "factors":
            # Two of the cause's columns are seen only as six levels, in no order.
            for j, place in ((0, 0), (2, 3)):
                codes = np.digitize(z[j], [-1, -0.4, 0, 0.4, 1])
                z[j], others[:, j] = 0.6 * codes - 1.5, rng.permutation(6)[codes]
                options.setdefault("categorical", []).append(place)
        common = cause(rng, z).astype(float)
        common = (common - common.mean()) / (common.std() or 1)
        x = common + 0.3 * z[4] + noise * rng.normal(size=n)
        x = 1.0 * (x > 0) if variant == "binary column" else x
        y = common + 0.5 * z[3] + strength / np.sqrt(n) * x + noise * rng.normal(size=n)
        y = 1.0 * (y > 0) if variant == "binary y" else y
        if variant == "20 idle columns":
            others = np.c_[others, rng.normal(size=(n, 20))]
        if variant == "weights":
            options["weights"] = rng.lognormal(0, 0.5, n)
        return np.insert(others, 1, x, axis=1), y, options

    return draw
