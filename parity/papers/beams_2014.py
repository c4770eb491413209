"""The ANOVA-type rows of Tables 1 to 5 of Zambom and Akritas (2014), and its Body Fat example.

The errors of Tables 2 and 3 are written N(0, 0.1) and N(0, 0.5). Both are run with that number as
the variance, and as the standard deviation.
"""

import collections
import functools
import warnings

import numpy as np

from nonpmodelcheck import NonpModelCheckWarning, npmodelcheck, npvarselect
from parity.papers import package_2017
from parity.papers.simulation import (
    heading,
    joined,
    rejection_table,
    row,
    runs_from_command_line,
    simulate,
)

EFFECTS = {
    "none": lambda x: 0,
    "0.5 x": lambda x: 0.5 * x,
    "x": lambda x: x,
    "2 x": lambda x: 2 * x,
    "sin(2 pi x)": lambda x: np.sin(2 * np.pi * x),
    "sin(pi x)": lambda x: np.sin(np.pi * x),
    "sin(2 pi x / 3)": lambda x: np.sin(2 * np.pi * x / 3),
}
TABLE_1 = {
    100: [0.056, 0.244, 0.780, 0.999, 0.432, 0.527, 0.551],
    200: [0.055, 0.374, 0.950, 0.999, 0.730, 0.778, 0.788],
}
# model: covariates excluded correctly / incorrectly, for the single pass and for BEAMS
TABLES_4_AND_5 = {
    "linear, independent": [(19.66, 0.948), (19.46, 0.630)],
    "linear, rho 0.5": [(19.78, 2.52), (19.30, 0.440)],
    "g1": [(6.87, 0.001), (6.39, 0.001)],
    "g2": [(5.82, 0.23), (5.71, 0.08)],
}
# The paper's single pass has no rule to stop by, so `stop` plays no part in it.
VARIANTS = {
    "default": {"degree_pol": 1},
    "step-up": {"degree_pol": 1, "stop": "step-up"},
    "step-up, SIR once": {"degree_pol": 1, "stop": "step-up", "sir": "once"},
    "robust": {"robust": True},
}
BODY_FAT = {"abdom": 99, "weight": 87, "biceps": 88, "knee": 23}
TESTS = {
    "default": lambda X, y: npmodelcheck(
        X, y, X.shape[1] - 1, kernel_type="box", dim_red=0, n_jobs=1
    ),
    "robust": lambda X, y: npmodelcheck(X, y, X.shape[1] - 1, robust=True, n_jobs=1),
}


def additive(n):
    def draw(rng, effect):
        X = rng.normal(size=(n, 2))
        return X, X[:, 0] ** 3 - X[:, 0] + EFFECTS[effect](X[:, 1]) + rng.normal(0, 2, n)

    return draw


def non_additive(rng, theta, sd):
    a, b, c = (X := rng.uniform(0.5, 2.5, (200, 3))).T
    return X, a**b * (1 + theta * c) + b ** (1 + theta * c) / b + rng.normal(0, sd, 200)


def heteroscedastic(rng, theta, sd):
    a, b = (X := rng.normal(size=(200, 2))).T
    return X, a**2 + theta * np.cos(np.pi * b) + b * rng.normal(0, sd, 200)


def excluded(name, method, runs):
    def once(rng):
        X, y, active = package_2017.MODELS[name][0](rng)
        rows = []
        for options in VARIANTS.values():
            selected = npvarselect(
                X, y, method, alpha=0.07, screen=0.5, **options, n_jobs=1
            ).selected
            correct, incorrect = package_2017.tally(selected, active)
            rows.append((X.shape[1] - len(active) - incorrect, len(active) - correct))
        return rows

    return simulate(f"2014 {name}", runs, once).mean(axis=0)


def selection_table(runs):
    heading(
        f"Tables 4 and 5: excluded, correctly / incorrectly, in {runs} runs",
        "model",
        "method",
        "paper",
        *VARIANTS,
    )
    for name, figures in TABLES_4_AND_5.items():
        for method, paper in zip(("fdr", "backward"), figures, strict=True):
            row(name, method, *(joined(each, 2) for each in (paper, *excluded(name, method, runs))))


def body_fat():
    from faraway.datasets import fat

    frame = fat.load()
    X = frame.loc[:, "age":"wrist"].drop(columns=["adipos", "free"])
    heading("Body Fat: times selected with 2 to 100 slices", "", *BODY_FAT, "most for another")
    row("paper", *BODY_FAT.values(), "under 15")
    published = {"stop": "step-up", "sir": "once"}
    for name, options in {
        "default": {},
        "step-up, SIR once": published,
        "the same, set as in Tables 4 and 5": published
        | {"degree_pol": 1, "alpha": 0.07, "screen": 0.5},
    }.items():
        counts = collections.Counter()
        for slices in range(2, 101):
            counts.update(npvarselect(X, frame["siri"], p=9, dim_red=(1, slices), **options).names)
        others = [
            f"{count} ({column})"
            for column, count in counts.most_common()
            if column not in BODY_FAT
        ]
        row(name, *(counts[column] for column in BODY_FAT), (others or [0])[0])


def main():
    runs = runs_from_command_line(__doc__, 2000)
    for n, published in TABLE_1.items():
        rejection_table(
            f"Table 1, n = {n}", additive(n), EFFECTS, {"paper": published}, TESTS, runs
        )
    for title, model, written, thetas, figures in [
        (
            "Table 2",
            non_additive,
            0.1,
            [0, 0.02, 0.04, 0.06, 0.08],
            [0.052, 0.176, 0.609, 0.940, 0.994],
        ),
        (
            "Table 3",
            heteroscedastic,
            0.5,
            [0, 0.025, 0.05, 0.1, 0.2],
            [0.053, 0.067, 0.124, 0.485, 0.998],
        ),
    ]:
        for reading, sd in [("variance", written**0.5), ("sd", written)]:
            draw = functools.partial(model, sd=sd)
            rejection_table(
                f"{title}, {reading} {written}", draw, thetas, {"paper": figures}, TESTS, runs
            )
    selection_table(max(1, runs // 4))
    warnings.simplefilter("ignore", NonpModelCheckWarning)
    body_fat()


if __name__ == "__main__":
    main()
