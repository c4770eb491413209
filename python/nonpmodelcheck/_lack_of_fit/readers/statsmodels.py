"""What a statsmodels result holds: its rows, its columns and its errors."""

import functools
import inspect
import sys
from typing import Any

import numpy as np

from ..._inputs.columns import RawColumn, is_frame, split
from ..._inputs.schema import listing
from ..._support.types import Floats
from ..forms.classes import Multinomial, Ordered, Probabilities
from ..forms.contrasts import SingleIndex, one_function
from . import formulas, learner, own_rows
from .own_rows import Dependence, Fetches, Held, Rows
from .statsmodels_forms import FORMS, AnyForm, offset_of
from .subject import Given, Subject, refusal


def _weights(model: Any, form: AnyForm) -> tuple[Floats, Floats | None]:
    """Prior weights, and how often each row is repeated, if any is."""
    kind, ones = type(model).__name__, np.ones(len(model.endog))
    if kind == "GLS":
        return ones / model.sigma if np.ndim(model.sigma) == 1 else ones, None
    if kind != "GLM":
        return ones * (1 if getattr(model, "weights", None) is None else model.weights), None
    weights, counts = model.var_weights * model.n_trials, np.asarray(model.freq_weights)
    # No single trial or count is a fraction, so the frequency of a share is its number of trials.
    is_counted = isinstance(form, SingleIndex) and bool(form.family.counts)
    are_shares = is_counted and not np.allclose(
        model.endog * weights, np.rint(model.endog * weights)
    )
    if are_shares or (counts % 1).any() or (counts == 1).all():
        return weights * counts, None
    return weights, counts


def _dependence(result: Any, form: AnyForm) -> Dependence:
    model, rows = result.model, np.arange(len(result.model.endog))
    if type(model).__name__ in ("MixedLM", "GEE"):
        return Dependence([model.groups], None, getattr(form, "correlation", None) is not None)
    kind, options = str(getattr(result, "cov_type", "")).lower(), getattr(result, "cov_kwds", {})
    if kind.startswith("cluster"):
        groups = np.asarray(options["groups"])
        ways = groups.reshape(len(rows), -1).T if len(groups) == len(rows) else groups
        return Dependence(list(ways))
    if kind in ("hac-panel", "nw-panel"):
        groups = options["groups"]
        if groups is None:  # a unit starts wherever the time goes back
            groups = np.cumsum(np.diff(np.asarray(options["time"]), prepend=np.inf) < 0)
        return Dependence([groups], rows)
    if kind in ("hac-groupsum", "nw-groupsum"):
        return Dependence([options["time"]])
    return Dependence((), rows if kind == "hac" else None)


def _frame(model: Any) -> Any:
    """In pandas. None without a formula, or if its data are no table."""
    frame = getattr(model.data, "frame", None)
    if frame is None or hasattr(frame, "iloc"):
        return frame
    try:
        pandas = sys.modules["pandas"]
        return frame.to_pandas() if is_frame(frame) else pandas.DataFrame(frame)
    except (ValueError, TypeError):
        return None


def _spec(model: Any) -> Any:
    return getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)


def _design(model: Any) -> dict[str, Floats]:
    """By name. A model of two parts has put other names in front of these."""
    names, width = getattr(model.data.orig_exog, "columns", model.data.xnames), model.exog.shape[1]
    if len(names) > width:
        is_hurdle = type(model).__name__ == "HurdleCountModel"
        names = names[width + model.k_extra1 if is_hurdle else getattr(model, "k_inflate", 0) :]
    if len(names := list(map(str, names[:width]))) != len(set(names)) or len(names) < width:
        names = [f"x{j}" for j in range(width)]
    return dict(zip(names, np.asarray(model.exog, dtype=np.float64).T, strict=True))


def _changed(names: list[str]) -> ValueError:
    return ValueError(
        f"the model's frame has changed since the fit: {listing(names)} no longer gives the values "
        "that the model holds. Fit it again, or fit it to a copy of the frame"
    )


def _of_formula(held: Held, model: Any, frame: Any, design: dict[str, Floats]) -> Held:
    """The terms that are functions of their own row give way to the frame's columns, and leave
    the design."""
    spec, argument = _spec(model), "the model's frame"
    places = held.rows.positions(split(frame, argument), argument)
    known = held.rows.of(frame, argument)
    left, right = _sides(model, frame)
    if held.response in known and not held.classes and np.all(getattr(model, "n_trials", 1) == 1):
        y = known[held.response]().values
        if y.dtype.kind in "fiub" and not np.array_equal(y, held.y):
            raise _changed([held.response])
    shuffled, plain = formulas.Shuffled(frame), []
    for term in formulas.terms_of(spec, known):
        if (
            not term.variables
            or not set(term.columns) <= set(design)
            or set(term.variables) - set(known)
        ):
            continue
        own = np.column_stack([design[name] for name in term.columns])
        is_bare = term.columns == term.variables and len(term.columns) == 1
        if (is_bare and own_rows.are_same(known[term.columns[0]]().values, own[:, 0])) or (
            (values := shuffled.values_of(term)) is not None
            and formulas.are_equal(values[places], own)
        ):
            plain.append(term)
        elif (values := formulas.values_of(term, frame)) is not None and not formulas.are_equal(
            values[places], own
        ):
            raise _changed(term.variables)
    plain = formulas.short_of(set(left) & set(known), plain)
    for name in (name for term in plain for name in term.columns):
        del design[name]
    used = dict.fromkeys(name for term in plain for name in term.variables)
    return held._replace(
        columns={name: known[name] for name in (*right, *used) if name in used},
        categorical=formulas.factors_among(plain, known),
        frame=known,
        of_response={*held.of_response, *left},
    )


