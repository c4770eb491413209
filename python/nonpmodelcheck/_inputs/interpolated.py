"""Rows that were made up between others of their class, as by SMOTE (Chawla et al., 2002)."""

import numpy as np

from .._support.types import Floats, Ints
from .._support.warnings import DataWarning, warn
from .equal_rows import FEWEST_DISTINCT

# Three rows can be on a line by chance in two columns, and hardly in three.
_COLUMNS, _MOST_CLASSES = 3, 50
# The columns are chosen on so many rows, among so many of the finest.
_SKIMMED, _CANDIDATES = 2000, 12
# The rows of a class that are tried: as many as the budget of comparisons allows, within bounds.
_BUDGET, _PROBES = 2_000_000, (12, 32)
# Made-up rows lie on many lines. A column that is piecewise linear in another gives a few.
_FEWEST_LINES = 4
# Rows on a grid divide a line in a ratio of whole numbers up to this.
_DENOMINATORS = np.arange(2, 101)
# Rounding errors, in units of the last place; and the sine of an angle that they cannot reach.
_ULPS, _PARALLEL = 4, 1e-3


def _measured(x: Floats) -> list[int]:
    """The finest columns that are no linear functions of each other."""
    x = x[:: 1 + len(x) // _SKIMMED]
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
    return chosen


def _line_through(points: Floats, probe: int, error: float) -> Floats | None:
    """The direction of a segment between two of the points that holds the probe."""
    steps = points - points[:, [probe]]
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = steps[1] / steps[0]
        order = np.argsort(slopes)
        # The two ends have one slope, and lie on either side.
        ahead = steps[0, order]
        turns = np.flatnonzero(ahead[1:] * ahead[:-1] < 0)
    first, second = order[turns], order[turns + 1]
    span = steps[0, second] - steps[0, first]
    shares = -steps[0, first] / span
    is_near = np.abs(steps[2, first] + shares * (steps[2, second] - steps[2, first])) < (
        error / _PARALLEL
    )
    for a, b in zip(first[is_near], second[is_near], strict=True):
        line = steps[:, b] - steps[:, a]
        share = -(steps[:, a] @ line) / (line @ line)
        multiples = share * _DENOMINATORS
        off_grid = np.abs(multiples - np.round(multiples)) / _DENOMINATORS * np.linalg.norm(line)
        if np.abs(steps[:, a] + share * line).max() < error < min(off_grid.min(), *np.abs(line)):
            return np.asarray(line / np.linalg.norm(line))
    return None


def _lines(x: Floats) -> int:
    """On how many different segments between two rows a third is seen to lie."""
    if len(chosen := _measured(x)) < _COLUMNS:
        return 0
    points = x[:, chosen].T
    points = points[:, ~np.isnan(points).any(axis=0)]
    points = np.ascontiguousarray(points / points.std(axis=1, keepdims=True))
    # The rows may have been made in single precision. Among many, chance comes that close.
    count = points.shape[1]
    error = min(np.finfo(np.float32).eps * _ULPS * np.abs(points).max(), _PARALLEL * 10 / count)
    places = np.linspace(0, count - 1, np.clip(_BUDGET // count, *_PROBES) + 2)[1:-1]
    lines: list[Floats] = []
    for probe in np.argsort(points.sum(axis=0))[places.astype(np.intp)]:
        line = _line_through(points, probe, float(error))
        if line is not None and all(
            np.linalg.norm(np.cross(line, each)) > _PARALLEL for each in lines
        ):
            lines.append(line)
            if len(lines) == _FEWEST_LINES:
                break
    return len(lines)


def is_interpolated(x: Floats, numbers: list[int], classes: Floats) -> bool:
    """Oversampling leaves the largest class as it is; what holds in all has another cause."""
    if len(numbers) < _COLUMNS or len(np.unique(classes[:_SKIMMED])) > _MOST_CLASSES:
        return False
    labels, sizes = np.unique(classes, return_counts=True)
    if not 2 <= len(labels) <= _MOST_CLASSES:
        return False
    members: list[Ints] = [np.flatnonzero(classes == k) for k in labels[sizes >= FEWEST_DISTINCT]]
    lines = [_lines(x[np.ix_(rows, numbers)]) for rows in members if len(rows)]
    return _FEWEST_LINES in lines and 0 in lines


def warn_if_interpolated(x: Floats, levels: list[int], classes: Floats, name: str) -> None:
    if is_interpolated(x, [j for j, count in enumerate(levels) if not count], classes):
        warn(
            f"some rows lie exactly between two others with their value of {name}, as those that "
            "SMOTE makes up do. They repeat the accidents of a few real rows, so the p-values are "
            "far too small. Test and select before oversampling, on the real rows alone",
            DataWarning,
        )
