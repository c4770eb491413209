"""Takes arrays, lists and frames apart into columns, without looking at their cells."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.types import TableLike
from .schema import listing
from .times import zone_text

# What brings a lazy frame of polars, dask, ibis or DuckDB into memory.
_COLLECT = ("collect", "compute", "execute", "df")


class RawColumn(NamedTuple):
    values: NDArray[Any]
    declared_category: bool = False
    # Of dates and times, which are then in UTC.
    zone: str | None = None
    library: str = "numpy"


class Source(NamedTuple):
    """One argument. A column is fetched only when it is needed."""

    columns: list[Callable[[], RawColumn]]
    rows: int
    labels: tuple[str, ...] | None = None
    is_vector: bool = False
    index: Any = None  # pandas' row index

    def take(self, positions: list[int], is_vector: bool = False) -> "Source":
        labels = self.labels and tuple(self.labels[j] for j in positions)
        columns = [self.columns[j] for j in positions]
        return self._replace(columns=columns, labels=labels, is_vector=is_vector)


def split(data: TableLike, argument: str, allow_scalar: bool = False) -> Source:
    source = data if isinstance(data, Source) else _split(data, argument, allow_scalar)
    if not source.columns or not source.rows:
        raise ValueError(
            f"{argument} is empty: it has no {'rows' if source.columns else 'columns'}"
        )
    require_distinct(source.labels or (), argument)
    return source


def is_frame(data: TableLike) -> bool:
    return hasattr(type(data), "columns")


def is_named(data: Any) -> bool:
    """A dict of columns or a structured array. One kind of sparse matrix is a dict too."""
    if isinstance(data, np.ndarray | np.void):
        return bool(data.dtype.names)
    return isinstance(data, Mapping) and not hasattr(data, "toarray")


def _is_lazy(data: TableLike) -> bool:
    """Asked first, because narwhals warns of some of these."""
    return is_frame(data) and any(hasattr(type(data), method) for method in _COLLECT)


def require_distinct(labels: tuple[str, ...], argument: str) -> None:
    if len(set(labels)) < len(labels):
        repeated = sorted({label for label in labels if labels.count(label) > 1})
        raise ValueError(
            f"{argument} has several columns named {listing(map(repr, repeated))}; rename them"
        )


def _split(data: TableLike, argument: str, allow_scalar: bool) -> Source:
    if is_named(data):
        names = data if isinstance(data, Mapping) else data.dtype.names
        return _from_named({name: data[name] for name in names}, argument, allow_scalar)
    if not isinstance(data, np.ndarray | list | tuple | range | int | float):
        source = _from_library(data, argument)
        if source is not None:
            return source
    array = _from_array(data, argument)
    if array.ndim > 2 or (array.ndim == 0 and not allow_scalar):
        raise ValueError(f"{argument} must have one or two dimensions; it has {array.ndim}")
    columns = [array.reshape(-1)] if array.ndim < 2 else list(array.T)
    rows = len(array) if array.ndim else 1
    return Source(
        [functools.partial(RawColumn, each) for each in columns], rows, None, array.ndim < 2
    )


def _from_named(named: Mapping[Any, Any], argument: str, allow_scalar: bool) -> Source:
    places = {name: f"column {name!r} of {argument}" for name in named}
    parts = [split(item, places[name], allow_scalar) for name, item in named.items()]
    indexes = [part.index for part in parts if part.index is not None]
    for place, part in zip(places.values(), parts, strict=True):
        if len(part.columns) > 1:
            raise ValueError(
                f"{place} holds several values a row; "
                f"got {type(named).__name__} of tables, not of columns"
            )
        if part.rows != parts[0].rows:
            raise ValueError(f"{place} has {part.rows} rows, and the first has {parts[0].rows}")
        if part.index is not None and not part.index.equals(indexes[0]):
            raise ValueError(f"{place} has another row index; align them with pandas.DataFrame")
    columns, rows = [part.columns[0] for part in parts], parts[0].rows if parts else 0
    return Source(columns, rows, tuple(map(str, named)), False, next(iter(indexes), None))


def _from_library(data: TableLike, argument: str) -> Source | None:
    import narwhals.stable.v2 as nw  # slow to import, and not needed for arrays

    if _is_lazy(data):
        method = next(name for name in _COLLECT if hasattr(type(data), name))
        raise TypeError(
            f"{argument} must be in memory; got {type(data).__name__}, which is lazy. If it is too "
            "large for that, significance, select and lack_of_fit take a dask frame as X: write "
            "the table to Parquet, and open it with dask.dataframe.read_parquet. Otherwise: "
            f"{argument}.{method}()"
        )
    pandas, arrow = nw.dependencies.get_pandas(), nw.dependencies.get_pyarrow()
    has_index = True
    if pandas and isinstance(data, pandas.Index | pandas.api.extensions.ExtensionArray):
        data, has_index = pandas.Series(data), False
    elif pandas and isinstance(data, pandas.DataFrame):
        require_distinct(tuple(map(str, data.columns)), argument)
    elif arrow and isinstance(data, arrow.Array | arrow.RecordBatch):
        data = arrow.chunked_array([data]) if isinstance(data, arrow.Array) else arrow.table(data)
    try:
        wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise ValueError(f"{argument} has several columns with one name; rename them") from None
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        return None
    index = nw.maybe_get_index(wrapped) if has_index else None
    if isinstance(wrapped, nw.Series):
        labels = (wrapped.name,) if isinstance(wrapped.name, str) and wrapped.name else None
        return Source([functools.partial(_from_series, wrapped)], len(wrapped), labels, True, index)

    def fetch(name: Any) -> RawColumn:
        return _from_series(wrapped.get_column(name))

    columns: list[Callable[[], RawColumn]] = [
        functools.partial(fetch, name) for name in wrapped.columns
    ]
    return Source(columns, len(wrapped), tuple(map(str, wrapped.columns)), False, index)


def _from_series(series: Any) -> RawColumn:
    import narwhals.stable.v2 as nw

    kind, library = series.dtype, str(series.implementation)
    # NumPy has no integers this wide, so they go as Python's own, below.
    if (kind.is_integer() and kind not in (nw.Int128, nw.UInt128)) or kind.is_float():
        values = np.asarray(series.to_numpy())
        # Beside a missing cell, integers have become floats, which may have rounded them.
        if kind.is_float() or values.dtype.kind != "f" or not np.any(abs(values) >= 2.0**53):
            return RawColumn(values, library=library)
    if kind in (nw.Datetime, nw.Duration):
        zone = getattr(kind, "time_zone", None)
        if zone is not None:
            # narwhals keeps only the name of pandas' zone.
            own = getattr(getattr(series.to_native(), "dtype", None), "tz", None)
            zone = zone if own is None else zone_text(own)
            series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return RawColumn(np.asarray(series.to_numpy()), False, zone, library)
    cells = np.fromiter(series.to_list(), dtype=object, count=len(series))
    return RawColumn(cells, kind in (nw.Categorical, nw.Enum), None, library)


def _from_array(data: TableLike, argument: str) -> NDArray[Any]:
    if hasattr(data, "toarray"):
        raise TypeError(f"{argument} is a sparse matrix; convert it with .toarray()")
    if isinstance(data, np.ma.MaskedArray):
        if data.dtype.kind in "fiub":
            return np.asarray(np.ma.filled(data.astype(np.float64), np.nan))
        if data.dtype.kind in "mM":
            return np.asarray(data.filled(data.dtype.type("NaT")))
        return np.asarray(data.tolist() if data.dtype.kind in "OUS" else data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {argument} have unequal lengths") from None
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        return np.asarray(data, dtype=object)  # keeps the numbers in a list of mixed rows
    if array.dtype.kind == "O" and array.ndim == 0 and not hasattr(data, "isoformat"):
        raise TypeError(
            f"{argument} must be an array, a list or a data frame; got {type(data).__name__}"
        )
    return array