def _with_columns(held: Held, model: Any) -> Held:
    design, frame = _design(model), _frame(model)
    if frame is not None and _spec(model) is not None:
        held = _of_formula(held, model, frame, design)
    columns: Fetches = dict(held.columns)
    if hasattr(model, "model_infl"):
        known = [*_design(model).values(), *(fetch().values for fetch in columns.values())]
        for name, values in zip(model.model_infl.exog_names, model.exog_infl.T, strict=True):
            if not any(own_rows.are_same(values, each) for each in known):
                design[f"inflate_{name}"] = values
    for name, values in design.items():
        if (values != values[0]).any():
            columns[name] = functools.partial(RawColumn, values)
    return held._replace(columns=columns)


def _sides(model: Any, frame: Any) -> tuple[list[str], list[str]]:
    if not isinstance(getattr(model, "formula", None), str) or _spec(model) is None:
        return [], []
    of_response = getattr(model.data.orig_endog, "model_spec", None)
    return formulas.names_on_each_side(model.formula, _spec(model), of_response, set(frame))


def _rows(model: Any) -> Rows:
    rows = Rows(
        len(model.endog), list(getattr(model.data, "missing_row_idx", ())), model.data.row_labels
    )
    frame = _frame(model)
    if frame is None or rows.dropped or len(frame) == rows.size:
        return rows
    # GEE keeps no record of the rows that its formula dropped.
    holey = frame.filter(set().union(*_sides(model, frame))).isna().any(axis=1).to_numpy()
    dropped = np.flatnonzero(holey).tolist()
    return rows._replace(dropped=dropped) if len(frame) - len(dropped) == rows.size else rows


def _two_levels(held: Held) -> list[Any] | None:
    """Those that the model reads as 0 and 1, if its response is a column with others."""
    names = [name for name in held.of_response if name in held.frame]
    if len(names) != 1 or set(held.y) != {0, 1}:
        return None
    values = held.frame[names[0]]().values
    levels = [set(values[held.y == code].tolist()) for code in (0, 1)]
    is_coded = max(map(len, levels)) == 1 and not own_rows.are_same(values, held.y)
    return [each.pop() for each in levels] if is_coded else None


def _at_other_rows(result: Any, held: Held, given: Given) -> Subject:
    model, name, spec = result.model, held.name, _spec(result.model)
    if hasattr(model, "model_infl") and not model._no_exog_infl:
        raise refusal(name, "its two parts need their own columns; pass its predictions")
    if np.any(offset_of(model)) and given.offset is None:
        raise ValueError(f"{name} was fitted with an offset; pass that of these rows as offset=")
    found = learner.Learner(
        result.predict,
        learner.by_name(getattr(model.data.orig_exog, "columns", None)),
        None if spec is not None else model.exog.shape[1],
        held.classes or _two_levels(held),
        categorical=lambda _: held.categorical,
        has_dependence=held.dependence.exists,
    )
    if found.classes is None and held.response not in held.of_response:
        found = found._replace(transformed=(held.response, list(held.of_response)))
    if "offset" in inspect.signature(model.predict).parameters:
        found = found._replace(
            predict_with_offset=lambda features, offset: result.predict(features, offset=offset)
        )
    if spec is not None:
        found = found._replace(
            columns=lambda labels: list(
                {
                    name: 0
                    for term in formulas.terms_of(spec, {*labels, *held.frame})
                    for name in term.variables
                }
            )
        )
    return learner.read(found, name, given)


def read(result: Any, given: Given) -> Subject:
    if not hasattr(result, "params") and hasattr(result, "fit"):
        raise ValueError(
            f"this {type(result).__name__} model is not fitted; pass the result of its fit()"
        )
    if not hasattr(result, "model"):
        raise refusal(f"a {type(result).__name__}", "it is not the result of a fit")
    model, kind = result.model, type(result.model).__name__
    name = f"this {kind}" + " model" * (not kind.endswith("Model"))
    if kind not in FORMS:
        reason = "it fits a quantile" * (kind == "QuantReg")
        raise refusal(f"a {kind} model", reason or "its residuals are not those of a plain mean")
    if model.endog is None or model.exog is None:
        raise ValueError("the result has lost its data to remove_data(); fit it again")
    if np.ndim(model.endog) > 1:
        raise refusal(f"this {kind}", "it has several responses")
    form = FORMS[kind](result)
    classes = form.names if isinstance(form, Multinomial | Ordered) else []
    y, names = np.asarray(model.endog, dtype=np.float64), model.data.ynames
    of_response = [] if isinstance(names, str) else list(map(str, names))
    weights, counts = _weights(model, form)
    held = Held(name, _rows(model), y, " + ".join(of_response) or names, form, weights, {})
    held = held._replace(
        of_response=of_response,
        counts=counts,
        dependence=_dependence(result, form),
        classes=classes,
    )
    held = _with_columns(held, model)
    if given.refit is False and given.Y is not None:
        return _at_other_rows(result, held, given)
    if given.Y is not None and not own_rows.has_response(held, given.Y):
        raise TypeError(
            "a statsmodels result holds its own response; leave out Y. To check it on other rows, "
            "pass refit=False"
        )
    if given.refit is False and isinstance(form, SingleIndex):
        held = held._replace(form=one_function(form.family.mean(form.predictor)))
    elif given.refit is False:
        values = np.asarray(result.predict())
        held = held._replace(
            form=Probabilities(classes, values) if classes else one_function(values)
        )
    return own_rows.read(held, given)
