"""New rows for a fitted model, read as its data were."""

import functools
import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from .._support import arguments
from .._support.types import Floats, TableLike
from .._support.warnings import DataWarning, warn
from . import cells
from .calls import takes_nan_policy
from .columns import RawColumn, Source, split
from .levels import encode, factorise
from .schema import Schema, listing, place_of
from .tables import Table, check_values, describe_missing, is_plain, read_plain, read_times


def read_points(
    points: TableLike,
    schema: Schema,
    argument: str,
    nan_policy: str = "raise",
    needed: Collection[int] | None = None,
) -> Table:
    """An unseen level gets the code -1, and a column that is not needed is 0."""
    arguments.choice(nan_policy, "nan_policy", ("raise", "omit"))
    if needed is None:
        needed = schema.used()
    is_simple = not schema.levels and not schema.times and len(needed) == schema.width
    if is_simple and is_plain(points) and points.size == len(points) * schema.width:
        table = Table(argument, read_plain(points, argument).values, schema, points.ndim == 1)
    else:
        table = _read_columns(split(points, argument, allow_scalar=True), schema, argument, needed)
    if check_values(table, allow_tiny=True) and nan_policy == "raise":
        remedy = (
            ', or pass nan_policy="omit" for NaN there'
            if argument == "X" and takes_nan_policy.get()
            else ""
        )
        raise ValueError(f"{describe_missing(table)}. Fill them in or drop those rows{remedy}")
    return table


def at_complete_rows(evaluate: Callable[[Floats], Floats], points: Floats) -> Floats:
    """NaN for each row that has a missing value."""
    if not math.isnan(np.vdot(points.T, points.T)):
        return evaluate(points)
    complete = ~np.isnan(points).any(axis=1)
    values = np.full(len(points), np.nan)
    if complete.any():
        values[complete] = evaluate(np.asfortranarray(points[complete]))
    return values


def _as_one_row(source: Source) -> Source:
    """A vector as a row. A row of a pandas frame has the columns' names for its index."""
    column = source.columns[0]()
    columns: list[Callable[[], RawColumn]] = [
        functools.partial(column._replace, values=column.values[j : j + 1])
        for j in range(source.rows)
    ]
    return Source(columns, 1, None if source.index is None else tuple(map(str, source.index)))


def _read_columns(source: Source, schema: Schema, argument: str, needed: Collection[int]) -> Table:
    count, was_vector = source.rows if source.is_vector else len(source.columns), source.is_vector
    if was_vector and schema.width > 1:
        is_the_one = len(needed) == 1 and source.labels == (schema.name(min(needed)),)
        source = source._replace(is_vector=False) if is_the_one else _as_one_row(source)
    if source.labels and schema.labels and not source.is_vector:
        missing = [schema.name(j) for j in needed if schema.name(j) not in source.labels]
        if missing:
            raise ValueError(f"{argument} lacks the column(s) {listing(map(repr, missing))}")
        positions = {j: source.labels.index(schema.name(j)) for j in needed}
    elif len(source.columns) == schema.width:
        positions = {j: j for j in needed}
    else:
        shape = f"is a vector of {count}" if was_vector else f"has {count}"
        raise ValueError(f"the fit has {schema.width} column(s), but {argument} {shape}")

    values, unseen = np.zeros((source.rows, schema.width), order="F"), []
    for j, position in positions.items():
        column, place = source.columns[position](), place_of(argument, schema, j)
        kind = cells.kind_of(column, place)
        if j in schema.levels:
            values[:, j], strangers = encode(column, schema.levels[j])
            unseen += [f"{listing(map(repr, strangers), 5)} in {place}"] * bool(strangers)
        else:
            values[:, j] = _read_numbers(column, kind, place, schema.times.get(j))
    if unseen:
        warn(f"the fit has not seen the level(s) {listing(unseen, 10, '; ')}", DataWarning)
    return Table(argument, values, schema, was_vector, source.index)


def _read_numbers(column: RawColumn, kind: str, place: str, scale: Any) -> Floats:
    if scale is not None and kind == "category" and scale.kind == "dates":
        texts = ["NaT" if cells.is_missing(value) else value for value in column.values]
        try:
            column, kind = RawColumn(np.array(texts, dtype="datetime64[us]")), "time"
        except ValueError:
            raise TypeError(f"{place} holds text that is no date; pass dates") from None
    if scale is not None and kind == "time":
        return read_times(column, place, scale)[0]
    if kind in ("number", "boolean"):
        numbers = cells.to_numbers(column, place)
        if scale is None or np.isnan(numbers).all():
            return numbers
    held = {"category": "strings or categories", "time": "dates or times"}.get(kind, "numbers")
    if kind == "category":
        texts = [level for level in factorise(column)[0] if cells.as_number(level) is None]
        held += f" ({listing(map(repr, texts), 5)})" if texts else ""
    raise TypeError(
        f"{place} holds {held}, and the fit had {scale.kind if scale else 'numbers'}; pass those"
    )
