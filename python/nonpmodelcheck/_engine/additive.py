"""The test of a column that leaves the multiscale test nothing to go by.

A step is a function of its own past, and a staggered switch one of the unit and the period. Holding
any function of those fixed would leave nothing of it. So the null model is additive here, and the
errors carry the dependence: by their memory in a series, and by their clusters in a panel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.types import Floats, Ints
from . import memory
from .additive_terms import Shapes, independent, indicators_of, null_terms, shapes_of
from .forecasts import Timeline, season_of
from .memory import Verdict
from .multiscale import FEW_MOVERS, FULLY, KINDS, Effect, Outcome
from .slow import is_trend

# The weight of a number's line. The rest goes to its broken line.
_LINE_WEIGHT = 0.9
# The signs of fewer clusters can hardly give a p-value below 0.05.
FEWEST_MOVERS = 10
# Up to so many units or periods get an indicator each.
_MOST_INDICATORS = 100
_FEWEST_SPARE = 3


class _Fit(NamedTuple):
    """Scaled by the roots of the weights."""

    null: Floats  # orthonormal
    tested: Floats  # off the null columns
    shapes: Shapes  # of those
    # Takes the absorbed units out of columns.
    units: Ints | None


@dataclass(frozen=True)
class Additive:
    """Its table has no holes, and all the rows, in the order of the timeline if there is one."""

    x: Floats
    y: Floats
    levels: Sequence[int]
    # For a column that had holes, the one that says where.
    flags: dict[int, int]
    classes: int
    roots: Floats
    clusters: Ints | None
    timeline: Timeline | None
    # The factors that name the clusters' units.
    units: Sequence[int]

    def _within(self, columns: Floats, units: Ints | None) -> Floats:
        if units is None:
            return columns
        masses = np.bincount(units, self.roots**2).clip(1e-300)
        means = [np.bincount(units, self.roots * each) / masses for each in columns.T]
        return np.asarray(
            columns - self.roots[:, None] * np.reshape(means, (-1, len(masses))).T[units]
        )

    def _movers(self, column: int) -> int:
        """The clusters within which the column varies."""
        if self.clusters is None:
            return 0
        cells = np.unique(self.clusters + 1j * self.x[:, column]).real.astype(np.intp)
        return int(np.count_nonzero(np.bincount(cells) > 1))

    def _of_time(self, column: int, by_memory: bool) -> list[Floats]:
        """What time does to y, unless the column is a trend: a line, or a panel's periods."""
        if self.timeline is None:
            return []
        found, steps = [], self.timeline.steps
        if self.clusters is not None and by_memory:
            found.append(indicators_of(self.clusters))
        if not self.levels[column] and is_trend(self.x[:, column], self.timeline):
            return found
        # A switch that all units make at once is one of the periods' effects.
        is_shared = len(np.unique(steps + 1j * self.x[:, column])) == steps.max() + 1
        has_periods = not is_shared and steps.max() < min(_MOST_INDICATORS, len(steps) / 4)
        return [*found, indicators_of(steps) if has_periods else steps[:, None].astype(np.float64)]

    def _fit(self, column: int, null: Sequence[int], given: list[Floats], absorbs: bool) -> _Fit:
        own = [j for j in self.units if j in null and absorbs][:1]
        units = self.x[:, own[0]].astype(np.intp) if own else None
        others = [j for j in null if j not in own]
        others += [self.flags[j] for j in (*null, column) if j in self.flags]
        given = [np.ones((len(self.y), 1)), *given]
        spare = (
            len(self.y) - sum(each.shape[1] for each in given) - sum(self.levels[j] for j in own)
        )
        guides = np.c_[self.x[:, column], self.y]
        terms = null_terms(self.x[:, others], [self.levels[j] for j in others], spare, guides)
        shapes = shapes_of(self.x[:, column], self.levels[column])
        whole = self.roots[:, None] * np.column_stack([*given, terms, shapes.at_rows])
        lengths, whole = np.linalg.norm(whole, axis=0), self._within(whole, units)
        first = whole.shape[1] - shapes.at_rows.shape[1]
        kept = np.array(independent(whole, lengths), np.intp)
        basis = np.linalg.qr(whole[:, kept[kept < first]])[0]
        room = len(self.y) - sum(self.levels[j] for j in own) - basis.shape[1] - _FEWEST_SPARE
        chosen = (kept[kept >= first] - first)[: max(0, room)]
        tested = whole[:, first + chosen]
        ends = sorted({int(np.searchsorted(chosen, end)) for end in shapes.ends} - {0})
        shapes = Shapes(shapes.at_rows[:, chosen], shapes.points, shapes.at_points[:, chosen], ends)
        return _Fit(basis, tested - basis @ (basis.T @ tested), shapes, units)

    def _by_clusters(self, fit: _Fit, y: Floats) -> list[Verdict]:
        """Signs are flipped by cluster. The errors are those of the sandwich."""
        labels, found = np.asarray(self.clusters), []
        directions, nuisance = np.linalg.qr(fit.tested)[0], np.c_[self.roots, fit.null]
        scores = _core.calibration_stage(
            directions, fit.shapes.ends, y, nuisance, labels.tolist(), 0, False
        )
        for end, (log_p, *_) in zip(fit.shapes.ends, scores, strict=True):
            inverse = np.linalg.pinv(fit.tested[:, :end])
            left = y - fit.tested[:, :end] @ (inverse @ y)
            sums = np.array([np.bincount(labels, each * left) for each in inverse])
            found.append(Verdict(log_p, inverse @ y, sums @ sums.T * (1 + 1 / labels.max())))
        return found

    def _effect(self, fit: _Fit, verdicts: list[Verdict], best: int, levels: int) -> Effect:
        shapes, (_, coefficients, covariance) = fit.shapes, verdicts[best]
        middle = np.average(shapes.at_rows, axis=0, weights=self.roots**2)
        at_points = (shapes.at_points - middle)[:, : len(coefficients)]
        values, covariance = at_points @ coefficients, at_points @ covariance @ at_points.T
        freedom = len(self.y) - fit.null.shape[1] - len(coefficients)
        freedom = freedom if self.clusters is None else min(freedom, int(self.clusters.max()))
        if levels:
            return Effect(
                0, np.empty(0), values, covariance.diagonal()[:, None], np.nan, np.nan, freedom
            )
        # The line is gone if the null columns hold it.
        width = np.ptp(shapes.points) if shapes.at_points[1, 0] else np.nan
        slope, error = verdicts[0].coefficients[0], np.sqrt(verdicts[0].covariance[0, 0])
        return Effect(1, shapes.points, values, covariance, slope / width, error / width, freedom)

    def _of_one(self, column: int, null: Sequence[int], y: Floats) -> Outcome:
        timeline, movers, scaled = self.timeline, self._movers(column), self.roots * y
        count = 0 if self.clusters is None else self.clusters.max() + 1
        by_memory = timeline is not None and movers < FEWEST_MOVERS and count <= _MOST_INDICATORS
        given = self._of_time(column, by_memory)
        fit = self._fit(column, null, given, not by_memory)

        def left_by(fit: _Fit) -> Floats:
            values = self._within(scaled[:, None], fit.units)[:, 0]
            return np.asarray(values - fit.null @ (values @ fit.null))

        left = left_by(fit)
        is_exact = np.linalg.norm(left) <= 1e-9 * np.linalg.norm(scaled - scaled.mean())
        if not fit.shapes.ends or is_exact:
            nothing = Effect(0, np.empty(0), np.empty(0), np.empty((0, 0)), np.nan, np.nan, 1)
            outcome = Outcome(0, 0, 0, column, -1, 0, 0, 0, 0 if fit.shapes.ends else FULLY)
            return outcome._replace(residuals=left, effects=[nothing])
        if timeline is not None and by_memory:
            errors = memory.errors_of(np.c_[fit.null, fit.tested, left], timeline)
            if (season := season_of(errors, timeline, 1)) > 1:
                seasonal = self._fit(
                    column, null, [*given, indicators_of(timeline.steps % season)], False
                )
                fit = seasonal if seasonal.shapes.ends else fit
                left = left_by(fit)
            columns, first = np.c_[fit.null, fit.tested, left], fit.null.shape[1]
            found = memory.posterior_of(columns, timeline)
            verdicts = [
                memory.verdict_on(found, columns, first, first + end, timeline)
                for end in fit.shapes.ends
            ]
        else:
            verdicts = self._by_clusters(fit, left)

        weights = np.array([_LINE_WEIGHT, 1 - _LINE_WEIGHT] if len(verdicts) > 1 else [1.0])
        log_ps = np.array([each.log_p for each in verdicts])
        log_p, best = (
            _core.cauchy_combination(log_ps, weights),
            int(np.argmin(log_ps - np.log(weights))),
        )
        slopes, levels = verdicts[best].coefficients, self.levels[column]
        explained = np.sum((fit.tested[:, : len(slopes)] @ slopes) ** 2)
        total = self.roots**2 @ (y - np.average(y, weights=self.roots**2)) ** 2
        kind = KINDS.index("levels" if levels > 2 else "curve" if best else "trend")
        return Outcome(log_p, log_p, kind, column, -1, float(explained / total), log_p)._replace(
            residuals=left,
            effects=[self._effect(fit, verdicts, best, levels)],
            caveat=FEW_MOVERS * (not by_memory and movers < FEWEST_MOVERS),
        )

    def test(self, column: int, null: Sequence[int]) -> Outcome:
        """Each class is tested against the rest."""
        responses = [1.0 * (self.y == k) for k in range(self.classes)] or [self.y]
        each = [self._of_one(column, null, y) for y in responses]
        log_ps = np.array([outcome.log_p for outcome in each])
        loudest = int(np.argmin(log_ps))
        log_p = _core.cauchy_combination(log_ps, np.full(len(each), 1 / len(each)))
        log_p = log_p if each[loudest].kind else 0.0
        return each[loudest]._replace(
            log_p=log_p,
            log_ratio_p=log_p,
            skewed_log_p=log_p,
            log_ps=log_ps.tolist(),
            loudest=loudest,
            effects=[outcome.effects[0] for outcome in each],
        )
