"""The multiscale test, as a source of outcomes for significance and select."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .. import _core
from .._support.hypotheses import DataSet, Hypothesis, normal_quantiles
from .._support.types import Floats, OnProgress

KINDS = ("", "trend", "curve", "fine structure", "levels", "interaction")
# What a batch of tests is for. A search on a large table uses its null model for small models too.
P_VALUES, DETAILS, SEARCH = 0, 1, 2
LARGELY, NEARLY, FULLY = 1, 2, 3


class Outcome(NamedTuple):
    log_p: float
    # A likelihood ratio's ln p. It orders tests that are all beyond doubt.
    log_ratio_p: float
    # The strongest look: its kind, its columns or -1, and its share of the variance of y.
    kind: int
    column: int
    partner: int
    explained: float
    # log_p again, allowing for the skewness of the errors.
    skewed_log_p: float
    # The share that the null model leaves.
    unexplained: float
    # Whether the null columns determine the tested ones, and which are known to.
    redundancy: int
    sources: list[int]
    too_stiff: bool
    # Of the null model, in standard deviations of y. Empty unless asked for.
    residuals: Floats
    # Of a column tested alone, if asked for: the fields of the core's PartialEffect.
    effect: tuple[int, Floats, Floats, Floats, float, float, float]

    @property
    def p_value(self) -> float:
        return max(math.exp(self.log_p), sys.float_info.min)


@dataclass
class MultiscaleTests(DataSet):
    # Per column, 0 if it is numeric.
    levels: Sequence[int]
    # A label from 0 per row; empty if the rows are independent.
    clusters: Sequence[int]

    def __post_init__(self) -> None:
        self._compiled: _core.MultiscaleTests | None = None

    def compiled(self, threads: int) -> _core.MultiscaleTests:
        if self._compiled is None:
            quantiles = normal_quantiles(len(self.y))
            self._compiled = _core.MultiscaleTests(
                self.x, self.y, self.levels, self.clusters, quantiles, threads
            )
        return self._compiled

    def run(
        self,
        hypotheses: Sequence[Hypothesis],
        threads: int,
        progress: OnProgress,
        purpose: int = P_VALUES,
    ) -> list[Outcome]:
        rows = self.compiled(threads).run(hypotheses, purpose, threads, progress)
        return list(map(Outcome._make, rows))

    def residuals(self, columns: Sequence[int], threads: int) -> Floats:
        """Of y on these columns, in its standard deviations."""
        return self.run([([], columns)], threads, None, DETAILS)[0].residuals
