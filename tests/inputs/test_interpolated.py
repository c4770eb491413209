"""Rows that SMOTE made up get a warning, and rows that are on a line for another reason do not."""

import numpy as np
import pytest
from scipy.spatial import KDTree

import nonpmodelcheck as npm
from nonpmodelcheck._inputs.interpolated import is_interpolated


def oversampled(X, rare, count, rng):
    """The first `rare` rows are the class that gains `count`."""
    own, first = X[:rare], rng.integers(rare, size=count)
    second = KDTree(own).query(own, 6)[1][first, rng.integers(1, 6, size=count)]
    made = own[first] + rng.random((count, 1), X.dtype) * (own[second] - own[first])
    order = rng.permutation(len(X) + count)
    return np.r_[made, X][order], (order < rare + count) + 0.0


def seen(X, y):
    return is_interpolated(X.astype(float), list(range(X.shape[1])), y)


@pytest.mark.parametrize(
    "ask",
    [
        lambda X, y: npm.significance(X, y, 0),
        npm.select,
        lambda X, y: npm.lack_of_fit(0 * y + 0.5, X, y),
        lambda X, y: npm.independence(X[:, 0], y, X[:, 1:]),
    ],
)
@pytest.mark.usefixtures("quiet")
def test_each_question_warns(ask, rng):
    X, y = oversampled(rng.normal(size=(300, 4)), 30, 240, rng)
    assert sum("select before oversampling" in each for each in ask(X, y).warnings) == 1


TABLES = {
    "three columns": lambda rng, n: rng.normal(size=(n, 3)),
    "rounded": lambda rng, n: rng.normal(size=(n, 5)).round(1),
    "far from 0, in unlike units": lambda rng, n: rng.normal([1e6, 0, 5], [1, 1e4, 1e-3], (n, 3)),
    "single precision": lambda rng, n: rng.normal(3, 1, (n, 6)).astype(np.float32),
    "with totals": lambda rng, n: rng.normal(size=(n, 3))[:, [0, 0, 1, 1, 2]].cumsum(axis=1),
    "with zeros": lambda rng, n: rng.lognormal(size=(n, 5)) * (rng.random((n, 5)) < 0.7),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    ("n", "rare", "count"), [(200, 15, 170), (600, 200, 200), (20_000, 2000, 16_000)]
)
def test_made_up_rows_are_seen_and_real_ones_are_not(name, n, rare, count, rng):
    X = TABLES[name](rng, n)
    assert seen(*oversampled(X, rare, count, rng))
    assert not seen(X, (np.arange(n) < rare) + 0.0)


def test_discrete_columns_that_were_rounded_back_do_not_hide_them(rng):
    X = np.c_[rng.integers(50, size=(500, 3)), rng.normal(size=(500, 3))]
    X, y = oversampled(X, 50, 400, rng)
    X[:, :3] = X[:, :3].round()
    assert seen(X, y)


def test_grids_and_broken_lines_are_no_proof(rng):
    others, y = rng.normal(size=(3000, 3)), np.repeat([0.0, 1.0], 3000)
    t = rng.normal(size=3000)
    for own in (
        rng.integers(25, size=(3000, 3)) / 7,
        np.c_[t, np.abs(t) + t / 3, np.abs(t - 1) + t / 5],
    ):
        assert not seen(np.r_[others, own], y)
