"""Mixtures of tiny, tied, skewed and degenerate columns get a finite answer or a clear error."""

import re

import numpy as np
import pytest

import nonpmodelcheck as npm
from tests.reference.localpoly import KERNELS

COLUMNS = [
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: rng.standard_cauchy(n) ** 3,
    lambda rng, n: rng.lognormal(0, 6, n),
    lambda rng, n: rng.integers(2, size=n),
    lambda rng, n: rng.integers(4, size=n) / 10,
    lambda rng, n: np.arange(n),
    lambda rng, n: np.arange(n) == 1,
    lambda rng, n: np.full(n, 0.1),
    lambda rng, n: 1e12 + rng.integers(50, size=n),
    lambda rng, n: 1 + 2.3e-16 * rng.integers(3, size=n),
    lambda rng, n: 1e-90 * rng.normal(size=n),
    lambda rng, n: 1e90 * rng.normal(size=n),
    lambda rng, n: rng.integers(3, size=n) + 1e-9 * rng.normal(size=n),
]
EXPECTED_ERRORS = "Y is constant|SIR|below the number of rows|interpolates|no residuals|Adp|rescale|at least 8 rows"


def calls(rng, X, y):
    def pick(*options):
        return options[rng.integers(len(options))]

    d = X.shape[1]
    fit = {"kernel_type": pick(*KERNELS), "degree_pol": pick(0, 1, 2), "gridsize": pick(1, 4)}
    test = {
        **fit,
        "p": pick(3, 7),
        "dim_red": pick((1, 2), (1, 5), (2, 2), 0),
        "bandwidth": pick("CV", "GCV", "CV2"),
    }
    tested, method = (
        rng.permutation(d)[: pick(1, 2)],
        pick("backward", "forward", "forward2", "fdr"),
    )
    terms = [*range(d), (0, d - 1)] if d > 1 else None
    return [
        lambda: (
            npm.localpoly_reg(X, y, bandwidth=pick("CV", "GCV", "GCV2", "Adp"), **fit).predicted
        ),
        lambda: npm.npmodelcheck(X, y, tested, **test).p_value,
        lambda: npm.npmodelcheck(X, y, tested, 3, robust=True).p_value,
        lambda: npm.npvarselect(X, y, method, **test).p_values,
        lambda: npm.npvarselect(X, y, method, 3, robust=True).p_values,
        lambda: npm.group_npvarselect(X, y, [tested, [0]], method, **test).p_values,
        lambda: npm.mekro(X, y, categorical=pick(None, 0)).predict(X[::-1, ::-1]),
        lambda: npm.ssanova(X, y, terms=terms, categorical=pick(None, 0)).predict(X),
        lambda: npm.significance(X, y, groups=[tested], categorical=pick(None, 0)).p_values,
        lambda: list(npm.select(X, y, categorical=pick(None, 0)).left_out.values()),
        lambda: npm.hsic(X, y),
        lambda: (
            npm.hsic_gof(
                X, y, smoother=pick("ssanova", "linear", "localpoly"), n_resamples=3, rng=0
            ).null_distribution
        ),
    ]


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(300))
def test_a_finite_answer_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.choice([1, 2, 4, 5, 9, 17, 40, 70, 150]), rng.integers(1, 5)
    table = np.column_stack(
        [COLUMNS[k](rng, n) for k in rng.integers(len(COLUMNS), size=d + 1)]
    ).astype(float)
    X, y = table[:, 1:], table[:, 0] + rng.choice([0, 1]) * table[:, 1]
    for position, call in enumerate(calls(rng, X, y)):
        try:
            assert np.isfinite(call()).all(), position
        except ValueError as error:
            if not re.search(EXPECTED_ERRORS, str(error)):
                raise
