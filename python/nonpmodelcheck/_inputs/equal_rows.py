"""The sets of equal rows in a table, and the evidence that chance did not make them.

Independent rows can be equal: at a zero or a top code, on a coarse grid, within a unit that the
columns describe. But whatever makes rows equal also makes rows that are nearly so, and copying does
not. So each kind of evidence sets the repeated rows against their near copies.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Ints

Flags: TypeAlias = NDArray[np.bool_]
Hashes: TypeAlias = NDArray[np.uint64]

# With fewer distinct rows a table is a design with replicates, and with fewer values a column is no
# measurement.
FEWEST_DISTINCT = 20
# So many repeated rows can be a zero, a top code or a default.
FEW_HEAPS = 4
# A column's repeated values are proof at this multiple of what its shared ones explain.
_WITNESSES = 10
# Repeated rows are proof, or suspect, at these multiples of what the near copies explain, and of
# what the columns' coarseness does. Columns of public tables seldom reach even the second.
_PROOF, _SUSPECT = (6, 3), (2, 0.5)
# What a value that different rows share counts against its column, however much they differ.
_SHARED_VALUE = 0.2
# Two values are close within so many places in their column's order, or this share of its length.
_CLOSE_PLACES, _CLOSE_SHARE = 2, 0.03
# Copies that are a smaller share of the rows do little harm, and need a measured value as proof.
_WIDESPREAD = 0.15
# Noise turns at two steps in three, and a formula at far fewer. It takes so many steps to tell.
_RAGGED, _FEWEST_STEPS = 0.4, 10
# The dependence of each pair of columns is counted, so only so many of the finest.
_MOST_PAIRED = 16


def hashes(values: Floats, salt: int = 0) -> Hashes:
    """The finaliser of SplitMix64. Missing values are equal, and so are the two zeros."""
    bits = np.where(values == values, values + 0.0, np.nan).view(np.uint64) + np.uint64(
        (salt + 1) * 0x9E3779B97F4A7C15 % 2**64
    )
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def _sizes(keys: NDArray[np.generic]) -> Ints:
    """For each key, how many have it."""
    _, codes, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[codes]


def _pairs(counts: NDArray[np.generic]) -> float:
    sizes = counts.astype(np.float64)
    return float(sizes @ (sizes - 1)) / 2


class Coded(NamedTuple):
    """A column at the distinct rows."""

    # Places in the order of the values; a missing one is last.
    codes: Ints
    # The distinct rows at each place.
    counts: Ints
    is_number: bool
    has_holes: bool

    @property
    def is_measured(self) -> bool:
        return self.is_number and len(self.counts) >= FEWEST_DISTINCT

    def shares(self) -> Floats:
        """For each row, the share of the others that have its value."""
        return (self.counts[self.codes] - 1) / len(self.codes)

    def owners(self) -> Flags:
        """The rows with a value of their own. Heaps lie at the ends, so those do not count."""
        last = len(self.counts) - 1 - self.has_holes
        return np.asarray((self.counts[self.codes] == 1) & (self.codes > 0) & (self.codes < last))


class EqualRows:
    """Whatever has an entry for each set follows the order of `sizes`."""

    def __init__(self, columns: Sequence[Floats], are_numbers: Sequence[bool]) -> None:
        keys = np.zeros(len(columns[0]), np.uint64)
        for j, column in enumerate(columns):
            keys += hashes(column, j)
        _, self.set_of_row, self.sizes = np.unique(keys, return_inverse=True, return_counts=True)
        self._given = list(zip(columns, are_numbers, strict=True))

    @functools.cached_property
    def columns(self) -> list[Coded]:
        """Those that vary, the coarsest first, in an order that owes nothing to names or labels."""
        rows = np.empty(len(self.sizes), np.intp)
        rows[self.set_of_row] = np.arange(len(self.set_of_row))
        coded = []
        for column, is_number in self._given:
            values, codes, counts = np.unique(column[rows], return_inverse=True, return_counts=True)
            if len(values) > 1:
                coded.append(Coded(codes, counts, is_number, bool(np.isnan(values[-1]))))
        return sorted(
            coded,
            key=lambda each: (
                len(each.counts),
                -_pairs(each.counts),
                _pairs(np.bincount(each.codes, self.sizes)),
                each.is_number and int(each.codes @ self.sizes),
            ),
        )

    def _keys(self, among: Iterable[int]) -> Hashes:
        keys = np.zeros(len(self.sizes), np.uint64)
        for j in among:
            keys += hashes(self.columns[j].codes.astype(np.float64), j)
        return keys

    @functools.cached_property
    def _basis(self) -> list[int]:
        """The columns that are no functions of coarser ones."""
        basis, keys, cells = [], self._keys([]), 1
        for j in range(len(self.columns)):
            keys += self._keys([j])
            if (finer := 1 + np.count_nonzero(np.diff(np.sort(keys)))) > cells:
                basis.append(j)
            if (cells := int(finer)) == len(keys):
                break
        return basis

    def _chances(self, among: Sequence[int]) -> Iterable[tuple[Floats, Floats]]:
        """For each of these columns: how often each row would recur, to judge by the rows that
        differ from it only there; and the odds that one of those has its value."""
        keys = self._keys(among)
        for j in among:
            shares = self.columns[j].shares()
            odds = shares / (1 - shares)
            yield (_sizes(keys - self._keys([j])) - 1) * odds, odds

    def recurrences(self) -> Floats:
        """How often chance would repeat each row."""
        every = range(len(self.columns))
        return functools.reduce(np.maximum, (each for each, _ in self._chances(every)))

    @functools.cached_property
    def _noise(self) -> dict[int, list[bool]]:
        """Once the basis tells all rows apart, a finer column may be a formula in it, like a total,
        or a measurement, as in a panel. For each: whether it is ragged along each basis column."""
        later = range(self._basis[-1] + 1, len(self.columns))
        found: dict[int, list[bool]] = {k: [] for k in later}
        keys = self._keys(self._basis)
        for j in self._basis if later else ():
            lines = keys - self._keys([j])
            order = np.lexsort((self.columns[j].codes, lines))
            is_step = lines[order[1:]] == lines[order[:-1]]
            is_turn = is_step[1:] & is_step[:-1]
            if not self.columns[j].is_number or is_step.sum() < _FEWEST_STEPS:
                continue
            for k in later:
                signs = np.sign(np.diff(self.columns[k].codes[order]))
                if is_turn.sum() >= _FEWEST_STEPS:
                    is_ragged = np.mean((signs[1:] * signs[:-1])[is_turn] < 0) > _RAGGED
                else:
                    is_ragged = (
                        min(np.mean(signs[is_step] == sign) for sign in (-1, 1)) > _RAGGED / 2
                    )
                found[k].append(self.columns[k].is_number and bool(is_ragged))
        return found

    def _repeated_by_chance(self, is_noisy: Callable[[list[bool]], bool]) -> float:
        """A formula would hide the near copies, so it is left out. A heap counts once, unless its
        near copies are the rare exceptions to a value."""
        among = self._basis + [k for k, each in self._noise.items() if each and is_noisy(each)]
        return max(
            float(np.minimum(each, odds.clip(1)).sum()) for each, odds in self._chances(among)
        )

    def _exceeds(self, chance: float, factor: float) -> bool:
        return bool(np.count_nonzero(self.sizes > 1) > factor * chance + 2 * FEW_HEAPS)

    def _unlike_neighbours(self, key: Coded, others: list[Coded]) -> Floats:
        """For each value, the share of the next two that belong to rows unlike its own. Nothing is
        learnt from rows that agree where their neighbours would too."""
        rows = np.empty(len(key.counts), np.intp)
        rows[key.codes] = np.arange(len(key.codes))
        differs = np.zeros(len(rows) - 1, bool)
        for other in others:
            reach = max(_CLOSE_PLACES, _CLOSE_SHARE * len(other.counts)) * other.is_measured
            differs |= np.abs(np.diff(other.codes[rows])) > reach
        differs &= (key.counts[1:] == 1) & (key.counts[:-1] == 1)
        return np.asarray((np.r_[0, differs] + np.r_[differs, 0]) / 2)

    def _against(self, key: Coded) -> float:
        """How many of its values would hold only equal rows, to judge by those that hold different
        ones: for each of those, the odds that two of its rows had agreed."""
        rows = np.flatnonzero(key.counts[key.codes] > 1)
        values, shares = key.codes[rows], np.ones(len(rows))
        for other in self.columns:
            one = np.empty(len(key.counts), np.intp)
            one[values] = other.codes[rows]
            varies = np.bincount(values, other.codes[rows] != one[values])[values] > 0
            shares = np.where(varies, np.minimum(shares, other.shares()[rows]), shares)
        odds = np.zeros(len(key.counts))
        np.maximum.at(odds, values, (shares / (1 - shares)).clip(_SHARED_VALUE))
        return float(odds[1 : len(odds) - 1 - key.has_holes].sum())

    def _are_even(self, owners: Flags) -> bool:
        """Whether these rows, or those of one class, are often repeated and all about alike. Round
        amounts in a unit that another column sets, as after deflating, are repeated unevenly."""
        sizes = self.sizes[owners]
        classes = (
            sizes[each.codes[owners] == level]
            for each in self.columns
            if len(each.counts) < FEWEST_DISTINCT
            for level in range(len(each.counts))
        )
        for own in itertools.chain([sizes], classes):
            m = np.sort(own)[:-FEW_HEAPS] + 0.0
            if np.count_nonzero(m > 1) > max(FEW_HEAPS, _WIDESPREAD * len(m)):
                # Both ratios are the mean of a Poisson law, with or without its zeros.
                twos, threes = m @ (m - 1), m @ ((m - 1) * (m - 2))
                if threes / twos < 2 * twos / m.sum():
                    return True
        return False

    def _is_witness(self, key: Coded, fine: list[Coded]) -> bool:
        owners = key.owners()
        repeats = key.codes[owners & (self.sizes > 1)]
        needed = FEW_HEAPS + _WITNESSES * self._against(key)
        return self._unlike_neighbours(key, fine)[repeats].sum() > needed or (
            self._unlike_neighbours(key, self.columns)[repeats].sum() > needed
            and self._are_even(owners)
        )

    def witnesses(self) -> Flags | None:
        """The rows with a measured value of their own, if their repeats are proof of copying."""
        if not (measured := [each for each in self.columns if each.is_measured]):
            return None
        key, most = measured[-1], len(measured[-1].counts)
        fine = [each for each in measured if 2 * len(each.counts) > most]
        # A function of a column is no finer than it, and may only look like a measurement.
        finest = [each for each in fine if len(each.counts) == most][-_MOST_PAIRED:]
        if not all(self._is_witness(each, fine) for each in finest):
            return None
        # So may a ratio of coarse columns, which chance repeats with them.
        may_be_formula = len(fine) == 1 and self.columns[self._basis[-1]] is not key
        if may_be_formula and not self._exceeds(self._repeated_by_chance(all), _PROOF[0]):
            return None
        return np.asarray(np.any([each.owners() for each in measured], axis=0))

    def _equal_pairs_by_chance(self) -> float:
        """If each column followed only the coarser one that it follows most."""
        columns = self.columns[-_MOST_PAIRED:]
        every = _pairs(self.sizes.sum(keepdims=True))
        alone = [_pairs(np.bincount(each.codes, self.sizes)) for each in columns]
        rates = np.array(alone) / every
        for i, j in itertools.combinations(range(len(columns)), 2):
            cells = columns[i].codes * len(columns[j].counts) + columns[j].codes
            if cells.max() > len(self.set_of_row):
                cells = np.unique(cells, return_inverse=True)[1]
            rates[j] = max(rates[j], _pairs(np.bincount(cells, self.sizes)) / alone[i])
        return every * float(rates.prod())

    def _are_beyond(
        self, factors: tuple[float, float], is_noisy: Callable[[list[bool]], bool]
    ) -> bool:
        return (
            len(self.sizes) < (1 - _WIDESPREAD) * len(self.set_of_row)
            and self._exceeds(self._repeated_by_chance(is_noisy), factors[0])
            and self._exceeds(self._equal_pairs_by_chance(), factors[1])
        )

    def are_far_apart(self) -> bool:
        """Whether the columns together leave chance no room for the repeats."""
        return self._are_beyond(_PROOF, all)

    def are_suspect(self) -> bool:
        return self._are_beyond(_SUSPECT, any)
