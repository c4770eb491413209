"""The levels of a categorical column, and their recognition when they come back in another type."""

import datetime
import decimal
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Ints
from .cells import as_number, is_missing
from .columns import RawColumn
from .times import as_numpy


def _without_idle_digits(times: Any) -> Any:
    """In microseconds, unless that loses something."""
    coarse = times.astype(f"{times.dtype.kind}8[us]")
    return coarse if np.array_equal(coarse, times, equal_nan=True) else times


def _cells(column: RawColumn) -> list[Any]:
    values: NDArray[Any] = column.values
    if values.dtype.kind in "mM":
        values = _without_idle_digits(values)
        if np.datetime_data(values.dtype)[0] != "us":  # these would list as integers
            distinct, position = np.unique(values, return_inverse=True)
            values = np.fromiter(distinct, object)[position]
    cells: list[Any] = values.tolist()
    return cells


def _codes(cells: list[Any], known: dict[Any, float]) -> Floats:
    return np.fromiter(map(known.__getitem__, cells), dtype=np.float64, count=len(cells))


def factorise(column: RawColumn) -> tuple[tuple[Hashable, ...], Floats]:
    """The levels, in the order of their text, and each row's code, or NaN."""
    cells = _cells(column)
    known = dict.fromkeys(cells, np.nan)
    levels = tuple(sorted((value for value in known if not is_missing(value)), key=str))
    known.update(zip(levels, range(len(levels)), strict=True))
    return levels, _codes(cells, known)


def sizes_of(levels: tuple[Hashable, ...], codes: Floats) -> Ints:
    return np.bincount(codes[codes == codes].astype(np.intp), minlength=len(levels))


def recoded(codes: Floats) -> tuple[Ints, Floats]:
    """The codes that occur, and each row's position among those, or NaN."""
    present = np.unique(codes[codes == codes])
    return present.astype(np.intp), np.where(codes == codes, present.searchsorted(codes), np.nan)


def _meaning(value: Any) -> Hashable:
    """What stays of a level through a CSV file, single precision or another unit of time."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        value = {"true": 1, "false": 0}.get(value.lower(), value)
    if isinstance(value, str) and as_number(value) is None:
        try:
            value = datetime.datetime.fromisoformat(value)
        except ValueError:
            return str(value)
    if isinstance(value, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
        return str(_without_idle_digits(as_numpy(value)[0]))
    number = as_number(value)
    if number is None:
        return str(value)
    if number % 1 == 0:
        return decimal.Decimal(value if isinstance(value, str | int) else number)
    return float(np.float32(number))


def encode(column: RawColumn, levels: tuple[Hashable, ...]) -> tuple[Floats, list[Any]]:
    """Each row's code, NaN if it is missing, or -1; and the levels that got -1."""
    cells = _cells(column)
    exact = {level: float(code) for code, level in enumerate(levels)}
    known = {v: np.nan if is_missing(v) else exact.get(v, -1.0) for v in dict.fromkeys(cells)}
    strangers = [value for value, code in known.items() if code < 0]
    if strangers:
        loose: dict[Hashable, float] = {}
        for level, code in exact.items():
            # Two levels that mean the same, such as "1" and "01", leave a stranger unmatched.
            loose[_meaning(level)] = -1.0 if _meaning(level) in loose else code
        known.update({value: loose.get(_meaning(value), -1.0) for value in strangers})
    return _codes(cells, known), [value for value in strangers if known[value] < 0]
