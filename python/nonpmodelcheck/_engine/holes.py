"""What every question does about missing cells.

A column that is held fixed is filled, and its being missing is held fixed beside it. That is
harmless unless the column is a confounder, and then the test leaves out the rows where it is
missing. A tested column is tested in parts: its values where it has them, and its being missing.
A question says which parts it has, and how to test a table without holes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.types import Floats, Ints
from .multiscale import FULLY, Outcome
from .rows import at_old_codes, clusters_on, recode_factors
from .sizes import Size

# Of a column's weight: what goes to its being missing. With fewer cells missing than the second,
# less in proportion.
_MISSING_WEIGHT, _ENOUGH_MISSING = 0.2, 20


def missing_weight(is_missing: NDArray[np.bool_]) -> float:
    return _MISSING_WEIGHT * min(1, int(is_missing.sum()) / _ENOUGH_MISSING)


def filled(x: Floats, levels: Sequence[int]) -> tuple[Floats, list[int], list[int]]:
    """A table without holes, with a flag after it for each column that had some; its levels; and
    those columns. A number gets its median, and a factor a further level."""
    missing = np.isnan(x)
    counts = missing.sum(axis=0)
    holey = np.flatnonzero((counts > 0) & (counts < len(x))).tolist()
    table, more = (
        np.asfortranarray(np.c_[x, missing[:, holey]]) if counts.any() else x,
        list(levels),
    )
    table[:, np.flatnonzero(counts == len(x))] = 0
    for j in holey:
        table[missing[:, j], j] = levels[j] if levels[j] > 2 else np.nanmedian(x[:, j])
        more[j] += levels[j] > 2
    return table, [*more, *[0] * len(holey)], holey


class Excerpt(NamedTuple):
    """The rows and columns that one part of a test uses, without holes and in the core's codes."""

    x: Floats
    levels: list[int]
    clusters: list[int]
    rows: NDArray[np.bool_]
    # The whole table's column for each of these, and last the -1 that stands for none.
    places: list[int]
    # For each factor here, the whole table's code for each of its levels.
    codes: dict[int, Ints]

    def restored(self, found: Outcome) -> Outcome:
        """In the whole table's rows, columns and codes. Effects are along the first column."""
        residuals = found.residuals
        if len(residuals):
            residuals = np.full(len(self.rows), np.nan)
            residuals[self.rows] = found.residuals
        return found._replace(
            column=self.places[found.column],
            partner=self.places[found.partner],
            third=self.places[found.third],
            sources=[self.places[k] for k in found.sources],
            # It is not comparable with that of other rows.
            unexplained=0.0,
            residuals=residuals,
            effects=[
                at_old_codes(each, self.codes[0]) if 0 in self.codes else each
                for each in found.effects
            ],
        )


def excerpt(
    x: Floats,
    levels: Sequence[int],
    places: Sequence[int],
    clusters: Sequence[int],
    rows: NDArray[np.bool_],
) -> Excerpt | None:
    """Of some columns, which stand for those places. None if the rows are too few to test."""
    if (labels := clusters_on(clusters, np.flatnonzero(rows))) is None:
        return None
    table, counts, holey = filled(np.asfortranarray(x[rows]), levels)
    counts, codes = recode_factors(table, counts)
    return Excerpt(table, counts, labels, rows, [*places, *(places[k] for k in holey), -1], codes)


def untested(rows: int, responses: int = 1) -> Outcome:
    """Of a part that has too few rows."""
    return Outcome(0, 0, 0, -1, -1, 0, 0, log_ps=[0.0] * responses, residuals=np.full(rows, np.nan))


def joined(found: Sequence[Outcome], weights: Sequence[float]) -> tuple[Outcome, int]:
    """The outcome of all the parts, and which of them is the strongest. That one gives the kind.
    The first, which tests the values, gives the rows and the effects."""
    tested = [k for k, each in enumerate(found) if each.kind] or [0]
    shares = np.take(weights, tested) / np.take(weights, tested).sum()
    parts = [found[k] for k in tested]

    def combined(log_ps: Sequence[float]) -> float:
        return _core.cauchy_combination(np.array(log_ps), shares) if len(parts) > 1 else log_ps[0]

    strengths = [each.log_ratio_p - math.log(w) for each, w in zip(parts, shares, strict=True)]
    loudest = tested[int(np.argmin(strengths))]
    best, first = found[loudest], found[0]
    return best._replace(
        log_p=combined([each.log_p for each in parts]),
        log_ratio_p=min(strengths),
        skewed_log_p=combined([each.skewed_log_p for each in parts]),
        log_ps=list(map(combined, zip(*(each.log_ps for each in parts), strict=True))),
        redundancy=min(first.redundancy, FULLY - 1 if best.kind else FULLY),
        sources=first.sources,
        loudest=first.loudest,
        effects=first.effects,
        rows=first.rows,
        size=Size.together([each.size for each in parts]),
    ), loudest
