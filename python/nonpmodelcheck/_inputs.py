"""Turns the data that users pass into the core's arrays, for every public function."""

import datetime
import decimal
import numbers
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _arguments
from ._types import Columns, Floats, TableLike

# Sums of squares of larger or smaller numbers leave the range of a double.
_LARGEST, _SMALLEST = 1e100, 1e-100


@dataclass(frozen=True)
class Schema:
    """The columns of a table: enough to name them, and to read new data in the same way."""

    width: int
    labels: tuple[str, ...] | None = None
    # For each categorical column, the values that its codes 0, 1, ... stand for.
    levels: Mapping[int, tuple[Hashable, ...]] = field(default_factory=dict)

    def name(self, column: int, index_base: int = 0) -> str:
        return self.labels[column] if self.labels else f"x{column + index_base}"

    def categorical(self) -> list[bool]:
        return [j in self.levels for j in range(self.width)]

    def locate(self, columns: Columns, argument: str, index_base: int = 0) -> list[int]:
        """Positions from 0 of one or several columns, given by name or by index."""
        if isinstance(columns, np.ndarray):
            columns = columns.tolist()
        several = isinstance(columns, Iterable) and not isinstance(columns, str)
        items = list(columns) if several else [columns]  # type: ignore[arg-type]
        found = [self._locate_one(item, argument, index_base) for item in items]
        if not found:
            raise ValueError(f"{argument} must name at least one column")
        if len(set(found)) < len(found):
            raise ValueError(f"{argument} names a column more than once: {items!r}")
        return found

    def _locate_one(self, column: Any, argument: str, index_base: int) -> int:
        if isinstance(column, str):
            if self.labels is None:
                raise ValueError(
                    f"{argument} names the column {column!r}, but X has no column names; "
                    "pass a data frame, or an index"
                )
            if column not in self.labels:
                raise ValueError(
                    f"{argument} names the column {column!r}, which is not among "
                    f"{_listing(map(repr, self.labels))}"
                )
            return self.labels.index(column)
        index = _arguments.integer(column, f"a column index in {argument}")
        if index < 0:
            raise ValueError(
                f"{argument} has the negative index {index}, which R reads as 'all but' and Python "
                "as 'from the end'; list the columns you mean"
            )
        if index_base <= index < self.width + index_base:
            return index - index_base
        hint = ""
        if index == self.width:
            hint = ". R counts from 1: pass index_base=1 to do the same"
        raise ValueError(
            f"{argument} has the index {index}, but with index_base={index_base} the columns of X "
            f"run from {index_base} to {self.width - 1 + index_base}{hint}"
        )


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
) -> Data:
    """Read covariates and a response. `categorical` names further columns to treat as such."""
    x = read_table(X, "X", allow_categories)
    if categorical is not None and (isinstance(categorical, str) or np.size(categorical)):  # type: ignore[arg-type]
        x = _as_categories(x, x.schema.locate(categorical, "categorical", index_base))
    y = read_table(Y, response)
    if y.schema.width != 1:
        raise ValueError(f"{response} must be a single column; it has {y.schema.width}")
    given = [x, y] if Z is None else [x, y, read_table(Z, "Z", allow_categories=True)]
    tables, kept = align(given, nan_policy)
    return Data(tables[0], tables[1].values[:, 0], None if Z is None else tables[2], kept)


def require_varying(y: Floats, argument: str = "Y") -> None:
    if y[0] == y[-1] and (y == y[0]).all():
        raise ValueError(f"{argument} is constant, so there is nothing to test or explain")


def align(tables: list[Table], nan_policy: str) -> tuple[list[Table], NDArray[np.bool_] | None]:
    """Check that the tables describe the same rows, and deal with their missing values."""
    _arguments.choice(nan_policy, "nan_policy", ("raise", "omit"))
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
    columns, labels, is_vector, _ = _split(points, argument, allow_scalar=True)
    if is_vector and schema.width > 1 and len(columns[0].values) == schema.width:
        columns = [_Column(columns[0].values[j : j + 1]) for j in range(schema.width)]
    elif labels and schema.labels and not is_vector:
        missing = [label for label in schema.labels if label not in labels]
        if missing:
            raise ValueError(f"{argument} lacks the column(s) {_listing(map(repr, missing))}")
        columns = [columns[labels.index(label)] for label in schema.labels]
    if len(columns) != schema.width:
        shape = f"is a vector of {len(columns[0].values)}" if is_vector else f"has {len(columns)}"
        raise ValueError(f"the fit has {schema.width} column(s), but {argument} {shape}")
    values = np.empty((len(columns[0].values), schema.width), order="F")
    for j, column in enumerate(columns):
        if j in schema.levels:
            values[:, j] = _encode(column.values, schema.levels[j])
        else:
            values[:, j] = _numbers(column, _place(argument, schema, j))
    table = Table(argument, values, schema, is_vector)
    if _check_values(table, allow_tiny=True):
        raise ValueError(f"{_describe_missing(table)}. Fill them in or drop those rows")
    return values


