"""The look at three columns and the sizes of effects, beside their plain statements."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from nonpmodelcheck import _core
from nonpmodelcheck._engine.multiscale import DETAILS, GAINS, MultiscaleTests
from nonpmodelcheck._engine.sizes import Estimate, Size
from tests.engine.cases import case
from tests.reference.engine import sizes
from tests.reference.engine.directions import beyond
from tests.reference.engine.table import Table, waves

CASES = ["plain", "skewed", "a tested factor", "clusters", "screened partners", "few rows"]


def outcome_of(name, purpose):
    _, table, tested, null, data = case(name)
    hypothesis = [[table.columns[place] for place in each] for each in (tested, null)]
    return MultiscaleTests(*data).run([hypothesis], 1, None, purpose)[0]


def test_the_size_of_a_look():
    core, table, tested, null, _ = case("plain")
    nuisance, trend, *_ = core.adjustment_stage(*tested, tested, null)
    residuals = core.null_stage(tested, null)[2]
    directions = [trend, *waves(table.x[:, tested[0]], 4).T[1:]]
    found = [size for *_, size in core.sizes_stage(tested, null)[:3]]
    expected = [sizes.look_size(directions[:k], nuisance, residuals) for k in (1, 2, 4)]
    assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("name", CASES)
def test_what_the_looks_saw(name):
    core, _, tested, null, _ = case(name)
    looks = [
        (look[0], look[4], (*look[6:], third), *size)
        for look, third, size in core.sizes_stage(tested, null)
        if size[1]
    ]
    found = outcome_of(name, DETAILS).size
    assert_allclose(np.r_[found.seen, found.total, found.reach], np.hstack(sizes.seen_by(looks)))


@pytest.mark.parametrize("name", CASES)
def test_the_gain(name):
    core, table, tested, null, _ = case(name)
    before, after = core.null_stage(tested, null), core.null_stage([], sorted(tested + null))
    y = core.table_stage([])[1]
    expected = sizes.gain(y, before[:3:2], after[:3:2], table.members)
    assert_allclose(outcome_of(name, GAINS).size.gain, expected, rtol=1e-8)


@pytest.mark.parametrize("ways", [1, 2, 3])
@pytest.mark.parametrize(("strength", "spread"), [(0, 0), (1, 0), (0, 0.5), (1, 0.5)])
def test_what_is_left_in_cells(rng, ways, strength, spread):
    X, weights = rng.normal(size=(1600, 3)), rng.lognormal(0, spread, 1600)
    weights /= weights.mean()
    core = MultiscaleTests(np.asfortranarray(X), X[:, 0], [0] * 3, [], weights).compiled(1)
    places, weights = list(range(ways)), weights[core.row_order()]
    cells = np.transpose(_core.cells_stage(core, places, np.zeros(1600))[0])
    residuals = rng.exponential(size=1600) - 1 + strength * np.cos(cells / 10).prod(axis=1)
    found = _core.cells_stage(core, places, np.sqrt(weights) * residuals)[1]
    assert_allclose(found, sizes.left_in_cells(cells, residuals, weights))
    assert (found > 0) == strength


def with_a_triple(rng, n, levels, noise=0.4):
    X = rng.normal(size=(n, 6))
    X[:, 1] = np.digitize(X[:, 1], [-0.7, 0, 0.8]) if levels else X[:, 1]
    y = 2 * np.tanh(X[:, 0]) * np.cos(2 * X[:, 1]) * np.tanh(X[:, 4]) + rng.normal(0, noise, n)
    data = np.asfortranarray(X), y, [0, levels, 0, 0, 0, 0], []
    return MultiscaleTests(*data).compiled(1), Table(*data)


@pytest.mark.parametrize(("n", "levels", "stride"), [(600, 0, 1), (1700, 4, 1), (33_000, 0, 2)])
def test_the_screen_for_triples(rng, n, levels, stride):
    core, table = with_a_triple(rng, n, levels, max(0.4, n / 8000))
    columns, log_p = core.triple(range(6), [], 1)
    y = core.table_stage([])[1]
    rough = {
        each: sizes.rough_triple(
            [sizes.in_triples(table, place) for place in each[::-1]], y, stride
        )
        for each in itertools.combinations(range(6), 3)
    }
    best = min(rough, key=rough.get)
    assert sorted(columns) == sorted(table.columns[place] for place in best) == [0, 1, 4]
    assert_allclose(log_p, rough[best] + np.log(20), rtol=1e-4)


@pytest.mark.parametrize("levels", [0, 4])
def test_the_look_at_a_triple(rng, levels):
    core, table = with_a_triple(rng, 900, levels)
    tested, null = table.places([0]), table.places(range(1, 6))
    nuisance, trend, *_ = core.adjustment_stage(*tested, tested, null)
    own = beyond(nuisance, [trend, waves(table.x[:, tested[0]], 2)[:, 1]])
    found = [(look, third) for look, third, _ in core.sizes_stage(tested, null) if third >= 0]
    partners = found[0][0][7], found[0][1]
    assert sorted(partners) == table.places([1, 4])
    sides = (sizes.in_triples(table, place) for place in partners)
    expected = sizes.triple_looks(own, *sides, nuisance, core.null_stage(tested, null)[2])
    speaking = [each for each in expected if each < np.log(0.05 * 1e-3 / 20)]
    assert_allclose([look[0] for look, _ in found], speaking, rtol=1e-6)
    assert_allclose([look[4] for look, _ in found], 1e-3 / 20)


@pytest.mark.parametrize("directions", [1, 4, 32])
@pytest.mark.parametrize("effect", [3, 20, 400])
def test_the_root_scale_follows_the_noncentral_chi_square(directions, effect):
    for tail in (0.025, 0.975):
        share = stats.ncx2.ppf(tail, directions, effect) - directions
        errors = Estimate(share, directions, 1).errors_above(effect)
        # A faint effect's lower tail ends at a statistic of 0, and is rougher.
        allowed = 0.1 if tail > 0.5 or effect > 3 else 0.4
        assert errors == pytest.approx(stats.norm.ppf(tail), abs=allowed)


@pytest.mark.parametrize("seed", range(20))
def test_the_lower_bound_is_the_least_effect_that_is_just_rejected(seed):
    rng = np.random.default_rng(seed)
    seen, gain = (Estimate(rng.uniform(0.1, 0.3), rng.uniform(1, 9) / 1000, 1e-3) for _ in "ab")
    size = Size(seen, gain if seed % 2 else Estimate(), seen.share * 1.3, units=40 + 50 * seed)
    lower, upper = size.bounds()
    assert np.exp(size.log_p(lower)) == pytest.approx(0.025)
    assert lower < max(seen.share, size.gain.share) < upper
    assert_allclose(size.times(0.1).bounds(), [0.1 * lower, 0.1 * upper])


def test_sizes_add_up():
    first = Size(Estimate(0.1, 0.002, 0.001), Estimate(0.12, 0.01, 0.001), 0.1, 0.11, 0.0, 500)
    second = Size(Estimate(0.05, 0.001, 0.001), total=0.05, reach=0.06, units=400)
    both = Size.together([first, Size(), second])
    assert_allclose([*both.seen, *both.gain], [0.15, 0.003, 0.001, 0.17, 0.011, 0.001])
    assert Size.together([Size(), first]) == first
