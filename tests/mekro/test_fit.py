import numpy as np
import pandas as pd
import polars as pl
import pytest
from faraway.datasets import prostate
from numpy.testing import assert_allclose, assert_array_equal

import nonpmodelcheck as npm
from nonpmodelcheck import DataWarning, _core, _inputs, mekro
from nonpmodelcheck._mekro import tau_path
from parity.papers import mekro_2017
from tests.reference import mekro as reference

CATEGORICAL = [2, 3, 4, 5, 6]


def mixed(n, seed=0):
    rng = np.random.default_rng(seed)
    X, mean = mekro_2017.model_3(rng, n)
    return X, mean + rng.normal(0, 0.5, n)


@pytest.mark.parametrize("n", [9, 130, 1027])
def test_loss_and_gradient(n, rng):
    X, y = mixed(n)
    data = _inputs.read_data(X, y, "raise", categorical=CATEGORICAL)
    s = tau_path.Standardised.of(data.x.values, data.y, data.x.schema)

    def core(inverse):
        return _core.mekro_loss(
            s.x, s.y, s.weights, s.categorical, range(10), inverse, len(s.y), True, 2
        )

    inverse = rng.uniform(0.1, 1, 10)
    loss, elasticities, _ = core(inverse)
    expected = reference.loss_and_gradient(reference.distances(X, CATEGORICAL), s.y, inverse)
    assert_allclose(loss, expected[0], rtol=1e-11)
    assert_allclose(elasticities / inverse, expected[1], rtol=1e-9)
    differences = [(core(inverse + h)[0] - core(inverse - h)[0]) / 2e-6 for h in 1e-6 * np.eye(10)]
    assert_allclose(elasticities / inverse, differences, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("tau", [1.5, 4, 7])
@pytest.mark.parametrize("categorical", [[], CATEGORICAL])
def test_optimum_matches_scipy(seed, tau, categorical):
    X, y = mixed(120, seed)
    D = reference.distances(X, categorical)
    expected = reference.solve(D, y / y.std(ddof=1), tau, ftol=1e-15, gtol=1e-10)
    result = mekro(X, y, tau=tau, categorical=categorical)
    assert_allclose(result.inverse_bandwidths, expected, atol=1e-4)
    assert_array_equal(result.inverse_bandwidths == 0, expected <= 1e-4)
    assert_allclose(result.predicted, reference.fit(D, y, result.inverse_bandwidths), atol=1e-12)
    assert_allclose(result.aicc, reference.aicc(D, y, result.inverse_bandwidths))


def test_path_and_prediction():
    (X, y), (new, _) = mixed(200), mixed(33, 1)
    result = mekro(X, y, categorical=np.add(CATEGORICAL, 1), index_base=1)
    assert result.selected.tolist() == [1, 2, 3, 4]
    assert result.aicc == result.path.aicc.min()
    assert np.all(np.diff(result.path.tau) > 0)
    assert_allclose(result.path.inverse_bandwidths.sum(axis=1), result.path.tau)
    expected = reference.fit(reference.distances(X, CATEGORICAL, new), y, result.inverse_bandwidths)
    assert_allclose(result.predict(new), expected, atol=1e-12)


def test_the_grid_extends_itself(rng):
    x = rng.uniform(size=400)
    result = mekro(x, np.sin(60 * x) + rng.normal(0, 0.05, 400))
    assert tau_path.COARSE_GRID[-1] < result.tau < result.path.tau[-1]


def test_prostate_data():
    X = prostate.load()
    assert mekro(X.drop(columns="lpsa"), X["lpsa"]).names == ["lcavol", "lweight", "svi"]


@pytest.mark.parametrize(
    "frame", [pd.DataFrame, pl.DataFrame, lambda d: pd.DataFrame(d).astype({"kind": "category"})]
)
def test_categories_from_frames_and_unseen_levels(frame, rng):
    x, codes = rng.uniform(size=150), rng.integers(3, size=150)
    y = x + np.array([0, 2, 1])[codes] + rng.normal(0, 0.1, 150)
    result = mekro(frame({"x": x, "kind": np.array(["u", "v", "w"])[codes]}), y)
    assert_allclose(
        result.predicted, mekro(np.column_stack([x, codes]), y, categorical=1).predicted
    )
    with pytest.warns(DataWarning, match="'new' in column 'kind'"):
        unseen = result.predict(frame({"kind": ["new"], "x": [0.5]}))
    along_x = reference.distances(x[:, None], points=np.array([[0.5]]))
    assert_allclose(unseen, reference.fit(along_x, y, result.inverse_bandwidths[:1]))


def test_a_level_that_only_omitted_rows_have_is_forgotten(table):
    X, y = table
    frame = pd.DataFrame({"x": X[:, 0], "kind": ["a", None, *np.where(X[2:, 2] > 0, "b", "c")]})
    y[0] = np.nan
    assert_array_equal(
        mekro(frame, y, nan_policy="omit").predicted, mekro(frame[2:], y[2:]).predicted
    )


def test_a_far_point_gets_the_nearest_response(table):
    x, y = table[0][:, 0], table[1]
    assert_allclose(mekro(x, y).predict([-1e99, 1e6]), y[[x.argmin(), x.argmax()]])


def test_constant_and_copied_columns_are_not_selected(table):
    X, y = table
    result = mekro(
        np.column_stack([X, np.full(150, 0.1), 3 - 2 * X[:, 0], np.ones(150)]), y, categorical=6
    )
    assert_allclose(result.inverse_bandwidths, [*mekro(X, y).inverse_bandwidths, 0, 0, 0])


def test_nothing_to_find(table):
    X, y = table
    for result in (
        mekro(X, y, tau=0),
        mekro(np.ones((150, 2)), y),
        mekro(X, np.full(150, y.mean())),
    ):
        assert (result.tau, result.names) == (0, [])
        assert_allclose(result.predicted, y.mean())
        assert_allclose(result.predict(X[:2, : len(result.inverse_bandwidths)]), y.mean())


def test_pure_noise_stays_near_the_mean(rng):
    result = mekro(rng.normal(size=(200, 5)), rng.normal(size=200))
    assert result.predicted.std() < 0.3


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_a_handful_of_rows(n, table):
    assert_allclose(mekro(table[0][:n], table[1][:n]).predicted, table[1][:n].mean())


def test_more_columns_than_rows(rng):
    X = rng.normal(size=(60, 200))
    assert 150 in mekro(X, 2 * X[:, 150] + rng.normal(0, 0.3, 60)).selected


def test_units_do_not_matter(table):
    X, y = table
    moved = mekro(X * [1e9, 1, 1e-9, 1] + [0, 1e9, 0, 0], 1e-3 * y + 1e3)
    assert_allclose(1e3 * (moved.predicted - 1e3), mekro(X, y).predicted, atol=1e-6)


def test_failure_to_converge_is_a_warning(table, monkeypatch):
    monkeypatch.setattr(tau_path, "_MAX_ITERATIONS", 1)
    with pytest.warns(npm.ConvergenceWarning, match="did not converge") as caught:
        mekro(*table)
    assert len(caught) == 1


def test_so_is_reaching_the_end_of_the_search(rng, monkeypatch):
    monkeypatch.setattr(tau_path, "MAX_TAU", 15)
    x = rng.uniform(size=400)
    with pytest.warns(npm.ConvergenceWarning, match="still falling"):
        mekro(x, np.sin(60 * x))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["1", "2", "3"])
@pytest.mark.parametrize("n", [100, 200, 400])
def test_selection_errors_of_the_paper(model, n):
    published = mekro_2017.MODELS[model][-1][n]
    assert np.all(mekro_2017.errors(model, n, 100)[:2] <= np.add(published, 0.05))
