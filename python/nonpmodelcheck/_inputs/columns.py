"""Takes arrays, lists and frames apart into columns, and converts their cells."""

import datetime
import decimal
import numbers
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, TableLike
from .schema import listing


class RawColumn(NamedTuple):
    values: NDArray[Any]
    declared_category: bool = False


def split(
    data: TableLike, argument: str, allow_scalar: bool = False
) -> tuple[list[RawColumn], tuple[str, ...] | None, bool, Any]:
    """The columns of an argument, their labels, whether it is a vector, and its pandas index."""
    is_pandas = hasattr(data, "iloc")
    labels: list[Any] = []
    if (is_pandas or hasattr(data, "get_columns")) and hasattr(data, "columns"):
        labels, is_vector = list(data.columns), False
        series = [item for _, item in data.items()] if is_pandas else data.get_columns()
        columns = [_from_series(item) for item in series]
    elif hasattr(data, "to_numpy") and hasattr(data, "dtype") and len(data.shape) == 1:
        name = getattr(data, "name", None)
        labels = [name] if isinstance(name, str) and name else []
        columns, is_vector = [_from_series(data)], True
    else:
        array = _from_array(data, argument)
        if array.ndim > 2 or (array.ndim == 0 and not allow_scalar):
            raise ValueError(f"{argument} must have one or two dimensions; it has {array.ndim}")
        is_vector = array.ndim < 2
        columns = [RawColumn(item) for item in ([array.reshape(-1)] if is_vector else array.T)]
    if not columns or not len(columns[0].values):
        raise ValueError(f"{argument} is empty: it has no {'rows' if columns else 'columns'}")
    names = tuple(map(str, labels)) or None
    if names and len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise ValueError(
            f"{argument} has several columns named {listing(map(repr, repeated))}; rename them"
        )
    return columns, names, is_vector, data.index if is_pandas else None


def _from_series(series: Any) -> RawColumn:
    if str(series.dtype) == "category":
        return RawColumn(np.asarray(series.astype(object)), declared_category=True)
    return RawColumn(np.asarray(series.to_numpy()))


def _from_array(data: TableLike, argument: str) -> NDArray[Any]:
    if hasattr(data, "toarray"):
        raise TypeError(f"{argument} is a sparse matrix; convert it with .toarray()")
    if isinstance(data, np.ma.MaskedArray):
        if data.dtype.kind in "fiub":
            return np.asarray(np.ma.filled(data.astype(np.float64), np.nan))
        return np.asarray(data.tolist() if data.dtype.kind in "OUS" else data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {argument} have unequal lengths") from None
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        return np.asarray(data, dtype=object)  # keeps the numbers in a list of mixed rows
    if array.dtype.kind == "O" and array.ndim == 0:
        raise TypeError(
            f"{argument} must be an array, a list or a data frame; got {type(data).__name__}"
        )
    return array


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating | decimal.Decimal):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def kind_of(column: RawColumn, place: str) -> str:
    """Either "number" or "category"; anything else is an error."""
    if column.declared_category or column.values.dtype.kind in "UST":
        return "category"
    if column.values.dtype.kind in "fiub":
        return "number"
    types = {column.values.dtype.type}
    if column.values.dtype.kind == "O":
        types = {type(value) for value in column.values if not _is_missing(value)}
    temporal = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
    for each in types:
        if issubclass(each, temporal) or each.__name__ == "Period":
            raise TypeError(
                f"{place} holds dates or times; convert them to numbers first, for example "
                'with (t - t.min()) / np.timedelta64(1, "D")'
            )
        if not issubclass(each, numbers.Real | decimal.Decimal | np.bool_ | str | bytes):
            what = "complex numbers" if issubclass(each, numbers.Complex) else each.__name__
            raise TypeError(f"{place} holds {what}; convert it to real numbers")
    return "category" if any(issubclass(each, str | bytes) for each in types) else "number"


def to_numbers(column: RawColumn, place: str) -> Floats:
    if kind_of(column, place) == "category":
        raise TypeError(
            f"{place} holds strings or categories; encode it as numbers, for example with "
            "pandas.get_dummies. mekro and ssanova take categorical covariates as they are"
        )
    if column.values.dtype.kind != "O":
        return column.values.astype(np.float64)
    try:
        return np.array([np.nan if _is_missing(v) else float(v) for v in column.values])
    except OverflowError:
        raise ValueError(f"{place} has a value too large for a float; rescale it") from None


def levels_of(values: NDArray[Any]) -> tuple[Hashable, ...]:
    return tuple(sorted({value for value in values.tolist() if not _is_missing(value)}, key=str))


def encode(values: NDArray[Any], levels: tuple[Hashable, ...]) -> Floats:
    codes = {level: float(code) for code, level in enumerate(levels)}
    return np.array([np.nan if _is_missing(v) else codes.get(v, -1.0) for v in values.tolist()])
