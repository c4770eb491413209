"""Designs whose true effects are known: that of column 0, unless it is of a model's misfit."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, softmax

COLUMNS = 5
# The truth is a mean over so many rows, which leaves an error of a few thousandths of it.
MANY = 2_000_000


class Design(NamedTuple):
    """The columns are normal with correlation rho^|i - j|, and the mean sees them as `shown`."""

    mean: Callable
    noise: float = 1.0
    rho: float = 0.0
    shown: Callable = lambda z: z
    # "binary", "classes", "weights", "clusters", "a factor" or "uneven"
    variant: str = ""

    def columns(self, rng, n):
        """Half of the variance is shared within clusters, if there are any."""
        z = rng.normal(size=(COLUMNS, n))
        if self.variant == "clusters" and n < MANY:
            z = (z + rng.normal(size=(COLUMNS, n // 5)).repeat(5, axis=1)) / np.sqrt(2)
        for j in range(COLUMNS - 2, -1, -1):
            z[j] = self.rho * z[j + 1] + np.sqrt(1 - self.rho**2) * z[j]
        return z

    def draw(self, rng, n):
        """X, y and the options."""
        x = self.shown(self.columns(rng, n))
        mean, errors, options = self.mean(x), rng.normal(size=n), {}
        if self.variant == "binary":
            return x.T, 1.0 * (rng.random(n) < mean), options
        if self.variant == "classes":
            return x.T, (rng.random(n) > mean.cumsum(axis=0)).sum(axis=0), {"classes": True}
        if self.variant == "clusters":
            errors = (errors + rng.normal(size=n // 5).repeat(5)) / np.sqrt(2)
            options["cluster"] = np.arange(n) // 5
        if self.variant == "weights":
            options["weights"] = rng.lognormal(0, 0.6, n)
        if self.variant == "uneven":
            errors *= np.sqrt((1 + x[0] ** 2) / 2)
        if self.variant == "a factor":
            options["categorical"] = 0
        return x.T, mean + self.noise * errors, options


@functools.cache
def truth(design):
    """Half of the mean square by which the mean moves, when the column is drawn again given the
    others (Jansen, 1999)."""
    rng = np.random.default_rng(0)
    z = design.columns(rng, MANY)
    mean = design.mean(design.shown(z))
    z[0] = design.rho * z[1] + np.sqrt(1 - design.rho**2) * rng.normal(size=MANY)
    moved = np.sum(np.mean((mean - design.mean(design.shown(z))) ** 2, axis=-1)) / 2
    if design.variant in ("binary", "classes"):
        shares = mean.mean(axis=-1)
        return moved / np.sum(shares * (1 - shares))
    return moved / (mean.var() + design.noise**2)


def _beside(effect):
    """With a curve and a line in two other columns."""
    return lambda x: effect(x) + np.sin(1.5 * x[1]) + 0.5 * x[2]


def line(slope, **options):
    return Design(_beside(lambda x: slope * x[0]), **options)


def binary(slope):
    return Design(lambda x: expit(slope * x[0] + x[1] - 0.5), rho=0.5, variant="binary")


def classes(slope):
    def shares(x):
        return softmax([slope * x[0], x[1], -slope * x[0] / 2], axis=0)

    return Design(shares, rho=0.5, variant="classes")


def _friedman(u):
    return 10 * np.sin(np.pi * u[0] * u[1]) + 20 * (u[2] - 0.5) ** 2 + 10 * u[3] + 5 * u[4]


def _ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def _six_levels(z):
    return np.r_[[np.floor(6 * ndtr(z[0]))], z[1:]]


DESIGNS = {
    "none": line(0, rho=0.5),
    "a faint line": line(0.1),
    "a line": line(0.3, rho=0.7),
    "a strong line": line(1.3),
    "a faint square": Design(_beside(lambda x: 0.12 * x[0] ** 2), rho=0.5),
    "a wave": Design(_beside(lambda x: 0.5 * np.sin(3 * x[0])), rho=0.5),
    "a step": Design(_beside(lambda x: 1.0 * (x[0] > 0.3))),
    "a faint product": Design(_beside(lambda x: 0.15 * x[0] * x[3])),
    "a line and two products": Design(_beside(lambda x: 0.3 * x[0] * (1 + x[2] - x[3])), rho=0.5),
    "a line, uneven noise": line(0.3, variant="uneven"),
    "six levels": Design(
        _beside(lambda x: 0.4 * np.cos(2 * x[0])), shown=_six_levels, variant="a factor"
    ),
    "Friedman's first function": Design(_friedman, shown=ndtr),
    "Ishigami's function": Design(_ishigami, 0.5, shown=lambda z: np.pi * (2 * ndtr(z) - 1)),
    "a box in three columns": Design(
        lambda x: 2.0 * ((x[0] > -0.5) & (x[1] < 0.4) & (x[2] > -0.3)), 0.7
    ),
    "a product of three": Design(
        lambda x: 2.5 * x[:3].prod(axis=0), 0.48, shown=lambda z: 2 * ndtr(z) - 1
    ),
    **{
        f"binary y, {name}": binary(k) for name, k in {"none": 0, "faint": 0.3, "strong": 2}.items()
    },
    **{
        f"classes, {name}": classes(k)
        for name, k in {"none": 0, "faint": 0.2, "strong": 1.5}.items()
    },
    **{
        f"{variant}, {name}": line(slope, rho=0.5, variant=variant)
        for variant in ("weights", "clusters")
        for name, slope in {"none": 0, "faint": 0.2, "strong": 1}.items()
    },
}
# Drawn up after the method was fixed.
FURTHER_DESIGNS = {
    "a logarithm of a skewed column": Design(
        lambda x: 0.5 * np.log(x[0]) + np.sqrt(x[1]), rho=0.6, shown=np.exp
    ),
    "a line in a skewed column": Design(lambda x: 0.2 * x[0] + np.log(x[2]), shown=np.exp),
    "a hinge that a neighbour moves": Design(lambda x: np.maximum(x[0] - x[1], 0) + x[3], 0.7, 0.4),
    "a rare yes or no": Design(
        _beside(lambda x: 1.2 * x[0]), rho=0.5, shown=lambda z: np.r_[[z[0] > 1.5], z[1:]]
    ),
    "a bump in two columns": Design(lambda x: 2 * np.exp(-(x[0] ** 2) - x[2] ** 2) + x[4], 0.6),
    "binary y, a product": Design(lambda x: expit(x[0] * x[1] + x[2] - 1.5), variant="binary"),
}

# Each gives a design for a coefficient.
AT_THE_LEAST = {
    "a line": functools.partial(line, rho=0.5),
    "a square": lambda k: Design(_beside(lambda x: k * x[0] ** 2), rho=0.5),
    "a product": lambda k: Design(_beside(lambda x: k * x[0] * x[3])),
    "binary y": binary,
    "classes": classes,
    "clusters": functools.partial(line, rho=0.5, variant="clusters"),
}


@functools.cache
def of_size(family, effect):
    """A small effect is nearly in proportion to the square of its coefficient."""
    coefficient = 0.2
    for _ in range(3):
        coefficient *= np.sqrt(effect / truth(family(coefficient)))
    return family(coefficient)


def _misfit(term, **options):
    return Design(lambda x: x[0] - x[2] + term(x), **options)


# With the share of each that lies along column 0.
MISFITS = {
    "none": (_misfit(lambda x: 0, rho=0.5), 0),
    "a faint square": (_misfit(lambda x: 0.1 * x[0] ** 2, rho=0.5), 1),
    "a square": (_misfit(lambda x: 0.5 * x[0] ** 2, rho=0.5), 1),
    "a wave": (_misfit(lambda x: 0.5 * np.sin(3 * x[0]), rho=0.5), 1),
    "a product": (_misfit(lambda x: 0.4 * x[0] * x[3]), 1),
    "two squares": (_misfit(lambda x: 0.25 * (x[0] ** 2 + x[4] ** 2)), 0.5),
    "a square, weights": (_misfit(lambda x: 0.25 * x[0] ** 2, variant="weights"), 1),
    "a square, clusters": (_misfit(lambda x: 0.25 * x[0] ** 2, variant="clusters"), 1),
}


@functools.cache
def true_misfit(design):
    """What the best linear model misses, as a share of its residual variance."""
    x = design.shown(design.columns(np.random.default_rng(0), MANY))
    lines, mean = np.c_[np.ones(MANY), x.T], design.mean(x)
    missed = np.var(mean - lines @ np.linalg.solve(lines.T @ lines, lines.T @ mean))
    return round(missed / (missed + design.noise**2), 12)


def _genotypes(rng, shape):
    return rng.binomial(2, 0.3, shape).astype(float)


def _epistasis(rng, x):
    """A random table of three loci, from which no one or two of them show anything."""
    table, shares = rng.normal(size=(3, 3, 3)), np.array([0.49, 0.42, 0.09])
    for axis in range(3):
        table -= np.expand_dims(np.tensordot(table, shares, (axis, 0)), axis)
    return table[tuple(x[:3].astype(int))]


# The columns, and their mean.
TRIPLES = {
    "a product": (lambda rng, shape: rng.normal(size=shape), lambda _, x: x[:3].prod(axis=0)),
    "a square and two signs": (
        lambda rng, shape: rng.uniform(-1, 1, shape),
        lambda _, x: (x[0] ** 2 - 1 / 3) * np.sign(x[1] * x[2]),
    ),
    "a parity": (lambda rng, shape: rng.integers(2, size=shape), lambda _, x: x[:3].sum(0) % 2),
    "factors of three levels": (
        lambda rng, shape: rng.integers(3, size=shape),
        lambda _, x: x[:3].sum(0) % 3 == 0,
    ),
    "three loci": (_genotypes, _epistasis),
}


def three_together(name, rng, columns, n=1600):
    """The first three columns explain a fifth of the variance."""
    draw, mean = TRIPLES[name]
    x = draw(rng, (columns, n))
    signal = 1.0 * mean(rng, x)
    options = {"categorical": range(columns)} if "factors" in name else {}
    return 1.0 * x.T, signal / signal.std() + 2 * rng.normal(size=n), options
