"""Our value in each of the twelve cases where R's output is not an answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nonpmodelcheck as npm
from nonpmodelcheck import localpoly_reg, npmodelcheck, npvarselect
from tests.reference import localpoly as reference


@pytest.fixture
def wave(rng):
    x = rng.uniform(-3, 3, 200)
    return x, np.sin(2 * x) + rng.normal(0, 0.2, 200)


def test_1_the_criterion_asked_for_is_used(rng):
    distinct = 0
    for _ in range(5):
        x = rng.uniform(size=30)
        y = np.sin(6 * x) + rng.normal(0, 0.4, 30)
        chosen = {rule: localpoly_reg(x, y, bandwidth=rule).bandwidth for rule in ("CV", "GCV")}
        for rule, h in chosen.items():
            assert_allclose(h, reference.bandwidth(x, y, 0, "epanech", rule, 30))
        distinct += chosen["CV"] != chosen["GCV"]
    assert distinct > 0


def test_2_an_inadmissible_candidate_is_never_picked(wave):
    x, y = np.append(wave[0], 4.5), np.append(wave[1], 0)
    with pytest.warns(npm.BandwidthWarning, match="isolated"):
        fit = localpoly_reg(x, y, degree_pol=1)
    needed = 4.5 - np.sort(x)[-3]
    assert_array_equal(np.isinf(fit.scores), fit.grid <= needed)
    assert fit.bandwidth == fit.grid[fit.grid > needed].min()


def test_2_with_none_admissible_the_last_is_used(wave):
    x, y = np.append(wave[0], 100), np.append(wave[1], 0)
    with pytest.warns(npm.BandwidthWarning):
        assert localpoly_reg(x, y).bandwidth == np.ptp(x) / 2


def test_3_an_underdetermined_window_drops_terms():
    x, y = [0, 0.1, 0.2, 0.3, 5, 9, 9], [0, 1, 2, 3, 100, 4, 6]
    with pytest.warns(npm.UnderdeterminedWarning, match="in 3 window") as caught:
        assert_allclose(
            localpoly_reg(x, y, None, 1, degree_pol=1).predicted,
            [0, 1, 2, 3, 100, 5, 5],
            atol=1e-12,
        )
    assert len(caught) == 1
    with pytest.warns(npm.UnderdeterminedWarning):
        slopes = localpoly_reg(x, y, None, 1, degree_pol=1, deriv=1).predicted
    assert_allclose(slopes, [10, 10, 10, 10, np.nan, np.nan, np.nan])


def test_4_an_empty_window_gives_nan(wave):
    with pytest.warns(npm.EmptyWindowWarning, match="1 point"):
        assert_array_equal(np.isnan(localpoly_reg(*wave, [0, 50]).predicted), [False, True])


def test_5_a_derivative_uses_the_bandwidth_of_the_curve(wave):
    slope = localpoly_reg(*wave, degree_pol=2, deriv=1)
    assert slope.bandwidth == localpoly_reg(*wave, degree_pol=2).bandwidth
    assert np.mean((slope.predicted - 2 * np.cos(2 * wave[0])) ** 2) < 0.3


def test_6_derivatives_are_checked_and_can_be_named(table):
    X = table[0][:, :2]
    y = 2 * X[:, 0] + 5 * X[:, 1]
    with pytest.raises(ValueError, match="needs degree_pol of at least 2"):
        localpoly_reg(X[:, 0], y, degree_pol=1, deriv=2)
    with pytest.raises(ValueError, match=r"deriv=\(2, 0\)"):
        localpoly_reg(X, y, degree_pol=2, deriv=2)
    assert_allclose(localpoly_reg(X, y, None, 2, degree_pol=1, deriv=1).predicted, 2)
    assert_allclose(localpoly_reg(X, y, None, 2, degree_pol=1, deriv=(0, 1)).predicted, 5)


@pytest.mark.parametrize("method", ["backward", "forward", "forward2", "fdr"])
def test_7_nothing_selected_is_empty(method, table):
    X, y = table
    result = npvarselect(X[:, [1, 3]], y, method, alpha=0.001)
    assert (result.selected.size, result.p_values.size, result.names) == (0, 0, [])
    assert X[:, result.selected].shape == (150, 0)


@pytest.mark.usefixtures("quiet")
class TestAdaptive8:
    def test_points_get_interpolated_bandwidths(self, wave):
        own, points = localpoly_reg(*wave, bandwidth="Adp"), np.array([1.0, -2, 0.3])
        fit = localpoly_reg(*wave, points, "Adp")
        assert_allclose(fit.bandwidth, np.interp(points, own.x, own.bandwidth))
        assert_allclose(
            fit.predicted, reference.fit(*wave, fit.bandwidth[:, None], 0, "epanech", points)
        )
        assert_allclose(own.predict(points), fit.predicted)
        assert_allclose(fit.predict(own.x), own.predicted)

    def test_rows_are_matched_in_a_test(self, wave, rng):
        x, y = wave
        result = npmodelcheck(np.column_stack([x, rng.normal(size=200)]), y, 1, bandwidth="Adp")
        assert_allclose(
            result.predicted[np.argsort(x)], localpoly_reg(x, y, bandwidth="Adp").predicted
        )

    @pytest.mark.parametrize("n", [15, 45])
    def test_under_two_bins_is_plain_cv(self, wave, n):
        x, y = wave[0][:n], wave[1][:n]
        assert localpoly_reg(x, y, bandwidth="Adp").bandwidth == localpoly_reg(x, y).bandwidth

    @pytest.mark.parametrize("degree", [0, 1, 2])
    def test_bandwidths_stay_positive(self, rng, degree):
        x = np.concatenate([np.zeros(150), rng.lognormal(0, 3, 250)])
        fit = localpoly_reg(x, rng.normal(size=400), bandwidth="Adp", degree_pol=degree)
        assert fit.bandwidth.min() > 0
        assert np.isfinite(fit.predicted).all()


def test_9_redundant_columns_are_dropped(table):
    X, y = table
    for extra, dim_red in [(X[:, 0], (1, 10)), (X[:, 0] - 2 * X[:, 3], (1, 10)), (np.ones(150), 0)]:
        wider = npmodelcheck(np.column_stack([X, extra]), y, 1, dim_red=dim_red)
        assert wider.p_value == npmodelcheck(X, y, 1, dim_red=dim_red).p_value
    assert (
        npmodelcheck(X, y, 1, dim_red=(2, 50)).p_value
        == npmodelcheck(X, y, 1, dim_red=(2, 3)).p_value
    )


def test_9_a_duplicate_column_adds_no_component(table):
    X, y = table
    assert np.size(npmodelcheck(X[:, [0, 0, 1]], y, 2, dim_red=(2, 2)).bandwidth) == 1


def test_10_a_missing_value_in_the_tested_column_is_not_sorted_last(table):
    X, y = table
    X[4, 1] = np.nan
    with pytest.raises(ValueError, match="1 in column 1"):
        npmodelcheck(X, y, 1)
    complete = npmodelcheck(np.delete(X, 4, 0), np.delete(y, 4), 1)
    assert npmodelcheck(X, y, 1, nan_policy="omit").p_value == complete.p_value


def test_11_constants(table):
    X, y = table
    X[:, 1] = 0.1
    with pytest.warns(npm.ConstantColumnWarning):
        assert npmodelcheck(X, np.sort(y), 1).p_value == 1
    assert npmodelcheck(X, y, [1, 3]).p_value == npmodelcheck(X, y, 3).p_value
    for call in (lambda y: npmodelcheck(X, y, 0), lambda y: npvarselect(X, y)):
        with pytest.raises(ValueError, match="Y is constant"):
            call(np.full(150, 0.1))


def test_12_frames_vectors_and_scalar_bandwidths(table):
    X, y = table
    assert npmodelcheck(pd.DataFrame(X), y, 1).p_value == npmodelcheck(X, y, 1).p_value
    assert npvarselect(X[:, 0], y).selected.tolist() == [0]
    assert_array_equal(
        localpoly_reg(X, y, None, 2).predicted, localpoly_reg(X, y, None, [2] * 4).predicted
    )
    assert localpoly_reg(X, y, None, 2).bandwidth.tolist() == [2] * 4
