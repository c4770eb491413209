"""The null model for large problems, beside dense least squares."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nonpmodelcheck import _core
from nonpmodelcheck._engine.multiscale import MultiscaleTests
from tests.reference.engine import calibration, dictionary, trees
from tests.reference.engine.directions import extended, off
from tests.reference.engine.table import Table, indicators

ALL, NONE = 2**16, np.empty((0, 0))
# What the core's ridge may move a fit by, in a row that few functions reach.
RIDGE = 1e-3
# By the original columns: normal, skewed, rounded, binary, 5 levels, 80 levels, and noise.
SPANS = {
    "lines": [([], 1), ([0], 1), ([1], 1), ([3], 1)],
    "curves": [([], 1), ([0], 1), ([0], 16), ([1], 8), ([2], 4), ([2], ALL), ([4], ALL)],
    "surfaces": [([], 1), ([4], ALL), ([0, 6], 4), ([0, 3], 1), ([2, 4], 8), ([0, 2, 6], 2)],
    "an absorbed factor": [([5], ALL), ([0], 1), ([4], ALL), ([5], 4), ([6], 32), ([0, 5], 2)],
}


def weights_of(X):
    """The same in any order of the rows and columns, and for any signs and codes."""
    return np.exp(np.abs(X[:, np.ptp(X % 1, axis=0) > 0]).min(axis=1))


@functools.cache
def case(n, is_weighted=False):
    rng = np.random.default_rng(n)
    X = np.asfortranarray(rng.normal(size=(n, 7)) + 0.4 * rng.normal(size=(n, 1)))
    X[:, 1], X[:, 2], X[:, 3] = np.exp(X[:, 1]), np.round(2 * X[:, 2]), X[:, 3] > 0
    X[:, 4], X[:, 5] = rng.permutation(n) % 5, rng.permutation(n) % 80
    y = np.sin(2 * X[:, 0]) + np.cos(X[:, 0]) * X[:, 2] / 2 + np.sin(X[:, 5]) + rng.normal(size=n)
    levels = [0, 0, 0, 0, 5, 80, 0]
    weights = weights_of(X) if is_weighted else np.empty(0)
    return MultiscaleTests(X, y, levels, [], weights).compiled(1), Table(X, y, levels)


@pytest.mark.parametrize("name", SPANS)
@pytest.mark.parametrize(("n", "count"), [(700, 2), (700, 7), (1001, 37), (4100, 12)])
def test_a_span_is_that_of_its_dense_columns(name, n, count, rng):
    core, table = case(n)
    choices = [(table.places(columns), pieces) for columns, pieces in SPANS[name]]
    span, values = dictionary.span_of(table, choices), rng.normal(size=(n, count)) + table.x[:, :1]
    rank, first, left, gram, along, leverages = _core.dictionary_stage(core, choices, values, NONE)
    expected = off(span, values)
    assert rank == span.shape[1]
    assert_allclose(first, expected[:, :1], atol=RIDGE)
    assert_allclose(left, expected, atol=RIDGE)
    assert_allclose(gram, expected.T @ expected, atol=1e-6 * n)
    assert_allclose(along, table.y @ expected, atol=1e-6 * n)
    assert_allclose(
        leverages, dictionary.leverages(span, 80 if "absorbed" in name else 1), atol=RIDGE
    )
    assert_allclose(leverages.sum(), rank, atol=1 + 3 * np.sqrt(rank / 2))


@pytest.mark.parametrize("name", SPANS)
@pytest.mark.parametrize("count", [1, 5])
def test_a_weighted_span_is_that_of_its_scaled_columns(name, count, rng):
    core, table = case(700, True)
    choices = [(table.places(columns), pieces) for columns, pieces in SPANS[name]]
    span = dictionary.span_of(table, choices, np.sqrt(weights_of(table.x)))
    values = rng.normal(size=(700, count)) + table.x[:, :1]
    rank, _, left, _, _, leverages = _core.dictionary_stage(core, choices, values, NONE)
    assert rank == span.shape[1]
    assert_allclose(left, off(span, values), atol=RIDGE)
    assert_allclose(
        leverages, dictionary.leverages(span, 80 if "absorbed" in name else 1), atol=RIDGE
    )


@pytest.mark.parametrize("name", ["curves", "an absorbed factor"])
def test_further_columns_join_a_span(name, rng):
    core, table = case(700)
    choices = [(table.places(columns), pieces) for columns, pieces in SPANS[name]]
    values, line = rng.normal(size=(700, 5)), table.x[:, table.places([0])]
    further = np.c_[rng.random((700, 2)) < 0.3, line, line * table.x[:, table.places([1])]]
    span = extended(dictionary.span_of(table, choices), further.T, 700)
    rank, first, left, gram, _, leverages = _core.dictionary_stage(core, choices, values, further)
    assert rank == span.shape[1] == _core.dictionary_stage(core, choices, values, NONE)[0] + 3
    assert_allclose(np.c_[first, left], off(span, values)[:, [0, *range(5)]], atol=RIDGE)
    assert_allclose(gram, left.T @ left, atol=1e-3)
    assert_allclose(leverages, np.sum(span**2, axis=1), atol=RIDGE)


@pytest.mark.parametrize("columns", [[0], [1], [2], [5], [0, 2], [3, 4], [0, 2, 6]])
@pytest.mark.parametrize("pieces", [0, 1, 2])
def test_the_screen(columns, pieces):
    core, table = case(4100)
    places = table.places(columns)
    residuals = off(dictionary.span_of(table, [(places, pieces)] * bool(pieces)), table.y)
    found = _core.cell_screen_stage(core, places, residuals, pieces, np.log(0.2))
    assert_allclose(found, dictionary.screen(table, places, residuals, pieces, 0.2), rtol=1e-8)


@pytest.mark.parametrize(("n", "columns"), [(1001, [0, 2]), (4100, range(7)), (16_500, [3, 4])])
def test_the_trees(n, columns):
    core, table = case(n)
    places = table.places(columns)
    expected = trees.boosted_fit(table, places, table.y)
    assert expected.any() == (n > 2000)
    assert_allclose(_core.trees_stage(core, places, table.y), expected, atol=1e-9)


@pytest.mark.parametrize(("shared", "slope"), [(1, 0), (-1, 0.5), (0, 2)])
def test_only_a_shared_function_counts_as_bias(shared, slope, rng):
    missed, own, noise, *errors = rng.normal(size=(5, 3000))
    x = missed + own
    residuals, found = np.c_[shared * missed + slope * x + noise, x], (missed + errors).T
    overlap, shift = _core.unseen_bias_stage(residuals, found)
    assert_allclose([overlap, shift], trees.unseen_bias(residuals, found), rtol=1e-9)
    assert shift > 10 if shared else overlap > 10 > shift == 0


def test_nearly_collinear_surfaces_are_projected_off(rng):
    """As with the diamonds' three lengths and their weight."""
    X = np.asfortranarray(rng.lognormal(0, 0.4, (6000, 1)) * rng.lognormal(0, 0.01, (6000, 3)))
    X[:3, 1] *= [0, 5, 9]
    core = MultiscaleTests(X, X[:, 0] + rng.normal(size=6000), [0] * 3, []).compiled(1)
    choices = [([], 1), *(([j], 64) for j in range(3)), ([0, 1], 8), ([0, 2], 8), ([1, 2], 16)]
    once = _core.dictionary_stage(core, choices, rng.normal(size=(6000, 4)), NONE)[2]
    twice = _core.dictionary_stage(core, choices, once, NONE)[2]
    assert np.linalg.norm(twice - once) < 0.01 * np.linalg.norm(once)


