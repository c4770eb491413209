"""The multiscale test on a table with missing cells.

A null column is filled, and its being missing is held fixed beside it. That is harmless unless the
column is a confounder, and then the test leaves out the rows where it is missing. A tested column
is tested twice: its values where it has them, and its being missing.
"""

import concurrent.futures
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._inputs.levels import recoded
from .._support.hypotheses import Hypothesis
from .._support.types import Floats, OnProgress
from .confounders import Confounders
from .multiscale import FULLY, KINDS, P_VALUES, MultiscaleTests, Outcome
from .rows import at_old_codes, on_rows

# Of a column's weight: what goes to its being missing. With fewer cells missing than the second,
# less in proportion.
_MISSING_WEIGHT, _ENOUGH_MISSING = 0.2, 20
# Tests on fewer rows run side by side, and are over soon after Ctrl-C. Larger ones take all
# threads.
_QUICK_ROWS = 20_000


class _Part(NamedTuple):
    """One of the tests behind a hypothesis. Its columns are those of the filled table."""

    tested: Sequence[int]
    null: Sequence[int]
    # The columns in which a row must have a value.
    required: Sequence[int]
    weight: float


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


@dataclass
class HoleyTests(MultiscaleTests):
    # Columns that were made from others. They have no holes, but are wrong where those have.
    derived: Sequence[int] = ()

    def __post_init__(self) -> None:
        self._missing = np.isnan(self.x)
        x, levels, holey = filled(self.x, self.levels)
        width = self.x.shape[1]
        self._flag_of = {j: width + k for k, j in enumerate(holey)}
        self._owners = [*range(width), *holey]
        flagged = np.c_[self.x, x[:, width:]]
        self._confounders = Confounders(
            flagged, [*self.levels, *levels[width:]], self.y, self.classes
        )
        self._filled = MultiscaleTests(
            x,
            self.y,
            levels,
            self.clusters,
            self.weights,
            self.classes,
            self._no_past(x),
        )

    def _no_past(self, x: Floats) -> list[list[int]]:
        """For tests whose hypotheses hold the past already."""
        return [[] for _ in range(x.shape[1] + 1)] if self.past else []

    def compiled(self, threads: int) -> _core.MultiscaleTests:
        return self._filled.compiled(threads)

    def run(
        self,
        hypotheses: Sequence[Hypothesis],
        threads: int,
        progress: OnProgress,
        purpose: int = P_VALUES,
    ) -> list[Outcome]:
        plans = [self._parts(tested, self.held(null, tested)) for tested, null in hypotheses]
        parts = [part for plan in plans for part in plan]
        whole = [(part.tested, part.null) for part in parts if not part.required]
        of_all_rows = iter(self._filled.run(whole, threads, None, purpose))
        is_quick = len(self.y) < _QUICK_ROWS and threads > 1
        pool = concurrent.futures.ThreadPoolExecutor(threads)
        try:
            of_some_rows = (pool.map if is_quick else map)(
                lambda part: self._on_its_rows(part, 1 if is_quick else threads, purpose),
                [part for part in parts if part.required],
            )
            outcomes = []
            for plan in plans:
                found = [next(of_some_rows if part.required else of_all_rows) for part in plan]
                outcomes.append(self._joined(plan, found))
                if progress:
                    progress(len(outcomes))
        finally:
            pool.shutdown(cancel_futures=True)
        return outcomes

    def _parts(self, tested: Sequence[int], null: Sequence[int]) -> list[_Part]:
        # A factor's missing cells are a level of their own.
        flags = [self._flag_of[k] for k in null if k in self._flag_of and self.levels[k] <= 2]

        def part(columns: list[int], weight: float) -> _Part:
            required = [j for j in columns if j in self._flag_of]
            required += self._confounders.of(columns, [k for k in null if k not in self.derived])
            return _Part(columns, [*null, *flags], required, weight)

        complete = [j for j in tested if j not in self._flag_of]
        parts = [part(complete, len(complete) or 1)] if complete or not tested else []
        for j in (j for j in tested if j in self._flag_of):
            share = missing_weight(self._missing[:, j])
            parts += [part([j], 1 - share), part([self._flag_of[j]], share)]
        return parts

    def _on_its_rows(self, part: _Part, threads: int, purpose: int) -> Outcome:
        rows = np.asarray(~self._missing[:, part.required].any(axis=1))
        columns = [*part.tested, *part.null]
        x, count = self._filled.x[:, columns], len(part.tested)
        levels = [self._filled.levels[j] for j in columns]
        narrow = dataclasses.replace(self._filled, x=x, levels=levels, past=self._no_past(x))
        if (tests := on_rows(narrow, np.flatnonzero(rows))) is None:
            none = [0.0] * max(1, self.classes)
            return Outcome(0, 0, 0, -1, -1, 0, 0, log_ps=none, residuals=np.full(len(rows), np.nan))
        codes = recoded(x[rows, 0])[0] if levels[0] > 2 else None
        found = tests.run([(range(count), range(count, len(columns)))], threads, None, purpose)[0]
        places = [*columns, -1]
        return found._replace(
            column=places[found.column],
            partner=places[found.partner],
            sources=[places[k] for k in found.sources],
            # It is not comparable with that of other rows.
            unexplained=0.0,
            residuals=_spread(found.residuals, rows),
            effects=found.effects
            if codes is None
            else [at_old_codes(each, codes) for each in found.effects],
        )

    def _joined(self, parts: list[_Part], found: list[Outcome]) -> Outcome:
        """The first part gives the effects. The strongest gives the kind."""
        tested = [k for k, each in enumerate(found) if each.kind] or [0]
        weights = np.array([parts[k].weight for k in tested], dtype=np.float64)
        weights /= weights.sum()

        def combined(log_ps: list[float]) -> float:
            if len(tested) == 1:
                return log_ps[tested[0]]
            return _core.cauchy_combination(np.take(log_ps, tested), weights)

        strengths = [
            found[k].log_ratio_p - math.log(w) for k, w in zip(tested, weights, strict=True)
        ]
        loudest = tested[int(np.argmin(strengths))]
        best, first = found[loudest], found[0]
        is_flag = best.column >= self.x.shape[1]
        owners = [*self._owners, -1]
        return best._replace(
            log_p=combined([each.log_p for each in found]),
            log_ratio_p=min(strengths),
            skewed_log_p=combined([each.skewed_log_p for each in found]),
            log_ps=[
                combined(list(each)) for each in zip(*(each.log_ps for each in found), strict=True)
            ],
            kind=KINDS.index("being missing") if is_flag else best.kind,
            column=owners[best.column],
            partner=-1 if is_flag else owners[best.partner],
            redundancy=min(first.redundancy, FULLY - 1 if best.kind else FULLY),
            sources=[owners[k] for k in first.sources],
            loudest=first.loudest,
            residuals=first.residuals,
            effects=first.effects,
            rows=first.rows,
        )


def _spread(residuals: Floats, rows: NDArray[np.bool_]) -> Floats:
    if not len(residuals):
        return residuals
    everywhere = np.full(len(rows), np.nan)
    everywhere[rows] = residuals
    return everywhere
