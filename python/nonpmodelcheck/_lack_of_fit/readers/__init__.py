"""A reader for each library. Nothing else in the package knows one, and none is imported here."""

from typing import Any

from . import estimators, predictions, pyfixest, statsmodels
from .learner import is_from
from .subject import Given, Subject


def read_model(model: Any, given: Given) -> Subject:
    if is_from(model, "statsmodels"):
        return statsmodels.read(model, given)
    if is_from(model, "pyfixest"):
        return pyfixest.read(model, given)
    if hasattr(model, "predict") or hasattr(model, "predict_proba"):
        return estimators.read(model, given)
    return predictions.read(model, given)
