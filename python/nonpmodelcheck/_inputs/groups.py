"""Groups of columns."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .schema import Schema


class Groups(NamedTuple):
    columns: list[list[int]]
    names: list[str]

    @classmethod
    def of_one(cls, columns: Iterable[int], schema: Schema, base: int) -> "Groups":
        """Each column as a group of its own."""
        listed = list(columns)
        return cls([[j] for j in listed], [schema.name(j, base) for j in listed])


def read_groups(groups: Any, schema: Schema, base: int) -> Groups:
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise TypeError(
            f"groups must be a list of lists of columns, or a dict of them; got {groups!r}"
        )
    listed = list(groups.values() if isinstance(groups, Mapping) else groups)
    if not listed:
        raise ValueError("groups must hold at least one group")
    columns = [schema.locate(group, "groups", base) for group in listed]
    names = ["+".join(schema.name(j, base) for j in group) for group in columns]
    return Groups(columns, list(map(str, groups)) if isinstance(groups, Mapping) else names)
