"""Groups of columns."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .schema import Schema


class Groups(NamedTuple):
    columns: list[list[int]]
    names: list[str]

    @classmethod
    def of_one(cls, columns: Iterable[int], schema: Schema, base: int) -> "Groups":
        """Each column as a group of its own."""
        given = list(columns)
        return cls([[j] for j in given], [schema.name(j, base) for j in given])

    def joined(self, other: "Groups") -> "Groups":
        return Groups(self.columns + other.columns, self.names + other.names)


_USE_CLUSTER = "For a label per row, as in scikit-learn, pass cluster= to significance or select"


def refuse_row_labels(groups: Any, rows: int, schema: Schema) -> None:
    """Lone columns are groups too, but there are no more of them than columns, and none repeats."""
    if (
        isinstance(groups, str | Mapping)
        or not isinstance(groups, Collection)
        or len(groups) != rows
    ):
        return
    if any(isinstance(item, Iterable) and not isinstance(item, str) for item in groups):
        return
    if rows > schema.width or len(set(groups)) < rows:
        raise ValueError(
            f"groups holds a value per row, but it takes sets of columns. {_USE_CLUSTER}"
        )


def read_groups(groups: Any, schema: Schema, base: int) -> Groups:
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise TypeError(
            f"groups must be a list of lists of columns, or a dict of them; got {groups!r}. "
            f"{_USE_CLUSTER}"
        )
    given = list(groups.values() if isinstance(groups, Mapping) else groups)
    if not given:
        raise ValueError("groups must hold at least one group")
    columns = [schema.locate(group, "groups", base) for group in given]
    names = ["+".join(schema.name(j, base) for j in group) for group in columns]
    return Groups(columns, list(map(str, groups)) if isinstance(groups, Mapping) else names)


def columns_in(groups: Groups) -> list[int]:
    return [j for group in groups.columns for j in group]


def listed(value: Any) -> Any:
    """An argument that can be read twice, though it came as an iterator or holds some."""
    if isinstance(value, Mapping):
        return {name: listed(item) for name, item in value.items()}
    if isinstance(value, Iterator | list):
        return [listed(item) for item in value]
    return value
