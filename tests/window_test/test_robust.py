"""robust=True, and the warnings that point to it."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nonpmodelcheck as npm
from nonpmodelcheck import group_npvarselect, npmodelcheck, npvarselect, window_test
from parity.papers import package_2017, validity
from parity.papers.simulation import simulate
from tests.reference import sign_flip as reference
from tests.sizes import has_rate

METHODS = ["backward", "forward", "forward2", "fdr"]


@pytest.fixture
def awkward(rng):
    """Correlated columns: normal, skewed, binary, rounded, and normal again."""
    X = rng.normal(size=(250, 5)) + rng.normal(size=(250, 1))
    X[:, 1], X[:, 2], X[:, 3] = np.exp(X[:, 1]), X[:, 2] > 0, np.round(X[:, 3])
    return X, np.round(
        X[:, 0] ** 2 + 2 * np.log(X[:, 1]) + 3 * np.sin(X[:, 4]) + rng.normal(size=250), 1
    )


@pytest.mark.parametrize(("n", "p"), [(8, 7), (40, 3), (150, 7), (150, 31)])
@pytest.mark.parametrize("effect", [0, 1])
def test_calibration(n, p, effect, rng):
    x = rng.normal(size=n)
    e = effect * x + x * rng.standard_t(3, n)
    result = window_test(x, e, p, robust=True)
    assert_allclose(result.p_value, reference.sign_flip_p(e[np.argsort(x)], p), rtol=1e-8)
    assert_allclose(stats.norm.sf(result.statistic), result.p_value)


@pytest.mark.parametrize("effect", [0, 0.3, 3])
def test_a_large_group_is_the_cauchy_combination_of_its_columns(effect, rng):
    X = rng.normal(size=(300, 7))
    e = effect * X[:, 2] + rng.normal(size=300)
    alone = [window_test(column, e, robust=True).p_value for column in X.T]
    assert_allclose(
        window_test(X, e, robust=True).p_value, reference.cauchy(alone, [1 / 7] * 7), rtol=1e-6
    )


def test_a_small_group_is_also_tested_along_products(rng):
    X = rng.normal(size=(200, 3))
    assert (
        npmodelcheck(
            X, X[:, 0] + np.sin(X[:, 1] * X[:, 2]) + rng.normal(0, 0.4, 200), [1, 2], robust=True
        ).p_value
        < 1e-6
    )


def test_window_test_is_the_test_of_npmodelcheck(table):
    result = npmodelcheck(*table, 1)
    assert_allclose(window_test(table[0][:, 1], result.residuals).p_value, result.p_value)
    with pytest.raises(ValueError, match="residuals is constant"):
        window_test(table[0], np.zeros(150))


@pytest.mark.parametrize("tested", [[0], [1], [2], [3], [2, 3]])
def test_order_of_rows_and_columns_and_units_do_not_matter(tested, awkward, rng):
    X, y = awkward
    expected = npmodelcheck(X, y, tested, robust=True)
    rows, columns = rng.permutation(250), rng.permutation(5)
    moved = (X * [1e-9, 1e9, -3, 0.1, -1] + [0, 0, 5, 1e3, 7])[rows][:, columns]
    result = npmodelcheck(moved, 1e-5 * y[rows] + 1, np.argsort(columns)[tested], robust=True)
    assert_allclose(result.p_value, expected.p_value, rtol=1e-6)
    assert_allclose(1e5 * result.residuals, expected.residuals[rows], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_selection_does_not_follow_the_order_of_columns(method, awkward, rng):
    X, y = awkward
    for _ in range(3):
        columns = rng.permutation(5)
        assert sorted(columns[npvarselect(X[:, columns], y, method, robust=True).selected]) == [
            0,
            1,
            4,
        ]


def test_rng_breaks_ties_and_nothing_else(awkward):
    for column, count in [(2, 3), (0, 1)]:
        assert (
            len(
                {
                    npmodelcheck(*awkward, column, robust=True, rng=seed).p_value
                    for seed in (1, 1, 2, 3)
                }
            )
            == count
        )


def test_groups(awkward):
    assert group_npvarselect(*awkward, [[0, 2], [2, 3], [1, 4]], robust=True).selected.tolist() == [
        0,
        2,
    ]


def test_forward_selection_on_body_fat_starts_from_abdomen(body_fat):
    assert npvarselect(*body_fat, "forward", robust=True).names[0] == "abdom"


@pytest.mark.simulation
@pytest.mark.parametrize("method", METHODS[:3])
def test_the_true_covariate_beats_its_noisy_copy(method):
    def is_selected(rng):
        X = rng.normal(size=(400, 4))
        X[:, 0] = X[:, 1] + 0.3 * X[:, 0]
        y = 2 * X[:, 1] + rng.normal(size=400)
        return 1 in npvarselect(X, y, method, robust=True).selected

    assert has_rate("copy", is_selected, 0.99, 0.93)


def test_degenerate_data(table):
    X, y = table
    wider = np.column_stack([np.ones(150), X, X[:, 0], X[:, 0] + X[:, 2]])
    with pytest.warns(npm.ConstantColumnWarning):
        assert npmodelcheck(wider, y, 0, robust=True).p_value == 1
    assert npmodelcheck(wider, y, 5, robust=True).p_value > 0.01
    assert npmodelcheck(X, 2 * X[:, 0], 1, robust=True).p_value == 1
    assert 0 <= npmodelcheck(X[:4], y[:4], 1, p=3, robust=True).p_value <= 1
    for method in METHODS:
        selected = npvarselect(wider, y, method, robust=True).selected
        assert 0 not in selected
        # Given all the others, no column here adds anything, and that is what "fdr" asks.
        assert selected.size or method == "fdr"


def test_more_columns_than_rows(rng):
    X = rng.normal(size=(80, 300))
    y = 2 * np.cos(2 * X[:, 7]) + 2 * X[:, 200] + rng.normal(0, 0.3, 80)
    assert npmodelcheck(X, y, 7, robust=True).p_value < 1e-3
    assert set(npvarselect(X, y, "forward", robust=True).selected[:2]) == {7, 200}


@pytest.mark.parametrize(
    "option",
    [
        {"degree_pol": 0},
        {"kernel.type": "box"},
        {"bandwidth": "CV"},
        {"gridsize": 10},
        {"dim_red": 0},
        {"spc_rule": 1},
    ],
)
def test_an_argument_that_would_be_ignored_is_an_error(option, table):
    name = next(iter(option)).replace(".", "_")
    for call, extra in [(npmodelcheck, [0]), (npvarselect, []), (group_npvarselect, [[[0]]])]:
        with pytest.raises(ValueError, match=f"robust=True does not use {name}"):
            call(*table, *extra, robust=True, **option)


def test_also_when_it_is_given_by_position(table):
    with pytest.raises(ValueError, match="does not use fitSPC"):
        group_npvarselect(*table, [[0]], "backward", 7, True, robust=True)


def rate(name, draw, runs, level=0.05):
    return np.mean(
        simulate(name, runs, lambda rng: npmodelcheck(*draw(rng), robust=True).p_value) < level
    )


@pytest.mark.simulation
@pytest.mark.parametrize("name", validity.NULLS)
def test_size_roughly(name):
    """A true size of 0.10 would pass one time in forty."""
    assert 0.015 <= rate(name, validity.NULLS[name], 500) <= 0.075


class TestTheDefaultWarns:
    @staticmethod
    def reason(call):
        with pytest.warns(npm.ReliabilityWarning, match="robust=True") as caught:
            call()
        assert [each.filename for each in caught] == [__file__]
        return str(caught[0].message)

    def test_about_ties(self, table):
        X, y = table
        X[:, 1] = X[:, 1] > 0
        assert "heavy ties in x1" in self.reason(lambda: npmodelcheck(X, y, 1))
        assert "heavy ties in x1" in self.reason(lambda: npvarselect(X, y))
        npmodelcheck(X, y, 3)

    def test_about_a_forced_bandwidth(self, rng):
        X = rng.lognormal(size=(200, 2))
        X[:2, 0] = 24, 30
        y = 2 * np.log(X[:, 0]) + rng.normal(size=200)
        assert "isolated points" in self.reason(lambda: npmodelcheck(X, y, 1))

    def test_about_saturation(self, body_fat):
        assert "saturated" in self.reason(lambda: npvarselect(*body_fat, "forward"))

    @pytest.mark.parametrize("seed", range(20))
    @pytest.mark.large
    def test_but_not_on_well_behaved_data(self, seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(300, 5))
        y = X[:, 0] + 1.5 * np.sin(2 * X[:, 1]) + rng.normal(0, 0.5, 300)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            npmodelcheck(X, y, 2)
            for method in METHODS:
                npvarselect(X, y, method)
        assert caught == []


@pytest.mark.slow
@pytest.mark.parametrize(("name", "draw"), (validity.NULLS | validity.FURTHER_NULLS).items())
def test_size(name, draw):
    assert 0.015 <= rate(name, draw, 2000) <= 0.075


@pytest.mark.slow
def test_power_and_tail():
    first, *groups = (
        np.mean(validity.p_values(*item, 2000) < 0.05, axis=0)
        for item in validity.ALTERNATIVES.items()
    )
    assert first[1] >= first[0] - 0.03
    assert min(rates[1] for rates in groups) >= 0.9
    assert rate("noise", validity.PURE_NOISE, 40_000, 0.001) <= 0.002
    assert validity.noisy_copy(0.2, 1000)[1] >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("name", package_2017.MODELS)
@pytest.mark.parametrize("method", package_2017.METHODS)
def test_selection_is_no_worse_than_the_default(name, method):
    gains = np.diff(package_2017.counts(name, method, 500), axis=1)[:, 0] * [1, -1]
    assert np.all(gains.mean(axis=0) >= -2 * gains.std(axis=0) / np.sqrt(500))
