"""A fitted estimator, or its predictions, at rows that the caller gives."""

import sys
from typing import Any

import numpy as np

from .._inputs import Data, align, read_table
from .._inputs.columns import is_frame, is_named, split
from .._inputs.schema import listing
from .._support.results import import_extra
from .._support.types import Floats, TableLike
from . import forms
from .subject import Subject, refusal

_POWERS = {"PoissonRegressor": 1, "GammaRegressor": 2}


def _require_a_mean(model: Any, name: str) -> None:
    sklearn = sys.modules.get("sklearn.base")
    if sklearn and isinstance(model, sklearn.BaseEstimator):
        from sklearn.exceptions import NotFittedError
        from sklearn.utils.validation import check_is_fitted

        try:
            check_is_fitted(model)
        except NotFittedError:
            raise ValueError(f"{name} is not fitted; call its fit() first") from None
    last = (
        model.steps[-1][1] if hasattr(model, "steps") else getattr(model, "best_estimator_", model)
    )
    aims = (type(last).__name__, getattr(last, "loss", ""), getattr(last, "objective", ""))
    if any("quantile" in str(aim).lower() and isinstance(aim, str) for aim in aims):
        raise refusal(name, "it fits a quantile")
    if hasattr(model, "classes_") and not hasattr(model, "predict_proba"):
        raise refusal(name, "it gives classes but no probabilities")
    if hasattr(model, "classes_") and len(model.classes_) != 2:
        raise refusal(
            name,
            f"it has {len(model.classes_)} classes. Check each with its column of predict_proba",
        )


def _linear_family(model: Any) -> forms.Family | None:
    """None unless it is a linear estimator of scikit-learn."""
    kinds = [
        kind.__name__
        for kind in type(model).__mro__
        if kind.__module__.startswith("sklearn.linear_model")
    ]
    if not kinds or not hasattr(model, "coef_"):
        return None
    if hasattr(model, "classes_"):
        return forms.LOGIT if getattr(model, "loss", "log_loss") == "log_loss" else None
    if "TweedieRegressor" in kinds:
        return forms.of_power(
            model.power, model.link == "log" or (model.link == "auto" and model.power > 0)
        )
    return next(
        (forms.of_power(_POWERS[kind], True) for kind in kinds if kind in _POWERS), forms.GAUSSIAN
    )


def _features(model: Any, X: TableLike, taken: set[str], data: Data) -> Any:
    """What the model is to be shown, in the caller's own type: its columns, at the rows in use."""
    rows = slice(None) if data.kept is None else np.flatnonzero(data.kept)
    if is_named(X):
        X = import_extra("pandas", "pandas").DataFrame(X)
    if not is_frame(X):
        return X[rows] if isinstance(X, np.ndarray) else np.asarray(X)[rows]
    import narwhals.stable.v2 as nw

    frame = nw.from_native(X, eager_only=True)
    labels, wanted = list(map(str, frame.columns)), getattr(model, "feature_names_in_", None)
    # LightGBM renames columns, and makes names up for those of an array.
    absent = [name for name in (() if wanted is None else wanted) if name not in labels]
    if absent and not type(model).__module__.startswith("lightgbm"):
        raise ValueError(f"X lacks the model's column(s) {listing(map(repr, absent))}")
    names = (
        [label for label in labels if label not in taken] if wanted is None or absent else wanted
    )
    frame = frame[:, [labels.index(name) for name in names]]
    frame = frame if isinstance(rows, slice) else frame[rows.tolist()]
    return (
        frame.to_numpy()
        if wanted is None and hasattr(model, "n_features_in_")
        else frame.to_native()
    )


def _in_the_models_coding(data: Data, classes: Any) -> Floats:
    """1 for the second of the model's classes."""
    if data.positive_level is not None and data.positive_level in map(str, classes):
        return data.y if data.positive_level == str(classes[1]) else 1 - data.y
    if (
        data.positive_level is None
        and np.asarray(classes).dtype.kind in "fiub"
        and np.isin(data.y, classes).all()
    ):
        return np.asarray(data.y == classes[1], dtype=np.float64)
    raise ValueError(
        f"{data.response} has other values than the model's classes, {listing(map(str, classes))}"
    )


def _one_per_row(values: Any, rows: int, what: str) -> Floats:
    values = np.asarray(values)
    if values.dtype.kind not in "fiub":
        raise TypeError(f"{what} are not numbers; pass predicted means or probabilities")
    if values.shape not in ((rows,), (rows, 1)):
        raise ValueError(
            f"{what} have the shape {values.shape}, and there are {rows} rows; one value a row "
            "is needed"
        )
    if faulty := np.count_nonzero(~np.isfinite(values)):
        raise ValueError(
            f"{what} are not finite in {faulty} of the {rows} rows; mend the model, or drop "
            "those rows"
        )
    return np.asarray(values, dtype=np.float64).ravel()


def _as_one_function(means: Floats) -> forms.Form:
    return forms.Form(forms.GAUSSIAN, means, np.empty((len(means), 0)))


def read_estimator(
    model: Any, X: TableLike, Y: TableLike, cluster: TableLike, time: TableLike
) -> Subject:
    is_estimator = hasattr(model, "predict") or hasattr(model, "predict_proba")
    name = f"this {type(model).__name__}" if is_estimator else "these predictions"
    if is_estimator:
        _require_a_mean(model, name)
    elif isinstance(model, str) or not hasattr(model, "__len__"):
        raise refusal(
            f"a {type(model).__name__}", "it has no predict method, and is no array of predictions"
        )
    if X is None or Y is None:
        raise TypeError(f"to check {name}, pass X and Y too")
    taken = {each for each in (Y, cluster, time) if isinstance(each, str)}

    def of_predictions(data: Data) -> tuple[forms.Form, Floats]:
        given, rows = read_table(model, "the predictions"), split(X, "X")
        beside = given._replace(argument="X", values=np.zeros((rows.rows, 1)), index=rows.index)
        align([beside, given._replace(values=np.zeros((len(given.values), 1)))], "raise")
        means = given.values if data.kept is None else given.values[data.kept]
        return _as_one_function(_one_per_row(means, len(data.y), "the predictions")), data.y

    def of_estimator(data: Data) -> tuple[forms.Form, Floats]:
        features, family, rows = (
            _features(model, X, taken, data),
            _linear_family(model),
            len(data.y),
        )
        y = _in_the_models_coding(data, model.classes_) if hasattr(model, "classes_") else data.y
        if family is None:
            has_shares = hasattr(model, "predict_proba")
            means = np.asarray((model.predict_proba if has_shares else model.predict)(features))
            is_pair = has_shares and means.shape[1:] == (2,)
            return _as_one_function(
                _one_per_row(means[:, 1] if is_pair else means, rows, "the model's predictions")
            ), y
        design, slopes = (
            np.asarray(features, dtype=np.float64).reshape(rows, -1),
            np.ravel(model.coef_),
        )
        if np.ndim(model.coef_) > 1 and len(model.coef_) > 1:
            raise refusal(name, "it has several responses")
        if design.shape[1] != len(slopes):
            raise ValueError(f"X has {design.shape[1]} column(s), and the model {len(slopes)}")
        predictor = _one_per_row(
            design @ slopes + model.intercept_, rows, "the model's predictions"
        )
        has_constant = getattr(model, "fit_intercept", True)
        return forms.Form(family, predictor, np.c_[np.ones((rows, int(has_constant))), design]), y

    return Subject(
        name, X, Y, cluster, time, None, [], of_estimator if is_estimator else of_predictions
    )
