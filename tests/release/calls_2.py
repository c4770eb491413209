"""One seeded call per function and option that came with 0.2.0, each giving named values.

The tables of `significance` and `select` have 100 to 4,000 independent or clustered rows, and at
most 60 columns with each level counted as one. That is the range in which their numbers are kept.
"""

import dataclasses
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

import nonpmodelcheck as npm
from nonpmodelcheck import estimators

GROUPS = {"first": ["a", "d"], "noise": ["e", "skewed"], "kind": "kind", "pair": ["b", "c"]}
NUMBERS = list("abcde")


def table(n=300):
    """A trend, a curve, levels and an interaction, and two columns without effect."""
    # RandomState's streams are frozen, and those of Generator are not.
    rng = np.random.RandomState(11)
    X = rng.normal(size=(n, 6)) + 0.4 * rng.normal(size=(n, 1))
    frame = pd.DataFrame(X[:, :5], columns=NUMBERS)
    frame = frame.assign(skewed=np.exp(1.5 * X[:, 5]), kind=rng.choice(list("uvw"), n))
    mean = 0.5 * frame.a + 0.6 * frame.b * frame.c + np.cos(2 * frame.d) + 0.8 * (frame.kind == "v")
    return frame.assign(y=np.sqrt(300 / n) * mean + rng.normal(size=n))


def changed(**columns):
    """The table with more or other columns, each a function of it and of a generator."""
    frame, rng = table(), np.random.RandomState(12)
    for name, make in columns.items():
        frame[name] = make(frame, rng)
    return frame


def binary():
    return changed(y=lambda t, _: np.where(t.y > 0.5, "yes", "no"))


def counts():
    return changed(y=lambda t, rng: rng.poisson(np.exp(0.3 * t.a + 0.5 * np.cos(2 * t.d))))


def clustered():
    return changed(
        site=lambda t, _: np.arange(300) // 5,
        e=lambda t, rng: rng.normal(size=60)[t.site],
        y=lambda t, rng: t.y + 0.5 * rng.normal(size=60)[t.site],
    )


def coded():
    """A factor of twelve levels, as numbers, with its own means and slopes."""
    return changed(
        code=lambda _, rng: rng.randint(12, size=300),
        y=lambda t, _: t.y + 0.5 * (t.code % 3) + t.e * (t.code % 2 - 0.5),
    )


def gaps():
    return changed(
        a=lambda t, _: t.a.mask(t.index % 17 == 0), y=lambda t, _: t.y.mask(t.index == 5)
    )


def redundant():
    return changed(
        total=lambda t, _: t.a + t.e,
        near=lambda t, rng: t.d + 0.01 * rng.normal(size=300),
        constant=lambda *_: 1.0,
    )


def weighted():
    return changed(w=lambda _, rng: rng.randint(5, size=300) / 2)


def dated(zone=None):
    def days(frame, _):
        return pd.Timestamp("2021-03-01", tz=zone) + pd.to_timedelta((960 * frame.d).round(), "h")

    return changed(day=days).drop(columns="d")


def in_another_zone():
    """New rows for the fits by date. One that went by the clock would be hours off."""
    return dated("Asia/Tokyo")[:20]


def wide(columns):
    rng = np.random.RandomState(13)
    X = rng.normal(size=(400, columns))
    mean = 0.4 * X[:, 1] + 0.7 * X[:, 2] * X[:, 9] + 0.7 * np.cos(2 * X[:, 5]) * X[:, 11]
    return X, mean + rng.normal(size=400)


def seasons():
    month = np.arange(240)
    return month, 10 * np.sin(2 * np.pi * month / 12) + np.random.RandomState(14).normal(size=240)


