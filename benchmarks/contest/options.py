"""Size and power of significance with classes, missing cells, weights and time, alone and in pairs.

python -m benchmarks.contest.options [table ...] [--runs N]
"""

import itertools

import numpy as np
from scipy import signal, special

from benchmarks.contest.command_line import print_tables
from benchmarks.contest.significance import ours, p_values
from nonpmodelcheck import select
from parity.papers.simulation import correlated, heading, row, simulate

# Each design maps a generator to X, y and the call's options. Column 1 is tested, and has no effect
# at a strength of 0.


def drawn_classes(rng, scores):
    return np.argmax(scores + rng.gumbel(size=scores.shape), axis=1)


def classes(count, strength=0.0, shape=lambda x: x, moved=1, n=400, rare=False):
    def draw(rng):
        X, k = correlated(rng, n, 4, 0.6), np.arange(count)
        scores = np.outer(X[:, 0], np.cos(k)) + np.outer(np.sin(2 * X[:, 2]), np.sin(k))
        scores += strength * np.outer(shape(X[:, 1]), (k < moved) * np.cos(2.4 * k))
        return X, drawn_classes(rng, scores - rare * 5 * k / count), {"classes": True}

    return draw


def bonferroni(X, y, options):
    return min(ours(X, 1.0 * (y == k)) for k in np.unique(y)) * len(np.unique(y))


def holes(mean, strength=0.0, share=0.2, rho=0.7, columns=(0,), n=400, follows=False, levels=0):
    def draw(rng):
        X = correlated(rng, n, 4, rho)
        if levels:
            X[:, 0] = np.floor(levels * special.ndtr(X[:, 0]))
        y = mean(X) + strength * X[:, 1] + rng.normal(size=n)
        odds = 2 * special.expit(2 * X[:, 1]) if follows else 1
        for j in columns:
            X[rng.random(n) < share * odds, j] = np.nan
        return X, y, {"nan_policy": "keep", "categorical": [0] if levels else None}

    return draw


def twin_holes(strength):
    """Two measurements of one cause are missing in the same rows."""

    def draw(rng):
        X = correlated(rng, 400, 4, 0.7)
        y = X[:, 0] + strength * X[:, 1] + rng.normal(size=400)
        X[:, 3] = X[:, 0] + 0.1 * X[:, 3]
        X[np.ix_(rng.random(400) < 0.2, [0, 3])] = np.nan
        return X, y, {"nan_policy": "keep"}

    return draw


def telling_holes(strength):
    def draw(rng):
        X, is_missing = correlated(rng, 400, 4, 0.5), rng.random(400) < 0.2
        X[is_missing, 1] = np.nan
        return X, X[:, 0] + strength * is_missing + rng.normal(size=400), {"nan_policy": "keep"}

    return draw


def variances(strength=0.0, weight=lambda sd, rng: sd**-2, n=400):
    def draw(rng):
        X = correlated(rng, n, 4, 0.6)
        sd = np.exp(0.5 * X[:, 1] + 0.5 * X[:, 3])
        y = X[:, 0] ** 2 + strength * X[:, 1] + sd * rng.normal(size=n)
        return X, y, {"weights": weight(sd, rng)}

    return draw


def sampled(strength=0.0, n=400, weighted=True):
    """Rows where the error and column 1 agree are drawn more often."""

    def draw(rng):
        X, errors = correlated(rng, 2 * n, 4, 0.6), rng.normal(size=2 * n)
        chances = 0.1 + 0.8 * special.expit(2 * errors * X[:, 1])
        y, kept = np.sin(X[:, 0]) + strength * X[:, 1] + errors, rng.random(2 * n) < chances
        return X[kept], y[kept], {"weights": 1 / chances[kept] if weighted else None}

    return draw


def filtered(forward, back):
    """Columns of a stationary series, or of one that starts at its first step."""
    return lambda rng, n, d: signal.lfilter(forward, back, rng.normal(size=(n + 50, d)), axis=0)[
        50:
    ]


