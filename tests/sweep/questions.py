"""Each public way to ask about a table. It gives a result, and the p-values by name."""

import importlib.util

import numpy as np
import pandas as pd
import statsmodels.api as sm

import nonpmodelcheck as npm
from nonpmodelcheck import causal
from nonpmodelcheck.estimators import SignificanceSelector
from tests.sweep.tables import OPTION_COLUMNS


def _named(frame, *options):
    return {k: OPTION_COLUMNS[k] for k in options or OPTION_COLUMNS if OPTION_COLUMNS[k] in frame}


def _covariates(frame):
    return sorted((name for name in frame if name[0] == "x"), key=lambda name: int(name[1:]))


def _numbers(column):
    """The same for any labels of its levels: those go by their counts."""
    if column.dtype.kind in "fiub":
        return column.astype(float)
    if column.dtype.kind == "M":
        return (column - pd.Timestamp("2020-01-01")).dt.days
    labels = column.astype(object)
    return labels.map(labels.value_counts()).astype(float)


def _p_values(result):
    return dict(zip(result.names, result.p_values, strict=True))


def _chosen(result):
    return _p_values(result) | {f"not {name}": p for name, p in result.left_out.items()}


def significance(frame, nan_policy, classes, least=0.0):
    # In a wide table, more tests would only take the same way again.
    tested = _covariates(frame)[:5]
    options = {"classes": classes, "nan_policy": nan_policy, **_named(frame)}
    result = npm.significance(frame, "y", tested, **options, min_effect=least, n_jobs=1)
    return result, _p_values(result)


def select(frame, nan_policy, classes, least=0.0):
    options = {"classes": classes, "nan_policy": nan_policy, **_named(frame)}
    result = npm.select(frame, "y", **options, min_effect=least, n_jobs=1)
    return result, _chosen(result)


def significance_beyond_a_least(frame, nan_policy, classes):
    return significance(frame, nan_policy, classes, 0.01)


def select_beyond_a_least(frame, nan_policy, classes):
    return select(frame, nan_policy, classes, 0.01)


def selector(frame, nan_policy, classes):
    rows = {k.replace("weights", "sample_weight"): v for k, v in _named(frame).items()}
    fit = SignificanceSelector(classes=classes, nan_policy=nan_policy, n_jobs=1)
    fit.fit(frame.drop(columns="y"), frame.y, **rows)
    assert sorted(fit.get_feature_names_out()) == sorted(fit.result_.names)
    return fit.result_, _chosen(fit.result_)


def lack_of_fit(frame, nan_policy, classes):
    """Of a line in the last column; or with `classes`, of its predictions as they stand."""
    y, x = (_numbers(frame[name]).fillna(0) for name in ("y", _covariates(frame)[-1]))
    design = np.c_[np.ones(len(x)), x]
    fit = sm.WLS(y, design, frame.get("weight", 1.0)).fit()
    columns = frame.drop(columns=["y", "weight"], errors="ignore")
    options = {"nan_policy": nan_policy, **_named(frame, "cluster", "time"), "n_jobs": 1}
    if classes:
        # Off the halves, where the order of the rows would round it to another model.
        result = npm.lack_of_fit(
            design @ (fit.params + 1e-7 * np.pi).round(3), columns, y, **options
        )
    else:
        result = npm.lack_of_fit(fit, columns, **options)
    return result, {"whole": result.p_value, **_p_values(result)}


def independence(frame, nan_policy, classes):
    first, *given = _covariates(frame)
    options = {"categorical": "y" if classes else None, **_named(frame, "cluster")}
    result = npm.independence(
        first, "y", given, data=frame, nan_policy=nan_policy, **options, n_jobs=1
    )
    return result, {"x0": result.p_value}


def for_dowhy(frame, nan_policy, classes):
    first, *given = _covariates(frame)
    rows = frame if nan_policy == "raise" else frame.dropna()
    return None, {"x0": causal.p_value(rows[first], rows.y, rows[given])}


def for_pgmpy(frame, nan_policy, classes):
    first, *given = _covariates(frame)
    options = {"categorical": "y" if classes else None, "cluster": frame.get("unit")}
    columns = [name for name in frame if name not in OPTION_COLUMNS.values()]
    test = causal.for_pgmpy(frame[columns], nan_policy=nan_policy, **options, n_jobs=1)
    test(first, "y", given)
    return None, {"x0": test.p_value_}


def for_causal_learn(frame, nan_policy, classes):
    from causallearn.utils.cit import CIT

    names = ["y", *_covariates(frame)]
    data = np.column_stack([_numbers(frame[name]) for name in names])
    options = {"categorical": [0] if classes else None, "cluster": frame.get("unit")}
    test = CIT(data, causal.for_causal_learn(nan_policy=nan_policy, **options, n_jobs=1))
    return None, {"x0": test(1, 0, range(2, len(names)))}


QUESTIONS = [significance, select, selector, lack_of_fit, independence, for_dowhy, for_pgmpy]
QUESTIONS += [significance_beyond_a_least, select_beyond_a_least]
QUESTIONS += [for_causal_learn] * bool(importlib.util.find_spec("causallearn"))
