"""One seeded call per function, option and route of the engine that came with 0.3.0."""

import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

import nonpmodelcheck as npm
from nonpmodelcheck import causal, estimators
from tests.release.calls_2 import (
    GROUPS,
    NUMBERS,
    binary,
    changed,
    clustered,
    counts,
    gaps,
    plain,
    table,
    weighted,
    wide,
)

LINES = "y ~ a + b + c + d + kind"


def classes(n=300):
    frame = table(n)
    return frame.assign(y=np.take(["mid", "low", "high"], np.digitize(frame.y, [-0.3, 1])))


def holey():
    """Missing cells in a cause, in a factor and in a column without effect."""
    return changed(
        a=lambda t, rng: t.a.mask(rng.uniform(size=300) < 0.1),
        e=lambda t, rng: t.e.mask(rng.uniform(size=300) < 0.2),
        kind=lambda t, rng: t.kind.mask(rng.uniform(size=300) < 0.05),
    )


def series(units=1):
    rng = np.random.RandomState(15)
    values = rng.normal(size=(400 // units, units, 3))
    for step in range(1, len(values)):
        values[step] += 0.7 * values[step - 1]
    frame = pd.DataFrame(values.reshape(400, 3), columns=["a", "b", "y"])
    frame = frame.assign(y=frame.y + 0.3 * frame.a, t=frame.index // units)
    return frame.assign(unit=frame.index % units) if units > 1 else frame


def shops():
    rng = np.random.RandomState(16)
    codes, (a, b, noise) = rng.randint(150, size=1500), rng.normal(size=(3, 1500))
    y = 0.5 * np.sin(codes) + 0.15 * a + noise
    return pd.DataFrame({"shop": [f"s{k}" for k in codes], "a": a, "b": b, "y": y})


def resampled():
    return table().iloc[np.random.RandomState(17).randint(300, size=300)].reset_index(drop=True)


def exposed():
    frame = changed(log_years=lambda _, rng: np.log(rng.uniform(0.5, 3, 300)))
    rates = np.exp(0.3 * frame.a + 0.5 * np.cos(2 * frame.d) + frame.log_years)
    return frame.assign(y=np.random.RandomState(18).poisson(rates))


def _ones():
    return changed(y=lambda t, _: (t.y > 0.5).astype(int))


def _of_estimator(model, frame, fitted=slice(None), checked=slice(None)):
    model.fit(frame[NUMBERS][fitted], frame.y[fitted])
    return npm.lack_of_fit(model, frame[NUMBERS][checked], frame.y[checked])


def _spline(frame, **options):
    fit = npm.ssanova(frame, "y", terms=["a", "d", "kind"], **options)
    return {"df": fit.df, "predicted": fit.predicted[:30]}


def _selected(frame, options, **rows):
    selector = estimators.SignificanceSelector(**options)
    return {"support": selector.fit(frame.drop(columns="y"), frame.y, **rows).get_support()}


def _asked_by_pgmpy(frame, **options):
    test = causal.for_pgmpy(frame, **options)
    questions = [("a", "y", []), ("e", "y", ["a", "d"]), ("kind", "y", ["b"])]
    return {"p_values": [(test(*question), test.p_value_)[1] for question in questions]}


def _partial(frame, column, points, **options):
    return npm.significance(frame, "y", column).partial(column, points, **options)


_SHARED = {
    "20 rows": (lambda: (table(20)[["a", "d", "e", "y"]], "y"), {}),
    "60 rows": (lambda: (table(60), "y"), {}),
    "99 rows, groups": (lambda: (table(99), "y"), {"groups": GROUPS}),
    "6,000 rows": (lambda: (table(6000), "y"), {}),
    "80 columns": (lambda: wide(80), {}),
    "150 levels": (lambda: (shops(), "y"), {}),
    "classes": (lambda: (classes(), "y"), {}),
    "classes on few rows": (lambda: (classes(80), "y"), {}),
    "classes as numbers": (lambda: (changed(y=lambda t, _: t.y // 2 % 3), "y"), {"classes": True}),
    "weights": (lambda: (weighted(), "y"), {"weights": "w"}),
    "weights on few rows": (lambda: (weighted()[:80], "y"), {"weights": "w"}),
    "missing cells": (lambda: (holey(), "y"), {"nan_policy": "keep"}),
    "time": (lambda: (series(), "y"), {"time": "t"}),
    "a panel": (lambda: (series(40), "y"), {"time": "t", "cluster": "unit"}),
    "copies": (lambda: (resampled(), "y"), {}),
}
_DEPENDENCE = {
    "default": (table, ("a", "y"), {}),
    "given others": (table, ("e", "y", ["a", "d"]), {}),
    "an interaction": (table, ("b", "y", ["a", "c"]), {}),
    "a factor": (table, ("kind", "y", "a"), {}),
    "two factors": (classes, ("kind", "y", "d"), {}),
    "several columns": (table, (["b", "e"], "y", "a"), {}),
    "60 rows": (lambda: table(60), ("a", "y", "d"), {}),
    "200 rows": (lambda: table(200), ("a", "y", "d"), {}),
    "6,000 rows": (lambda: table(6000), ("e", "y", ["a", "d"]), {}),
    "cluster": (clustered, ("e", "y", "a"), {"cluster": "site"}),
    "categorical": (counts, ("y", "e", "a"), {"categorical": "y"}),
    "omit": (holey, ("a", "y", "e"), {"nan_policy": "omit"}),
    "keep": (holey, ("a", "y", ["e", "kind"]), {"nan_policy": "keep"}),
}
_MODELS = {
    "OLS": lambda: npm.lack_of_fit(smf.ols(LINES, table()).fit()),
    "further columns": lambda: npm.lack_of_fit(smf.ols("y ~ a", table()).fit(), table()),
    "40 rows": lambda: npm.lack_of_fit(smf.ols("y ~ a + d", table(40)).fit()),
    "6,000 rows": lambda: npm.lack_of_fit(smf.ols(LINES, table(6000)).fit()),
    "WLS": lambda: npm.lack_of_fit(smf.wls(LINES, table(), weights=1 + weighted().w).fit()),
    "Logit": lambda: npm.lack_of_fit(smf.logit(LINES, _ones()).fit(disp=0)),
    "an offset": lambda: npm.lack_of_fit(
        smf.glm(LINES, exposed(), family=sm.families.Poisson(), offset=exposed().log_years).fit()
    ),
    "cluster": lambda: npm.lack_of_fit(smf.ols(LINES, clustered()).fit(), cluster="site"),
    "time": lambda: npm.lack_of_fit(smf.ols("y ~ a + b", series()).fit(), time="t"),
    "keep": lambda: npm.lack_of_fit(
        smf.ols("y ~ b + d", table()).fit(), holey(), nan_policy="keep"
    ),
    "omit": lambda: npm.lack_of_fit(0.5 * table().b, gaps(), "y", nan_policy="omit"),
    "LinearRegression": lambda: _of_estimator(LinearRegression(), table()),
    "LogisticRegression": lambda: _of_estimator(LogisticRegression(), binary()),
    "a learner": lambda: _of_estimator(
        KNeighborsRegressor(), table(), slice(150), slice(150, None)
    ),
}
CALLS = {
    **{
        f"{function.__name__}, {name}": lambda f=function, d=data, o=options: f(*d(), **o)
        for function in (npm.significance, npm.select)
        for name, (data, options) in _SHARED.items()
    },
    **{
        f"independence, {name}": lambda d=data, a=asked, o=options: npm.independence(
            *a, data=d(), **o
        )
        for name, (data, asked, options) in _DEPENDENCE.items()
    },
    **{f"lack_of_fit, {name}": call for name, call in _MODELS.items()},
    "significance, slopes": lambda: npm.significance(table(), "y"),
    "significance, a partial curve": lambda: _partial(table(), "d", [-1, 0, 1], level=0.9),
    "significance, partial levels": lambda: _partial(table(), "kind", list("uvw")),
    "significance, a partial share": lambda: _partial(classes(), "a", [-1, 1], of="high"),
    "independence, causal.p_value": lambda: {
        "p_value": causal.p_value(table().e, table().y, table()[["a", "d"]])
    },
    "independence, causal.for_pgmpy": lambda: _asked_by_pgmpy(table()),
    "independence, causal.for_pgmpy with gaps": lambda: _asked_by_pgmpy(holey(), nan_policy="omit"),
    "SignificanceSelector, classes": lambda: _selected(classes(), {"classes": True}),
    "SignificanceSelector, keep": lambda: _selected(holey(), {"nan_policy": "keep"}),
    "SignificanceSelector, weights": lambda: _selected(weighted(), {}, sample_weight="w"),
    "SignificanceSelector, a panel": lambda: _selected(series(40), {}, cluster="unit", time="t"),
    "ssanova, binomial": lambda: _spline(binary(), family="binomial"),
    "ssanova, poisson": lambda: _spline(exposed(), family="poisson", offset="log_years"),
    "SSANOVAClassifier": lambda: {
        "predicted": estimators.SSANOVAClassifier()
        .fit(binary()[["a", "d"]], binary().y)
        .predict_proba(table()[["a", "d"]][:30] / 2)
    },
}


def values(name):
    """Without the warnings, whose words may change."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", npm.NonpModelCheckWarning)
        return {key: each for key, each in plain(CALLS[name]()).items() if key != "warnings"}
