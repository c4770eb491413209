"""The variables of a test of independence, as one table."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .. import _inputs
from .._engine.rows import dense_labels
from .._engine.sample import count_clusters, distinct_rows, refuse_too_many_levels, require_rows
from .._inputs.columns import Source, split
from .._inputs.companions import read_labels
from .._inputs.copies import read_copies
from .._inputs.groups import listed
from .._inputs.schema import Schema, listing
from .._support.types import Floats, Ints, TableLike
from .table import CodedTable


class Variables(NamedTuple):
    table: CodedTable
    schema: Schema
    # The data as they were read, and the row there of each of the table's rows.
    values: Floats
    rows: Ints
    # Fields of a result.
    provenance: dict[str, Any]


def joined(X: TableLike, Y: TableLike, Z: TableLike) -> tuple[Source, list[list[int]]]:
    """One source, and the columns of each argument in it."""
    given = {"X": X, "Y": Y} | ({"Z": Z} if _has_columns(Z) else {})
    if named := [argument for argument, each in given.items() if isinstance(each, str)]:
        raise TypeError(f"{named[0]} is a name; pass the table that holds it as data=")
    sources = {argument: split(each, argument) for argument, each in given.items()}
    blanks = [
        _inputs.Table(k, np.zeros((each.rows, 1)), Schema(1), True, each.index)
        for k, each in sources.items()
    ]
    _inputs.align(blanks, "raise")
    labels: list[str] = []
    places = []
    for argument, source in sources.items():
        count = len(source.columns)
        own = source.labels or (
            [argument] if count == 1 else [f"{argument}{j}" for j in range(count)]
        )
        places.append(list(range(len(labels), len(labels) + count)))
        labels += [f"{label} of {argument}" if label in labels else label for label in own]
    columns = [column for source in sources.values() for column in source.columns]
    index = next((each.index for each in sources.values() if each.index is not None), None)
    return Source(columns, sources["X"].rows, tuple(labels), False, index), [*places, []][:3]


def _has_columns(Z: TableLike) -> bool:
    shape = getattr(Z, "shape", ())
    return _inputs.is_given(Z) and tuple(shape)[1:] != (0,)


def located(schema: Schema, X: Any, Y: Any, Z: Any) -> list[list[int]]:
    places = [schema.locate(X, "X"), schema.locate(Y, "Y")]
    places.append(schema.locate(Z, "Z") if _inputs.is_given(Z := listed(Z)) else [])
    every = [j for each in places for j in each]
    if twice := sorted({j for j in every if every.count(j) > 1}):
        raise ValueError(
            "X, Y and Z must not share a column; they share "
            f"{listing(repr(schema.name(j)) for j in twice)}"
        )
    return places


def read_variables(
    source: Source,
    named: Collection[int],
    used: Collection[int],
    categorical: Any,
    cluster: TableLike,
    nan_policy: str,
    keeps_every_row: bool = False,
    copies: str = "auto",
) -> Variables:
    """The `named` columns are never left out. A search `keeps_every_row` that some test can use."""
    names = Schema(len(source.columns), source.labels)
    if isinstance(cluster, str):
        cluster = source.take(names.locate(cluster, "cluster"), True)
    forced = (
        names.locate(categorical, "categorical")
        if _inputs.is_given(categorical := listed(categorical))
        else []
    )
    unused = set(range(names.width)) - set(used)
    x = _inputs.read_table(
        source, "X", _inputs.AS_IT_COMES, categorical=forced, named=named, unused=unused
    )
    x.values[:, list(x.schema.ignored)] = 0
    policy = "keep" if keeps_every_row and nan_policy == "omit" else nan_policy
    (x, *labels), kept = _inputs.align(
        [x, *([] if cluster is None else [read_labels(cluster)])], policy, True
    )
    require_rows(len(x.values))
    refuse_too_many_levels(x.schema, 0)
    units = labels[0].values[:, 0] if labels else None
    levels = x.schema.level_counts()
    rows = distinct_rows(list(x.values.T), levels, units, None, read_copies(copies))
    clusters = [] if units is None else dense_labels(units[rows])
    provenance = {
        "n_omitted": 0 if kept is None else int(np.sum(~kept)),
        "omitted_rows": np.empty(0, np.intp) if kept is None else np.flatnonzero(~kept),
        "n_copies": len(x.values) - len(rows),
        "n_clusters": count_clusters(clusters),
        "categorical": [x.schema.name(j) for j in sorted(x.schema.levels)],
    }
    table = CodedTable(x.values[rows], levels, clusters, nan_policy == "keep")
    return Variables(table, x.schema, x.values, rows, provenance)
