"""One argument, as a matrix of numbers and a schema."""

import functools
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Floats, Ints, TableLike
from .._support.warnings import DataWarning, warn
from . import cells
from .columns import RawColumn, split
from .levels import factorise, sizes_of
from .schema import Schema, listing, place_of
from .times import TimeScale, to_days

# Sums of squares of larger or smaller numbers leave the range of a double.
_LARGEST, _SMALLEST = 1e100, 1e-100
# A text column needs more distinct values than this to count as an identifier.
_FEWEST_IDENTIFIERS = 10
# What R and pandas call the column that a file's row labels are read into.
ROW_LABELS = ("rownames", "Unnamed: 0", "")


class Table(NamedTuple):
    """One argument as a new column-major float64 matrix, with NaN for missing values."""

    argument: str
    values: Floats
    schema: Schema
    is_vector: bool
    index: Any = None  # pandas' row index

    def shaped(self, values: Floats) -> Floats:
        """A matrix with these columns, as a vector if the argument was one."""
        return values[:, 0] if self.is_vector else values


class Reading(NamedTuple):
    """What a function makes of columns that are not plain numbers."""

    # Text is categorical, and row labels are left out, be they text or numbers.
    categories: bool = False
    # Booleans are categorical too.
    as_it_comes: bool = False


NUMBERS, CATEGORIES, AS_IT_COMES = Reading(), Reading(True), Reading(True, True)


def is_plain(data: TableLike) -> bool:
    return (
        type(data) is np.ndarray
        and data.dtype.kind in "fiu"
        and data.ndim in (1, 2)
        and data.size > 0
    )


@functools.lru_cache(64)
def _unnamed(width: int) -> Schema:
    return Schema(width)


def read_plain(data: TableLike, argument: str) -> Table:
    values = np.array(data.reshape(len(data), -1), dtype=np.float64, order="F")
    return Table(argument, values, _unnamed(values.shape[1]), data.ndim == 1)


def read_table(
    data: TableLike,
    argument: str,
    reading: Reading = NUMBERS,
    *,
    categorical: Collection[int] = (),
    named: Collection[int] = (),
    unused: Collection[int] = (),
) -> Table:
    """The user `named` some columns, so they are never left out. The `unused` are not checked."""
    if is_plain(data) and not categorical and not unused:
        return read_plain(data, argument)
    source = split(data, argument)
    levels: dict[int, tuple[Hashable, ...]] = {}
    times: dict[int, TimeScale] = {}
    schema = Schema(len(source.columns), source.labels, levels, times)
    values = np.zeros((source.rows, schema.width), order="F")
    # The columns left out, each with the call that parses it if it holds dates.
    identifiers: dict[int, str | None] = {}
    for j, fetch in enumerate(source.columns):
        column, place = fetch(), place_of(argument, schema, j)
        if j in unused:
            # Clean numbers stay, since the robust test's order of tied rows has always seen them.
            if column.values.dtype.kind in "fiu" and float(np.abs(column.values).max()) < _LARGEST:
                values[:, j] = column.values
            continue
        kind = cells.kind_of(column, place)
        if j in categorical or kind == "category" or (kind == "boolean" and reading.as_it_comes):
            if kind == "number":
                column = as_labels(column, place)
            found, codes = factorise(column)
            if j not in categorical and kind == "category":
                code = argument if source.is_vector else f"{argument}[{schema.name(j)!r}]"
                can_override = reading.categories and argument == "X"
                sizes = sizes_of(found, codes)
                cells.refuse_numbers_as_text(column, found, sizes, place, code, can_override)
                if not reading.categories:
                    raise cells.refuse_categories(column, place, argument, source.is_vector)
                if j not in named and are_identifiers(len(found), sizes.sum()):
                    identifiers[j] = cells.date_parser(column, found, code)
                    continue
            levels[j], values[:, j] = found, codes
        elif kind == "time":
            values[:, j], times[j] = read_times(column, place)
        else:
            values[:, j] = cells.to_numbers(column, place)
            is_label = reading.categories and j not in named and schema.name(j) in ROW_LABELS
            if is_label and are_row_labels(len(np.unique(values[:, j])), source.rows):
                identifiers[j], values[:, j] = None, 0
    if identifiers:
        leave_out(identifiers, schema, argument, schema.width - len(unused))
    schema = Schema(
        schema.width, schema.labels, levels, times, tuple(sorted([*identifiers, *unused]))
    )
    return Table(argument, values, schema, source.is_vector, source.index)


