"""Each kind of model that lack_of_fit reads, through its own library.

The truth has the predictor 0.6 a - 0.4 b + 0.3 c + strength * term, and the model lacks the term.
"""

import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import signal, special
from statsmodels.discrete.truncated_model import HurdleCountModel
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

COLUMNS = ["a", "b", "c"]
TERMS = {"square": lambda f: f.b**2 - 1, "product": lambda f: f.a * f.b}
QUIET = {"disp": 0, "maxiter": 300}


class Kind(NamedTuple):
    # From a generator, the frame and the true predictor to y.
    response: Callable
    # From the frame and some of its columns to the model.
    fit: Callable
    rows: int = 480
    units: int = 60
    # The standard error of the term's coefficient in such a model.
    error: Callable = lambda model: model.bse["term"]
    # What lack_of_fit gets beside the model.
    arguments: Callable = lambda frame: {}


def frame_of(kind, rng, term="square", strength=0.0):
    """A third of each column's variance lies between the units."""
    unit = np.arange(kind.rows) % kind.units
    values = rng.normal(size=(3, kind.units))[:, unit] + 2**0.5 * rng.normal(size=(3, kind.rows))
    f = pd.DataFrame(values.T / 3**0.5, columns=COLUMNS)
    f = f.assign(unit=unit, period=np.arange(kind.rows) // kind.units, term=TERMS[term](f))
    f["years"] = rng.uniform(0.5, 3, kind.rows)
    eta = (0.6 * f.a - 0.4 * f.b + 0.3 * f.c + strength * f.term).to_numpy()
    return f.assign(y=kind.response(rng, f, eta))


def fitted(kind, frame, columns=COLUMNS):
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return kind.fit(frame, list(columns))


def formula(columns):
    return "y ~ " + " + ".join(columns)


def design(f, columns):
    return sm.add_constant(f[columns])


def effects(rng, f):
    return rng.normal(size=f.unit.max() + 1)[f.unit]


def amounts(rng, f, eta):
    return eta + effects(rng, f) + rng.normal(size=len(f))


def with_slopes(rng, f, eta):
    return amounts(rng, f, eta) + 0.5 * effects(rng, f) * f.a


def tied_uniforms(rng, f):
    return special.ndtr(0.7 * effects(rng, f) + 0.51**0.5 * rng.normal(size=len(f)))


def in_series(rng, f, eta):
    shocks = rng.normal(size=(f.period.max() + 50, f.unit.max() + 1))
    return eta + signal.lfilter([1], [1, -0.7], shocks, axis=0)[49:].ravel()


def chosen(rng, scores):
    return (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)


def classes(rng, f, eta):
    return chosen(rng, np.c_[0 * eta, 0.5 * f.c - 0.6 * f.a, eta])


def grades(rng, f, eta):
    return np.digitize(1.5 * eta + rng.logistic(size=len(f)), [-1.2, 0, 1.5])


def inflated(rng, f, eta, spread=1):
    return rng.poisson(spread * np.exp(0.5 + eta)) * (rng.random(len(f)) > special.expit(f.c - 1))


def hurdled(rng, f, eta):
    rate = np.exp(0.5 + eta)
    # The first event of a Poisson process that has one, and then the rest.
    first = -np.log1p(rng.random(len(f)) * np.expm1(-rate))
    return (1 + rng.poisson(rate - first)) * (rng.poisson(np.exp(0.4 * f.c - 0.3 * f.a)) > 0)


def shares(rng, f, eta):
    return rng.beta(8 * special.expit(eta), 8 * special.expit(-eta)).clip(1e-9, 1 - 1e-9)


def claims(rng, f, eta):
    return rng.poisson(f.years * np.exp(eta + 0.4 * effects(rng, f)))


def gee(family, structure):
    return lambda f, k: smf.gee(formula(k), "unit", f, family=family, cov_struct=structure()).fit()


def gls(f, columns):
    steps = np.arange(len(f))
    return sm.GLS(f.y, design(f, columns), 0.7 ** np.abs(steps - steps[:, None])).fit()


def penalised_logit(penalty):
    """scikit-learn takes the penalty as alpha from 1.10 on, and before that as its inverse, C."""
    from sklearn.linear_model import LogisticRegression

    if "alpha" in LogisticRegression().get_params():
        return LogisticRegression(alpha=penalty)
    return LogisticRegression(C=1 / penalty)


def multinomial(f, columns):
    if "term" in columns:
        return sm.MNLogit(f.y, design(f, columns)).fit(**QUIET)
    return penalised_logit(20).fit(f[columns], f.y)


def fixest(name, effects, **options):
    def fit(f, columns):
        import pyfixest

        return getattr(pyfixest, name)(f"{formula(columns)} | {effects}", f, **options)

    return fit


def with_units(f):
    return f[COLUMNS].assign(unit=f.unit.astype("category"))


def glum_claims(f, columns):
    from glum import GeneralizedLinearRegressor

    if "term" in columns:
        return fixest("fepois", "unit", offset="log")(f.assign(log=np.log(f.years)), columns)
    model = GeneralizedLinearRegressor(family="poisson", alpha=0.01)
    return model.fit(with_units(f), f.y, offset=np.log(f.years))


def glum_costs(f, columns):
    from glum import GeneralizedLinearRegressor

    if "term" in columns:
        family = sm.families.Gamma(sm.families.links.Log())
        return sm.GLM(f.y, design(f, columns), family, var_weights=f.years).fit()
    return GeneralizedLinearRegressor(family="gamma").fit(f[columns], f.y, sample_weight=f.years)


def of_fixest(model):
    return model.se()["term"]


def of_last_class(model):
    return model.bse.loc["term"].iloc[-1]


def with_columns(f):
    return {"X": f[COLUMNS], "Y": f.y}


FORMS = {
    "OLS, clustered errors": Kind(
        amounts,
        lambda f, k: smf.ols(formula(k), f).fit(cov_type="cluster", cov_kwds={"groups": f.unit}),
    ),
    "MixedLM": Kind(amounts, lambda f, k: smf.mixedlm(formula(k), f, groups="unit").fit()),
    "MixedLM, random slopes, 40 groups": Kind(
        with_slopes,
        lambda f, k: smf.mixedlm(formula(k), f, groups="unit", re_formula="~a").fit(),
        units=40,
    ),
    "GEE, binary, exchangeable": Kind(
        lambda rng, f, eta: 1 * (tied_uniforms(rng, f) < special.expit(eta)),
        gee(sm.families.Binomial(), sm.cov_struct.Exchangeable),
    ),
    "GEE, autoregressive": Kind(
        in_series,
        gee(sm.families.Gaussian(), functools.partial(sm.cov_struct.Autoregressive, grid=True)),
    ),
    "GLS": Kind(in_series, gls, 240, 1),
    "MNLogit": Kind(
        classes, lambda f, k: sm.MNLogit(f.y, design(f, k)).fit(**QUIET), error=of_last_class
    ),
    "LogisticRegression, three classes": Kind(
        classes, multinomial, error=of_last_class, arguments=with_columns
    ),
    "OrderedModel": Kind(
        grades,
        lambda f, k: OrderedModel(f.y, f[k], distr="logit").fit(method="bfgs", **QUIET),
        error=lambda model: model.bse["term"] / 1.5,
    ),
    "ZeroInflatedPoisson": Kind(
        inflated,
        lambda f, k: sm.ZeroInflatedPoisson(f.y, design(f, k), design(f, ["c"])).fit(**QUIET),
    ),
    "ZeroInflatedNegativeBinomialP": Kind(
        lambda rng, f, eta: inflated(rng, f, eta, rng.gamma(3, 1 / 3, len(f))),
        lambda f, k: sm.ZeroInflatedNegativeBinomialP(f.y, design(f, k), design(f, ["c"])).fit(
            **QUIET
        ),
    ),
    "HurdleCountModel": Kind(
        hurdled,
        lambda f, k: HurdleCountModel(f.y, design(f, k)).fit(**QUIET),
        error=lambda model: np.asarray(model.bse)[-1],
    ),
    "BetaModel": Kind(shares, lambda f, k: BetaModel(f.y, design(f, k)).fit(**QUIET)),
    "feols, units and periods": Kind(amounts, fixest("feols", "unit + period"), error=of_fixest),
    "feols, 200 units, clustered": Kind(
        in_series, fixest("feols", "unit + period", vcov={"CRV1": "unit"}), 800, 200, of_fixest
    ),
    "fepois, 200 units": Kind(
        lambda rng, f, eta: claims(rng, f.assign(years=2), eta),
        fixest("fepois", "unit"),
        800,
        200,
        of_fixest,
    ),
    "feglm, logit, 30 units": Kind(
        lambda rng, f, eta: 1 * (eta + 0.5 * effects(rng, f) > rng.logistic(size=len(f))),
        fixest("feglm", "unit", family="logit"),
        900,
        30,
        of_fixest,
    ),
    "glum, claims, 150 levels": Kind(
        claims,
        glum_claims,
        900,
        150,
        of_fixest,
        lambda f: {"X": with_units(f), "Y": f.y, "offset": np.log(f.years)},
    ),
    "glum, costs with weights": Kind(
        lambda rng, f, eta: np.exp(eta) * rng.gamma(2 * f.years) / f.years,
        glum_costs,
        arguments=lambda f: with_columns(f) | {"weights": f.years},
    ),
}


def _learner(response, train, truth, reference, arguments=with_columns):
    """A learner is never right, so it is trained once, and its own function is then the truth."""

    @functools.cache
    def model():
        return fitted(
            Kind(response, train), frame_of(Kind(response, train), np.random.default_rng(0))
        )

    def drawn(rng, f, eta):
        return truth(rng, f, model(), eta - (0.6 * f.a - 0.4 * f.b + 0.3 * f.c).to_numpy())

    def fit(f, columns):
        return reference(f, model()) if "term" in columns else model()

    return Kind(drawn, fit, arguments=arguments)


def _lightgbm(f, columns):
    import lightgbm

    rows = lightgbm.Dataset(f[columns], f.y, init_score=np.log(f.years))
    settings = {"objective": "poisson", "num_leaves": 4, "verbose": -1, "num_threads": 1}
    return lightgbm.train(settings, rows, 40)


def _rates(f, model):
    return f.years * model.predict(f[COLUMNS], num_threads=1)


def _xgboost(f, columns):
    import xgboost

    return xgboost.XGBClassifier(n_estimators=15, max_depth=2, n_jobs=1).fit(f[columns], f.y)


def _last_odds(f, model):
    return special.logit(model.predict_proba(f[COLUMNS])[:, -1])


FUNCTIONS = {
    "LightGBM, claims": _learner(
        claims,
        _lightgbm,
        lambda rng, f, model, more: rng.poisson(_rates(f, model) * np.exp(more)),
        lambda f, model: sm.Poisson(f.y, f[["term"]], exposure=_rates(f, model)).fit(**QUIET),
        lambda f: with_columns(f) | {"offset": np.log(f.years)},
    ),
    "XGBoost, three classes": _learner(
        classes,
        _xgboost,
        lambda rng, f, model, more: chosen(
            rng, np.log(model.predict_proba(f[COLUMNS])) + np.outer(more, [0, 0, 1])
        ),
        lambda f, model: sm.Logit(f.y == 2, f[["term"]], offset=_last_odds(f, model)).fit(**QUIET),
    ),
}
KINDS = FORMS | FUNCTIONS
