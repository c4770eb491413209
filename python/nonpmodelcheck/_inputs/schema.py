"""The columns of a table, and references to them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support import arguments
from .._support.axes import Scale, shortened
from .._support.results import restore
from .._support.types import Columns, Floats
from .times import TimeScale


@dataclass(frozen=True)
class Schema:
    """The columns of a table: enough to name them, and to read new data in the same way."""

    width: int
    labels: tuple[str, ...] | None = None
    # For each categorical column, the values that its codes 0, 1, ... stand for.
    levels: Mapping[int, tuple[Hashable, ...]] = field(default_factory=dict)
    # For each column of dates or times, what its numbers of days stand for.
    times: Mapping[int, TimeScale] = field(default_factory=dict)
    # Columns that were left out, or that nothing uses.
    ignored: tuple[int, ...] = ()

    def __setstate__(self, stored: dict[str, Any]) -> None:
        restore(self, stored)

    def used(self) -> list[int]:
        return (
            sorted(set(range(self.width)) - set(self.ignored))
            if self.ignored
            else [*range(self.width)]
        )

    def of_one(self, column: int) -> "Schema":
        return Schema(
            1,
            self.labels and (self.labels[column],),
            {0: self.levels[column]} if column in self.levels else {},
            {0: self.times[column]} if column in self.times else {},
        )

    def name(self, column: int, index_base: int = 0, prefix: str = "x") -> str:
        return self.labels[column] if self.labels else f"{prefix}{column + index_base}"

    def scale(self, column: int, values: Floats, index_base: int = 0) -> Scale:
        """A column's axis: at these values, or at its levels."""
        name, levels = self.name(column, index_base), self.levels.get(column)
        if time := self.times.get(column):
            return (
                Scale(name, values, None, time.on_the_clock)
                if time.is_dated
                else Scale(f"{name} (days)", values)
            )
        if levels is None:
            return Scale(name, values)
        return Scale(name, np.arange(len(levels), dtype=np.float64), list(map(str, levels)))

    def pair(self, column: int, ends: Floats, index_base: int = 0) -> Scale:
        """The axis of a column that has only these two values, as if they were levels 0 and 1."""
        scale = self.scale(column, ends, index_base)
        if scale.to_dates is not None:
            labels = np.datetime_as_string(scale.shown(), "auto").tolist()
        else:
            spellings = ([f"{end:.{digits}g}" for end in ends] for digits in range(6, 18))
            labels = next(each for each in spellings if each[0] != each[1])
        return Scale(scale.name, np.arange(2.0), labels)

    def span(self, column: int, low: float, high: float, index_base: int = 0) -> str:
        """A range of a column's values, or one of its levels, in words."""
        ends: Iterable[str] = (f"{float(f'{end:.4g}'):g}" for end in (low, high))
        if levels := self.levels.get(column):
            ends = (str(levels[int(end)]) for end in (low, high))
        elif (time := self.times.get(column)) and time.is_dated:
            ends = np.datetime_as_string(time.on_the_clock(np.array([low, high])), "D").tolist()
        return f"{shortened(self.name(column, index_base), 12)} {' to '.join(dict.fromkeys(ends))}"

    def level_counts(self) -> list[int]:
        """Per column; 0 if it is not categorical."""
        return [len(self.levels.get(j, ())) for j in range(self.width)]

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
                    f"{listing(map(repr, self.labels))}"
                )
            return self.labels.index(column)
        index = arguments.integer(column, f"a column index in {argument}")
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


def place_of(argument: str, schema: Schema, column: int) -> str:
    if schema.labels:
        return f"column {schema.labels[column]!r} of {argument}"
    return argument if schema.width == 1 else f"column {column} of {argument}"


def listing(items: Iterable[str], most: int = 20, separator: str = ", ") -> str:
    texts = list(items)
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + more
