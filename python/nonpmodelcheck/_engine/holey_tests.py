"""The multiscale test on a table with missing cells: the parts of each hypothesis."""

import concurrent.futures
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.hypotheses import Hypothesis
from .._support.types import Floats, OnProgress
from .confounders import Confounders
from .holes import excerpt, filled, joined, missing_weight, untested
from .multiscale import DETAILS, GAINS, KINDS, P_VALUES, SETS, MultiscaleTests, Outcome
from .rows import with_rows

# Tests on fewer rows run side by side, and are over soon after Ctrl-C. Larger ones take all
# threads.
_QUICK_ROWS = 20_000
# The share of the level that a group spends on its columns' interactions with each other. Those
# need the rows that have them all, and so lie beyond the parts.
_INTERACTION_SHARE = 0.02


class _Part(NamedTuple):
    """One of the tests behind a hypothesis. Its columns are those of the filled table."""

    tested: Sequence[int]
    null: Sequence[int]
    # The columns in which a row must have a value.
    required: Sequence[int]
    # 0 for the test of a group's columns together.
    weight: float


@dataclass
class HoleyTests(MultiscaleTests):
    # Columns that were made from others. They have no holes, but are wrong where those have.
    derived: Sequence[int] = ()

    def __post_init__(self) -> None:
        self._missing = np.isnan(self.x)
        x, levels, holey = filled(self.x, self.levels)
        width = self.x.shape[1]
        self._flag_of = {j: width + k for k, j in enumerate(holey)}
        self._owners = [*range(width), *holey, -1]
        flagged = np.c_[self.x, x[:, width:]]
        self._confounders = Confounders(
            flagged, [*self.levels, *levels[width:]], self.y, self.classes
        )
        self._filled = MultiscaleTests(
            x, self.y, levels, self.clusters, self.weights, self.classes, self._no_past(x)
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
        # Only its looks say which parts count.
        purpose = DETAILS if purpose == GAINS else purpose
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
                outcomes.append(self._joined(plan, found, purpose))
                if progress:
                    progress(len(outcomes))
        finally:
            pool.shutdown(cancel_futures=True)
        return outcomes

    def _parts(self, tested: Sequence[int], null: Sequence[int]) -> list[_Part]:
        # A factor's missing cells are a level of their own.
        flags = [self._flag_of[k] for k in null if k in self._flag_of and self.levels[k] <= 2]

        def part(columns: Sequence[int], weight: float) -> _Part:
            required = [j for j in columns if j in self._flag_of]
            required += self._confounders.of(columns, [k for k in null if k not in self.derived])
            return _Part(columns, [*null, *flags], required, weight)

        complete = [j for j in tested if j not in self._flag_of]
        parts = [part(complete, len(complete) or 1)] if complete or not tested else []
        for j in (j for j in tested if j in self._flag_of):
            share = missing_weight(self._missing[:, j])
            parts += [part([j], 1 - share), part([self._flag_of[j]], share)]
        return [*parts, part(tested, 0)] if len(tested) > max(1, len(complete)) else parts

    def _on_its_rows(self, part: _Part, threads: int, purpose: int) -> Outcome:
        rows = np.asarray(~self._missing[:, part.required].any(axis=1))
        columns, count = [*part.tested, *part.null], len(part.tested)
        levels = [self._filled.levels[j] for j in columns]
        own = excerpt(self._filled.x[:, columns], levels, columns, self.clusters, rows)
        tests = own and with_rows(
            self._filled,
            np.flatnonzero(rows),
            x=own.x,
            levels=own.levels,
            clusters=own.clusters,
            past=self._no_past(own.x),
        )
        if own is None or tests is None:
            return untested(len(rows), max(1, self.classes))
        hypothesis = range(count), range(count, len(columns))
        return own.restored(tests.run([hypothesis], threads, None, purpose)[0])

    def _joined(self, parts: list[_Part], found: list[Outcome], purpose: int) -> Outcome:
        weights = [part.weight for part in parts if part.weight]
        best = joined(found[: len(weights)], weights)[0]
        if len(weights) < len(parts):
            best = _or_together(best, found[-1], parts[-1].tested, purpose)
            # The parts of correlated columns overlap.
            best = best._replace(size=found[-1].size) if found[-1].kind else best
        is_flag = best.column >= self.x.shape[1]
        return best._replace(
            kind=KINDS.index("being missing") if is_flag else best.kind,
            column=self._owners[best.column],
            partner=-1 if is_flag else self._owners[best.partner],
            third=-1 if is_flag else self._owners[best.third],
            sources=[self._owners[k] for k in best.sources],
            residuals=found[0].residuals,
            clues=found[0].clues,
        )


def _or_together(apart: Outcome, together: Outcome, group: Sequence[int], purpose: int) -> Outcome:
    """By Bonferroni's rule. A search tests each of a pair again, and so pays no price."""
    price = 0 if purpose == SETS else -math.log(_INTERACTION_SHARE)
    if (price and together.partner not in group) or together.log_p + price >= apart.log_p:
        return apart
    return together._replace(
        log_p=together.log_p + price,
        log_ratio_p=together.log_ratio_p + price,
        skewed_log_p=min(together.skewed_log_p + price, apart.skewed_log_p),
        log_ps=np.minimum(np.add(together.log_ps, price), apart.log_ps).tolist(),
    )
