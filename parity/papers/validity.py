"""Size and power of the default test and of robust=True, on designs that strain R's procedure."""

import numpy as np

from nonpmodelcheck import npmodelcheck, npvarselect
from parity.papers.simulation import correlated, heading, row, runs_from_command_line, simulate


def design(d, rho, mean, tested=1, n=200, noise=None, transform=None, sort=False):
    """`mean` takes the columns; `noise` the generator and the columns; `transform` the matrix."""

    def draw(rng):
        X = correlated(rng, n, d, rho)
        X = X if transform is None else transform(X)
        y = mean(X.T) + (rng.normal(size=n) if noise is None else noise(rng, X.T))
        order = np.argsort(y) if sort else slice(None)
        return X[order], y[order], tested

    return draw


def normal(sd):
    return lambda rng, x: rng.normal(0, sd, x.shape[1])


def cut(column, *edges):
    """Turns one column into the number of edges below it."""
    return lambda X: np.column_stack(
        [X[:, :column], np.digitize(X[:, column], edges), X[:, column + 1 :]]
    )


NULLS = {
    "y = x0^3 - x0, noise sd 2": design(2, 0, lambda x: x[0] ** 3 - x[0], noise=normal(2)),
    "rho 0.8, y = 2 x0": design(2, 0.8, lambda x: 2 * x[0]),
    "d = 5, rho 0.8, y = x0^2": design(5, 0.8, lambda x: x[0] ** 2),
    "rho 0.7, lognormal, y = 2 ln x0": design(2, 0.7, lambda x: 2 * np.log(x[0]), transform=np.exp),
    "y = x0^2, noise times x1": design(
        2, 0, lambda x: x[0] ** 2, noise=lambda rng, x: x[1] * rng.normal(size=200)
    ),
    "y = x0, x1 binary, rows sorted by y": design(
        2, 0, lambda x: x[0], transform=cut(1, 0), sort=True
    ),
    "d = 11, y = x0, ten tested": design(11, 0, lambda x: x[0], tested=range(1, 11)),
}
FURTHER_NULLS = {
    "d = 3, rho 0.8, y = 2 x0 x2": design(3, 0.8, lambda x: 2 * x[0] * x[2]),
    "d = 5, rho 0.7, y = x0 x2 x3": design(5, 0.7, lambda x: x[0] * x[2] * x[3]),
    "d = 5, rho 0.8, y = 3 sin(2 x0 + 2 x2)": design(
        5, 0.8, lambda x: 3 * np.sin(2 * x[0] + 2 * x[2])
    ),
    "d = 4, rho 0.8, y = 3 abs(x0) + 2 cos 3x2": design(
        4, 0.8, lambda x: 3 * abs(x[0]) + 2 * np.cos(3 * x[2])
    ),
    "rho 0.9, y = 4 sign(x0)": design(2, 0.9, lambda x: 4 * np.sign(x[0])),
    "rho 0.99, y = 2 x0^2": design(2, 0.99, lambda x: 2 * x[0] ** 2),
    "d = 30, rho 0.8, y = x0^2 + x2 x3": design(30, 0.8, lambda x: x[0] ** 2 + x[2] * x[3]),
    "d = 3, rho 0.7, lognormal, y = x0 x2": design(3, 0.7, lambda x: x[0] * x[2], transform=np.exp),
    "rho 0.7, lognormal of sd 2, y = (ln x0)^2": design(
        2, 0.7, lambda x: np.log(x[0]) ** 2, transform=lambda X: np.exp(2 * X)
    ),
    "x1 = x0^2 + noise, y = 2 abs(x0)": design(
        2, 0, lambda x: 2 * abs(x[0]), transform=lambda X: X * [1, 0.5] + X[:, :1] ** 2 * [0, 1]
    ),
    "d = 3, rho 0.8, y = x0^2, t2 noise": design(
        3, 0.8, lambda x: x[0] ** 2, noise=lambda rng, _: rng.standard_t(2, 200)
    ),
    "rho 0.6, y = x0, lognormal noise": design(
        2, 0.6, lambda x: x[0], noise=lambda rng, _: rng.lognormal(size=200)
    ),
    "rho 0.8, y binary": design(
        2, 0.8, lambda x: 0, noise=lambda rng, x: 1.0 * (rng.normal(size=200) < x[0] - 1)
    ),
    "rho 0.8, y = 2 x0, x1 binary, sorted": design(
        2, 0.8, lambda x: 2 * x[0], transform=cut(1, 0), sort=True
    ),
    "y = x0, x1 is 1 in 5% of rows, sorted": design(
        2, 0, lambda x: x[0], transform=cut(1, 1.645), sort=True
    ),
    "d = 3, rho 0.8, all rounded, y = x0^2 + x0 x2": design(
        3, 0.8, lambda x: x[0] ** 2 + x[0] * x[2], transform=np.round, sort=True
    ),
    "d = 5, rho 0.8, y = x0^2, three tested": design(5, 0.8, lambda x: x[0] ** 2, tested=[1, 2, 3]),
    "n = 40, d = 5, rho 0.8, y = x0^2": design(5, 0.8, lambda x: x[0] ** 2, n=40),
    "n = 2,000, d = 5, rho 0.8, y = x0^2 + sin(2 x0 x2)": design(
        5, 0.8, lambda x: x[0] ** 2 + np.sin(2 * x[0] * x[2]), n=2000
    ),
}
ALTERNATIVES = {
    "y = x0^3 - x0 + sin(pi x1), noise sd 2": design(
        2, 0, lambda x: x[0] ** 3 - x[0] + np.sin(np.pi * x[1]), noise=normal(2)
    ),
    "d = 4, y = x0 + cos 3x1, three tested": design(
        4, 0, lambda x: x[0] + np.cos(3 * x[1]), tested=[1, 2, 3]
    ),
    "d = 4, y = x0 + 0.4 (x1 + x2 + x3), three tested": design(
        4, 0, lambda x: x[0] + 0.4 * x[1:].sum(axis=0), tested=[1, 2, 3]
    ),
}
PURE_NOISE = design(1, 0, lambda x: 0, tested=0, n=100)


