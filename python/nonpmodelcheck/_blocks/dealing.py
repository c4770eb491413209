"""The second pass: partitions become numbers, and each row gets its block."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._inputs.columns import RawColumn, Source
from .._inputs.equal_rows import hashes
from .._support.types import Floats, Ints
from .frames import Places
from .layout import CHANGED, Layout
from .survey import KEY_BITS, located

BLOCK = "block"


class Outputs(NamedTuple):
    """Further numbers for each row, from some rows of a partition and their offsets."""

    width: int
    of: Callable[[Any, Floats | None], Floats]


def _shares(hashed: Any) -> Floats:
    return np.asarray((hashed >> np.uint64(64 - KEY_BITS)) / 2.0**KEY_BITS)


@dataclass(frozen=True, eq=False)
class Dealer:
    """A row's key is a hash of its cluster, or else of its position, or of its content if equal
    rows must meet. A block takes the keys between two edges."""

    places: Places
    layout: Layout
    # The position of each partition's first row, and last the number of rows.
    starts: Ints
    edges: Floats
    is_by_content: bool
    keeps_holes: bool
    # The first rows, which go into one more block too, so that their order can be looked at.
    stretch: int
    outputs: Outputs | None

    def as_frame(self, values: Floats | None = None, blocks: Any = ()) -> Any:
        import pandas as pd

        width = len(self.layout.coders) + (self.outputs.width if self.outputs else 0) + 1
        values = np.empty((0, width)) if values is None else values
        frame = pd.DataFrame(values, columns=[f"c{j}" for j in range(width)], copy=False)
        return frame.assign(**{BLOCK: np.asarray(blocks, np.int64)})

    def __call__(self, partition: Any, number: int) -> Any:
        positions = np.arange(*self.starts[number : number + 2], dtype=np.float64)
        if len(positions) != len(partition):
            raise ValueError(CHANGED)
        if not len(partition):
            return self.as_frame()
        with located(f"partition {number}"):
            x, roles = self.places.split(partition)
            coded = {
                key: coder(roles[key].columns[0]() if isinstance(key, str) else x.columns[key]())
                for key, coder in self.layout.coders.items()
            }
            are_tested = self._are_tested(coded)
            further = self._outputs(partition, are_tested, coded.get("offset"))
        values = np.vstack([*coded.values(), further.T, positions]).T
        keys, rows = _shares(hashes(positions)), np.arange(len(values))
        if "cluster" in coded:
            keys = np.where(np.isnan(coded["cluster"]), keys, coded["cluster"])
        elif self.is_by_content:
            own = (hashes(column, j) for j, column in enumerate(coded.values()))
            keys = np.where(are_tested, _shares(functools.reduce(np.add, own)), keys)
            # However many rows are equal, a partition sends only one of them.
            are_copies = self.as_frame(values, rows).iloc[:, : len(coded)].duplicated().to_numpy()
            rows = rows[~(are_copies & are_tested)]
        blocks = self.edges.searchsorted(keys[rows], "right")
        if len(first := np.flatnonzero(positions < self.stretch)):
            rows, blocks = (
                np.r_[rows, first],
                np.r_[blocks, np.full(len(first), len(self.edges) + 1)],
            )
        return self.as_frame(values[rows], blocks)

    def _are_tested(self, coded: Mapping[int | str, Floats]) -> Any:
        needed = [own for key, own in coded.items() if isinstance(key, str) or not self.keeps_holes]
        return ~np.isnan(sum(needed)) & (coded.get("weights", 1) != 0)

    def _outputs(self, partition: Any, rows: Any, offset: Floats | None) -> Floats:
        found = np.zeros((len(partition), self.outputs.width if self.outputs else 0))
        if self.outputs and rows.any():
            found[rows] = self.outputs.of(partition[rows], None if offset is None else offset[rows])
        return found


class Block:
    """The rows of one block in their own order, as arguments for a test in memory. Levels and
    classes are numbers: their positions among those of the whole table."""

    def __init__(self, layout: Layout, frame: Any, threads: int) -> None:
        values = frame.to_numpy()
        values = np.asfortranarray(values[np.argsort(values[:, -1])])
        self.layout, self.threads = layout, threads
        self.columns = dict(zip(layout.coders, values.T, strict=False))
        self.outputs, self._positions = values[:, len(layout.coders) : -1], values[:, -1]

    def table(self, columns: Iterable[int]) -> Source:
        """Zeros stand for a column that is not in use."""
        columns, zeros = list(columns), np.zeros(len(self._positions))
        return Source(
            [functools.partial(RawColumn, self.columns.get(j, zeros)) for j in columns],
            len(zeros),
            tuple(map(self.layout.schema.name, columns)),
            index=self._positions.astype(np.int64),
        )

    def response(self, values: Any = None) -> Source:
        column = functools.partial(RawColumn, self.columns["Y"] if values is None else values)
        return Source([column], len(self._positions), (self.layout.response,), True)
