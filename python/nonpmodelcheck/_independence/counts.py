"""The tests of a search on factors alone, which need only their counts."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._engine.multiscale import FULLY, KINDS, Outcome
from .._support.types import Floats
from .table import CodedTable, Dependence


def _codes_of(table: CodedTable) -> Floats | None:
    """None unless each column is a factor, or has two values at most."""
    codes = np.array(table.x, order="F")
    for own, count in zip(codes.T, table.levels, strict=True):
        if count <= 2 and len(seen := own[own == own]):
            if ((seen.min() < seen) & (seen < seen.max())).any():
                return None
            own[own == own] = seen > seen.min()
    return codes


class CountTable:
    """Answers as a CodedTable does."""

    def __init__(self, codes: Floats) -> None:
        self._codes, self._compiled = codes, _core.CountTests(codes)

    @classmethod
    def of(cls, table: CodedTable) -> "CountTable | None":
        """Counts know nothing of clusters, nor of being missing."""
        if table.clusters or table.tests_holes or (codes := _codes_of(table)) is None:
            return None
        return cls(codes)

    def test(
        self,
        first: Sequence[int],
        second: Sequence[int],
        given: Sequence[int],
        threads: int,
        in_detail: bool = False,
    ) -> Dependence:
        log_p, explained, rows, *vary = self._compiled.test(first, second, given)
        kind = KINDS.index("levels") * all(vary)
        outcome = Outcome(
            log_p, log_p, kind, second[0], -1, explained * rows, log_p, rows=int(rows)
        )
        if given and rows and not kind:
            outcome = outcome._replace(redundancy=FULLY, sources=given)
        if in_detail:
            outcome = outcome._replace(residuals=self._residuals(first[0], given))
        return Dependence(outcome, first[0], redundant=(second if vary[0] else first)[0])

    def _residuals(self, column: int, given: Sequence[int]) -> Floats:
        """Of its commonest level, within the strata."""
        own, strata = self._codes[:, column], np.zeros(len(self._codes), np.intp)
        for j in given:
            codes = np.nan_to_num(self._codes[:, j] + 1).astype(np.intp)
            strata = np.unique(strata * (codes.max() + 1) + codes, return_inverse=True)[1]
        is_seen = own == own
        is_common = 1.0 * (own == np.bincount(own[is_seen].astype(np.intp)).argmax())
        shares = np.bincount(strata, is_common) / np.bincount(strata, is_seen).clip(1)
        return np.where(is_seen, is_common - shares[strata], np.nan)
