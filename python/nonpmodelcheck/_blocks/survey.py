"""The first pass over the partitions: what each column holds, and how long each partition is."""

import contextlib
import functools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._engine.sample import MOST_LEVELS
from .._inputs import cells
from .._inputs.columns import RawColumn
from .._inputs.companions import read_offset, read_order, read_response, read_weights
from .._inputs.levels import factorise, sizes_of
from .._inputs.tables import as_labels, read_numbers, read_times
from .._inputs.times import TimeScale
from .._support.types import Floats, Ints
from .frames import Places

# A key keeps so many bits of a hash, which a double holds exactly.
KEY_BITS = 52
_CHECKS = {"weights": read_weights, "offset": read_offset, "time": read_order}


def keys_of(labels: Sequence[Hashable]) -> Floats:
    """A number from 0 to 1 for each, the same in any process, and for 1 as for 1.0."""
    from pandas.util import hash_array

    def text(label: Any) -> str:
        if isinstance(label, str):
            return repr(label)
        number = cells.as_number(label) if not isinstance(label, bytes) else None
        return str(label if number is None else number if number % 1 else int(label))

    hashed = hash_array(np.array([*map(text, labels)], dtype=object), categorize=False)
    return np.asarray((hashed >> np.uint64(64 - KEY_BITS)) / 2.0**KEY_BITS)


class Levels(NamedTuple):
    """Those with the least keys, in that order. If they are too many for a factor, the last key
    tells how many there are (Bar-Yossef and others, 2002)."""

    keys: Floats = np.empty(0)
    labels: Any = np.empty(0, object)
    sizes: Ints = np.empty(0, np.intp)

    @classmethod
    def of(cls, keys: Floats, labels: Any, sizes: Ints) -> "Levels":
        distinct, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        totals = np.bincount(places, sizes, len(distinct)).astype(np.intp)
        kept = slice(MOST_LEVELS + 1)
        return cls(distinct[kept], labels[firsts[kept]], totals[kept])

    def beside(self, other: "Levels") -> "Levels":
        return self.of(*(np.r_[pair] for pair in zip(self, other, strict=True)))

    @property
    def are_all(self) -> bool:
        return len(self.keys) <= MOST_LEVELS

    @property
    def distinct(self) -> int:
        return (
            len(self.keys)
            if self.are_all
            else max(len(self.keys), int(MOST_LEVELS / self.keys[-1]))
        )

    def by_text(self) -> tuple[tuple[Hashable, ...], Ints]:
        order = sorted(range(len(self.keys)), key=lambda k: str(self.labels[k]))
        return tuple(self.labels[order]), self.sizes[order]


class Tally(NamedTuple):
    place: str
    kinds: frozenset[str] = frozenset()
    present: int = 0
    # The rows among those that the levels stand for.
    counted: int = 0
    levels: Levels = Levels()
    is_declared: bool = False
    times: frozenset[TimeScale] = frozenset()
    # Of whole numbers: one that is not above any.
    least: int | None = None

    def beside(self, other: "Tally") -> "Tally":
        return Tally(
            self.place,
            self.kinds | other.kinds,
            self.present + other.present,
            self.counted + other.counted,
            self.levels.beside(other.levels),
            self.is_declared or other.is_declared,
            self.times | other.times,
            min((each for each in (self.least, other.least) if each is not None), default=None),
        )

    @property
    def kind(self) -> str:
        return cells.kind_of_all(self.kinds, self.place)


def _tally(column: RawColumn, place: str, are_labels: bool, as_floats: bool) -> Tally:
    """Objects are always counted, since another partition may show them to be levels."""
    kind, found = cells.kind_of(column, place), Tally(place, is_declared=column.declared_category)
    values = np.empty(0)
    if kind == "time":
        values, scale = read_times(column, place)
        found = found._replace(times=frozenset([scale] if (values == values).any() else []))
    elif kind != "category":
        values = read_numbers(column, place, allow_tiny=True)
    if column.values.dtype.kind in "iu":
        found = found._replace(least=int(column.values.min()))
    if are_labels or (kind != "time" and column.values.dtype.kind not in "fiu"):
        is_forced = as_floats and kind == "number"
        labels, values = factorise(as_labels(column, place) if is_forced else column)
        sizes = sizes_of(labels, values)
        levels = Levels.of(keys_of(labels), np.fromiter(labels, object, len(labels)), sizes)
        found = found._replace(levels=levels, counted=int(sizes.sum()))
    present = int(np.count_nonzero(values == values))
    return found._replace(kinds=frozenset([kind] if present else []), present=present)


@dataclass(frozen=True)
class Survey:
    lengths: list[int]
    # Of X's columns, by their positions, and of the other arguments, by their names.
    tallies: dict[int | str, Tally] = field(default_factory=dict)
    # A row, and the number of its missing cells, which is as small as any.
    example: Any = None
    holes: float = np.inf

    def then(self, later: "Survey") -> "Survey":
        tallies = self.tallies | later.tallies
        for key in self.tallies.keys() & later.tallies.keys():
            tallies[key] = self.tallies[key].beside(later.tallies[key])
        best = self if self.holes <= later.holes else later
        return Survey(self.lengths + later.lengths, tallies, best.example, best.holes)


def merged(*surveys: Survey) -> Survey:
    return functools.reduce(Survey.then, surveys)


@contextlib.contextmanager
def located(where: str) -> Iterator[None]:
    """An error's counts and ranges are of that part of the table alone."""
    try:
        yield
    except (TypeError, ValueError) as error:
        if len(error.args) == 1:
            error.args = (f"{error.args[0]} (in {where})",)
        raise


@dataclass(frozen=True)
class Surveyor:
    places: Places
    used: list[int]
    # The columns that the caller made categorical, and others whose distinct values matter.
    forced: set[int]
    counted: set[int | str]
    classes: Any

    def __call__(self, partition: Any, number: int) -> Survey:
        if not len(partition):
            return Survey([0])
        with located(f"partition {number}"):
            tallies = self._tallies(partition)
        holes = partition.isna().to_numpy().sum(axis=1)
        row = int(holes.argmin())
        return Survey([len(partition)], tallies, partition.iloc[[row]].copy(), holes[row])

    def _tallies(self, partition: Any) -> dict[int | str, Tally]:
        x, roles = self.places.split(partition)
        tallies: dict[int | str, Tally] = {}
        for j in self.used:
            place, is_forced = f"column {self.places.labels[j]!r} of X", j in self.forced
            tallies[j] = _tally(x.columns[j](), place, is_forced or j in self.counted, is_forced)
        for argument, source in roles.items():
            place = f"{argument} ({source.labels[0]!r})" if source.labels else argument
            tallies[argument] = _tally(source.columns[0](), place, argument in self.counted, False)
            if argument in _CHECKS:
                _CHECKS[argument](source)
        if tallies["Y"].kind == "time" and self.classes is not True:
            read_response(roles["Y"], "Y", self.classes)
        return tallies
