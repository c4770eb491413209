"""A call's arguments together: their rows, their missing values, and their agreement."""

import dataclasses
from collections.abc import Callable, Iterable, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support import arguments
from .._support.types import Floats, TableLike
from .._support.warnings import DataWarning, warn
from . import cells
from .calls import omissions
from .columns import RawColumn, Source, split
from .groups import refuse_row_labels
from .levels import factorise
from .schema import Schema, listing, place_of
from .tables import (
    NUMBERS,
    Reading,
    Table,
    check_values,
    describe_missing,
    is_plain,
    read_plain,
    read_table,
    read_times,
)

# Dropping more than this share of the rows is seldom meant.
_MANY_OMITTED = 0.25


class Data(NamedTuple):
    x: Table
    y: Floats
    # Further arguments with one value or row per row of X, by their names.
    others: dict[str, Table]
    kept: NDArray[np.bool_] | None  # None if no row was dropped
    response: str
    positive_level: str | None
    # Of the rows that were kept: pandas' labels, or else their positions if some were dropped.
    index: Any

    @property
    def n_omitted(self) -> int:
        return 0 if self.kept is None else len(self.kept) - len(self.y)

    @property
    def weights(self) -> Floats | None:
        """With mean 1. None if they are all equal."""
        given = self.others["weights"].values[:, 0] if "weights" in self.others else None
        return None if given is None or given.min() == given.max() else given / given.mean()

    def provenance(self, base: int = 0) -> dict[str, Any]:
        """The fields that every result has."""
        tables = [self.x, *([self.others["Z"]] if "Z" in self.others else [])]
        return {
            "n_omitted": self.n_omitted,
            "omitted_rows": np.empty(0, np.intp)
            if self.kept is None
            else np.flatnonzero(~self.kept) + base,
            "categorical": [
                table.schema.name(j, base, table.argument.lower())
                for table in tables
                for j in sorted(table.schema.levels)
            ],
            "response": self.response,
            "positive_level": self.positive_level,
        }


def is_given(columns: Any) -> bool:
    """Whether an optional list of columns names any."""
    if isinstance(columns, np.ndarray):
        return columns.size > 0
    return columns is not None and (
        isinstance(columns, str) or not isinstance(columns, Sized) or len(columns) > 0
    )


def read_data(
    X: TableLike,
    Y: TableLike,
    nan_policy: str,
    reading: Reading = NUMBERS,
    *,
    categorical: Any = None,
    index_base: int = 0,
    response: str = "Y",
    choose: Callable[[Schema], tuple[Iterable[int], bool]] | None = None,
    groups: Any = None,
    Z: TableLike = None,
    cluster: TableLike = None,
    weights: TableLike = None,
) -> Data:
    """Read covariates, a response, and the other arguments that follow their rows.

    `choose` gets the columns' names. It returns those that the other arguments name, and whether
    only those are used. `groups` is only checked for being labels of rows.
    """
    if not is_plain(X):
        X = split(X, "X")
    elif is_plain(Y) and Y.ndim == 1 and choose is categorical is Z is cluster is weights is None:
        (x, y), kept = align([read_plain(X, "X"), read_plain(Y, response)], nan_policy)
        index = None if kept is None else np.flatnonzero(kept)
        return Data(x, y.values[:, 0], {}, kept, response, None, index)
    given = {response: Y, "Z": Z, "cluster": cluster, "weights": weights}
    if isinstance(Y, str) or Z is not None or cluster is not None or weights is not None:
        X, given = take_named(X, given)
    if choose is None and categorical is None:
        x = read_table(X, "X", reading)
    else:
        source = split(X, "X")
        names = Schema(len(source.columns), source.labels)
        refuse_row_labels(groups, source.rows, names)
        named, only = (set[int](), False) if choose is None else choose(names)
        named = set(named)
        forced = (
            names.locate(categorical, "categorical", index_base) if is_given(categorical) else []
        )
        unused = set(range(names.width)) - named if only else set()
        x = read_table(X, "X", reading, categorical=forced, named=named, unused=unused)
    y, positive_level = _read_response(given[response], response)
    others = [] if Z is None else [read_table(given["Z"], "Z", Reading(True, reading.as_it_comes))]
    if cluster is not None:
        others.append(_read_labels(given["cluster"]))
    if weights is not None:
        others.append(_read_weights(given["weights"]))
    index = next((each.index for each in (x, y) if each.index is not None), None)
    (x, y, *others), kept = align([x, y, *others], nan_policy)
    if weights is not None and not (is_used := others[-1].values[:, 0] > 0).all():
        if not is_used.any():
            raise ValueError("weights are all zero; at least one must be positive")
        x, y, *others = (_keep_rows(table, is_used) for table in (x, y, *others))
        kept = np.ones(len(is_used), dtype=bool) if kept is None else kept
        kept[kept] = is_used
    if kept is not None:
        index = np.flatnonzero(kept) if index is None else index[kept]
    name = y.schema.labels[0] if y.schema.labels else response
    by_name = {table.argument: table for table in others}
    return Data(x, y.values[:, 0], by_name, kept, name, positive_level, index)