def seasons(rng, n, d):
    return 1.5 * np.sin(np.pi * np.arange(n)[:, None] / 6 + rng.normal(0, 0.5, d)) + rng.normal(
        size=(n, d)
    )


SERIES = {
    "AR(1) at 0.8": filtered([1], [1, -0.8]),
    "random walks": filtered([1], [1, -1]),
    "moving averages of five": filtered(np.ones(5) / 5**0.5, [1]),
    "monthly seasons": seasons,
    "seasonal AR at 0.8": filtered([1], [1, *[0] * 11, -0.8]),
    "trends": lambda rng, n, d: np.linspace(-2, 2, n)[:, None] + rng.normal(size=(n, d)),
    "random walks with a drift": lambda rng, n, d: rng.normal(1, 1, (n, d)).cumsum(axis=0),
    "white noise": filtered([1], [1]),
}


def in_time(process, strength=0.0, n=400, units=None):
    def draw(rng):
        steps = n // (units or 1)
        series = np.vstack(
            [process(rng, steps, 4) + bool(units) * rng.normal(size=4) for _ in range(units or 1)]
        )
        X = series[:, :3]
        options = {
            "time": np.arange(n) % steps,
            "cluster": np.arange(n) // steps if units else None,
        }
        return X, 0.5 * X[:, 0] + strength * X[:, 1] + series[:, 3], options

    return draw


def past_cause(strength):
    def draw(rng):
        z, u, e = rng.normal(size=(3, 401))
        X = np.c_[z[1:], z[:-1] ** 2 + u[1:]]
        return X, z[:-1] ** 2 + strength * X[:, 1] + e[1:], {"time": np.arange(400)}

    return draw


OPTIONS = ("classes", "keep", "weights", "time", "cluster")


