"""LightGBM and XGBoost, as estimators and as boosters."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.types import Floats
from ..forms import families
from ..forms.classes import softmax
from .learner import Learner, by_name, is_from

# Of LightGBM's objectives. Any other has the identity, or is the user's own.
_LINKS = dict.fromkeys(("poisson", "gamma", "tweedie"), families.LOG) | {
    "regression": families.IDENTITY,
    "binary": families.LOGIT,
    "cross_entropy": families.LOGIT,
}


def _booster(model: Any) -> Any:
    if not hasattr(model, "fit"):
        return model
    return model.booster_ if is_from(model, "lightgbm") else model.get_booster()


def _settings(model: Any) -> Any:
    return json.loads(_booster(model).save_config())["learner"]


def objective_of(model: Any) -> str | None:
    """As the library itself spells it, whichever alias was given. None for any other model."""
    if is_from(model, "lightgbm"):
        return str(_booster(model).dump_model(num_iteration=1).get("objective", "")).split(" ")[0]
    return str(_settings(model)["objective"]["name"]) if is_from(model, "xgboost") else None


def _classes(model: Any, count: int) -> Sequence[Any] | None:
    classes: Sequence[Any] | None = getattr(model, "classes_", range(count) if count > 1 else None)
    return classes


def _of_lightgbm(model: Any) -> Learner:
    booster = _booster(model)
    names = booster.feature_name()

    def columns(labels: list[str]) -> list[str] | None:
        """It makes up names for an array's columns, and turns spaces into underscores."""
        if names == [f"Column_{j}" for j in range(len(names))] and not {*names} <= {*labels}:
            return None
        spelt = {label.replace(" ", "_"): label for label in labels}
        return [name if name in labels else spelt.get(name, name) for name in names]

    return Learner(
        getattr(model, "predict_proba", model.predict),
        columns,
        len(names),
        _classes(model, booster.num_model_per_iteration()),
        _LINKS.get(objective_of(model) or ""),
    )


def _of_xgboost(model: Any) -> Learner:
    booster, count = _booster(model), int(_settings(model)["learner_model_param"]["num_class"])

    def predict(features: Any, offset: Floats | None = None) -> Any:
        """Its base_margin takes the place of the intercept, and so cannot be added afterwards."""
        if model is not booster:
            return getattr(model, "predict_proba", model.predict)(features, base_margin=offset)
        rows = sys.modules["xgboost"].DMatrix(features, enable_categorical=True, base_margin=offset)
        # With classes it may give labels in place of probabilities, so those come from its scores.
        found = booster.predict(
            rows, output_margin=count > 1, validate_features=not isinstance(features, np.ndarray)
        )
        return softmax(found.astype(np.float64)) if count > 1 else found

    return Learner(
        predict,
        by_name(booster.feature_names),
        booster.num_features(),
        _classes(model, count),
        predict_with_offset=predict,
    )


def learner(model: Any) -> Learner:
    return _of_lightgbm(model) if is_from(model, "lightgbm") else _of_xgboost(model)
