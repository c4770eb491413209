"""Rows that are copies of others, as in a bootstrap resample or after a careless join."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support import arguments
from .._support.types import Floats, Ints
from .._support.warnings import COPIES, DataWarning, warn
from .equal_rows import FEW_HEAPS, FEWEST_DISTINCT, EqualRows, Flags, hashes

# A row that chance would repeat less often is counted once.
_SELDOM = 0.5
# A set with this many times the usual size, and as many more, is a heap.
_HEAP = 4
# Copying went by a class if that explains so much of the variance in the sets' log sizes, and more
# than chance does by this F statistic.
_BY_CLASS, _CLASS_F = 0.2, 20


class Copies(NamedTuple):
    sets: EqualRows
    # How many rows of each set count, and whether that is one because the others are copies.
    kept: Ints
    is_cut: Flags
    reason: str


def read_copies(copies: object) -> str:
    return arguments.choice(copies, "copies", ("auto", "keep", "drop"))


def _is_distinct(column: Floats) -> bool:
    ordered = np.sort(column)
    return bool(np.count_nonzero(ordered[1:] > ordered[:-1]) == len(column) - 1)


def equal_rows(columns: Sequence[Floats], levels: Sequence[int]) -> EqualRows | None:
    """None if no two are equal. `levels` is 0 for a column of numbers."""
    if any(map(_is_distinct, columns)):
        return None
    sets = EqualRows(columns, [not count for count in levels])
    return sets if sets.sizes.max() > 1 else None


def _can_tell(sets: EqualRows) -> bool:
    return bool(
        len(sets.sizes) >= FEWEST_DISTINCT
        and np.count_nonzero(sets.sizes > 1) > FEW_HEAPS
        and len(sets.columns) > 1
    )


def _classes(sets: EqualRows, is_cut: Flags) -> Ints:
    """The column by whose levels rows were copied, as in oversampling; or else one class."""
    logs = np.log(sets.sizes[is_cut])
    logs -= logs.mean()
    best, most = np.zeros(len(is_cut), np.intp), _BY_CLASS * float(logs @ logs)
    for column in sets.columns:
        if (count := len(column.counts)) < FEWEST_DISTINCT and np.ptp(logs):
            codes = column.codes[is_cut]
            between = np.sum(np.bincount(codes, logs) ** 2 / np.bincount(codes).clip(1))
            within = (logs @ logs - between) / max(1, len(logs) - count)
            if between > max(most, _CLASS_F * (count - 1) * within):
                best, most = column.codes, between
    return best


def _thinned(sets: EqualRows, is_cut: Flags, reason: str) -> Copies:
    """The sets that chance can explain lose the share that the others do. To cut them to one row
    as well would make a hole where the table has a heap, and so a dependence."""
    classes, sizes = _classes(sets, is_cut), sets.sizes
    members = [classes == each for each in range(classes.max() + 1)]
    is_heap = np.zeros(len(sizes), bool)
    for own in members:
        if (own & is_cut).any():
            is_heap |= own & is_cut & (sizes > _HEAP * (np.median(sizes[own & is_cut]) + 1))
    if np.count_nonzero(is_heap) <= FEW_HEAPS:
        is_cut = is_cut & ~is_heap
    kept = np.ones(len(sizes), np.intp)
    for own in members:
        usual = sizes[own & is_cut if (own & is_cut).any() else is_cut].mean()
        kept[own & ~is_cut] = np.round(sizes[own & ~is_cut] / usual).clip(1)
    return Copies(sets, kept, is_cut, reason)


def proven_copies(sets: EqualRows | None) -> Copies | None:
    if sets is None or not _can_tell(sets):
        return None
    if (owners := sets.witnesses()) is not None:
        is_cut = owners | (sets.recurrences() < _SELDOM)
        return _thinned(sets, is_cut, "they repeat measured values that no other row has")
    if sets.are_far_apart():
        reason = "many rows agree in every column, and hardly any in all but one"
        return _thinned(sets, sets.recurrences() < _SELDOM, reason)
    # Sets of one size can be a design's replicates.
    if (times := int(np.gcd.reduce(sets.sizes))) > 1 and np.ptp(sets.sizes):
        reason = f"every row comes a multiple of {times} times"
        return Copies(sets, sets.sizes // times, sets.sizes == times, reason)
    return None


def _is_suspect(sets: EqualRows) -> bool:
    return _can_tell(sets) and sets.are_suspect()


def likely_copies(columns: Sequence[Floats]) -> int:
    """How many rows of a table of numbers are copies, proven or suspected."""
    if (sets := equal_rows(columns, [0] * len(columns))) is None:
        return 0
    if (copies := proven_copies(sets)) is not None:
        return int(np.sum(sets.sizes - copies.kept))
    return int(np.sum(sets.sizes - 1)) * _is_suspect(sets)


def _spread(groups: Ints, kept: Ints, order: Ints) -> Flags:
    """So many members of each group: its first in `order`, and others at even steps."""
    order = order[np.argsort(groups[order], kind="stable")]
    sizes, own = np.bincount(groups), groups[order]
    places = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[own]
    chosen = np.empty(len(order), bool)
    chosen[order] = places * kept[own] % sizes[own] < kept[own]
    return chosen


def _chosen(copies: Copies, labels: Floats | None) -> Flags:
    sets, of_row = copies.sets, copies.sets.set_of_row
    if labels is None:
        return _spread(of_row, copies.kept, np.arange(len(of_row)))
    clusters = np.unique(labels, return_inverse=True)[1]
    contents = np.zeros(clusters.max() + 1, np.uint64)
    np.add.at(contents, clusters, hashes(of_row.astype(np.float64)))
    # A bootstrap of clusters repeats them whole, and they go whole.
    _, twins, sizes = np.unique(contents, return_inverse=True, return_counts=True)
    is_cut = np.bincount(twins[clusters], copies.is_cut[of_row]) > 0
    if is_cut.any():
        kept = np.where(is_cut, 1, np.round(sizes / sizes[is_cut].mean()).clip(1)).astype(np.intp)
        chosen = _spread(twins, kept, np.arange(len(twins)))[clusters]
        if np.bincount(of_row[chosen & copies.is_cut[of_row]]).max() == 1:
            return chosen
    # Which cluster keeps a row goes by what it holds, and not by its label.
    places = sum(
        (each.codes if each.is_number else each.counts[each.codes] for each in sets.columns),
        sets.sizes,
    )
    return _spread(
        of_row, copies.kept, np.lexsort((clusters, np.bincount(clusters, places[of_row])[clusters]))
    )


def _are_within_clusters(sets: EqualRows, labels: Floats | None) -> bool:
    """There, copies do no harm."""
    if labels is None:
        return False
    return len(EqualRows([sets.set_of_row.astype(np.float64), labels], [False] * 2).sizes) == len(
        sets.sizes
    )


def rows_that_count(
    columns: Sequence[Floats], levels: Sequence[int], labels: Floats | None, policy: str
) -> Flags | None:
    """None for all. `labels` are those of the clusters."""
    if policy == "keep" or (sets := equal_rows(columns, levels)) is None:
        return None
    if policy == "drop":
        ones = np.ones(len(sets.sizes), np.intp)
        return _chosen(Copies(sets, ones, ones > 0, ""), labels)
    if (copies := proven_copies(sets)) is not None:
        chosen = _chosen(copies, labels)
        warn(
            f"dropped {np.count_nonzero(~chosen):,} of the {len(chosen):,} rows as copies of "
            f'others: {copies.reason}. If they are separate observations, pass copies="keep"',
            DataWarning,
            COPIES,
        )
        return chosen
    if _is_suspect(sets) and not _are_within_clusters(sets, labels):
        warn(
            f"{len(sets.set_of_row) - len(sets.sizes):,} rows equal others in every column, which "
            "is more than chance explains. They were kept. If they are copies, the p-values may be "
            'far too small: pass copies="drop". If they are repeated measures, pass their units as '
            'cluster=; if they are separate observations, copies="keep"',
            DataWarning,
            COPIES,
        )
    return None


def warn_if_only_weights_differ(
    columns: Sequence[Floats], levels: Sequence[int], labels: Floats | None
) -> None:
    """Nothing is dropped, since only the user knows which weight such a row should keep."""
    copies = proven_copies(equal_rows(columns, levels))
    if copies is not None and not _are_within_clusters(copies.sets, labels):
        warn(
            f"rows seem to be copies of others but for their weights: {copies.reason}. They were "
            "kept, so the p-values may be far too small. Merge them, or pass their units as "
            'cluster=; if they are separate observations, pass copies="keep"',
            DataWarning,
            COPIES,
        )