def read_table(data: TableLike, argument: str, allow_categories: bool = False) -> Table:
    if type(data) is np.ndarray and data.dtype.kind in "fiub" and data.ndim in (1, 2) and data.size:
        values = np.array(data.reshape(len(data), -1), dtype=np.float64, order="F")
        return Table(argument, values, Schema(values.shape[1]), data.ndim == 1)
    columns, labels, is_vector, index = _split(data, argument)
    levels: dict[int, tuple[Hashable, ...]] = {}
    schema = Schema(len(columns), labels, levels)
    values = np.empty((len(columns[0].values), len(columns)), order="F")
    for j, column in enumerate(columns):
        place = _place(argument, schema, j)
        if allow_categories and _kind(column, place) == "category":
            levels[j] = _levels_of(column.values)
            values[:, j] = _encode(column.values, levels[j])
        else:
            values[:, j] = _numbers(column, place)
    return Table(argument, values, schema, is_vector, index)


class _Column(NamedTuple):
    values: NDArray[Any]
    declared_category: bool = False


def _split(
    data: TableLike, argument: str, allow_scalar: bool = False
) -> tuple[list[_Column], tuple[str, ...] | None, bool, Any]:
    """The columns of an argument, their labels, whether it is a vector, and its pandas index."""
    is_pandas = hasattr(data, "iloc")
    labels: list[Any] = []
    if hasattr(data, "columns") and (is_pandas or hasattr(data, "get_column")):
        labels, is_vector = list(data.columns), False
        series = [item for _, item in data.items()] if is_pandas else data.get_columns()
        columns = [_from_series(item) for item in series]
    elif is_pandas or hasattr(data, "null_count"):
        name = getattr(data, "name", None)
        labels = [name] if isinstance(name, str) and name else []
        columns, is_vector = [_from_series(data)], True
    else:
        array = _from_array(data, argument)
        if array.ndim > 2 or (array.ndim == 0 and not allow_scalar):
            raise ValueError(f"{argument} must have one or two dimensions; it has {array.ndim}")
        is_vector = array.ndim < 2
        columns = [_Column(item) for item in ([array.reshape(-1)] if is_vector else array.T)]
    if not columns or not len(columns[0].values):
        raise ValueError(f"{argument} is empty: it has no {'rows' if columns else 'columns'}")
    names = tuple(map(str, labels)) or None
    if names and len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise ValueError(
            f"{argument} has several columns named {_listing(map(repr, repeated))}; rename them"
        )
    return columns, names, is_vector, data.index if is_pandas else None


def _from_series(series: Any) -> _Column:
    if str(series.dtype) == "category":
        return _Column(series.astype(object).to_numpy(), declared_category=True)
    return _Column(np.asarray(series.to_numpy()))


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


def _kind(column: _Column, place: str) -> str:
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


def _numbers(column: _Column, place: str) -> Floats:
    if _kind(column, place) == "category":
        raise TypeError(
            f"{place} holds strings or categories; encode it as numbers, for example with "
            "pandas.get_dummies. mekro and ssanova take categorical covariates as they are"
        )
    if column.values.dtype.kind != "O":
        return column.values.astype(np.float64)
    try:
        return np.array([np.nan if _is_missing(v) else float(v) for v in column.values])
    except OverflowError:
        raise ValueError(f"{place} has a value beyond {_LARGEST:g}; rescale it") from None


def _levels_of(values: NDArray[Any]) -> tuple[Hashable, ...]:
    return tuple(sorted({value for value in values.tolist() if not _is_missing(value)}, key=str))


def _encode(values: NDArray[Any], levels: tuple[Hashable, ...]) -> Floats:
    codes = {level: float(code) for code, level in enumerate(levels)}
    return np.array([np.nan if _is_missing(v) else codes.get(v, -1.0) for v in values.tolist()])


def _as_categories(table: Table, columns: list[int]) -> Table:
    _check_values(table)
    levels = dict(table.schema.levels)
    for j in set(columns) - set(levels):
        levels[j] = _levels_of(table.values[:, j])
        table.values[:, j] = _encode(table.values[:, j], levels[j])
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
    sizes = np.abs(table.values).max(axis=0).tolist()
    missing = False
    for j, size in enumerate(sizes):
        if size != size:
            missing, size = True, np.nanmax(np.abs(table.values[:, j]), initial=0)
        if _SMALLEST <= size <= _LARGEST or size == 0 or (allow_tiny and size < _SMALLEST):
            continue
        place = _place(table.argument, table.schema, j)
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
    return f"{text}: {_listing(columns)}"


def _place(argument: str, schema: Schema, column: int) -> str:
    if schema.labels:
        return f"column {schema.labels[column]!r} of {argument}"
    return argument if schema.width == 1 else f"column {column} of {argument}"


def _listing(items: Iterable[str], most: int = 20) -> str:
    texts = list(items)
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
