"""Tables 1 and 2 of Zambom and Akritas (2017): covariates selected, correctly / incorrectly."""

import numpy as np
from scipy.special import ndtr

from nonpmodelcheck import npvarselect
from parity.papers.simulation import (
    correlated,
    heading,
    joined,
    row,
    runs_from_command_line,
    simulate,
)

METHODS = ("backward", "forward", "forward2")


def linear(rho):
    def draw(rng):
        X, active = correlated(rng, 110, 25, rho), [0, 1, 4, 6, 16]
        return X, X[:, active] @ [3, 1.5, 2, 2, 3] + rng.normal(0, 3, 110), active

    return draw


def g1(rng):
    X = correlated(rng, 40, 8, 0.5)
    return X, np.sin(np.pi * X[:, 0]) + rng.normal(0, 0.3, 40), [0]


def g2(rng):
    X = correlated(rng, 40, 8, 0.5)
    mean = np.sin(0.75 * np.pi * X[:, 0]) - 3 * ndtr(-(abs(X[:, 4]) ** 3))
    return X, mean + rng.normal(0, 0.3, 40), [0, 4]


# name: the model, the window size, the default's degree, and the paper's figures by method
MODELS = {
    "linear, independent": (linear(0), 9, 1, [(4.7, 0.58), (4.5, 0.68), (4.5, 0.75)]),
    "linear, rho 0.5": (linear(0.5), 9, 1, [(4.1, 0.58), (4.0, 0.65), (4.1, 0.74)]),
    "g1": (g1, 7, 0, [(1, 0.13), (1, 0.19), (1, 0.18)]),
    "g2": (g2, 7, 0, [(1.9, 0.09), (2, 0.1), (2, 0.11)]),
}


def tally(selected, active):
    correct = np.isin(selected, active).sum()
    return correct, len(selected) - correct


def counts(name, method, runs):
    """Shape (runs, default or robust, correct or incorrect)."""
    draw, p, degree, _ = MODELS[name]

    def once(rng):
        X, y, active = draw(rng)
        options = [{"degree_pol": degree}, {"robust": True}]
        return [
            tally(npvarselect(X, y, method, p, **each, n_jobs=1).selected, active)
            for each in options
        ]

    return simulate(f"2017 {name}", runs, once)


def main():
    runs = runs_from_command_line(__doc__, 500)
    heading(
        "Selected, correctly / incorrectly",
        "model",
        "method",
        "paper",
        "default",
        "robust",
        "s.e. of the difference",
    )
    for name, (*_, published) in MODELS.items():
        for method, paper in zip(METHODS, published, strict=True):
            found = counts(name, method, runs)
            error = np.diff(found, axis=1).std(axis=0) / np.sqrt(runs)
            row(name, method, *(joined(each, 2) for each in (paper, *found.mean(axis=0), error)))


if __name__ == "__main__":
    main()
