"""Each stage beside its plain statement. A stage's inputs come from the core's earlier stages where
the two differ by a search's tolerance, so that a fault fails the test of its own stage."""

import copy
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nonpmodelcheck import _core, significance
from tests.engine.cases import DESIGNS, case
from tests.reference.engine import calibration
from tests.reference.engine.adjustment import adjust
from tests.reference.engine.combination import combine
from tests.reference.engine.directions import off
from tests.reference.engine.double_selection import DoubleSelection
from tests.reference.engine.effects import knots_along, partial_effect
from tests.reference.engine.looks import Look, look_at
from tests.reference.engine.null_model import ScreenedSpline
from tests.reference.engine.table import floor_cbrt, indicators

each_case = pytest.mark.parametrize("name", DESIGNS)
# The core finds a spline's smoothing parameter to a thousandth.
SEARCHED = 2e-3


@functools.cache
def plain_null(name):
    _, table, tested, null, _ = case(name)
    return DoubleSelection(table, null, tested) if table.n < 100 else ScreenedSpline(table, null)


def core_null(name):
    null = copy.copy(plain_null(name))
    null.nuisance, null.fitted, null.residuals, null.used, _ = case(name).core.null_stage(
        case(name).tested, null.places
    )
    return null


def plain_adjustment(name, place, null):
    core, table, tested, places, _ = case(name)
    # The plain search for common causes has no limit on its work, which this table reaches.
    given = core.causes_stage(place, tested, places) if name == "products" else None
    return adjust(table, place, null, given)


def in_order(looks):
    return sorted(looks, key=lambda look: (*look[5:], round(look[4], 9), look[0]))


def assert_same_space(found, expected):
    assert found.shape == expected.shape
    assert_allclose(found.T @ found, np.eye(found.shape[1]), atol=1e-9)
    assert np.linalg.norm(off(found, expected), 2) < 0.2


@each_case
def test_the_table(name):
    core, table, *_ = case(name)
    rows, y, columns = core.table_stage(table.columns)
    assert_array_equal(rows, table.rows)
    assert_allclose(y, table.y, atol=1e-12)
    assert [column for _, column, _ in columns] == table.columns
    for place, _, features in columns:
        for shapes, expected in zip(features, table.features[place], strict=True):
            count = expected.shapes.shape[1]
            assert_allclose(shapes, np.pad(expected.shapes, [(0, 0), (0, 3 - count)]), atol=1e-8)


@each_case
def test_the_null_model(name):
    expected = plain_null(name)
    nuisance, fitted, residuals, used, too_stiff = case(name).core.null_stage(
        case(name).tested, expected.places
    )
    assert (used, too_stiff) == (expected.used, expected.too_stiff)
    assert_allclose(fitted, expected.fitted, atol=SEARCHED)
    assert_same_space(nuisance, expected.nuisance)
    assert np.std(residuals - expected.residuals) < SEARCHED * np.std(residuals)


def test_the_cases_reach_the_products_and_the_waves():
    assert plain_null("products").cut_short
    assert plain_null("waves").wave_count > 0
    assert plain_null("a fine curve").search(case("a fine curve").table.y).least_knots > 0
    products = case("products")
    assert (
        plain_null("products")
        .search(products.table.features[products.tested[0]][-1].values)
        .cut_short
    )


@each_case
def test_the_adjustment(name):
    core, _, tested, null, _ = case(name)
    for place in tested:
        nuisance, trend, beside_trend, redundancy = core.adjustment_stage(place, tested, null)
        causes, bias = core.causes_stage(place, tested, null)
        expected = plain_adjustment(name, place, core_null(name))
        assert redundancy == 0
        assert_allclose(causes.ravel(), expected.causes.ravel(), atol=10 * SEARCHED)
        assert_allclose(bias, expected.bias)
        assert_allclose(trend, expected.trend, atol=SEARCHED)
        assert_same_space(nuisance, expected.nuisance)
        assert_same_space(beside_trend, expected.beside_trend)


