"""Anything with predict: scikit-learn's estimators, and those of the libraries that follow it."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..forms import families
from ..forms.classes import Multinomial
from ..forms.contrasts import Form, SingleIndex
from . import boosters, glum
from .learner import Learner, by_name, is_from
from .subject import refusal

_POWERS = {"PoissonRegressor": 1, "GammaRegressor": 2}
# Where an estimator keeps the fitted ones that make its predictions.
_INNER = ("best_estimator_", "regressor_", "final_estimator_", "estimator_", "estimators_")
# Where one says what it aims at; and the aims, in lower case, that are no mean.
_SETTINGS = ("loss", "criterion", "strategy", "objective", "loss_function")
_AIMS = {
    "quantile": "a quantile",
    "expectile": "an expectile",
    "median": "a median",
    "absolute": "a median",
    "regression_l1": "a median",
    "mae": "a median",
    "mape": "a weighted median",
    "squaredlogerror": "the mean of a logarithm",
    "rank": "an order of the rows",
    "survival": "a hazard",
    "hinge": "classes, with no probabilities",
}


def _unwrapped(model: Any) -> tuple[list[Any], Any]:
    """What the columns go through, and the estimator that they then reach."""
    if hasattr(model, "steps"):
        steps, last = _unwrapped(model.steps[-1][1])
        # A sampler has no transform, and acts only in the fit.
        return [*(step for _, step in model.steps[:-1] if hasattr(step, "transform")), *steps], last
    if type(model).__name__ == "FrozenEstimator":
        return _unwrapped(model.estimator)
    return _unwrapped(model.best_estimator_) if hasattr(model, "best_estimator_") else ([], model)


def _aims(model: Any) -> Iterator[str]:
    last = _unwrapped(model)[1]
    if (objective := boosters.objective_of(last)) is not None:
        yield objective
        return
    # A classifier's probabilities may be calibrated, whatever its loss.
    if hasattr(last, "classes_"):
        return
    yield "quantile" * ("Quantile" in type(last).__name__)
    params = last.get_params() if is_from(last, "catboost") else getattr(last, "__dict__", {})
    # Without a tube, the loss of a support vector machine is the absolute error.
    if params.get("loss") == "epsilon_insensitive" and params.get("epsilon") == 0:
        yield "absolute error (epsilon=0)"
    # RANSAC's loss only picks the rows, and its inner estimator fits them.
    if type(last).__name__ != "RANSACRegressor":
        yield from (aim for name in _SETTINGS if isinstance(aim := params.get(name), str))
    inner: Any = next((getattr(last, name) for name in _INNER if hasattr(last, name)), [])
    for each in inner if isinstance(inner, list) else [inner]:
        if hasattr(each, "predict"):
            yield from _aims(each)


def _require_a_mean(model: Any, name: str) -> None:
    sklearn = sys.modules.get("sklearn.base")
    if sklearn and isinstance(model, sklearn.BaseEstimator):
        from sklearn.exceptions import NotFittedError
        from sklearn.utils.validation import check_is_fitted

        try:
            check_is_fitted(model)
        except NotFittedError:
            raise ValueError(f"{name} is not fitted; call its fit() first") from None
    for aim in _aims(model):
        if what := next((what for word, what in _AIMS.items() if word in aim.lower()), None):
            raise refusal(name, f"it fits {what}" + f", by {aim!r}" * (aim != "quantile"))
    if hasattr(model, "classes_") and not hasattr(model, "predict_proba"):
        raise refusal(name, "it gives classes but no probabilities")
    if isinstance(getattr(model, "classes_", None), list) and np.ndim(model.classes_[0]):
        raise refusal(name, "it has several responses")


def _linear_family(model: Any) -> families.Family | None:
    """None unless it is a linear estimator of scikit-learn."""
    kinds = [
        kind.__name__
        for kind in type(model).__mro__
        if kind.__module__.startswith("sklearn.linear_model")
    ]
    if not kinds or not hasattr(model, "coef_"):
        return None
    if hasattr(model, "classes_"):
        # The others set each class against the rest, and scale the probabilities to a sum of 1.
        is_softmax = (
            "LogisticRegression" in kinds
            and getattr(model, "multi_class", "") != "ovr"
            and model.solver != "liblinear"
        )
        is_logistic = getattr(model, "loss", "log_loss") == "log_loss"
        return (
            families.LOGISTIC if is_logistic and (len(model.classes_) == 2 or is_softmax) else None
        )
    if "TweedieRegressor" in kinds:
        return families.of_power(
            model.power, model.link == "log" or (model.link == "auto" and model.power > 0)
        )
    return next(
        (families.of_power(_POWERS[kind], True) for kind in kinds if kind in _POWERS),
        families.GAUSSIAN,
    )


def _linear_form(model: Any, family: families.Family, name: str) -> Callable[[Any], Form]:
    slopes = np.atleast_2d(
        model.coef_.toarray() if hasattr(model.coef_, "toarray") else model.coef_
    )
    if len(slopes) > 1 and not hasattr(model, "classes_"):
        raise refusal(name, "it has several responses")

    def form(features: Any) -> Form:
        features = features.toarray() if hasattr(features, "toarray") else features
        design = np.asarray(features, dtype=np.float64).reshape(len(features), -1)
        if design.shape[1] != slopes.shape[1]:
            raise ValueError(f"X has {design.shape[1]} column(s), and the model {slopes.shape[1]}")
        scores = design @ slopes.T + model.intercept_
        design = np.c_[np.ones((len(design), int(getattr(model, "fit_intercept", True)))), design]
        if len(slopes) == 1:
            return SingleIndex(family, scores[:, 0], design)
        if not np.isfinite(scores).all():
            raise ValueError(f"{name} cannot predict rows with missing cells; drop or fill them")
        return Multinomial(list(map(str, model.classes_)), scores, design)

    return form


def _plain(model: Any) -> Learner:
    """As its public attributes describe it."""
    names = getattr(model, "feature_names_in_", None)
    has_chances = hasattr(model, "predict_proba")
    return Learner(
        model.predict_proba if has_chances else model.predict,
        by_name(names),
        getattr(model, "n_features_in_", None),
        getattr(model, "classes_", (0, 1) if has_chances else None),
    )


def _learner(model: Any, name: str) -> Learner:
    if is_from(model, "glum"):
        return glum.learner(model)
    if boosters.objective_of(model) is not None:
        return boosters.learner(model)
    found = _plain(model)
    if (family := _linear_family(model)) is not None:
        found = found._replace(form=_linear_form(model, family, name), is_refitted=True)
    if hasattr(model, "classes_"):
        return found._replace(link=families.LOGIT)
    if family is not None:
        return found._replace(link=families.LOG if family.mean is np.exp else families.IDENTITY)
    is_log = is_from(model, "sklearn") and getattr(model, "loss", "") in ("poisson", "gamma")
    return found._replace(link=families.LOG if is_log else None)


def _through(steps: list[Any], function: Callable[..., Any] | None) -> Callable[..., Any] | None:
    if function is None:
        return None

    def transformed(features: Any, *further: Any) -> Any:
        for step in steps:
            features = step.transform(features)
        return function(features, *further)

    return transformed


def learner_of(model: Any) -> tuple[Learner, str]:
    """With its name."""
    name = f"this {type(model).__name__}"
    _require_a_mean(model, name)
    steps, last = _unwrapped(model)
    found = _learner(last, name)
    if last is not model:
        outer = _plain(model)
        found = found._replace(
            predict=outer.predict,
            predict_with_offset=_through(steps, found.predict_with_offset),
            form=_through(steps, found.form),
            is_refitted=False,
        )
        if steps:
            found = found._replace(
                columns=outer.columns, width=outer.width, categorical=outer.categorical
            )
    return found, name
