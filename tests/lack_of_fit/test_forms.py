"""The forms, against plain statements and against the fits of statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, special, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

from nonpmodelcheck import lack_of_fit
from nonpmodelcheck._lack_of_fit.forms.classes import Multinomial, Ordered
from nonpmodelcheck._lack_of_fit.forms.contrasts import SingleIndex
from nonpmodelcheck._lack_of_fit.forms.families import POISSON
from nonpmodelcheck._lack_of_fit.forms.metric import Correlation
from nonpmodelcheck._lack_of_fit.looks import look_at
from nonpmodelcheck._support.execution import Runner
from tests.reference.lack_of_fit import log_p_of_a_lone_column

pytestmark = pytest.mark.usefixtures("quiet")


def seen(form, y, x, clusters=()):
    table = np.asfortranarray(np.c_[x, x])
    with Runner(1, False, None, "columns") as runner:
        return look_at(form.contrasts(y, np.ones(len(y))), table, [0, 0], list(clusters), runner)


@pytest.mark.parametrize("bend", [0, 0.15])
def test_correlated_errors_are_the_plain_statement(bend, rng):
    x, spreads = rng.normal(size=200), rng.uniform(1, 2, 200)
    correlations = linalg.toeplitz(0.6 ** np.arange(200))
    sigma = correlations * np.outer(spreads, spreads)
    y = x + bend * x**2 + np.linalg.cholesky(sigma) @ rng.normal(size=200)
    fit = sm.GLS(y, sm.add_constant(x), sigma).fit()
    expected = log_p_of_a_lone_column(x, fit.model.exog, fit.resid, spreads**-2, correlations)
    assert_allclose(np.log(lack_of_fit(fit).p_values[0]), expected, rtol=1e-3)
    order = rng.permutation(200)
    shuffled = sm.GLS(y[order], fit.model.exog[order], sigma[order][:, order]).fit()
    assert_allclose(lack_of_fit(shuffled).p_value, lack_of_fit(fit).p_value, rtol=1e-3)


@pytest.mark.parametrize("spread", [0.7, -0.02])
def test_the_root_of_some_rows_of_a_factored_matrix(spread, rng):
    members = np.split(rng.permutation(30), [1, 9, 20])
    factors = [rng.normal(size=(len(rows), 2)) for rows in members]
    whole = np.eye(30)
    for rows, factor in zip(members, factors, strict=True):
        whole[np.ix_(rows, rows)] += spread * factor @ factor.T
    first, second = rng.permutation(30)[:25], rng.permutation(25)[:20]
    root = Correlation(members, factors, spread).at(first).at(second).inverse_root()
    expected = linalg.inv(linalg.sqrtm(whole[np.ix_(first[second], first[second])]))
    assert_allclose(root.times(np.eye(20)), expected, atol=1e-10)


@pytest.mark.parametrize("is_clustered", [False, True])
def test_absorbed_factors_are_their_indicators(is_clustered, rng):
    units, periods = np.arange(840) // 7, np.arange(840) % 7
    x = rng.normal(size=840)
    y = 1.0 * rng.poisson(np.exp(1.5 + 0.3 * x + 0.08 * x**2 + 0.3 * rng.normal(size=120)[units]))
    absorbed = SingleIndex(POISSON, np.ones(840), x[:, None], (periods, units))
    design = np.c_[x, np.eye(120)[units], np.eye(7)[periods][:, 1:]]
    (contrast,) = absorbed.contrasts(y, np.ones(840))
    assert len(contrast.factors) == 2
    assert_allclose(
        contrast.fit.means, sm.GLM(y, design, sm.families.Poisson()).fit().mu, rtol=1e-3
    )
    found, expected = (
        seen(form, y, x, units.tolist() * is_clustered).rows[0].log_p
        for form in (absorbed, SingleIndex(POISSON, np.ones(840), design))
    )
    assert expected < np.log(0.05)
    assert_allclose(found, expected, rtol=0.03)


def test_the_refits_of_classes_are_the_likeliest(rng):
    X, weights = rng.normal(size=(300, 2)), rng.integers(1, 4, 300)
    y = np.digitize(X[:, 0] + rng.logistic(size=300), [-1, 0, 1.5])
    design, names, rows = sm.add_constant(X), list("abcd"), np.arange(300).repeat(weights)

    def chances(form):
        return np.transpose([each.fit.means for each in form.contrasts(y + 0.0, weights)[-4:]])

    expected = sm.MNLogit(y[rows], design[rows]).fit(disp=0).predict(design)
    assert_allclose(chances(Multinomial(names, np.zeros((300, 4)), design)), expected, atol=5e-4)
    fit = OrderedModel(y[rows], X[rows], distr="logit").fit(disp=0, method="newton")
    start = Ordered(names, special.expit, stats.logistic.pdf, np.arange(3.0), np.zeros(300), X)
    assert_allclose(chances(start), fit.predict(X), atol=5e-4)
