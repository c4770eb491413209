"""Cases I, II and III of Teran Hidalgo, Wu, Engel and Kosorok, at n = 300 and level 0.05."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nonpmodelcheck import hsic_gof
from parity.papers.simulation import heading, row, runs_from_command_line, simulate

ROWS, RESAMPLES = 300, 199


def main_effects(X):
    effects = [
        lambda x: 5 * np.sin(np.pi * x),
        lambda x: 2 * x**2,
        lambda x: 2 * np.sin(np.pi * x),
        np.square,
        lambda x: 2 * np.sin(np.pi * x),
        lambda x: 3 * x**3,
    ]
    return sum(effect(column) for effect, column in zip(effects, X.T, strict=False))


def wave(X, j, k):
    return np.cos(np.pi * (X[:, j] - X[:, k]))


def plane(X):
    return 2 * X.sum(axis=1)


def squares(X, _):
    return 4 * np.sum((X[:, 1:] * X[:, :-1]) ** 2, axis=1)


def three_interactions(X, _):
    a, b, c, d, e, f = X.T
    return 0.75 * np.cos(np.pi * (a - b) / 2) + b * c / 2 + np.cos(np.pi * (d - e + 2 * f)) / 2


class Case(NamedTuple):
    columns: int
    departure: Callable  # what the alternative adds, from X and Z
    size: float  # the paper's
    power: float
    outside: int = 0  # columns of Z
    terms: list | None = None
    null: Callable = main_effects


CASES = {
    "I.1": Case(2, lambda X, Z: 0.75 * wave(X, 0, 1), 0.049, 0.493),
    "I.2": Case(4, lambda X, Z: 0.5 * (wave(X, 0, 1) + wave(X, 2, 3)), 0.046, 0.264),
    "I.3": Case(6, three_interactions, 0.047, 0.085),
    "I.4": Case(2, squares, 0.048, 0.40, null=plane),
    "I.5": Case(3, squares, 0.049, 0.653, null=plane),
    "II.1": Case(
        4, lambda X, Z: 0.75 * wave(X, 0, 2), 0.048, 0.302, terms=[0, 1, 2, 3, (0, 1), (2, 3)]
    ),
    "II.2": Case(
        4,
        lambda X, Z: 0.75 * wave(X, 0, 3),
        0.053,
        0.305,
        terms=[0, 1, 2, 3, (1, 2), (1, 3), (2, 3), (1, 2, 3)],
        null=lambda X: main_effects(X) + 0.75 * wave(X, 1, 2),
    ),
    "III.1": Case(2, lambda X, Z: np.sin(np.pi * Z[:, 0]), 0.057, 0.154, 1),
    "III.2": Case(4, lambda X, Z: 0.5 * Z[:, 0] + np.sin(np.pi * Z[:, 1]), 0.053, 0.944, 2),
    # The paper's power is out of reach of the model as printed, and is what this one gives.
    "III.2 with Z1 in place of 0.5 Z1": Case(
        4, lambda X, Z: Z[:, 0] + np.sin(np.pi * Z[:, 1]), 0.053, 0.944, 2
    ),
}


def _test(rng, name, alternative, **options):
    case = CASES[name]
    X, Z = rng.uniform(size=(ROWS, case.columns)), rng.uniform(size=(ROWS, case.outside))
    y = case.null(X) + alternative * case.departure(X, Z) + rng.normal(size=ROWS)
    return hsic_gof(
        X, y, Z=Z if case.outside else None, terms=case.terms, rng=rng, n_jobs=1, **options
    )


def rejection_rate(name, alternative, runs, **options):
    def once(rng):
        return _test(rng, name, alternative, n_resamples=RESAMPLES, **options).p_value <= 0.05

    return simulate(f"hsic {name.split()[0]} {alternative}", runs, once).mean()


def pooled_rate(name, alternative, runs):
    """The same from one resample a data set, pooled for the critical value."""

    def once(rng):
        test = _test(rng, name, alternative, n_resamples=1)
        return test.statistic, test.null_distribution[0]

    observed, resampled = simulate(f"hsic {name} {alternative}", runs, once).T
    return np.mean(observed > np.quantile(resampled, 0.95))


# These go by one resample a data set, on so many times the data sets. Otherwise they take hours.
POOLED = {"I.2": 8, "I.3": 8, "I.4": 8, "I.5": 8, "II.2": 2}


def rate(name, alternative, runs):
    if name in POOLED:
        return pooled_rate(name, alternative, POOLED[name] * runs)
    return rejection_rate(name, alternative, runs)


def main():
    runs = runs_from_command_line(__doc__, 500)
    heading("Rejection rates", "case", "size", "paper", "power", "paper")
    for name, case in CASES.items():
        size, power = (f"{rate(name, each, runs):.3f}" for each in (False, True))
        row(name, size, case.size, power, case.power)
    heading("With other options", "case", "option", "size", "power")
    for name, option, value in [("III.2", "width", 0.3), ("I.1", "smoother", "localpoly")]:
        rates = (rejection_rate(name, each, runs, **{option: value}) for each in (False, True))
        row(name, f"`{option}={value!r}`", *(f"{rate:.3f}" for rate in rates))


if __name__ == "__main__":
    main()
