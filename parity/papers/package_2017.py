"""Sections 2.1 and 2.2 and Tables 1 and 2 of Zambom and Akritas (2017)."""

import numpy as np
from scipy.special import ndtr

from nonpmodelcheck import npmodelcheck, npvarselect
from parity.papers.simulation import (
    correlated,
    heading,
    joined,
    rejection_table,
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


def one_covariate(rng, theta):
    """As the paper's code has it, with the sine outside the root."""
    U = rng.normal(size=(100, 12))
    a, b = U[:, 1], U[:, 4]
    tested = theta / 4 * (np.sin(2 * a) + 2 * np.exp(-16 * a**2))
    known = np.sqrt(abs(b * (1 - b))) * np.sin(2.1 * np.pi / (b + 0.05))
    return U, tested + known + rng.normal(0, 0.5, 100)


def one_group(rng, _):
    sigma = np.eye(6)
    for (j, k), value in {(0, 2): 0.55, (1, 3): 0.6, (1, 4): 0.7, (3, 4): 0.6}.items():
        sigma[j, k] = sigma[k, j] = value
    X = rng.normal(size=(100, 6)) @ np.linalg.cholesky(sigma).T
    return X, X[:, [1, 3, 4]].sum(axis=1) / 4 + rng.normal(size=100)


def rejection_rates(runs):
    def test(columns, **options):
        return lambda X, y: npmodelcheck(X, y, columns, **options, n_jobs=1)

    rejection_table(
        "Section 2.1",
        one_covariate,
        [0, 1, 2],
        {"paper": [0.051, 0.405, 0.954], "paper, no reduction": [0.079, 0.192, 0.490]},
        {"default": test(1), "no reduction": test(1, dim_red=0), "robust": test(1, robust=True)},
        runs,
    )
    tests = {"default": test([1, 3, 4]), "robust": test([1, 3, 4], robust=True)}
    rejection_table("Section 2.2", one_group, ["group 1"], {"paper": [0.978]}, tests, runs)


def main():
    runs = runs_from_command_line(__doc__, 500)
    rejection_rates(4 * runs)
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
