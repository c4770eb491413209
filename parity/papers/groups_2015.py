"""The ANOVA-type rows of Tables 1 to 5 of Zambom and Akritas (2015).

The coefficient vectors of Table 5's Models 1 and 2 are printed one entry short. A final 0 is added.
Table 2 raises normal covariates to real powers, which has no value for negative ones. It is run
with the uniform covariates on (0.5, 2.5) that the 2014 paper gives the same kind of model.
"""

import functools

import numpy as np
from scipy.special import expit

from nonpmodelcheck import group_npvarselect, npmodelcheck
from parity.papers.package_2017 import tally
from parity.papers.simulation import (
    heading,
    joined,
    rejection_table,
    row,
    runs_from_command_line,
    simulate,
)


def _test(X, Z, y, **options):
    tested = range(X.shape[1], X.shape[1] + Z.shape[1])
    return npmodelcheck(np.c_[X, Z], y, tested, 11, **options, n_jobs=1)


RULES = [(1, 0.05), (1, 0.2), (2, 0.05), (2, 0.2)]
TESTS = {
    **{
        f"rule {rule}, threshold {threshold}": functools.partial(
            _test, spc_rule=rule, spc_threshold=threshold
        )
        for rule, threshold in RULES
    },
    "default": _test,
    "robust": functools.partial(_test, robust=True),
}
TABLE_1 = [
    [0.066, 0.404, 0.691, 0.706, 0.751],
    [0.060, 0.378, 0.613, 0.689, 0.733],
    [0.066, 0.396, 0.600, 0.692, 0.749],
    [0.057, 0.375, 0.618, 0.685, 0.718],
]
TABLE_2 = [
    [0.051, 0.202, 0.522, 0.693, 0.724],
    [0.047, 0.192, 0.560, 0.710, 0.739],
    [0.050, 0.193, 0.520, 0.679, 0.711],
    [0.047, 0.161, 0.510, 0.676, 0.733],
]
TABLE_3 = [
    [0.035, 0.168, 0.503, 0.654, 0.789],
    [0.040, 0.172, 0.529, 0.663, 0.767],
    [0.037, 0.161, 0.501, 0.651, 0.757],
    [0.036, 0.190, 0.520, 0.657, 0.742],
]


def additive(rng, theta):
    X = rng.normal(size=(200, 4))
    return X[:, :1], X[:, 1:], X[:, 0] + theta * X[:, 1:].sum(axis=1) + rng.normal(size=200)


def non_additive(rng, theta):
    X, Z = rng.uniform(0.5, 2.5, (2, 200, 2))
    (a, b), effect = X.T, theta * Z.sum(axis=1)
    return X, Z, a**b * (1 + effect) + b**effect + rng.normal(0, 0.1, 200)


def heteroscedastic(rng, theta):
    X = rng.normal(size=(200, 3))
    product = X[:, 1] * X[:, 2]
    return X[:, :1], X[:, 1:], X[:, 0] + theta * np.sin(product) + product * rng.normal(0, 0.5, 200)


def polynomial_groups(combine):
    def draw(rng):
        x = (rng.normal(size=(100, 16)) + rng.normal(size=(100, 1))) / np.sqrt(2)
        mean = combine(
            np.polyval([1, 1, 1, 0], x[:, 2]), np.polyval([1 / 3, -1, 2 / 3, 0], x[:, 5])
        )
        return (x[:, :, None] ** [1, 2, 3]).reshape(100, 48), mean + rng.normal(0, 2, 100), [2, 5]

    return draw


def logistic(size):
    def draw(rng):
        X = rng.uniform(size=(100, 15))
        return (
            X,
            rng.uniform(size=100) < expit(1 + X[:, [0, 1, 9, 10]] @ [-2.2, size, 1, size]),
            [0, 3],
        )

    return draw


def logistic_waves(rng):
    X = np.column_stack([rng.uniform(0, 3, (200, 11)), rng.normal(-3, 1, 200)])
    return X, rng.uniform(size=200) < expit(18 * np.sin(np.pi * X[:, [1, 7]]).sum(axis=1)), [0, 2]


SELECTION = {
    "Table 4, Model 1": (polynomial_groups(np.add), (1.80, 0.55)),
    "Table 4, Model 2": (polynomial_groups(lambda a, b: np.sin(a) + b), (1.15, 0.81)),
    "Table 4, Model 3": (
        polynomial_groups(lambda a, b: 10 * np.sin(a) + 5 * np.sin(b)),
        (1.84, 0.64),
    ),
    "Table 5, Model 1": (logistic(2), (0.340, 0.261)),
    "Table 5, Model 2": (logistic(3), (0.287, 0.312)),
    "Table 5, Model 3": (logistic_waves, (1.223, 0.080)),
}


VARIANTS = {
    "default": {},
    "step-up": {"stop": "step-up"},
    "step-up, SIR once": {"stop": "step-up", "sir": "once", "fitSPC": False},
    "robust": {"robust": True},
}


def selected_groups(name, runs):
    def once(rng):
        X, y, active = SELECTION[name][0](rng)
        groups = np.arange(X.shape[1]).reshape(-1, 3)
        results = [group_npvarselect(X, y, groups, **each, n_jobs=1) for each in VARIANTS.values()]
        return [tally(result.selected, active) for result in results]

    return simulate(f"2015 {name}", runs, once).mean(axis=0)


def main():
    runs = runs_from_command_line(__doc__, 2000)
    for title, draw, thetas, table in [
        ("Table 1", additive, [0, 0.2, 0.4, 0.6, 0.8], TABLE_1),
        ("Table 2", non_additive, [0, 0.02, 0.04, 0.06, 0.08], TABLE_2),
        ("Table 3", heteroscedastic, [0, 0.3, 0.6, 1, 2], TABLE_3),
    ]:
        published = {f"paper: {name}": figures for name, figures in zip(TESTS, table, strict=False)}
        rejection_table(title, draw, thetas, published, TESTS, runs)
    fewer = max(1, runs // 10)
    heading(
        f"Groups selected, correctly / incorrectly, in {fewer} runs",
        "model",
        "paper",
        *VARIANTS,
    )
    for name, (_, paper) in SELECTION.items():
        row(name, *(joined(each, 2) for each in (paper, *selected_groups(name, fewer))))


if __name__ == "__main__":
    main()
