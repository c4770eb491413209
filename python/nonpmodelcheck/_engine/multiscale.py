"""The multiscale test, as a source of outcomes for significance and select."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.hypotheses import DataSet, Hypothesis, normal_quantiles
from .._support.types import Floats, OnProgress

KINDS = ("", "trend", "curve", "fine structure", "levels", "interaction")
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

    def subsample(self, size: int, threads: int) -> "MultiscaleTests":
        """The tests on some of the rows, which are the same whatever order the rows came in."""
        order = np.array(self.compiled(threads).canonical_rows())
        # RandomState's stream is frozen, so no release of NumPy changes the rows.
        rows = order[np.random.RandomState(0).permutation(len(order))[:size]]
        clusters = np.take(self.clusters, rows).tolist() if self.clusters else []
        return MultiscaleTests(np.asfortranarray(self.x[rows]), self.y[rows], self.levels, clusters)

    def run(
        self,
        hypotheses: Sequence[Hypothesis],
        threads: int,
        progress: OnProgress,
        in_detail: bool = False,
    ) -> list[Outcome]:
        rows = self.compiled(threads).run(hypotheses, in_detail, threads, progress)
        return list(map(Outcome._make, rows))
