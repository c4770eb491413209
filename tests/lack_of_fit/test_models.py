"""The plain models of statsmodels and scikit-learn: each runs, holds its level, finds a curve."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import special
from sklearn import linear_model
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeRegressor

from benchmarks.contest.model_designs import penalised_logit
from nonpmodelcheck import lack_of_fit
from tests.sizes import holds_its_level

pytestmark = pytest.mark.usefixtures("quiet")
QUIET = {"disp": 0}


def survey(rng, bend=0.0, n=300):
    frame = pd.DataFrame(
        {"a": rng.normal(size=n), "b": rng.normal(size=n), "t": rng.uniform(1, 4, n)}
    )
    eta = 0.6 * frame.a - 0.4 * frame.b + bend * np.cos(2 * frame.b)
    rate, trials = frame.t * np.exp(eta), rng.integers(1, 9, n)
    return frame.assign(
        eta=eta,
        amount=eta + rng.normal(size=n) / np.sqrt(frame.t),
        logit=rng.random(n) < special.expit(2 * eta),
        probit=rng.random(n) < special.ndtr(eta),
        shifted=rng.random(n) < special.expit(2 * eta + np.log(frame.t) ** 2),
        plain=rng.poisson(np.exp(eta)),
        count=rng.poisson(rate),
        spread=rng.poisson(rate * rng.gamma(3, 1 / 3, n)),
        cost=np.exp(eta) * rng.gamma(4, 0.25, n),
        wins=(wins := rng.binomial(trials, special.expit(eta))),
        losses=trials - wins,
    ).astype(float)


def _design(frame):
    return sm.add_constant(frame[["a", "b"]])


def _linear(model, response):
    return lambda frame: (
        model().fit(frame[["a", "b"]], frame[response]),
        frame[["a", "b", "t"]],
        frame[response],
    )


class Truth:
    def predict(self, X):
        return 0.6 * X["a"] - 0.4 * X["b"]


class Chances:
    classes_ = ("yes", "no")

    def predict_proba(self, X):
        return special.expit(np.outer(Truth().predict(X), [2, -2]))


MODELS = {
    "OLS": lambda f: [sm.OLS(f.amount.to_numpy(), _design(f).to_numpy()).fit()],
    "WLS": lambda f: [smf.wls("amount ~ a + b", f, weights=f.t).fit()],
    "Logit": lambda f: [smf.logit("logit ~ a + b", f).fit(**QUIET)],
    "Logit, offset": lambda f: [
        sm.Logit(f.shifted, _design(f), offset=np.log(f.t) ** 2).fit(**QUIET),
        f[["t"]],
    ],
    "Probit": lambda f: [sm.Probit(f.probit, _design(f)).fit(**QUIET)],
    "Poisson, exposure": lambda f: [
        smf.poisson("count ~ a + b", f, exposure=f.t).fit(**QUIET),
        f[["t"]],
    ],
    "NegativeBinomial": lambda f: [
        sm.NegativeBinomial(f.spread, _design(f), offset=np.log(f.t)).fit(**QUIET),
        f[["t"]],
    ],
    "GLM, trials": lambda f: [
        smf.glm("wins + losses ~ a + b", f, family=sm.families.Binomial()).fit()
    ],
    "GLM, gamma": lambda f: [
        sm.GLM(f.cost, _design(f), sm.families.Gamma(sm.families.links.Log())).fit()
    ],
    "GLM, exposure": lambda f: [
        # statsmodels 0.14.1 mislabels its coefficients if the exposure is a Series.
        sm.GLM(f["count"], _design(f), sm.families.Poisson(), exposure=f.t.to_numpy()).fit(),
        f[["t"]],
    ],
    "LinearRegression": _linear(linear_model.LinearRegression, "amount"),
    "Lasso": _linear(lambda: linear_model.Lasso(0.3), "amount"),
    "LogisticRegression": _linear(lambda: penalised_logit(100), "logit"),
    "PoissonRegressor": _linear(linear_model.PoissonRegressor, "plain"),
    "predict": lambda f: (Truth(), f[["a", "b", "amount"]], "amount"),
    "predict_proba": lambda f: (Chances(), f[["a", "b"]], np.where(f.logit, "yes", "no")),
    "predictions": lambda f: (Truth().predict(f), f[["a", "b"]], f.amount),
}
each_model = pytest.mark.parametrize("name", MODELS)


def checked(name, rng, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sm.tools.sm_exceptions.ConvergenceWarning)
        return lack_of_fit(*MODELS[name](survey(rng, *arguments)), n_jobs=1)


@each_model
def test_a_right_model_passes_on_many_rows_and_a_curve_is_found(name, rng):
    assert checked(name, rng, 0, 5000).p_value > 1e-3
    found = checked(name, rng, 0.5, 1500)
    assert found.p_value < 1e-6
    assert found.finding.startswith("x2: a curve" if name == "OLS" else "b: a curve")


@pytest.mark.simulation
@each_model
def test_size_roughly(name):
    assert holds_its_level(name, lambda rng: checked(name, rng).p_value < 0.05)


def test_a_penalty_and_the_library_change_nothing(rng):
    frame = survey(rng, 0.3)
    X = frame[["a", "b"]]
    expected = lack_of_fit(smf.logit("logit ~ a + b", frame).fit(**QUIET)).p_values
    labels = np.where(frame.logit, "b", "a")
    found = lack_of_fit(penalised_logit(1000).fit(X, labels), X, labels)
    np.testing.assert_allclose(found.p_values, expected, rtol=0.01)


def test_a_formula_s_columns_are_the_frame_s_and_dropped_rows_stay_dropped(rng):
    frame = survey(rng).assign(region=rng.integers(4, size=300), unit=np.arange(300) // 5)
    frame = frame.rename(columns={"b": "b c"}).set_axis(np.arange(300) // 2)
    frame.iloc[:7, 0] = np.nan
    fit = smf.ols("amount ~ a + I(a ** 2) + np.abs(Q('b c')) + C(region)", frame).fit()
    found = lack_of_fit(fit, frame[["amount", "a", "t"]], cluster="unit")
    assert found.names == ["a", "b c", "region", "t", "fitted values"]
    assert (found.categorical, found.n_rows, found.n_clusters) == (["region"], 293, 59)
    assert found.loudest == "b c"


def test_frequency_weights_are_repeated_rows(rng):
    frame = survey(rng, 0.6, 2000)[["a", "b", "logit"]].round()
    cells = frame.value_counts().reset_index()
    whole = smf.glm("logit ~ a + b", frame, family=sm.families.Binomial()).fit()
    short = smf.glm(
        "logit ~ a + b", cells, family=sm.families.Binomial(), freq_weights=cells["count"]
    ).fit()
    np.testing.assert_allclose(lack_of_fit(short).p_values, lack_of_fit(whole).p_values, rtol=1e-3)


def test_a_learner_is_judged_on_other_rows_and_a_shift_is_named(rng):
    old, new = survey(rng, 1), survey(rng, 1, 2000)
    pipeline = make_pipeline(StandardScaler(), linear_model.Ridge()).fit(
        old[["a", "b"]], old.amount
    )
    found = lack_of_fit(pipeline, new[["b", "amount", "a"]], "amount")
    assert (found.loudest, found.is_refitted) == ("b", False)
    assert "learner's own error" in repr(found)
    assert lack_of_fit(new.eta + 0.2, new[["a", "b"]], new.amount).finding.startswith(
        "fitted values: too high or too low"
    )
    constant = DummyRegressor().fit(old[["a"]], old.amount)
    assert lack_of_fit(constant, new[["a"]], new.amount).finding.startswith("a: a trend")


def test_a_booster_may_keep_its_missing_cells(rng):
    frame = survey(rng, n=3000)
    X = frame[["a", "b"]].mask(rng.random((3000, 2)) < [0.2, 0])
    booster = HistGradientBoostingRegressor(max_iter=20).fit(X[:1500], frame.amount[:1500])
    found = lack_of_fit(booster, X[1500:], (frame.amount + X.a.isna())[1500:], nan_policy="keep")
    assert (found.names[2], found.n_rows) == ("a is missing", 1500)
    assert found.adjusted[2] < 1e-20
    assert (
        lack_of_fit(booster, X[1500:], frame.amount[1500:], nan_policy="omit").n_omitted
        == X.a[1500:].isna().sum()
    )


def _fitted(model, response="amount"):
    return lambda f: (model.fit(f[["a", "b"]], f[response]), f[["a", "b"]], f[response])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (lambda f: [smf.ols("amount ~ a", f)], ValueError, "OLS model is not fitted"),
        (lambda f: (linear_model.Ridge(), f[["a"]], f.amount), ValueError, "Ridge is not fitted"),
        (lambda f: [smf.quantreg("amount ~ a", f).fit()], TypeError, "cannot check a QuantReg"),
        (lambda f: [smf.rlm("amount ~ a", f).fit()], TypeError, "a RLM"),
        (lambda f: [sm.tsa.AutoReg(f.amount, 1).fit()], TypeError, "a AutoReg"),
        (_fitted(linear_model.QuantileRegressor()), TypeError, "fits a quantile"),
        (_fitted(LinearSVC(), "logit"), TypeError, "no probabilities"),
        (_fitted(DecisionTreeRegressor()), ValueError, "rows that it was trained on"),
        (lambda f: (object(), f[["a"]], f.amount), TypeError, "no predict method"),
        (lambda f: [f.eta], TypeError, "pass X and Y"),
        (
            lambda f: (f.eta[1:], f[["a"]], f.amount),
            ValueError,
            "300 rows and the predictions has 299",
        ),
        (lambda f: (f.eta[::-1], f[["a"]], f.amount), ValueError, "row indexes"),
        (lambda f: (f.eta.mask(f.a > 2, np.inf), f[["a"]], f.amount), ValueError, "not finite in"),
        (
            lambda f: (smf.ols("amount ~ a", f).fit(), f.b.to_numpy()[1:]),
            ValueError,
            "rows must match",
        ),
        (lambda f: (smf.ols("amount ~ a", f).fit(), f[["b"]][1:]), ValueError, "lacks rows"),
        (lambda f: (smf.ols("amount ~ a", f).fit(), None, f.b), TypeError, "leave out Y"),
    ],
)
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
def test_what_cannot_be_checked_is_refused(arguments, error, message, rng):
    given = arguments(survey(rng))
    with pytest.raises(error, match=message):
        lack_of_fit(*given)
