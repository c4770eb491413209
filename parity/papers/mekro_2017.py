"""Tables 1 to 4 and 6 of White, Stefanski and Wu (2017)."""

import numpy as np

from nonpmodelcheck import mekro
from parity.papers.simulation import heading, joined, row, runs_from_command_line, simulate


def model_1(rng, n, shared=0):
    X = (rng.uniform(size=(n, 10)) + shared * rng.uniform(size=(n, 1))) / (1 + shared)
    return X, np.sin(2 * np.pi * (X[:, 0] + X[:, 1]) / (1 + X[:, 2]))


def model_2(rng, n):
    return model_1(rng, n, shared=1)


def model_3(rng, n):
    X = rng.uniform(size=(n, 10))
    X[:, 2:7] = rng.integers([2, 3, 2, 3, 4], size=(n, 5))
    divisor = np.array([-1, 1, 2])[X[:, 3].astype(int)]
    return X, np.arctan(10 * (X[:, 0] * (2 * X[:, 2] - 1) + X[:, 1]) / divisor)


def _circuit(rng, n):
    X = rng.uniform([0, 40 * np.pi, 0, 1, *[0] * 6], [100, 560 * np.pi, 1, 11, *[1] * 6], (n, 10))
    return X, X[:, 1] * X[:, 2] - 1 / (X[:, 1] * X[:, 3])


def impedance(rng, n):
    X, reactance = _circuit(rng, n)
    return X, np.hypot(X[:, 0], reactance)


def phase(rng, n):
    X, reactance = _circuit(rng, n)
    return X, np.arctan(reactance / X[:, 0])


# name: the model, its active columns, its categorical ones, and the paper's errors by n
MODELS = {
    "1": (model_1, [0, 1, 2], [], {50: (0.05, 0.13), 100: (0, 0), 200: (0, 0), 400: (0, 0)}),
    "2": (model_2, [0, 1, 2], [], {50: (0.03, 0.27), 100: (0.02, 0.06), 200: (0, 0), 400: (0, 0)}),
    "3": (
        model_3,
        [0, 1, 2, 3],
        [2, 3, 4, 5, 6],
        {50: (0.07, 0.36), 100: (0.03, 0.1), 200: (0, 0), 400: (0, 0)},
    ),
    "4, Z": (impedance, [1, 2], [], {100: (0.03, 0), 400: (0.01, 0)}),
    "4, phi": (phase, [0, 1, 2], [], {100: (0.05, 0.02), 400: (0, 0)}),
}
PROSTATE_RATES = [1.00, 0.78, 0.01, 0.29, 0.64, 0.01, 0.14, 0.10]


def noise_sd(model):
    """The paper's models explain three quarters of the variance."""
    return model(np.random.default_rng(0), 200_000)[1].std() / np.sqrt(3)


def selection_errors(name, n, runs):
    model, active, categorical, _ = MODELS[name]
    sd = noise_sd(model)

    def once(rng):
        X, mean = model(rng, n)
        used = (
            mekro(
                X, mean + rng.normal(0, sd, n), categorical=categorical, n_jobs=1
            ).inverse_bandwidths
            > 0
        )
        return np.delete(used, active).mean(), 1 - used[active].mean()

    return simulate(f"mekro {name} {n}", runs, once).mean(axis=0)


def main():
    from faraway.datasets import prostate  # the models above need no pandas

    runs = runs_from_command_line(__doc__, 100)
    heading("Selection errors, type I / type II", "model", "n", "ours", "paper")
    for name, (*_, published) in MODELS.items():
        for n, errors in published.items():
            row(name, n, joined(selection_errors(name, n, runs), 2), joined(errors, 2))

    X = prostate.load()
    y = X.pop("lpsa")

    def once(rng):
        rows = rng.permutation(len(y))[: round(2 * len(y) / 3)]
        return mekro(X.iloc[rows], y.iloc[rows], n_jobs=1).inverse_bandwidths > 0

    heading("Prostate data: selection rates on random two-thirds", "", *X.columns)
    row("ours", *(f"{rate:.2f}" for rate in simulate("prostate", runs, once).mean(axis=0)))
    row("paper", *(f"{rate:.2f}" for rate in PROSTATE_RATES))
    print("\nOn all rows:", ", ".join(mekro(X, y).names))


if __name__ == "__main__":
    main()