def plain(value):
    """The public content of a result or a field, in lists and dicts of numbers and text."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.name[0] != "_")
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def _only(result, *names):
    return {name: getattr(result, name) for name in names}


def _support(selector, frame):
    selector.fit(frame.drop(columns="y"), frame.y)
    return {"support": selector.get_support(), **_only(selector.result_, "selected")}


def _weighted_prediction(regressor):
    frame = weighted()
    X = frame[["a", "d"]]
    return {"predicted": regressor.fit(X, frame.y, sample_weight=frame.w).predict(X[:30] / 2)}


def _local(frame, columns, **options):
    return npm.localpoly_reg(frame[[*columns, "y"]], "y", degree_pol=1, **options)


def _curve(fit):
    return {**_only(fit, "bandwidth", "neighbours"), "predicted": fit.predicted[:30]}


def _spline(frame, **options):
    return npm.ssanova(frame, "y", terms=["a", "d", "kind", "b*c"], **options)


def _fitted(fit):
    return {**_only(fit, "names", "df", "sigma"), "predicted": fit.predicted[:30]}


def _beams(function, *groups, **options):
    frame = changed(y=lambda t, _: t.y + 0.5 * (t.b + t.e))[[*NUMBERS, "y"]]
    return _only(function(frame, "y", *groups, **options), "selected", "p_values")


def _step_up():
    """On these data the default rule keeps one column fewer."""
    rng = np.random.RandomState(52)
    X = rng.normal(size=(100, 5))
    y = 0.4 * X[:, :3].sum(axis=1) + rng.normal(size=100)
    return _only(npm.npvarselect(X, y, alpha=0.3, stop="step-up"), "selected", "p_values")


# What both functions are asked: the data, and the options.
_SHARED = {
    "default": (lambda: (table(), "y"), {}),
    "100 rows": (lambda: (table(100), "y"), {}),
    "4,000 rows": (lambda: (table(4000), "y"), {}),
    "groups": (lambda: (table(), "y"), {"groups": GROUPS}),
    "cluster": (lambda: (clustered(), "y"), {"cluster": "site"}),
    "categorical": (lambda: (coded(), "y"), {"categorical": "code"}),
    "nan_policy": (lambda: (gaps(), "y"), {"nan_policy": "omit"}),
    "index_base": (lambda: (table(), "y"), {"groups": [[2, 3], [5, 7]], "index_base": 1}),
    "binary y": (lambda: (binary(), "y"), {}),
    "count y": (lambda: (counts(), "y"), {}),
    "a skewed effect": (lambda: (changed(y=lambda t, _: t.y + np.log(t.skewed) / 3), "y"), {}),
    "a skewed y": (lambda: (changed(y=lambda t, _: np.exp(t.y / 2)), "y"), {}),
    "fine structure": (lambda: (changed(y=lambda t, _: t.y + 1.5 * np.sin(15 * t.e)), "y"), {}),
    "ties": (lambda: (changed(a=lambda t, _: t.a.round(), b=lambda t, _: t.b > 0), "y"), {}),
    "redundant columns": (lambda: (redundant(), "y"), {}),
    "dates": (lambda: (dated("Europe/Paris"), "y"), {}),
    "many partners": (lambda: wide(14), {}),
}
CALLS = {
    **{
        f"{function.__name__}, {name}": lambda f=function, d=data, o=options: f(*d(), **o)
        for function in (npm.significance, npm.select)
        for name, (data, options) in _SHARED.items()
    },
    "significance, columns": lambda: npm.significance(table(), "y", ["kind", "b"]),
    "significance, groups alone": lambda: npm.significance(table(), "y", [], groups=GROUPS),
    "significance, one column": lambda: npm.significance(table().d, table().y),
    "significance, 60 columns": lambda: npm.significance(*wide(60), [0, 1, 2, 5]),
    "select, 60 columns": lambda: npm.select(*wide(60)),
    "select, keep": lambda: npm.select(table(), "y", keep=["e"]),
    "select, alpha": lambda: npm.select(table(), "y", alpha=0.9),
    "SignificanceSelector": lambda: _support(estimators.SignificanceSelector(), table()),
    "SignificanceSelector, options": lambda: _support(
        estimators.SignificanceSelector(groups=GROUPS, keep="code", categorical="code", alpha=0.2),
        coded(),
    ),
    "SignificanceSelector, min_features_to_select": lambda: _support(
        estimators.SignificanceSelector(min_features_to_select=6), table()
    ),
    "npvarselect, stop": _step_up,
    "npvarselect, sir": lambda: _beams(npm.npvarselect, sir="once"),
    "group_npvarselect, stop and sir": lambda: _beams(
        npm.group_npvarselect, [[0, 3], [1, 2], [4]], stop="step-up", sir="once"
    ),
    "BEAMSSelector, options": lambda: _support(
        estimators.BEAMSSelector(stop="step-up", sir="once", min_features_to_select=4),
        table()[[*NUMBERS, "y"]],
    ),
    "localpoly_reg, auto": lambda: _curve(_local(table(), ["skewed"], bandwidth="auto")),
    "localpoly_reg, auto in two columns": lambda: _curve(_local(table(), "ad", bandwidth="auto")),
    "localpoly_reg, weights": lambda: _curve(_local(weighted(), "dw", weights="w")),
    "localpoly_reg, dates": lambda: _curve(_local(dated("Europe/Paris"), ["day"])),
    "localpoly_reg, interval": lambda: _local(table(), "d").interval([-1, 0, 0.5], level=0.9),
    "localpoly_reg, band": lambda: _local(table(), "d").interval([-1, 0, 0.5], simultaneous=True),
    "localpoly_reg, predict with gaps": lambda: {
        "predicted": _local(table(), "a").predict(gaps()[["a"]][:20], nan_policy="omit")
    },
    "LocalPolynomialRegressor, sample_weight": lambda: _weighted_prediction(
        estimators.LocalPolynomialRegressor("auto")
    ),
    "ssanova, a star": lambda: _fitted(_spline(table())),
    "ssanova, weights": lambda: _fitted(_spline(weighted(), weights="w")),
    "ssanova, a growing basis": lambda: _fitted(npm.ssanova(*seasons())),
    "ssanova, interval": lambda: _spline(table()).interval(table()[:9], level=0.9),
    "ssanova, band of a term": lambda: _spline(table()).interval(
        table()[:9], simultaneous=True, term="d"
    ),
    "ssanova, predict with gaps": lambda: {
        "predicted": _spline(table()).predict(gaps()[:20], nan_policy="omit")
    },
    "SSANOVARegressor, sample_weight": lambda: _weighted_prediction(estimators.SSANOVARegressor()),
    "mekro, subsample": lambda: _only(
        npm.mekro(table(), "y", subsample=60), "selected", "tau", "inverse_bandwidths", "aicc"
    ),
    "mekro, predict with gaps": lambda: {
        "predicted": npm.mekro(table(), "y", tau=4).predict(gaps()[:20], nan_policy="omit")
    },
    "MEKRORegressor, options": lambda: _support(
        estimators.MEKRORegressor(tau=3, subsample=60, min_features_to_select=6), table()
    ),
    "hsic_gof, low-rank factors": lambda: _only(
        npm.hsic_gof(table(600)[["a", "y"]], "y", n_resamples=9, rng=3),
        *("p_value", "statistic", "null_distribution"),
    ),
}


def values(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", npm.NonpModelCheckWarning)
        return plain(CALLS[name]())