def test_the_cases_reach_the_common_causes():
    for name in (each for each in DESIGNS if "shared" in each):
        core, _, tested, null, _ = case(name)
        causes, bias = core.causes_stage(*tested, tested, null)
        assert bias > 0 if "faint" in name else causes.size
        assert not (causes.size and "faint" in name)


@each_case
def test_the_looks(name):
    core, table, tested, null, _ = case(name)
    adjustments = [core.adjustment_stage(place, tested, null)[:3] for place in tested]
    expected = look_at(table, tested, core_null(name), adjustments)
    assert_allclose(
        in_order(core.looks_stage(tested, null)), in_order(expected), rtol=1e-6, atol=1e-9
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("n", [40, 150])
def test_the_calibration(n, seed):
    rng = np.random.default_rng(seed)
    labels, step = rng.integers(n // 3, size=n).tolist() if seed % 2 else [], seed // 4 * 2.0
    nuisance = np.linalg.qr(np.c_[np.ones(n), rng.normal(size=(n, 2 + seed))])[0]
    # Every third case has directions that few rows carry.
    directions = rng.normal(size=(n, 7)) * (rng.random((n, 7)) < (1 if seed % 3 else 6 / n))
    residuals = rng.standard_t(5, n) * np.exp(directions[:, 0] / 3) + seed / 20 * directions[:, 1]
    members = indicators(labels) if labels else None
    expected = [
        calibration.score(
            directions.T[:k], nuisance, residuals, members, step, 9 if seed % 4 < 2 else 2
        )
        for k in (1, 2, 7)
    ]
    found = _core.calibration_stage(
        directions, [1, 2, 7], residuals, nuisance, labels, step, seed % 4 < 2
    )
    assert_allclose(found, expected, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_the_combination(seed):
    rng = np.random.default_rng(seed)
    looks = [
        Look(
            log_p,
            1.1 * log_p,
            rng.uniform(0.6, 1),
            log_p / 2,
            weight,
            kind,
            k % 2,
            k if kind == 5 else -1,
        )
        for k, weight in enumerate(rng.dirichlet(np.ones(9)))
        for log_p, kind in [(np.log(rng.random()) * (1 + seed % 20), int(rng.integers(1, 6)))]
    ]
    few = seed % 3 == 0
    assert_allclose(
        _core.combination_stage(looks, 50 if few else 500), combine(looks, few), rtol=1e-8
    )


@pytest.mark.parametrize("name", [k for k in DESIGNS if "cluster" not in k and "group" not in k])
@pytest.mark.usefixtures("quiet")
def test_the_effects(name):
    core, table, tested, null, (X, y, levels, _) = case(name)
    result = significance(X, y, 0, categorical=np.flatnonzero(levels))
    held = core.adjustment_stage(*tested, tested, null)[2]
    x, count = X[table.rows, 0], min(2 * floor_cbrt(table.n), 18)
    count = min(count, 8) if result.p_values[0] >= 0.01 else count
    count *= 3 if result.kinds[0] == "fine structure" and result.p_values[0] < 0.01 else 1
    degree = 0 if levels[0] else 1 if len(set(x)) <= count else 3
    expected = partial_effect(x, y[table.rows], held, knots_along(x, count), degree)
    band = result.partial(0, x)
    found = band.predicted, band.se, result.slopes[0], result.slope_errors[0]
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6)


@each_case
@pytest.mark.usefixtures("quiet")
def test_all_the_stages_together(name):
    _, table, tested, _, (X, y, levels, labels) = case(name)
    null = plain_null(name)
    looks = look_at(table, tested, null, [plain_adjustment(name, j, null) for j in tested])
    group, factors = [table.columns[place] for place in tested], np.flatnonzero(levels)
    result = significance(X, y, [], groups=[group], categorical=factors, cluster=labels or None)
    assert_allclose(
        np.log(result.p_values[0]), combine(looks, table.n < 100)[0], rtol=0.02, atol=0.02
    )