def together(names, strength=0.0, n=400):
    """Each option meets the fault that it is for."""

    def draw(rng):
        units = 50 if "cluster" in names else 1
        labels, options = np.arange(n) // (n // units), {}
        process = SERIES["AR(1) at 0.8" if "time" in names else "white noise"]
        parts = np.vstack([process(rng, n // units, 4) for _ in range(units)]) / (
            1.67 if "time" in names else 1
        )
        if "cluster" in names:
            parts, options["cluster"] = (
                0.8 * parts + 0.6 * rng.normal(size=(units, 4))[labels],
                labels,
            )
        X, errors = parts[:, :3].copy(), parts[:, 3]
        X[:, 1] = 0.7 * (X[:, 0] + X[:, 1])
        if "weights" in names:
            options["weights"] = np.exp(-0.8 * X[:, 2])
            errors = errors / np.sqrt(options["weights"])
        y = X[:, 0] + strength * X[:, 1] + errors
        if "classes" in names:
            y, options["classes"] = np.array([1, 0, 2])[np.digitize(y, [-0.7, 0.7])], True
        if "keep" in names:
            X[:, :2][rng.random((n, 2)) < [0.2, 0.1]], options["nan_policy"] = np.nan, "keep"
        if "time" in names:
            options["time"] = np.arange(n) % (n // units)
        return X, y, options

    return draw


def _line(X):
    return X[:, 0]


# name: a design's maker, and the strength for its power
DESIGNS = {
    "classes": {
        "3 classes": (lambda s: classes(3, s), 0.6),
        "3 classes, 60 rows": (lambda s: classes(3, s, n=60), 1.8),
        "10 classes, a curve in one": (lambda s: classes(10, s, np.square), 0.6),
        "10 classes, a line in all": (lambda s: classes(10, s, moved=10), 0.6),
        "20 classes, some rare": (lambda s: classes(20, s, rare=True), 1.0),
    },
    "keep": {
        "a cause missing in a fifth, correlated at 0.7": (lambda s: holes(_line, s), 0.4),
        "the same, a weak cause": (lambda s: holes(lambda X: 0.25 * X[:, 0], s), 0.4),
        "a strong cause, correlated at 0.15": (
            lambda s: holes(lambda X: 3 * X[:, 0], s, rho=0.15),
            0.25,
        ),
        "a curved cause, missing as the tested column grows": (
            lambda s: holes(lambda X: X[:, 0] ** 2, s, follows=True),
            0.4,
        ),
        "a factor as the cause": (lambda s: holes(_line, s, levels=4), 0.4),
        "a tenth missing in every column": (
            lambda s: holes(lambda X: X[:, 0] * X[:, 2], s, 0.1, columns=range(4)),
            0.4,
        ),
        "two measures of the cause, missing together": (twin_holes, 0.4),
        "60 rows": (lambda s: holes(_line, s, n=60), 1.0),
        "being missing is the effect": (telling_holes, 0.5),
    },
    "weights": {
        "inverse variances": (variances, 0.2),
        "the same, left out": (lambda s: variances(s, lambda sd, rng: None), 0.2),
        "the wrong way round": (lambda s: variances(s, lambda sd, rng: sd), 0.2),
        "lognormal at random": (
            lambda s: variances(s, lambda sd, rng: rng.lognormal(size=len(sd))),
            0.2,
        ),
        "inverse variances, 40 rows": (lambda s: variances(s, n=40), 0.8),
        "sampling weights": (sampled, 0.35),
    },
    "time": {
        name: (lambda s, process=process: in_time(process, s), 0.2)
        for name, process in SERIES.items()
    }
    | {
        "a curved common cause, one step before": (past_cause, 0.2),
        "AR(1), 60 rows": (lambda s: in_time(SERIES["AR(1) at 0.8"], s, 60), 0.5),
        "AR(1) in 50 units": (lambda s: in_time(SERIES["AR(1) at 0.8"], s, units=50), 0.2),
    },
    "pairs": {
        " and ".join(names): (lambda s, names=names: together(names, s), 0.4)
        for names in [*itertools.combinations(OPTIONS, 2), OPTIONS]
        if names != ("time", "cluster")
    },
}


def rate(name, draw, runs, test=ours):
    return f"{np.mean(p_values(name, draw, runs, test) < 0.05):.3f}"


def size_and_power(kind):
    def table(options):
        heading(kind, "design", "size", "power", *["by Bonferroni"] * (kind == "classes"))
        for name, (make, strength) in DESIGNS[kind].items():
            powers = [(make(strength), options.runs * 2 // 5, test) for test in (ours, bonferroni)]
            powers = powers[: 1 + (kind == "classes")]
            row(name, rate(name, make(0), options.runs), *(rate(name, *each) for each in powers))

    return table


def found_with_holes(rng):
    """True and false selections on 30 columns, whole and with a tenth of the cells missing."""
    X = correlated(rng, 500, 30, 0.5)
    y = (
        X[:, 0]
        + np.sin(2 * X[:, 6])
        + 0.4 * X[:, 12] ** 2
        + 0.5 * X[:, 18]
        + 0.3 * X[:, 24]
        + rng.normal(size=500)
    )
    counts = []
    for table in (X, np.where(rng.random(X.shape) < 0.1, np.nan, X)):
        chosen = select(table, y, nan_policy="keep", n_jobs=1).selected
        counts += [np.sum(chosen % 6 == 0), np.sum(chosen % 6 > 0) / max(1, len(chosen))]
    return counts


def selection(options):
    heading(
        "select on 500 x 30, with five causes", "cells missing", "found", "false discovery rate"
    )
    means = simulate("holes", options.runs // 10, found_with_holes).mean(axis=0)
    for name, (found, false) in zip(("none", "a tenth"), means.reshape(2, 2), strict=True):
        row(name, f"{found:.2f}", f"{false:.3f}")


TABLES = {kind: size_and_power(kind) for kind in DESIGNS} | {"select": selection}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 1000)
