"""Whole arguments: their rows, their missing values, and their agreement with each other."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support import arguments
from .._support.types import Columns, Floats, TableLike
from .columns import RawColumn, encode, kind_of, levels_of, split, to_numbers
from .schema import Schema, listing, place_of

# Sums of squares of larger or smaller numbers leave the range of a double.
_LARGEST, _SMALLEST = 1e100, 1e-100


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


class Data(NamedTuple):
    x: Table
    y: Floats
    z: Table | None
    kept: NDArray[np.bool_] | None  # None if no row was dropped
    cluster: Floats | None = None
    response: str = "Y"

    @property
    def n_omitted(self) -> int:
        return 0 if self.kept is None else len(self.kept) - len(self.y)


def read_data(
    X: TableLike,
    Y: TableLike,
    nan_policy: str,
    *,
    Z: TableLike = None,
    allow_categories: bool = False,
    categorical: Columns | None = None,
    index_base: int = 0,
    response: str = "Y",
    cluster: TableLike = None,
) -> Data:
    """Read covariates and a response. `categorical` names further columns to treat as such."""
    named = [each for each in (Y, cluster) if isinstance(each, str)]
    if named:
        Y, cluster = (X[each] if isinstance(each, str) else each for each in (Y, cluster))
        X = X[[label for label in X.columns if label not in named]]
    x = read_table(X, "X", allow_categories)
    if categorical is not None and (isinstance(categorical, str) or np.size(categorical)):  # type: ignore[arg-type]
        x = _as_categories(x, x.schema.locate(categorical, "categorical", index_base))
    y = read_table(Y, response)
    if y.schema.width != 1:
        raise ValueError(f"{response} must be a single column; it has {y.schema.width}")
    given = [x, y] if Z is None else [x, y, read_table(Z, "Z", allow_categories=True)]
    if cluster is not None:
        given.append(read_table(cluster, "cluster", allow_categories=True))
    tables, kept = align(given, nan_policy)
    labels = None if cluster is None else tables[-1].values[:, 0]
    name = y.schema.labels[0] if y.schema.labels else response
    return Data(
        tables[0], tables[1].values[:, 0], None if Z is None else tables[2], kept, labels, name
    )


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
    incomplete = [table for table in tables if _check_values(table)]
    if not incomplete:
        return tables, None
    if nan_policy == "raise":
        raise ValueError(
            "; ".join(map(_describe_missing, incomplete))
            + '. Fill them in, or pass nan_policy="omit" to drop those rows'
        )
    kept = ~np.any([np.isnan(table.values).any(axis=1) for table in incomplete], axis=0)
    if not kept.any():
        raise ValueError('no rows are left after nan_policy="omit": each has a missing value')
    return [_keep_rows(table, kept) for table in tables], kept


def read_points(points: TableLike, schema: Schema, argument: str) -> Floats:
    """Read new rows for a fitted model. An unseen level gets the code -1."""
    if hasattr(points, "iloc") and points.ndim == 1 and schema.width > 1:
        points = points.to_frame().T  # one row of a frame
    columns, labels, is_vector, _ = split(points, argument, allow_scalar=True)
    if is_vector and schema.width > 1 and len(columns[0].values) == schema.width:
        columns = [RawColumn(columns[0].values[j : j + 1]) for j in range(schema.width)]
    elif labels and schema.labels and not is_vector:
        missing = [label for label in schema.labels if label not in labels]
        if missing:
            raise ValueError(f"{argument} lacks the column(s) {listing(map(repr, missing))}")
        columns = [columns[labels.index(label)] for label in schema.labels]
    if len(columns) != schema.width:
        shape = f"is a vector of {len(columns[0].values)}" if is_vector else f"has {len(columns)}"
        raise ValueError(f"the fit has {schema.width} column(s), but {argument} {shape}")
    values = np.empty((len(columns[0].values), schema.width), order="F")
    for j, column in enumerate(columns):
        if j in schema.levels:
            values[:, j] = encode(column.values, schema.levels[j])
        else:
            values[:, j] = to_numbers(column, place_of(argument, schema, j))
    table = Table(argument, values, schema, is_vector)
    if _check_values(table, allow_tiny=True):
        raise ValueError(f"{_describe_missing(table)}. Fill them in or drop those rows")
    return values


def read_table(data: TableLike, argument: str, allow_categories: bool = False) -> Table:
    if type(data) is np.ndarray and data.dtype.kind in "fiub" and data.ndim in (1, 2) and data.size:
        values = np.array(data.reshape(len(data), -1), dtype=np.float64, order="F")
        return Table(argument, values, Schema(values.shape[1]), data.ndim == 1)
    columns, labels, is_vector, index = split(data, argument)
    levels: dict[int, tuple[Hashable, ...]] = {}
    schema = Schema(len(columns), labels, levels)
    values = np.empty((len(columns[0].values), len(columns)), order="F")
    for j, column in enumerate(columns):
        place = place_of(argument, schema, j)
        if allow_categories and kind_of(column, place) == "category":
            levels[j] = levels_of(column.values)
            values[:, j] = encode(column.values, levels[j])
        else:
            values[:, j] = to_numbers(column, place)
    return Table(argument, values, schema, is_vector, index)


def _as_categories(table: Table, columns: list[int]) -> Table:
    _check_values(table)
    levels = dict(table.schema.levels)
    for j in set(columns) - set(levels):
        levels[j] = levels_of(table.values[:, j])
        table.values[:, j] = encode(table.values[:, j], levels[j])
    return table._replace(schema=Schema(table.schema.width, table.schema.labels, levels))


def _keep_rows(table: Table, kept: NDArray[np.bool_]) -> Table:
    values = np.asfortranarray(table.values[kept])
    levels = {}
    for j, known in table.schema.levels.items():
        present, values[:, j] = np.unique(values[:, j], return_inverse=True)
        levels[j] = tuple(known[int(code)] for code in present)
    schema = Schema(table.schema.width, table.schema.labels, levels)
    return Table(table.argument, values, schema, table.is_vector)


def _check_values(table: Table, allow_tiny: bool = False) -> bool:
    """Refuse infinite and extreme values, and say whether any is missing."""
    highs = np.maximum.reduce(table.values).tolist()
    missing = False
    for j, low in enumerate(np.minimum.reduce(table.values).tolist()):
        size = max(highs[j], -low)
        if size != size:
            missing, size = True, np.nanmax(np.abs(table.values[:, j]), initial=0)
        if _SMALLEST <= size <= _LARGEST or size == 0 or (allow_tiny and size < _SMALLEST):
            continue
        place = place_of(table.argument, table.schema, j)
        if size == np.inf:
            raise ValueError(f"{place} holds infinite values; remove or replace them")
        raise ValueError(
            f"{place} has values of size {size:.1e}, outside the limits of {_SMALLEST:g} to "
            f"{_LARGEST:g}; rescale it"
        )
    return missing


def _describe_missing(table: Table) -> str:
    counts = np.isnan(table.values).sum(axis=0)
    text = f"{table.argument} has {counts.sum()} missing value(s) (NaN or None)"
    if table.is_vector and not table.schema.labels:
        return text
    labels = table.schema.labels
    columns = (
        f"{counts[j]} in column {repr(labels[j]) if labels else j}" for j in np.flatnonzero(counts)
    )
    return f"{text}: {listing(columns)}"
