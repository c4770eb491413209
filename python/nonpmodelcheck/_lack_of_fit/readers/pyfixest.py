"""The results of pyfixest, with their absorbed effects."""

import functools
import sys
from typing import Any

import numpy as np

from ..._inputs.columns import RawColumn, split
from ..._inputs.levels import factorise
from ..forms import families
from ..forms.contrasts import SingleIndex, one_function
from . import formulas, learner, own_rows
from .own_rows import Dependence, Held, Rows
from .subject import Given, Subject, refusal

_FAMILIES = {
    "feols": families.GAUSSIAN,
    "fepois": families.POISSON,
    "feglm-gaussian": families.GAUSSIAN,
    "feglm-logit": families.LOGISTIC,
    "feglm-probit": families.PROBIT,
}


def _dependence(model: Any) -> Dependence:
    frame = model._data
    if getattr(model, "_is_clustered", False):
        ways = getattr(model, "_cluster_df", None)
        ways = frame.filter(model._clustervar) if ways is None else ways
        return Dependence([ways[name].to_numpy() for name in ways])
    if getattr(model, "_vcov_type", "") != "HAC":
        return Dependence()
    times = np.arange(len(frame)) if model._time_id is None else frame[model._time_id].to_numpy()
    if model._vcov_type_detail == "DK":
        return Dependence([times])
    return Dependence([] if model._panel_id is None else [frame[model._panel_id]], times)


def _held(model: Any, name: str, family: families.Family) -> Held:
    frame, spec = model._data, model._model_spec
    y = model._Y_untransformed.loc[frame.index].to_numpy(np.float64).ravel()
    # It keeps the design times the roots of its last weights, and less the absorbed effects.
    design = np.reshape(model._X, (len(y), -1)) / np.sqrt(np.reshape(model._weights, (-1, 1)))
    codes = np.asarray(model._fe).T if model._has_fixef else ()
    form = SingleIndex(family, np.ravel(model._Y_hat_link), design, tuple(codes))

    known = Rows(len(y), []).of(frame, "the model's frame")
    own = dict(zip(map(str, model._coefnames), design.T, strict=False))
    left = [
        k for term in formulas.of_formulaic(spec.second_stage.lhs, known) for k in term.variables
    ]
    # The functions that it adds to those of a formula, and then the caller's.
    builder = sys.modules.get("pyfixest.estimation.formula.model_matrix")
    context = {
        key: getattr(builder, function)
        for key, function in (("log", "log"), ("i", "factor_interaction"))
        if hasattr(builder, function)
    } | dict(model._context)
    shuffled = formulas.Shuffled(frame)
    plain = [
        term
        for term in formulas.of_formulaic(spec.second_stage.rhs, known, context)
        if term.variables
        and set(term.variables) <= set(known)
        and (values := formulas.values_of(term, frame)) is not None
        and formulas.are_equal(shuffled.values_of(term), values)
    ]
    plain = formulas.short_of(left, plain)
    own = {key: each for key, each in own.items() if all(key not in k.columns for k in plain)}
    absorbed = formulas.of_formulaic(spec.fe, known) if model._has_fixef else []
    columns = {key: known[key] for term in (*plain, *absorbed) for key in term.variables}
    columns |= {
        key: functools.partial(RawColumn, each)
        for key, each in own.items()
        if key != "Intercept" and np.ptp(each)
    }
    factors = [key for term in absorbed for key in term.variables]

    weights = np.ones(len(y)) if model._weights_name is None else frame[model._weights_name]
    weights, counts = np.asarray(weights, np.float64), None
    if model._weights_type == "fweights" and not (weights % 1).any() and (weights != 1).any():
        weights, counts = np.ones(len(y)), weights
    # Its frame's index holds the rows' positions among all that it was given.
    given = len(y) + len(model._na_index) + model.n_separation_na
    return Held(
        name,
        Rows(len(y), np.setdiff1d(np.arange(given), frame.index).tolist()),
        y,
        str(model._depvar),
        form,
        weights,
        columns,
        [*formulas.factors_among(plain, known), *factors],
        known,
        left,
        counts,
        _dependence(model),
    )


def _are_its_rows(held: Held, data: Any) -> bool:
    """It forgets the rows' labels, so the columns that the data share with its frame must tell."""
    if data is None or isinstance(data, str):
        return True
    if split(data, "X").rows - held.rows.size not in (0, len(held.rows.dropped)):
        return False
    shared = (
        (factorise(fetch()), factorise(held.frame[name]()))
        for name, fetch in held.rows.of(data, "X", "further ").items()
        if name in held.frame
    )
    return all(np.array_equal(a[1], b[1], equal_nan=True) for a, b in shared)


def _in_its_order(held: Held, given: Given, frame: Any) -> Given:
    """If X and Y are columns of its own frame in another order of the rows, those of the frame."""
    source = split(given.X, "X")
    if (
        not source.labels
        or not set(source.labels) <= set(held.frame)
        or not isinstance(given.Y, str)
    ):
        return given
    if held.response != given.Y or given.Y not in source.labels:
        return given
    y = source.columns[source.labels.index(given.Y)]().values
    is_own = (
        source.rows - held.rows.size in (0, len(held.rows.dropped)) and np.isin(held.y, y).all()
    )
    is_measured = len(np.unique(held.y)) > len(held.y) / 2
    return given._replace(X=frame[list(source.labels)]) if is_own and is_measured else given


def read(model: Any, given: Given) -> Subject:
    name, method = f"this {type(model).__name__} model", getattr(model, "_method", "")
    if hasattr(model, "all_fitted_models"):
        raise refusal("several models at once", "pass one of its to_list()")
    if method not in _FAMILIES or model._is_iv:
        reason = "it fits a quantile" * method.startswith("quantreg")
        raise refusal(name, reason or "its residuals are not those of a plain mean")
    has_data = all(hasattr(model, each) for each in ("_data", "_X"))
    held = _held(model, name, _FAMILIES[method]) if has_data else None
    if held is not None and not _are_its_rows(held, given.X):
        given = _in_its_order(held, given, model._data)
    if (
        held is not None
        and _are_its_rows(held, given.X)
        and (given.Y is None or own_rows.has_response(held, given.Y))
    ):
        for argument in ("cluster", "time"):
            if not _are_its_rows(held, getattr(given, argument)):
                raise ValueError(f"{argument} does not follow the rows of {name}; pass its name")
        if given.refit is False:
            held = held._replace(form=one_function(np.ravel(model._Y_hat_response)))
        return own_rows.read(held, given)
    if given.Y is None or given.refit:
        raise ValueError(
            f"X does not hold the rows of {name}, in their order. To check the fitted function on "
            "other rows, pass their Y too, and leave out refit="
            if has_data
            else f"{name} has lost its data; fit it again without lean=True or store_data=False"
        )
    if given.offset is not None:
        raise TypeError(f"{name} reads its own offset from X; leave out offset=")
    found = learner.Learner(functools.partial(model.predict, type="response"), list)
    if held is not None:
        found = found._replace(
            categorical=lambda _: held.categorical,
            transformed=(held.response, [k for k in held.of_response if k != held.response]),
            has_dependence=held.dependence.exists,
        )
    return learner.read(found, name, given)._replace(used=())
