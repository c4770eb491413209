"""What a statsmodels result holds: its rows, its columns and its form."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs import Data
from .._inputs.columns import RawColumn, Source, split
from .._support.types import Floats, Ints, TableLike
from . import forms
from .subject import Subject, refusal

# Frequency weights become repeated rows, up to so many.
_MOST_REPEATS = 10_000_000
_FAMILIES = {
    "OLS": forms.GAUSSIAN,
    "WLS": forms.GAUSSIAN,
    "Logit": forms.LOGIT,
    "Probit": forms.PROBIT,
    "Poisson": forms.POISSON,
}
# A quoted column, or a name that is no function, attribute, keyword or text.
_NAME = re.compile(
    r"""Q\(\s*(["'])(.*?)\1\s*\)|`(.*?)`|(["']).*?\4|(?<![\w.])([^\W\d]\w*)\b(?!\s*(?:\(|=[^=]))"""
)


def is_from_statsmodels(model: Any) -> bool:
    return any(kind.__module__.startswith("statsmodels.") for kind in type(model).__mro__)


def _family(model: Any, params: Floats) -> forms.Family:
    name = type(model).__name__
    if name == "GLM":
        return forms.Family(
            model.family.link.inverse, model.family.link.inverse_deriv, model.family.variance
        )
    if name in ("NegativeBinomial", "NegativeBinomialP"):
        method = getattr(model, "loglike_method", "")
        alpha = 1 if method == "geometric" else max(params[-1], 0)
        power = getattr(model, "parameterization", 1 if method == "nb1" else 2)
        return forms.POISSON._replace(variance=lambda mean: mean + alpha * mean**power)
    if name not in _FAMILIES:
        raise refusal(f"a {name} model", "its residuals are not those of a plain fit of the mean")
    return _FAMILIES[name]


def _names_in(text: str) -> list[str]:
    return [name for found in _NAME.finditer(text) if (name := found[2] or found[3] or found[5])]


def _at(fetch: Callable[[], RawColumn], rows: Ints) -> RawColumn:
    column = fetch()
    return column._replace(values=column.values[rows])


class _Rows:
    """Finds the model's rows in data that have either those, or all that it was given."""

    def __init__(self, model: Any, repeats: Ints) -> None:
        self._count, self._repeats = len(model.endog), repeats
        self._dropped = list(getattr(model.data, "missing_row_idx", ()))
        self._labels = model.data.row_labels

    def of(self, data: TableLike, argument: str) -> Source:
        source, labels, given = (
            split(data, argument),
            self._labels,
            self._count + len(self._dropped),
        )
        rows = np.arange(source.rows)
        rows = np.delete(rows, self._dropped) if source.rows == given else rows
        if (
            source.index is not None
            and labels is not None
            and not source.index[rows].equals(labels)
        ):
            rows = source.index.get_indexer(labels) if source.index.is_unique else rows[:0]
            if len(rows) != self._count or rows.min() < 0:
                raise ValueError(
                    f"the row index of {argument} lacks rows of the model; align it with .loc, or "
                    "pass .to_numpy() to pair the rows by position"
                )
        if len(rows) != self._count:
            raise ValueError(
                f"the model has {self._count} rows"
                + f", of {given} that it was given," * bool(self._dropped)
                + f" and {argument} has {source.rows}; their rows must match"
            )
        columns: list[Callable[[], RawColumn]] = [
            functools.partial(_at, fetch, rows[self._repeats]) for fetch in source.columns
        ]
        return Source(columns, len(self._repeats), source.labels, source.is_vector)


def _by_name(source: Source, prefix: str) -> dict[str, Callable[[], RawColumn]]:
    labels = source.labels or [f"{prefix}{j}" for j in range(len(source.columns))]
    return dict(zip(labels, source.columns, strict=True))


def _weights(model: Any) -> tuple[Floats, Ints, bool]:
    """Prior weights, the row behind each observation, and whether any is repeated."""
    rows = np.arange(len(model.endog))
    if type(model).__name__ != "GLM":
        return np.ones(len(rows)) * getattr(model, "weights", 1), rows, False
    weights, counts = model.var_weights * model.n_trials, np.asarray(model.freq_weights)
    if (counts % 1).any() or (counts == 1).all():
        return weights * counts, rows, False
    if counts.sum() > _MOST_REPEATS:
        raise ValueError(
            f"the freq_weights stand for {counts.sum():,.0f} rows, and the limit is "
            f"{_MOST_REPEATS:,}. Fit each cell's mean with var_weights in their place"
        )
    return weights, np.repeat(rows, counts.astype(np.intp)), True


def read_result(
    result: Any, X: TableLike, Y: TableLike, cluster: TableLike, time: TableLike
) -> Subject:
    if not hasattr(result, "params") and hasattr(result, "fit"):
        raise ValueError(
            f"this {type(result).__name__} model is not fitted; pass the result of its fit()"
        )
    if not hasattr(result, "model"):
        raise refusal(f"a {type(result).__name__}", "it is not the result of a fit")
    model, params = result.model, np.asarray(result.params, dtype=np.float64)
    family = _family(model, params)
    if model.endog is None or model.exog is None:
        raise ValueError("the result has lost its data to remove_data(); fit it again")
    if np.ndim(model.endog) > 1:
        raise refusal(f"this {type(model).__name__}", "it has several responses")
    weights, repeats, has_counts = _weights(model)
    rows, design = _Rows(model, repeats), np.asarray(model.exog, dtype=np.float64)
    offsets = (
        getattr(model, name, None) for name in ("offset", "exposure")
    )  # the second is logged
    predictor = design @ params[: design.shape[1]] + sum(
        np.asarray(each) for each in offsets if each is not None
    )
    form, y = (
        forms.Form(family, predictor, design),
        np.asarray(model.endog, dtype=np.float64)[repeats],
    )

    formula, frame = getattr(model, "formula", None), getattr(model.data, "frame", None)
    known = (
        {}
        if frame is None or not isinstance(formula, str)
        else _by_name(rows.of(frame, "the model's frame"), "")
    )
    left, _, right = formula.partition("~") if known and formula else ("", "", "")
    columns = {name: known[name] for name in _names_in(right) if name in known}
    categorical = [
        name
        for inner in re.findall(r"\bC\(([^,()]*)[,)]", right)
        for name in _names_in(inner)
        if name in columns
    ]
    of_frame = set(columns)
    varies = (design != design[:1]).any(axis=0).tolist()
    for j, name in enumerate(map(str, model.data.xnames[: design.shape[1]])):
        # Without a formula, or for a term that it took from outside the frame.
        if varies[j] and not (known and columns and set(_names_in(name)) & set(known)):
            columns[name] = functools.partial(
                RawColumn, design[repeats, j] if has_counts else design[:, j]
            )

    response = model.data.ynames if isinstance(model.data.ynames, str) else left.strip() or "Y"
    of_response = {response, *_names_in(left)}
    if Y is not None and not (isinstance(Y, str) and Y in of_response):
        raise TypeError("a statsmodels result holds its own response; leave out Y")
    further = {} if X is None else _by_name(rows.of(X, "X"), "further ")
    # A column that orders the rows, or names their units, stays if the model uses it.
    companions: list[Source | None] = []
    labelled = columns | known | further
    for argument, given in (("cluster", cluster), ("time", time)):
        if isinstance(given, str):
            if given not in labelled:
                raise ValueError(
                    f"{argument} names the column {given!r}, which is neither in X nor in the "
                    "model's frame"
                )
            further.pop(given, None)
            companions.append(Source([labelled[given]], len(y), (given,), True))
        else:
            companions.append(None if given is None else rows.of(given, argument))
    held = [y, *(fetch().values for fetch in columns.values())] if further else []
    for name, fetch in further.items():
        if name not in {*of_frame, *of_response} and not any(
            _are_equal(fetch().values, each) for each in held
        ):
            # statsmodels makes up names for an array's columns, which may be those of others in X.
            columns[f"{name} of X" if name in columns else name] = fetch
    if not columns:
        raise ValueError("the model has no columns; pass those that it may have missed as X")

    def complete(data: Data) -> tuple[forms.Form, Floats]:
        is_whole = data.kept is None and not has_counts
        return form if is_whole else form.at(
            repeats if data.kept is None else repeats[data.kept]
        ), data.y

    table = Source(list(columns.values()), len(y), tuple(columns))
    name = f"this {type(model).__name__} model"
    return Subject(
        name,
        table,
        {response: y},
        companions[0],
        companions[1],
        weights[repeats],
        categorical,
        complete,
        has_counts,
    )


def _are_equal(first: Any, second: Any) -> bool:
    return (
        first.dtype.kind in "fiub" and second.dtype.kind in "fiub" and np.array_equal(first, second)
    )