def p_values(name, draw, runs):
    """One row per run: the default's p-value and the robust one."""

    def once(rng):
        data = draw(rng)
        return [npmodelcheck(*data, robust=robust, n_jobs=1).p_value for robust in (False, True)]

    return simulate(name, runs, once)


def noisy_copy(noise, runs):
    """How often forward selection takes the true covariate when a noisy copy comes before it."""

    def once(rng):
        X = rng.normal(size=(400, 5))
        X[:, 0] = X[:, 1] + noise * X[:, 0]
        y = 2 * X[:, 1] + rng.normal(size=400)
        return [
            1 in npvarselect(X, y, "forward", robust=robust, n_jobs=1).selected
            for robust in (False, True)
        ]

    return simulate(f"copy {noise}", runs, once).mean(axis=0)


def main():
    runs = runs_from_command_line(__doc__, 2000)
    for title, designs in [("Size", NULLS | FURTHER_NULLS), ("Power", ALTERNATIVES)]:
        heading(f"{title} at 0.05", "design", "default", "robust")
        for name, draw in designs.items():
            row(
                name,
                *(f"{rate:.3f}" for rate in np.mean(p_values(name, draw, runs) < 0.05, axis=0)),
            )
    heading("Pure noise, n = 100", "level", "default", "robust")
    noise = p_values("noise", PURE_NOISE, 20 * runs)
    for level in (0.05, 0.01, 0.001):
        row(level, *(f"{rate:.4f}" for rate in np.mean(noise < level, axis=0)))
    heading(
        "Noisy copy: the true covariate is selected", "noise sd of the copy", "default", "robust"
    )
    for sd in (0.1, 0.2, 0.3, 0.5):
        row(sd, *(f"{rate:.3f}" for rate in noisy_copy(sd, runs)))


if __name__ == "__main__":
    main()
