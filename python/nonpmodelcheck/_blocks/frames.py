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


def joined(X: Any, given: Mapping[str, Any]) -> tuple[Any, Places]:
    """One frame for them all. A Series finds its rows by the index, as it does anywhere in dask."""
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
            X = X.assign(**{argument + "_" * max(map(len, labels), default=0): series})
    taken = {role.position for role in roles.values()}
    if not (columns := [j for j in range(len(labels)) if j not in taken]):
        raise ValueError("X is empty: it has no columns")
    # The optimiser merges partitions. Done once, every pass meets the same ones.
    return X.optimize(), Places(tuple(labels[j] for j in columns), columns, roles)
