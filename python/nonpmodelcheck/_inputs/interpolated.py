"""Rows that were made up between others of their class, as by SMOTE (Chawla et al., 2002)."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._support.types import Floats, Ints
from .._support.warnings import DataWarning, warn
from .equal_rows import FEWEST_DISTINCT

# Three rows can be on a line by chance in two columns, and hardly in three.
_COLUMNS, _MOST_CLASSES = 3, 50
# The columns are chosen on so many rows, among so many of the finest.
_SKIMMED, _CANDIDATES = 2000, 12
# The most rows of a class that are tried. It is given up once so many comparisons, within these
# bounds on the rows, have shown nothing.
_PROBES, _BUDGET, _PATIENCE = 96, 500_000, (6, 32)
_GOLDEN = (5**0.5 - 1) / 2
# Made-up rows lie on many lines. A column that is piecewise linear in another gives a few.
_FEWEST_LINES = 5
# Rows on a grid divide a line in a ratio of whole numbers up to this.
_DENOMINATORS = np.arange(2, 101)
# The relative error of rows that were made in double and in single precision. Chance comes closer
# in a long class, so it may not exceed the last over the number of rows.
_ROUNDING, _CROWDED = (1e-9, 5e-7), 0.01
# A near miss is within so many errors, and lines are parallel within this sine.
_NEAR_MISS, _PARALLEL = 20, 1e-3


def _measured(x: Floats) -> list[int]:
    """Those with many values, if the first of them can be no linear functions of each other."""
    counts = 1 + np.count_nonzero(np.diff(np.sort(x, axis=0), axis=0) > 0, axis=0)
    chosen: list[int] = []
    for j in np.argsort(-counts, kind="stable")[:_CANDIDATES]:
        if counts[j] < FEWEST_DISTINCT or len(chosen) == _COLUMNS:
            break
        own = x[:, [*chosen, j]]
        own = own[~np.isnan(own).any(axis=1)]
        if len(own) < FEWEST_DISTINCT or not np.ptp(own, axis=0).all():
            continue
        own = (own - own.mean(axis=0)) / (own.std(axis=0) * len(own) ** 0.5)
        if np.linalg.matrix_rank(own, _PARALLEL) > len(chosen):
            chosen.append(int(j))
    others = [int(j) for j in np.flatnonzero(counts >= FEWEST_DISTINCT) if j not in chosen]
    return chosen + others if len(chosen) == _COLUMNS else []


def _nearest_segments(
    points: Floats, probes: Ints, error: float
) -> Iterator[tuple[float, list[int]]]:
    """For each probe: how far it is from a segment between two of the points, and that one's ends.
    The ends have one slope, as seen from the probe, and lie on either side."""
    ahead = points[0] - points[0, probes, None]
    ahead[ahead == 0] = np.nan
    order = np.argsort((points[1] - points[1, probes, None]) / ahead, axis=1)
    ahead = np.take_along_axis(ahead, order, axis=1)
    owners, turns = np.nonzero(np.sign(ahead[:, 1:]) * np.sign(ahead[:, :-1]) < 0)
    first, second = order[owners, turns], order[owners, turns + 1]
    shares = ahead[owners, turns] / (ahead[owners, turns] - ahead[owners, turns + 1])
    last = points[-1, first] + shares * (points[-1, second] - points[-1, first])
    is_near = np.abs(last - points[-1, probes[owners]]) < error / _PARALLEL
    is_near &= points[-1, first] != points[-1, second]
    owners, first, second = owners[is_near], first[is_near], second[is_near]
    hopeful = set(owners.tolist())
    for k, probe in enumerate(probes):
        if k in hopeful:
            yield _nearest_of(points, probe, first[owners == k], second[owners == k], error)
        else:
            yield np.inf, []


def _nearest_of(
    points: Floats, probe: int, first: Ints, second: Ints, error: float
) -> tuple[float, list[int]]:
    starts, lines = points[:, first] - points[:, [probe]], points[:, second] - points[:, first]
    lengths = np.linalg.norm(lines, axis=0)
    shares = -np.sum(starts * lines, axis=0) / lengths**2
    misses = np.abs(starts + shares * lines).max(axis=0)
    misses[np.abs(lines).min(axis=0) < error / _PARALLEL] = np.inf
    for k in np.argsort(misses)[:_CANDIDATES]:
        multiples = shares[k] * _DENOMINATORS
        if np.min(np.abs(multiples - np.round(multiples)) / _DENOMINATORS) * lengths[k] > error:
            return float(misses[k]), [first[k], second[k]]
    return np.inf, []


def _is_between(row: Floats, ends: Floats) -> bool:
    """In every measured column, even if it was rounded afterwards. Where two of the first columns
    move by the same amount, one is a part of the other, and the line is no surprise."""
    steps = np.sort(np.abs(ends[1] - ends[0])[:_COLUMNS])
    slack = max(_ROUNDING) * np.abs(row)
    is_outside = (row < ends.min(axis=0) - slack) | (row > ends.max(axis=0) + slack)
    return not is_outside.any() and bool(np.all(np.diff(steps) > _PARALLEL * steps[1:]))


def _lines(x: Floats, rows: Ints, numbers: list[int]) -> int:
    """On how many different segments between two of the rows a third is seen to lie, beyond the
    number that narrowly miss one. Chance makes far more of those."""
    skimmed = x[rows[:: 1 + len(rows) // _SKIMMED]][:, numbers]
    if not (measured := [numbers[j] for j in _measured(skimmed)]):
        return 0
    points = np.array([x[rows, j] for j in measured[:_COLUMNS]])
    is_whole = ~np.isnan(points).any(axis=0)
    rows, points = rows[is_whole], np.compress(is_whole, points, axis=1)
    with np.errstate(over="ignore"):
        is_single = np.array_equal(points.astype(np.float32), points)
    points /= points.std(axis=1, keepdims=True)
    count = points.shape[1]
    error = min(_ROUNDING[is_single] * float(np.abs(points).max()), _CROWDED / count)
    # In an order that spreads over the class, and owes nothing to that of the rows.
    places = (np.arange(1, _PROBES + 1) * _GOLDEN % 1 * count).astype(np.intp)
    lines: list[Floats] = []
    near_misses = 0
    probes, patience = np.argsort(points.sum(axis=0))[places], np.clip(_BUDGET // count, *_PATIENCE)
    segments = itertools.chain.from_iterable(
        _nearest_segments(points, probes[k : k + patience], error)
        for k in range(0, _PROBES, patience)
    )
    for tried, (probe, (miss, ends)) in enumerate(zip(probes, segments, strict=True), 1):
        if miss < error and _is_between(x[rows[probe], measured], x[rows[ends]][:, measured]):
            line = points[:, ends[1]] - points[:, ends[0]]
            line /= np.linalg.norm(line)
            if all(np.linalg.norm(np.cross(line, each)) > _PARALLEL for each in lines):
                lines.append(line)
        elif error <= miss < _NEAR_MISS * error:
            near_misses += 1
        is_hopeless = not lines and tried >= patience
        if is_hopeless or len(lines) - near_misses == _FEWEST_LINES:
            break
    return max(0, len(lines) - near_misses)


def is_interpolated(x: Floats, numbers: list[int], classes: Floats) -> bool:
    """Oversampling leaves the largest class as it is; what holds in all has another cause."""
    if len(numbers) < _COLUMNS or len(np.unique(classes[:_SKIMMED])) > _MOST_CLASSES:
        return False
    labels, sizes = np.unique(classes, return_counts=True)
    if not 2 <= len(labels) <= _MOST_CLASSES:
        return False
    members = [np.flatnonzero(classes == k) for k in labels[sizes >= FEWEST_DISTINCT]]
    lines = [_lines(x, rows, numbers) for rows in members if len(rows)]
    return _FEWEST_LINES in lines and 0 in lines


def warn_if_interpolated(x: Floats, levels: list[int], classes: Floats, name: str) -> bool:
    if found := is_interpolated(x, [j for j, count in enumerate(levels) if not count], classes):
        warn(
            f"some rows lie exactly between two others with their value of {name}, as those that "
            "SMOTE makes up do. They repeat the accidents of a few real rows, so the p-values are "
            "far too small. Test and select before oversampling, on the real rows alone",
            DataWarning,
        )
    return found
