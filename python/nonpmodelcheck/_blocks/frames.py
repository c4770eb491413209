"""A dask frame, and the place in it of each column and of each argument that follows its rows."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._inputs import Schema
from .._inputs.columns import Source, require_distinct, split


def is_partitioned(data: Any, kind: str = "DataFrame") -> bool:
    return (module := sys.modules.get("dask.dataframe")) is not None and isinstance(
        data, getattr(module, kind)
    )


def is_on_dask(data: Any) -> bool:
    return is_partitioned(data) or is_partitioned(data, "Series")


class Role(NamedTuple):
    position: int
    label: str | None


class Places(NamedTuple):
    """Of the columns of a partition. Those that another argument names are none of X's."""

    labels: tuple[str, ...]
    columns: list[int]
    roles: dict[str, Role]

    def split(self, partition: Any) -> tuple[Source, dict[str, Source]]:
        source = split(partition, "X")
        return source.take(self.columns), {
            argument: source.take([position], True)._replace(labels=(label,) if label else None)
            for argument, (position, label) in self.roles.items()
        }


def _series_of(value: Any, argument: str) -> Any:
    if not is_on_dask(value):
        raise TypeError(
            f"X is a dask frame, so {argument} must be the name of one of its columns, or a dask "
            f"Series; got {type(value).__name__}"
        )
    if is_partitioned(value) and len(value.columns) != 1:
        raise ValueError(f"{argument} must be a single column; it has {len(value.columns)}")
    return value[value.columns[0]] if is_partitioned(value) else value


def _with_series(X: Any, name: str, series: Any, argument: str) -> Any:
    """Unless both come from one frame, dask pairs the rows by an index that may well repeat."""
    both = X.assign(**{name: series})
    if type(both.expr).__name__ != "Assign" and not (X.known_divisions and series.known_divisions):
        raise ValueError(
            f"{argument} does not come from the same frame as X, and no sorted index "
            "pairs their rows. Merge it into X by a key, and pass its name"
        )
    return both


def _itself(partition: Any) -> Any:
    return partition


def joined(X: Any, given: Mapping[str, Any]) -> tuple[Any, Places]:
    """One frame for them all."""
    from dask.dataframe.utils import make_meta

    labels = tuple(map(str, X.columns))
    require_distinct(labels, "X")
    roles: dict[str, Role] = {}
    for argument, value in given.items():
        if isinstance(value, str):
            roles[argument] = Role(Schema(len(labels), labels).locate(value, argument)[0], value)
        elif value is not None:
            series = _series_of(value, argument)
            label = series.name if isinstance(series.name, str) else None
            roles[argument] = Role(len(X.columns), label)
            X = _with_series(X, argument + "_" * max(map(len, labels), default=0), series, argument)
    taken = {role.position for role in roles.values()}
    if not (columns := [j for j in range(len(labels)) if j not in taken]):
        raise ValueError("X is empty: it has no columns")
    # The optimiser merges the partitions that a step reads. Done once, every pass meets the same.
    fixed = X.map_partitions(_itself, meta=make_meta(X), enforce_metadata=False).optimize()
    return fixed, Places(tuple(labels[j] for j in columns), columns, roles)
