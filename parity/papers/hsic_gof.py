"""Cases I, II and III of Teran Hidalgo, Wu, Engel and Kosorok, at n = 300 and level 0.05."""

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
    ]
    return sum(effect(column) for effect, column in zip(effects, X.T, strict=False))


def wave(X, j, k):
    return np.cos(np.pi * (X[:, j] - X[:, k]))


# name: columns of X and Z, the terms fitted, what the alternative adds, the paper's size and power
CASES = {
    "I.1": (2, 0, None, lambda X, Z: 0.75 * wave(X, 0, 1), 0.049, 0.493),
    "II.1": (4, 0, [0, 1, 2, 3, (0, 1), (2, 3)], lambda X, Z: 0.75 * wave(X, 0, 2), 0.048, 0.302),
    "III.1": (2, 1, None, lambda X, Z: np.sin(np.pi * Z[:, 0]), 0.057, 0.154),
    "III.2": (4, 2, None, lambda X, Z: 0.5 * Z[:, 0] + np.sin(np.pi * Z[:, 1]), 0.053, 0.944),
    # The paper's power is out of reach of the model as printed, and is what this one gives.
    "III.2 with Z1 in place of 0.5 Z1": (
        4,
        2,
        None,
        lambda X, Z: Z[:, 0] + np.sin(np.pi * Z[:, 1]),
        0.053,
        0.944,
    ),
}


def rejection_rate(case, alternative, runs, **options):
    inside, outside, terms, departure, *_ = CASES[case]

    def once(rng):
        X, Z = rng.uniform(size=(ROWS, inside)), rng.uniform(size=(ROWS, outside))
        y = main_effects(X) + alternative * departure(X, Z) + rng.normal(size=ROWS)
        test = hsic_gof(
            X,
            y,
            Z=Z if outside else None,
            terms=terms,
            n_resamples=RESAMPLES,
            rng=rng,
            n_jobs=1,
            **options,
        )
        return test.p_value <= 0.05

    return simulate(f"hsic {case.split()[0]} {alternative}", runs, once).mean()


def main():
    runs = runs_from_command_line(__doc__, 500)
    heading("Rejection rates", "case", "size", "paper", "power", "paper")
    for case, (*_, size, power) in CASES.items():
        row(
            case,
            f"{rejection_rate(case, False, runs):.3f}",
            size,
            f"{rejection_rate(case, True, runs):.3f}",
            power,
        )
    heading("With other options", "case", "option", "size", "power")
    for case, option, value in [("III.2", "width", 0.3), ("I.1", "smoother", "localpoly")]:
        rates = (rejection_rate(case, each, runs, **{option: value}) for each in (False, True))
        row(case, f"`{option}={value!r}`", *(f"{rate:.3f}" for rate in rates))


if __name__ == "__main__":
    main()
