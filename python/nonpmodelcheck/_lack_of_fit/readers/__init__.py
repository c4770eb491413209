"""A reader for each library. Nothing else in the package knows one, and none is imported here."""

from typing import Any

from ..._inputs import take_named
from . import estimators, learner, predictions, pyfixest, statsmodels
from .learner import Learner, is_from
from .subject import Given, Subject


def holds_its_rows(model: Any) -> bool:
    return is_from(model, "statsmodels") or is_from(model, "pyfixest")


def learner_of(model: Any) -> tuple[Learner, str] | None:
    """With its name. An estimator's own `predict` is read as that estimator's function."""
    if hasattr(model, "predict") or hasattr(model, "predict_proba"):
        return estimators.learner_of(model)
    owner = getattr(model, "__self__", None)
    if hasattr(owner, "get_params") and model.__name__ in ("predict", "predict_proba"):
        found, name = estimators.learner_of(owner)
        return found._replace(is_refitted=False), name
    return (Learner(model), "this function") if callable(model) else None


def read_model(model: Any, given: Given) -> Subject:
    if is_from(model, "statsmodels"):
        return statsmodels.read(model, given)
    if is_from(model, "pyfixest"):
        return pyfixest.read(model, given)
    if isinstance(model, str):
        learner.require_rows_of_the_caller(predictions.NAME, given, False)
        X, found = take_named(given.X, {"model": model})
        return predictions.read(found["model"], given._replace(X=X))
    if (known := learner_of(model)) is not None:
        return learner.read(*known, given)
    return predictions.read(model, given)
