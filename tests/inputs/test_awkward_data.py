"""Mixtures of tiny, tied, skewed and degenerate columns get a finite answer or a clear error."""

import numpy as np
import pytest

import nonpmodelcheck as npm
from nonpmodelcheck import _core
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


def interpolates(columns):
    """Whether a constant and these columns span all the rows."""
    ranges = np.ptp(columns, axis=0)
    unit = (columns - columns.min(axis=0))[:, ranges > 0] / ranges[ranges > 0]
    return np.linalg.matrix_rank(np.c_[np.ones(len(unit)), unit], 1e-6) == len(unit)


def parametric(X, terms, categorical):
    """The unpenalised columns of a spline: those of terms without a factor of three levels."""
    ranges = np.ptp(X, axis=0)
    unit = (X - X.min(axis=0)) / np.where(ranges > 0, ranges, 1) - 0.5
    unit[:, ranges == 0] = 0
    if categorical is not None and len(np.unique(X[:, 0])) > 2:
        unit[:, 0] = 0
    return np.column_stack([unit[:, np.ravel(term)].prod(axis=1) for term in terms])


def local_line_interpolates(X, y):
    options = _core.RegressionOptions("epanech", 1, "CV", 30, None, 0, None)
    return _core.regress(np.asfortranarray(X), y, options, None, 0, 1).trace > len(y) - 0.999


def of_selection(result):
    """Never empty, so that selecting nothing does not escape the check."""
    assert result.path[-1].names == result.names
    assert len(result.selected) == len(result.p_values)
    tested = [p for step in result.path for p in step.p_values] + list(result.left_out.values())
    assert all(0 <= p <= 1 for p in tested)
    return [len(result.path), *result.p_values]


def calls(rng, X, y):
    """Each call, and its errors with whether each is due. The first that is due must be raised."""

    def pick(*options):
        return options[rng.integers(len(options))]

    n, d = X.shape
    fit = {"kernel_type": pick(*KERNELS), "degree_pol": pick(0, 1, 2), "gridsize": pick(1, 4)}
    test = {
        **fit,
        "p": pick(3, 7 if n > 7 else 3),
        "dim_red": pick((1, 2), (1, 5 if n > 5 else 2), (2, 2), 0),
        "bandwidth": pick("CV", "GCV", "CV2"),
    }
    tested, method = (
        rng.permutation(d)[: pick(1, 2)],
        pick("backward", "forward", "forward2", "fdr"),
    )
    terms = [*range(d), (0, d - 1)] if d > 1 else [0]
    rule, factor = pick("CV", "GCV", "GCV2", "Adp" if d == 1 else "CV"), pick(None, 0)
    smoother = pick("ssanova", "linear", "localpoly")

    constant = {"Y is constant": np.ptp(y) == 0}
    window = {"below the number of rows": n <= 3, **constant}
    multiscale = {**constant, "at least 8 rows": n < 8}
    saturated = local_line_interpolates(X, y) if smoother == "localpoly" else interpolates(X)
    return [
        (lambda: npm.localpoly_reg(X, y, bandwidth=rule, **fit).predicted, {}),
        (lambda: npm.npmodelcheck(X, y, tested, **test).p_value, window),
        (lambda: npm.npmodelcheck(X, y, tested, 3, robust=True).p_value, window),
        (lambda: of_selection(npm.npvarselect(X, y, method, **test)), window),
        (lambda: of_selection(npm.npvarselect(X, y, method, 3, robust=True)), window),
        (lambda: of_selection(npm.group_npvarselect(X, y, [tested, [0]], method, **test)), window),
        (lambda: npm.mekro(X, y, categorical=factor).predict(X[::-1, ::-1]), {}),
        (
            lambda: npm.ssanova(X, y, terms=terms, categorical=factor).predict(X),
            {"interpolates": interpolates(parametric(X, terms, factor))},
        ),
        (lambda: npm.significance(X, y, groups=[tested], categorical=factor).p_values, multiscale),
        (lambda: of_selection(npm.select(X, y, categorical=factor)), multiscale),
        (lambda: npm.hsic(X, y), {}),
        (
            lambda: npm.hsic_gof(X, y, smoother=smoother, n_resamples=3, rng=0).null_distribution,
            {**constant, "no residuals": saturated},
        ),
    ]


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(300))
def test_a_finite_answer_or_the_error_that_is_due(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.choice([1, 2, 4, 5, 9, 17, 40, 70, 150]), rng.integers(1, 5)
    table = np.column_stack(
        [COLUMNS[k](rng, n) for k in rng.integers(len(COLUMNS), size=d + 1)]
    ).astype(float)
    X, y = table[:, 1:], table[:, 0] + rng.choice([0, 1]) * table[:, 1]
    for position, (call, errors) in enumerate(calls(rng, X, y)):
        if due := [message for message, is_due in errors.items() if is_due]:
            with pytest.raises(ValueError, match=due[0]):
                call()
        else:
            answer = np.asarray(call())
            assert answer.size, position
            assert np.isfinite(answer).all(), position