def test_the_search_finds_the_terms_and_fits_them_by_least_squares():
    core, table = case(4100)
    chosen, residuals, used = core.search_stage()
    sets = [sorted(table.columns[place] for place in places) for places, _ in chosen]
    assert [0] in sets
    assert [0, 2] in sets
    assert {0, 2, 5} <= {table.columns[place] for place in used}
    plain = [([place], ALL if table.nominal[place] else 1) for place in range(7)]
    span = dictionary.span_of(table, plain + chosen)
    # A link may take a little more.
    assert_allclose(span.T @ residuals, 0, atol=RIDGE)
    assert 0.98 < np.var(residuals) / np.var(off(span, table.y)) <= 1 + 1e-9


@pytest.mark.parametrize("held", [[3], [3, 4]])
def test_many_levels_get_about_the_p_value_of_their_directions(held, rng):
    X = np.asfortranarray(
        np.c_[
            rng.normal(size=(900, 3)),
            rng.random(900) < 0.5,
            rng.integers(5, size=900),
            rng.permutation(900) % 70,
        ]
    )
    y = rng.normal(size=900) + 0.28 * rng.normal(size=70)[X[:, 5].astype(int)]
    levels = [0, 0, 0, 0, 5, 70]
    table = Table(X, y, levels)
    looks = (
        MultiscaleTests(X, y, levels, [])
        .compiled(1)
        .looks_stage(table.places([5]), table.places(held))
    )
    span = dictionary.span_of(table, [(table.places([j]), ALL) for j in held])
    expected = calibration.score(
        indicators(table.x[:, table.places([5])[0]]).T, span, table.y, None
    )
    assert expected.log_p < -4
    assert_allclose(max(looks, key=lambda look: look[4])[0], expected.log_p, rtol=0.1)
