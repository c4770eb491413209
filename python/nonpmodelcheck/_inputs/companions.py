"""The arguments that hold one value per row: the response, clusters, weights, time and offsets."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._support.types import Floats, TableLike
from . import cells
from .columns import RawColumn, Source, split
from .levels import factorise, sizes_of
from .schema import Schema, listing
from .tables import Table, is_plain, read_plain, read_times

# What `classes` is for a function that has no such argument.
NO_CLASSES: Any = object()


def _one_column(data: TableLike, argument: str) -> tuple[Source, RawColumn, str]:
    source = split(data, argument)
    if len(source.columns) != 1:
        raise ValueError(f"{argument} must be a single column; it has {len(source.columns)}")
    place = f"{argument} ({source.labels[0]!r})" if source.labels else argument
    return source, source.columns[0](), place


def _table(
    argument: str, source: Source, values: Floats, levels: tuple[Hashable, ...] | None = None
) -> Table:
    schema = Schema(1, source.labels, {} if levels is None else {0: levels})
    return Table(argument, values[:, None], schema, True, source.index)


def read_labels(data: TableLike) -> Table:
    source, column, place = _one_column(data, "cluster")
    cells.kind_of(column, place)
    return _table("cluster", source, factorise(column)[1])


def read_weights(data: TableLike) -> Table:
    source, column, place = _one_column(data, "weights")
    if cells.kind_of(column, place) not in ("number", "boolean"):
        raise TypeError(f"{place} must hold numbers")
    values = cells.to_numbers(column, place)
    for fault, rows in (("missing", np.isnan(values)), ("negative", values < 0)):
        if rows.any():
            raise ValueError(
                f"{place} has {rows.sum()} {fault} value(s); a weight of 0 drops a row"
            )
    return _table("weights", source, values)


def read_offset(data: TableLike) -> Table:
    source, column, place = _one_column(data, "offset")
    if cells.kind_of(column, place) != "number":
        raise TypeError(f"{place} must hold numbers")
    return _table("offset", source, cells.to_numbers(column, place))


def read_order(data: TableLike) -> Table:
    source, column, place = _one_column(data, "time")
    kind = cells.kind_of(column, place)
    if kind == "time":
        return _table("time", source, read_times(column, place)[0])
    if kind != "number":
        parser = cells.date_parser(column, factorise(column)[0], "time")
        raise TypeError(
            f"{place} must hold numbers or dates"
            + (f". Parse its text: {parser}" if parser else "")
        )
    if column.values.dtype.kind in "iu":
        distinct, ranks = np.unique(column.values, return_inverse=True)
        elapsed = (distinct.astype(np.uint64) - distinct[:1].astype(np.uint64)).astype(np.float64)
        # Nanoseconds may merge as floats, and then only their order is kept.
        is_apart = bool((np.diff(elapsed) > 0).all())
        return _table("time", source, elapsed[ranks] if is_apart else ranks.astype(np.float64))
    return _table("time", source, cells.to_numbers(column, place))


def read_response(data: TableLike, argument: str, classes: Any) -> tuple[Table, str | None]:
    """As numbers, and the level that became 1 if it has two. The levels of classes are in the
    schema."""
    if is_plain(data) and data.ndim == 1 and classes is not True:
        return read_plain(data, argument), None
    source, column, place = _one_column(data, argument)
    kind = cells.kind_of(column, place)
    if kind == "time" and classes is not True:
        values, scale = read_times(column, place)
        if scale.is_dated:
            raise TypeError(f"{place} holds dates; subtract a starting date from it")
        return _table(argument, source, values), None
    if kind != "category" and classes is not True:
        return _table(argument, source, cells.to_numbers(column, place)), None
    levels, codes = factorise(column)
    if classes is not True:
        cells.refuse_numbers_as_text(
            column, levels, sizes_of(levels, codes), place, argument, False
        )
    if len(levels) == 2:
        return _table(argument, source, codes), str(levels[1])
    if classes is False and None not in map(cells.as_number, levels):
        return _table(argument, source, cells.to_numbers(column, place)), None
    if classes is False or classes is NO_CLASSES or len(levels) < 2:
        raise TypeError(
            f"{place} holds strings or categories with {len(levels)} level(s), "
            f"{listing(map(repr, levels), 5)}. It must hold numbers or two levels; compare it "
            "with one level to get two"
            + (", or leave out classes=False" if classes is False else "")
        )
    return _table(argument, source, codes, levels), None