def take_named(X: TableLike, given: dict[str, Any]) -> tuple[TableLike, dict[str, Any]]:
    """Arguments that name columns of X become those columns, which leave X."""
    source, taken = split(X, "X"), set()
    names = Schema(len(source.columns), source.labels)
    found = dict(given)
    for argument, value in given.items():
        is_list = (
            argument == "Z" and isinstance(value, list | tuple) and 0 < len(value) != source.rows
        )
        if isinstance(value, str) or (is_list and all(isinstance(each, str) for each in value)):
            if source.labels is None:
                raise TypeError(
                    f"{argument} is {value!r}, but X has no column names; pass a data frame, or "
                    "the values themselves"
                )
            positions = names.locate(value, argument)
            found[argument] = source.take(positions, isinstance(value, str))
            taken.update(positions)
    if not taken:
        return X, found
    return split(source.take([j for j in range(names.width) if j not in taken]), "X"), found


def _one_column(data: TableLike, argument: str) -> tuple[Source, RawColumn, str]:
    source = split(data, argument)
    if len(source.columns) != 1:
        raise ValueError(f"{argument} must be a single column; it has {len(source.columns)}")
    place = f"{argument} ({source.labels[0]!r})" if source.labels else argument
    return source, source.columns[0](), place


def _read_labels(data: TableLike) -> Table:
    source, column, place = _one_column(data, "cluster")
    cells.kind_of(column, place)
    codes = factorise(column)[1][:, None]
    return Table("cluster", codes, Schema(1, source.labels), True, source.index)


def _read_weights(data: TableLike) -> Table:
    source, column, place = _one_column(data, "weights")
    if cells.kind_of(column, place) not in ("number", "boolean"):
        raise TypeError(f"{place} must hold numbers")
    values = cells.to_numbers(column, place)
    for fault, rows in (("missing", np.isnan(values)), ("negative", values < 0)):
        if rows.any():
            raise ValueError(
                f"{place} has {rows.sum()} {fault} value(s); a weight of 0 drops a row"
            )
    return Table("weights", values[:, None], Schema(1, source.labels), True, source.index)


def _read_response(data: TableLike, argument: str) -> tuple[Table, str | None]:
    """As numbers, and the level that became 1 if it has two."""
    if is_plain(data) and data.ndim == 1:
        return read_plain(data, argument), None
    source, column, place = _one_column(data, argument)
    kind, positive = cells.kind_of(column, place), None
    if kind == "category":
        levels, values = factorise(column)
        cells.refuse_numbers_as_text(column, levels, values, place, argument, False)
        if len(levels) != 2:
            raise TypeError(
                f"{place} holds strings or categories with {len(levels)} level(s), "
                f"{listing(map(repr, levels), 5)}. It must hold numbers or two levels; compare it "
                "with one level to get two"
            )
        positive = str(levels[1])
    elif kind == "time":
        values, scale = read_times(column, place)
        if scale.is_dated:
            raise TypeError(f"{place} holds dates; subtract a starting date from it")
    else:
        values = cells.to_numbers(column, place)
    return Table(argument, values[:, None], Schema(1, source.labels), True, source.index), positive


def require_varying(y: Floats, argument: str = "Y") -> None:
    if y[0] == y[-1] and (y == y[0]).all():
        raise ValueError(f"{argument} is constant, so there is nothing to test or explain")


def align(tables: list[Table], nan_policy: str) -> tuple[list[Table], NDArray[np.bool_] | None]:
    """Check that the tables describe the same rows, and deal with their missing values."""
    arguments.choice(nan_policy, "nan_policy", ("raise", "omit"))
    first = tables[0]
    for table in tables[1:]:
        if len(table.values) != len(first.values):
            raise ValueError(
                f"{first.argument} has {len(first.values)} rows and {table.argument} has "
                f"{len(table.values)}; their lengths must be equal"
            )
    indexed = [table for table in tables if table.index is not None]
    for table in indexed[1:]:
        if not table.index.equals(indexed[0].index):
            raise ValueError(
                f"the row indexes of {indexed[0].argument} and {table.argument} differ; align them "
                "with .loc or .reindex, or pass .to_numpy() to pair the rows by position"
            )
    incomplete = [table for table in tables if check_values(table)]
    if not incomplete:
        return tables, None
    missing = "; ".join(map(describe_missing, incomplete))
    if nan_policy == "raise":
        raise ValueError(f'{missing}. Fill them in, or pass nan_policy="omit" to drop those rows')
    kept = ~np.any([np.isnan(table.values).any(axis=1) for table in incomplete], axis=0)
    if not kept.any():
        raise ValueError(
            f'no rows are left after nan_policy="omit": {missing}. Drop the emptiest columns'
        )
    dropped = f'nan_policy="omit" dropped {np.sum(~kept)} of the {len(kept)} rows'
    if (notes := omissions.get()) is not None:
        notes.append(f"{dropped}: {missing}")
    if np.mean(~kept) > _MANY_OMITTED:
        warn(
            f"{dropped}, and those left may not be typical. Most are missing in "
            f"{_emptiest(incomplete)}. Drop such a column, or fill it in",
            DataWarning,
        )
    return [_keep_rows(table, kept) for table in tables], kept


def _emptiest(tables: list[Table]) -> str:
    counts = [
        (count, place_of(table.argument, table.schema, j))
        for table in tables
        for j, count in enumerate(np.isnan(table.values).sum(axis=0).tolist())
        if count
    ]
    return listing((f"{place} ({count})" for count, place in sorted(counts, reverse=True)), 5)


def _keep_rows(table: Table, kept: NDArray[np.bool_]) -> Table:
    values = np.asfortranarray(table.values[kept])
    levels = {}
    for j, known in table.schema.levels.items():
        present, values[:, j] = np.unique(values[:, j], return_inverse=True)
        levels[j] = tuple(known[int(code)] for code in present)
    schema = dataclasses.replace(table.schema, levels=levels)
    return Table(table.argument, values, schema, table.is_vector)