def are_identifiers(distinct: float, present: int) -> bool:
    return distinct > max(_FEWEST_IDENTIFIERS, present / 2)


def are_row_labels(distinct: float, rows: int) -> bool:
    """Of numbers under one of the ROW_LABELS."""
    return 2 * distinct > rows


def read_numbers(column: RawColumn, place: str, allow_tiny: bool = False) -> Floats:
    numbers = cells.to_numbers(column, place)
    check_values(Table(place, numbers[:, None], Schema(1), True), allow_tiny)
    return numbers


def as_labels(column: RawColumn, place: str) -> RawColumn:
    """Numbers that stand for levels. Whole numbers beyond 2^53 would merge as floats."""
    numbers = read_numbers(column, place)
    return column if (np.abs(numbers) >= 2**53).any() else RawColumn(numbers)


def read_times(
    column: RawColumn, place: str, known: TimeScale | None = None
) -> tuple[Floats, TimeScale]:
    objects = column.values if column.values.dtype.kind == "O" else ()
    present = np.array([not cells.is_missing(value) for value in objects], dtype=bool)
    return to_days(column.values, present, column.zone, place, known)


def leave_out(identifiers: dict[int, str | None], schema: Schema, argument: str, used: int) -> None:
    reasons = [
        f"{place_of(argument, schema, j)}: dates stored as text. To use it, parse it: {parser}"
        for j, parser in identifiers.items()
        if parser
    ]
    if places := listing(place_of(argument, schema, j) for j in identifiers if not identifiers[j]):
        remedy = "name it in categorical=" if argument == "X" else "pass it as numbers"
        reasons.append(
            f"{places}: a different value in most rows, as in names, identifiers or row labels. "
            f"To use such a column, {remedy}"
        )
    if len(identifiers) == used:
        raise ValueError(f"{'; '.join(reasons)}. There is no other column to use")
    for reason in reasons:
        warn(f"left out {reason}", DataWarning)


def check_values(table: Table, allow_tiny: bool = False) -> bool:
    """Refuse infinite and extreme values, and say whether any is missing."""
    # One pass settles the usual case: no NaN passes this, nor any size near the limits.
    squares = np.einsum("ij,ij->j", table.values, table.values).tolist()
    if min(squares) > 1e-150 and sum(squares) < 1e150:
        return False
    highs = np.maximum.reduce(table.values).tolist()
    missing = False
    for j, low in enumerate(np.minimum.reduce(table.values).tolist()):
        size = max(highs[j], -low)
        if size != size:
            missing, size = True, np.nanmax(np.abs(table.values[:, j]), initial=0)
        if _SMALLEST <= size <= _LARGEST or size == 0 or (allow_tiny and size < _SMALLEST):
            continue
        if j in table.schema.ignored:
            continue
        place = place_of(table.argument, table.schema, j)
        if size == np.inf:
            raise ValueError(f"{place} holds infinite values; remove or replace them")
        raise ValueError(
            f"{place} has values of size {size:.1e}, outside the limits of {_SMALLEST:g} to "
            f"{_LARGEST:g}; rescale it"
        )
    return missing


def describe_missing(table: Table, counts: Ints | None = None) -> str:
    counts = np.isnan(table.values).sum(axis=0) if counts is None else counts
    text = f"{table.argument} has {counts.sum()} missing value(s) (NaN or None)"
    if table.is_vector and not table.schema.labels:
        return text
    labels = table.schema.labels
    columns = (
        f"{counts[j]} in column {repr(labels[j]) if labels else j}" for j in np.flatnonzero(counts)
    )
    return f"{text}: {listing(columns)}"
