"""What a column's cells are: numbers, booleans, categories or times."""

import datetime
import decimal
import math
import numbers
import re
from collections.abc import Set
from typing import Any

import numpy as np

from .._support.types import Floats, Ints
from .columns import RawColumn
from .schema import listing

_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_BY_DTYPE = {"b": "boolean", **dict.fromkeys("fiu", "number"), **dict.fromkeys("mM", "time")}
_MISSING_MARKS = {
    "",
    "?",
    "-",
    "--",
    ".",
    "*",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "null",
    "missing",
}
# Text with no more distinct numbers than this may be codes, and so may its other values.
_FEW = 10
_TO_NUMBERS = {
    "pandas": "pandas.to_numeric({0}, errors='coerce')",
    "dask": "dask.dataframe.to_numeric({0}, errors='coerce')",
    "polars": "{0}.cast(float, strict=False)",
}
_TO_DATES = {
    "pandas": "pandas.to_datetime({0})",
    "dask": "dask.dataframe.to_datetime({0})",
    "polars": "{0}.str.to_datetime()",
    "pyarrow": "{0}.cast('timestamp[us]')",
}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")
_DUMMIES = {
    "pandas": "pandas.get_dummies({0}, drop_first=True)",
    "polars": "{0}.to_dummies(polars.selectors.string(include_categorical=True) | "
    "polars.selectors.by_dtype(polars.Enum), drop_first=True)",
    "pyarrow": "pandas.get_dummies({0}.to_pandas(), drop_first=True)",
}


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating | decimal.Decimal | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def kind_of(column: RawColumn, place: str) -> str:
    """One of "number", "boolean", "category" and "time"; anything else is an error."""
    code = column.values.dtype.kind
    if column.declared_category or code in "UST":
        return "category"
    if code in _BY_DTYPE:
        return _BY_DTYPE[code]
    types = set(map(type, column.values)) if code == "O" else {column.values.dtype.type}
    if len(types) > 1 or (code == "O" and is_missing(column.values[0])):
        types = {type(value) for value in column.values if not is_missing(value)}
    return kind_of_all({_kind_of_type(each, place) for each in types}, place)


def kind_of_all(kinds: Set[str], place: str) -> str:
    if "time" in kinds and len(kinds) > 1:
        raise TypeError(f"{place} mixes dates or times with other values; make them all one kind")
    return "category" if "category" in kinds else min(kinds) if len(kinds) == 1 else "number"


def _kind_of_type(cell: type, place: str) -> str:
    if issubclass(cell, _TIMES) or cell.__name__ == "Period":
        return "time"
    if issubclass(cell, bool | np.bool_):
        return "boolean"
    if issubclass(cell, numbers.Real | decimal.Decimal):
        return "number"
    if issubclass(cell, str | bytes):
        return "category"
    if issubclass(cell, list | tuple | dict | set | np.ndarray):
        raise TypeError(
            f"{place} holds several values a row ({cell.__name__}); give each a column of its own, "
            "or drop it"
        )
    what = "complex numbers" if issubclass(cell, numbers.Complex) else cell.__name__
    raise TypeError(f"{place} holds {what}; convert it to real numbers")


def to_numbers(column: RawColumn, place: str) -> Floats:
    if column.values.dtype.kind != "O":
        return column.values.astype(np.float64)
    try:
        return np.array([np.nan if is_missing(v) else float(v) for v in column.values])
    except OverflowError:
        raise ValueError(f"{place} has a value too large for a float; rescale it") from None


def as_number(value: Any) -> float | None:
    """The finite number that a cell is, or spells."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and "_" not in str(value) else None


def refuse_numbers_as_text(
    column: RawColumn,
    levels: tuple[Any, ...],
    counts: Ints,
    place: str,
    code: str,
    can_override: bool,
) -> None:
    """One "?" turns a whole column into text, which would then pass for a factor.

    `code` is the user's expression for the column.
    """
    if column.declared_category:
        return
    values = list(map(as_number, levels))
    found = [value for value in values if value is not None]
    strays = [k for k, value in enumerate(values) if value is None]
    if len(found) < 2 or 2 * counts[strays].sum() > counts.sum():
        return
    is_measured = len(found) > _FEW and any(value % 1 for value in found)
    are_marks = all(str(levels[k]).strip().lower() in _MISSING_MARKS for k in strays)
    are_few = len(found) > max(_FEW, 2 * len(strays))
    if not (is_measured or (strays and (are_marks or are_few))):
        return
    what = "numbers as text"
    if strays:
        shown = listing((repr(levels[k]) for k in strays), 5)
        what = f"numbers, and in {counts[strays].sum()} row(s) the text {shown}"
    call = _TO_NUMBERS.get(column.library)
    raise ValueError(
        f"{place} holds {what}. Convert it to numbers, with any other text as missing"
        + (f": {call.format(code)}" if call else "")
        + (
            ". If the values are categories, name the column in categorical="
            if can_override
            else ""
        )
    )


def date_parser(column: RawColumn, levels: tuple[Any, ...], code: str) -> str | None:
    """The call that turns the column into dates, if its text spells them."""
    if not all(isinstance(level, str) and _ISO_DATE.fullmatch(level) for level in levels):
        return None
    return _TO_DATES.get(column.library, "numpy.array({0}, dtype='datetime64[us]')").format(code)


def refuse_categories(column: RawColumn, place: str, argument: str, is_vector: bool) -> TypeError:
    call = None if is_vector else _DUMMIES.get(column.library)
    return TypeError(
        f"{place} holds strings or categories. select, significance, ssanova and mekro take those "
        "as they are. Here, encode it as dummies, and drop one level or test them as a group"
        + (f": {call.format(argument)}" if call else ", as pandas.get_dummies can")
    )
