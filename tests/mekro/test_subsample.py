import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nonpmodelcheck import mekro
from nonpmodelcheck.estimators import MEKRORegressor
from parity.papers import mekro_2017
from tests.reference import mekro as reference

CATEGORICAL = [2, 3, 4, 5, 6]


@pytest.fixture
def data(rng):
    X, mean = mekro_2017.model_3(rng, 301)
    return X, mean + rng.normal(0, 0.5, 301)


def test_it_minimises_the_loss_at_rows_spread_over_y(data):
    X, y = data
    fit = mekro(X, y, tau=5, subsample=70, categorical=CATEGORICAL)
    rows = np.argsort(y)[((np.arange(70) + 0.5) * 301 / 70).astype(int)]
    D = reference.distances(X, CATEGORICAL, X[rows])

    def loss(inverse):
        return np.mean((y[rows] - reference.fit(D, y, inverse)) ** 2)

    inverse = fit.inverse_bandwidths
    assert_allclose(fit.aicc, reference.aicc(reference.distances(X, CATEGORICAL), y, inverse))
    steps = 0.02 * np.eye(10)
    for j in fit.selected:
        for k in set(fit.selected) - {j}:
            assert loss(inverse + steps[j] - steps[k]) > loss(inverse)
    assert_allclose(fit.predicted, reference.fit(reference.distances(X, CATEGORICAL), y, inverse))


def test_aicc_is_taken_at_sixteen_times_the_rows(rng):
    X, y = mekro_2017.model_1(rng, 700)
    fit = mekro(X, y, tau=3, subsample=20)
    rows = np.argsort(y)[((np.arange(320) + 0.5) * 700 / 320).astype(int)]
    D, inverse = reference.distances(X, points=X[rows]), fit.inverse_bandwidths
    trace = 700 * np.mean(1 / reference.weights(D, inverse).sum(axis=1))
    loss = np.mean((y[rows] - reference.fit(D, y, inverse)) ** 2)
    assert_allclose([fit.df, fit.aicc], [trace, np.log(loss) + (700 + trace) / (698 - trace)])


def test_the_order_of_the_rows_and_the_threads_play_no_part(data, rng):
    (X, y), order = data, rng.permutation(301)
    fit = mekro(X, y, tau=5, subsample=70, n_jobs=1)
    assert_array_equal(mekro(X, y, tau=5, subsample=70, n_jobs=3).aicc, fit.aicc)
    shuffled = mekro(X[order], y[order], tau=5, subsample=70)
    assert_allclose(shuffled.predicted, fit.predicted[order], atol=1e-5)


def test_as_many_rows_as_there_are_is_the_exact_fit(data):
    fit = mekro(*data, tau=5, subsample=301)
    assert fit.subsample is None
    assert_array_equal(fit.predicted, mekro(*data, tau=5).predicted)


def test_the_estimator_and_a_pickle(data):
    model = MEKRORegressor(tau=5, subsample=70).fit(*data)
    stored = pickle.loads(pickle.dumps(model)).result_
    assert "scored at 70" in str(stored)
    assert_array_equal(stored.predicted, mekro(*data, tau=5, subsample=70).predicted)


@pytest.mark.parametrize("count", [0, 19, 0.5, "all"])
def test_a_bad_count(count, data):
    with pytest.raises((TypeError, ValueError), match="subsample must be"):
        mekro(*data, subsample=count)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1", "2", "3"])
def test_it_selects_as_the_exact_fit_does(name):
    assert mekro_2017.subsample_agreement(name, 20) >= 0.95
