"""A call's arguments together: their rows, their missing values, and their agreement."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support import arguments
from .._support.types import Floats, TableLike
from .._support.warnings import DataWarning, warn
from .calls import omissions, shortage, takes_nan_policy
from .columns import split
from .companions import (
    NO_CLASSES,
    read_labels,
    read_offset,
    read_order,
    read_response,
    read_weights,
)
from .groups import refuse_row_labels
from .levels import recoded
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
)

# Dropping more than this share of the rows is seldom meant.
_MANY_OMITTED = 0.25
_KEEPING = 'Pass nan_policy="keep" to keep the rows with missing covariates'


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
    # If y holds the codes of classes, what they stand for.
    classes: tuple[Hashable, ...] = ()

    @property
    def n_omitted(self) -> int:
        return 0 if self.kept is None else len(self.kept) - len(self.y)

    @property
    def weights(self) -> Floats | None:
        """With mean 1. None if they are all equal."""
        given = self.column("weights")
        if given is None or given.min() == given.max():
            return None
        # Summed in ascending order, so that the order of the rows changes no digit.
        return np.asarray(given / np.sort(given).mean())

    def column(self, argument: str) -> Floats | None:
        """One of the others, if it was given."""
        return self.others[argument].values[:, 0] if argument in self.others else None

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
    time: TableLike = None,
    offset: TableLike = None,
    classes: Any = NO_CLASSES,
    can_keep: bool = False,
) -> Data:
    """Read covariates, a response, and the other arguments that follow their rows.

    `choose` gets the columns' names. It returns those that the other arguments name, and whether
    only those are used. `groups` is only checked for being labels of rows. A function that
    `can_keep` missing cells takes nan_policy="keep".
    """
    if not is_plain(X):
        X = split(X, "X")
    elif (
        is_plain(Y)
        and Y.ndim == 1
        and choose is categorical is Z is cluster is weights is offset is None
        and not can_keep
    ):
        (x, y), kept = align([read_plain(X, "X"), read_plain(Y, response)], nan_policy)
        index = None if kept is None else np.flatnonzero(kept)
        return Data(x, y.values[:, 0], {}, kept, response, None, index)
    given = {
        response: Y,
        "Z": Z,
        "cluster": cluster,
        "weights": weights,
        "time": time,
        "offset": offset,
    }
    if isinstance(Y, str) or any(each is not None for each in (Z, cluster, weights, time, offset)):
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
    y, positive_level = read_response(given[response], response, classes)
    others = [] if Z is None else [read_table(given["Z"], "Z", Reading(True, reading.as_it_comes))]
    if cluster is not None:
        others.append(read_labels(given["cluster"]))
    if time is not None:
        others.append(read_order(given["time"]))
    if offset is not None:
        others.append(read_offset(given["offset"]))
    if weights is not None:
        others.append(read_weights(given["weights"]))
    index = next((each.index for each in (x, y) if each.index is not None), None)
    (x, y, *others), kept = align([x, y, *others], nan_policy, can_keep)
    if weights is not None and not (is_used := others[-1].values[:, 0] > 0).all():
        if not is_used.any():
            raise shortage("weights are all zero; at least one must be positive")
        x, y, *others = (_keep_rows(table, is_used) for table in (x, y, *others))
        kept = np.ones(len(is_used), dtype=bool) if kept is None else kept
        kept[kept] = is_used
    if kept is not None:
        index = np.flatnonzero(kept) if index is None else index[kept]
    name = y.schema.labels[0] if y.schema.labels else response
    by_name = {table.argument: table for table in others}
    levels: tuple[Hashable, ...] = y.schema.levels.get(0, ())
    if len(levels) == 2:
        positive_level, levels = str(levels[-1]), ()
    return Data(x, y.values[:, 0], by_name, kept, name, positive_level, index, levels)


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


def require_varying(y: Floats, argument: str = "Y") -> None:
    if y[0] == y[-1] and (y == y[0]).all():
        raise shortage(f"{argument} is constant, so there is nothing to test or explain")


def refuse_missing(missing: str, could_keep: bool) -> ValueError:
    remedy = "Fill them in, as an imputer does, or drop those rows"
    if takes_nan_policy.get():
        start = f"{_KEEPING}, or" if could_keep else "Fill them in, or pass"
        remedy = f'{start} nan_policy="omit" to drop those rows'
    return ValueError(f"{missing}. {remedy}")


def align(
    tables: list[Table], nan_policy: str, can_keep: bool = False
) -> tuple[list[Table], NDArray[np.bool_] | None]:
    """Check that the tables describe the same rows, and deal with their missing values. "keep"
    leaves those of the first table as they are."""
    arguments.choice(nan_policy, "nan_policy", ("raise", "omit", *["keep"] * can_keep))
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
    if nan_policy == "keep":
        incomplete = [table for table in incomplete if table is not first]
    if not incomplete:
        return tables, None
    missing = "; ".join(map(describe_missing, incomplete))
    could_keep = can_keep and incomplete[0] is first
    if nan_policy == "raise":
        raise refuse_missing(missing, could_keep)
    kept = ~np.any([np.isnan(table.values).any(axis=1) for table in incomplete], axis=0)
    if not kept.any():
        raise shortage(
            f'no rows are left after nan_policy="{nan_policy}": {missing}. Drop the emptiest '
            "columns" + f". {_KEEPING}" * could_keep
        )
    dropped = f'nan_policy="{nan_policy}" dropped {np.sum(~kept)} of the {len(kept)} rows'
    if (notes := omissions.get()) is not None:
        notes.append(f"{dropped}: {missing}")
    if np.mean(~kept) > _MANY_OMITTED:
        warn(
            f"{dropped}, and those left may not be typical. Most are missing in "
            f"{_emptiest(incomplete)}. Drop such a column, or fill it in"
            + f". {_KEEPING}"
            * could_keep,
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
        present, values[:, j] = recoded(values[:, j])
        levels[j] = tuple(known[code] for code in present)
    schema = dataclasses.replace(table.schema, levels=levels)
    return Table(table.argument, values, schema, table.is_vector)
