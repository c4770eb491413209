"""The multiscale test, as a source of outcomes for significance and select."""

import functools
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.hypotheses import DataSet, Hypothesis, normal_quantiles
from .._support.types import Floats, OnProgress
from .sizes import TAIL, Size

KINDS = ("", "trend", "curve", "fine structure", "levels", "interaction", "being missing")
# What a batch of tests is for. A search on a large table uses its null model for small models too.
# Gains alone need no looks. A search for small sets asks whether the tested columns act together.
P_VALUES, DETAILS, SEARCH, GAINS, SETS = 0, 1, 2, 3, 4
LARGELY, NEARLY, FULLY = 1, 2, 3
# Caveats: the column varies within too few clusters, or in all at once in too few periods.
FEW_MOVERS, FEW_PERIODS = 1, 2


class Effect(NamedTuple):
    """The core's PartialEffect."""

    degree: int
    knots: Floats
    coefficients: Floats
    covariance: Floats
    slope: float
    slope_error: float
    freedom: float


class Clues(NamedTuple):
    """The core's: what adds up over blocks of rows."""

    trend: float
    trend_weight: float
    looks: Floats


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
    unexplained: float = 0.0
    # Whether the null columns determine the tested ones, and which are known to.
    redundancy: int = 0
    sources: Sequence[int] = ()
    too_stiff: bool = False
    # Of each class against the rest, or of y; and which of those spoke loudest.
    log_ps: Sequence[float] = ()
    loudest: int = 0
    # Empty unless asked for. That one's null residuals in the units of y, times the roots of the
    # weights. NaN in the rows that the test left out.
    residuals: Floats = np.empty(0)
    # Of a column tested alone, on each class or on y, if asked for.
    effects: Sequence[Effect] = ()
    # Behind the test.
    rows: int = 0
    caveat: int = 0
    # The strongest look's second partner.
    third: int = -1
    size: Size = Size()
    # For each class, or for y.
    clues: Sequence[Clues] = ()
    # What the null fit's misses may add to a score, in its standard errors.
    bias: float = 0.0

    @classmethod
    def of(cls, verdict: Sequence[Any], **fields: Any) -> "Outcome":
        """From the core's verdict."""
        return cls(*verdict[:-1])._replace(third=verdict[-1], **fields)

    @property
    def p_value(self) -> float:
        return max(math.exp(self.log_p), sys.float_info.min)

    def beyond(self, least: float) -> "Outcome":
        """Of the hypothesis that the effect is at most that, which holds the one of no effect."""
        if not least or (log_p := self.size.log_p(least)) <= self.log_p:
            return self
        return self._replace(log_p=log_p, skewed_log_p=max(log_p, self.skewed_log_p))

    def to_diagnose(self, least: float) -> "Outcome":
        """The diagnostics are of the plain test. But skewness does not matter to a p-value that the
        least effect has raised more."""
        is_moot = least and self.size.log_p(least) >= self.skewed_log_p
        return self._replace(skewed_log_p=self.log_p) if is_moot else self

    def bounds(self, effect: float) -> tuple[float, float]:
        """They hold the effect that is shown beside them, and 0 unless the test rejects that."""
        if not self.rows:
            return 0.0, 1.0
        lower, upper = self.size.bounds()
        return min(lower, effect) * (self.p_value < TAIL), max(upper, effect)


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def shrunk(outcome: Outcome, share: float) -> float:
    """The strongest of many looks explains something even of noise, so weak evidence shrinks it."""
    if outcome.log_p > -1 or outcome.explained <= 0:
        return 0.0
    return min(share, 1.0) * (1 - outcome.log_p**-2)


def effect_by_size(outcome: Outcome) -> float:
    return shrunk(outcome, max(0, outcome.size.seen.share, outcome.size.gain.share))


def effect_of(outcome: Outcome, full_model: Outcome) -> float:
    """The strongest look misses part of a complex effect, and the fits' difference is noisy.

    So the second counts within bounds that the first sets.
    """
    gain = outcome.unexplained - full_model.unexplained
    return shrunk(outcome, min(max(gain, outcome.explained), 4 * outcome.explained))


def bounds_of(outcomes: Sequence[Outcome], effects: Floats) -> Floats:
    return np.reshape([*map(Outcome.bounds, outcomes, effects)], (len(outcomes), 2))


@dataclass
class MultiscaleTests(DataSet):
    # Per column, 0 if it is numeric.
    levels: Sequence[int]
    # A label from 0 per row; empty if the rows are independent.
    clusters: Sequence[int]
    # With a mean of 1; empty if they are all equal.
    weights: Floats = field(default_factory=lambda: np.empty(0))
    # How many there are, if y holds their codes.
    classes: int = 0
    # For rows in time: the columns that stand for the past of each column, and last for that of y.
    # Every hypothesis holds those of y and of its own columns fixed.
    past: Sequence[Sequence[int]] = ()

    def __post_init__(self) -> None:
        self._compiled: _core.MultiscaleTests | None = None

    @functools.cached_property
    def units(self) -> int:
        return max(self.clusters) + 1 if self.clusters else len(self.y)

    def compiled(self, threads: int) -> _core.MultiscaleTests:
        if self._compiled is None:
            quantiles = normal_quantiles(len(self.y))
            self._compiled = _core.MultiscaleTests(
                self.x,
                self.y,
                self.levels,
                self.clusters,
                self.weights,
                self.classes,
                bool(self.past),
                quantiles,
                threads,
            )
        return self._compiled

    def held(self, null: Sequence[int], tested: Sequence[int] = ()) -> Sequence[int]:
        """The null columns, and the past."""
        if not self.past:
            return null
        return sorted({*null, *(k for j in (*null, *tested, -1) for k in self.past[j])})

    def run(
        self,
        hypotheses: Sequence[Hypothesis],
        threads: int,
        progress: OnProgress,
        purpose: int = P_VALUES,
    ) -> list[Outcome]:
        whole = [(tested, self.held(null, tested)) for tested, null in hypotheses]
        purpose = SEARCH if purpose == SETS else purpose
        rows = self.compiled(threads).run(whole, purpose, threads, progress)
        return [self._outcome(*row) for row in rows]

    def _outcome(self, verdict: Sequence[Any], *fields: Any) -> Outcome:
        *plain, effects, size, clues, bias = fields
        return Outcome(*verdict[:-1], *plain)._replace(
            third=verdict[-1],
            effects=list(map(Effect._make, effects)),
            rows=len(self.y),
            size=Size.of(size, self.units),
            clues=list(map(Clues._make, clues)),
            bias=bias,
        )

    def fit(self, columns: Sequence[int], threads: int) -> Outcome:
        """Of y on these columns."""
        return self.run([([], columns)], threads, None, DETAILS)[0]

    def residuals(self, columns: Sequence[int], threads: int) -> Floats:
        return self.fit(columns, threads).residuals
