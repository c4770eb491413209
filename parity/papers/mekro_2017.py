"""Tables 1 to 4, 6 and 7 of White, Stefanski and Wu (2017), with the prediction errors."""

import numpy as np

from nonpmodelcheck import mekro
from parity.papers.simulation import (
    correlated,
    heading,
    joined,
    row,
    runs_from_command_line,
    simulate,
)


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


def gaussian(rng, n):
    """The paper scales each column to [0, 1] and does not say by what; here it is by its range."""
    X = correlated(rng, n, 10, 0.5)
    X = (X - X.min(axis=0)) / np.ptp(X, axis=0)
    return X, np.sin(2 * np.pi * (X[:, 0] + X[:, 1]) / (1 + X[:, 2]))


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
    "Gaussian": (
        gaussian,
        [0, 1, 2],
        [],
        {50: (0.06, 0.28), 100: (0.03, 0.09), 200: (0.01, 0.02), 400: (0, 0)},
    ),
}
TEST_ROWS = 10_000
PROSTATE_RATES = [1.00, 0.78, 0.01, 0.29, 0.64, 0.01, 0.14, 0.10]


def noise_sd(model):
    """The paper's models explain three quarters of the variance."""
    return model(np.random.default_rng(0), 200_000)[1].std() / np.sqrt(3)


def errors(name, n, runs):
    """Of type I, of type II, and the integrated squared error."""
    model, active, categorical, _ = MODELS[name]
    sd = noise_sd(model)

    def once(rng):
        X, mean = model(rng, n + TEST_ROWS)
        fit = mekro(X[:n], mean[:n] + rng.normal(0, sd, n), categorical=categorical, n_jobs=1)
        used, misses = fit.inverse_bandwidths > 0, fit.predict(X[n:], n_jobs=1) - mean[n:]
        return np.delete(used, active).mean(), 1 - used[active].mean(), np.mean(misses**2)

    return simulate(f"mekro {name} {n}", runs, once).mean(axis=0)


def subsample_agreement(name, runs):
    """How often subsample=500 selects as the exact fit does, on 10,000 rows."""
    model, _, categorical, _ = MODELS[name]
    sd = noise_sd(model)

    def once(rng):
        X, mean = model(rng, 10_000)
        y = mean + rng.normal(0, sd, len(mean))
        fits = (mekro(X, y, subsample=m, categorical=categorical, n_jobs=1) for m in (500, None))
        return next(fits).names == next(fits).names

    return simulate(f"mekro subsample {name}", runs, once).mean()


def main():
    from faraway.datasets import prostate  # the models above need no pandas

    runs = runs_from_command_line(__doc__, 100)
    heading("Selection errors, type I / type II", "model", "n", "ours", "paper", "our AISE")
    for name, (*_, published) in MODELS.items():
        for n, figures in published.items():
            *ours, squared = errors(name, n, runs)
            row(name, n, joined(ours, 2), joined(figures, 2), f"{squared:.3g}")

    X = prostate.load()
    y = X.pop("lpsa")

    def once(rng):
        rows, others = np.split(rng.permutation(len(y)), [round(2 * len(y) / 3)])
        fit = mekro(X.iloc[rows], y.iloc[rows], n_jobs=1)
        misses = fit.predict(X.iloc[others]) - y.iloc[others]
        return [*(fit.inverse_bandwidths > 0), np.mean(misses**2)]

    *rates, squared = simulate("prostate", runs, once).mean(axis=0)
    heading("Prostate data: selection rates on random two-thirds", "", *X.columns)
    row("ours", *(f"{rate:.2f}" for rate in rates))
    row("paper", *(f"{rate:.2f}" for rate in PROSTATE_RATES))
    print(f"\nSquared prediction error: {squared:.2f}")
    print("On all rows:", ", ".join(mekro(X, y).names))


if __name__ == "__main__":
    main()
