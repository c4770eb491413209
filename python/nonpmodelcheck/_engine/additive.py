"""The test of a column that leaves the multiscale test nothing to go by.

A step is a function of its own past, and a staggered switch one of the unit and the period. Holding
any function of those fixed would leave nothing of it. So the null model is additive here, and the
errors carry the dependence: by their memory in a series, and by their clusters in a panel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.types import Floats, Ints
from . import memory
from .absorbed import absorb, without_levels
from .additive_terms import Shapes, independent, indicators_of, label_free, null_terms, shapes_of
from .forecasts import Timeline, season_of
from .memory import Verdict
from .multiscale import FEW_MOVERS, FEW_PERIODS, FULLY, KINDS, Effect, Outcome
from .rows import standardised
from .sizes import Estimate, Size
from .slow import is_trend

# The weight of a number's line. The rest goes to its broken line.
_LINE_WEIGHT = 0.9
# The signs of fewer clusters can hardly give a p-value below 0.05.
FEWEST_MOVERS = 10
# So many periods can be judged as a series.
_FEWEST_PERIODS = 10
# Up to so many levels get an indicator each, and more are absorbed.
_MOST_INDICATORS = 100
_FEWEST_SPARE = 3
# Residuals below this share of y's spread are rounding error.
_EXACT = 1e-9
# A cluster that carries a whole column leaves only rounding error, which must not be magnified.
_LEAST_SPARED = 1e-4


class _Fit(NamedTuple):
    """Scaled by the roots of the weights."""

    null: Floats  # orthonormal
    tested: Floats  # off the null columns
    shapes: Shapes  # of those
    # The absorbed factors, which are out of all of those.
    factors: list[Ints]


def _size_of(tested: Floats, verdict: Verdict, freedom: int) -> Size:
    """In sums of squares. For coefficients b with covariance C and cross-products G, chance gives
    the trace of G C, and the root of b'G b has a variance of b'G C G b over itself."""
    slopes, covariance = verdict.coefficients, verdict.covariance
    gram = tested[:, : len(slopes)].T @ tested[:, : len(slopes)]
    along, chance = gram @ slopes, float(np.sum(gram * covariance))
    squares = float(slopes @ along)
    noise = float(along @ covariance @ along) / squares if squares > 0 else chance / len(slopes)
    seen = Estimate(squares - chance, chance, max(0, noise))
    return Size(seen, total=seen.share, units=freedom)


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

    def _movers(self, column: int) -> Ints:
        """The clusters within which the column varies."""
        if self.clusters is None:
            return np.empty(0, np.intp)
        cells = np.unique(self.clusters + 1j * self.x[:, column]).real.astype(np.intp)
        return np.flatnonzero(np.bincount(cells) > 1)

    def _is_shared(self, column: int) -> bool:
        """Whether all the units of a panel have one value at each time."""
        if self.timeline is None or not self.timeline.has_periods:
            return False
        steps = self.timeline.steps
        return bool(len(np.unique(steps + 1j * self.x[:, column])) == steps.max() + 1)

    def is_lone_switch(self, column: int) -> bool:
        """Whether its test rests on a few shocks."""
        is_lone = self._is_shared(column) or len(self._movers(column)) < FEWEST_MOVERS
        return (
            is_lone and self.timeline is not None and not is_trend(self.x[:, column], self.timeline)
        )

    def _of_time(self, column: int) -> tuple[list[Floats], list[Ints]]:
        """What time does to y, unless the column is a trend: a line, or a panel's periods. Units
        with times of their own share a broken line."""
        timeline = self.timeline
        if timeline is None or (not self.levels[column] and is_trend(self.x[:, column], timeline)):
            return [], []
        if timeline.has_periods and not self._is_shared(column):
            return [], [timeline.steps]
        if self.clusters is not None and not timeline.has_periods:
            return [null_terms(timeline.clock[:, None], [0], len(self.y), self.y[:, None])], []
        has_line = timeline.steps.max() >= _FEWEST_SPARE
        return [standardised(timeline.clock[:, None])] * bool(has_line), []

    def _fit(
        self,
        column: int,
        null: Sequence[int],
        given: list[Floats],
        factors: list[Ints],
        absorbs: bool,
    ) -> _Fit:
        """If it `absorbs`, the units' factors and those given are absorbed however small."""
        own = [
            j for j in null if self.levels[j] > _MOST_INDICATORS or (absorbs and j in self.units)
        ]
        is_dense = [not absorbs and codes.max() < _MOST_INDICATORS for codes in factors]
        given = [
            np.ones((len(self.y), 1)),
            *given,
            *map(indicators_of, compress(factors, is_dense)),
        ]
        factors = [codes for codes, dense in zip(factors, is_dense, strict=True) if not dense]
        for codes in (self.x[:, j].astype(np.intp) for j in own):
            if not any(len(np.unique(codes + 1j * k)) == len(np.unique(k)) for k in factors):
                factors.append(codes)
        others = [j for j in null if j not in own]
        others += [self.flags[j] for j in (*null, column) if j in self.flags]
        rows = len(self.y) - sum(int(codes.max()) for codes in factors)
        terms = null_terms(
            self.x[:, others],
            [self.levels[j] for j in others],
            max(0, rows - sum(each.shape[1] for each in given)),
            np.c_[
                label_free(self.x[:, column], self.levels[column]), label_free(self.y, self.classes)
            ],
        )
        shapes = shapes_of(self.x[:, column], self.levels[column])
        whole = self.roots[:, None] * np.column_stack([*given, terms, shapes.at_rows])
        lengths, whole = np.linalg.norm(whole, axis=0), without_levels(whole, factors, self.roots)
        first = whole.shape[1] - shapes.at_rows.shape[1]
        kept = np.array(independent(whole, lengths), np.intp)
        basis, chosen = np.linalg.qr(whole[:, kept[kept < first]])[0], kept[kept >= first] - first
        ends = sorted({int(np.searchsorted(chosen, end)) for end in shapes.ends} - {0})
        ends = [end for end in ends if end <= rows - basis.shape[1] - _FEWEST_SPARE]
        chosen = chosen[: max(ends, default=0)]
        tested = whole[:, first + chosen]
        shapes = Shapes(shapes.at_rows[:, chosen], shapes.points, shapes.at_points[:, chosen], ends)
        return _Fit(basis, tested - basis @ (basis.T @ tested), shapes, factors)

    def _left(self, fit: _Fit, y: Floats) -> Floats:
        values = absorb(self.roots * y, fit.factors, self.roots)[0]
        return np.asarray(values - fit.null @ (values @ fit.null))

    def _of_periods(self, column: int, null: Sequence[int], y: Floats, steps: Ints) -> Outcome:
        """The units' signs would count a shock that they share once for each. So the periods'
        effects, beside the units and their own columns, are tested as one series."""
        shared = [j for j in null if self._is_shared(j)]
        own = [j for j in null if j not in shared and j not in self.units]
        own += [self.flags[j] for j in (*null, column) if j in self.flags]
        terms = self.roots[:, None] * null_terms(
            self.x[:, own], [self.levels[j] for j in own], len(y) // 2, y[:, None]
        )
        factors, scaled = [steps, np.asarray(self.clusters)], self.roots * y
        within = without_levels(np.c_[terms, scaled], factors, self.roots)
        kept = independent(within[:, :-1], np.linalg.norm(terms, axis=0))
        slopes = np.linalg.lstsq(within[:, kept], within[:, -1], rcond=None)[0]
        effects = absorb(scaled - terms[:, kept] @ slopes, factors, self.roots)[1][0]
        effects *= effects.std() > _EXACT * y.std()
        firsts, ones = np.unique(steps, return_index=True)[1], np.ones(len(effects))
        timeline = Timeline(0 * firsts, np.asarray(self.timeline and self.timeline.times)[firsts])
        series = replace(
            self,
            x=self.x[firsts],
            y=effects,
            flags={},
            roots=ones,
            clusters=None,
            timeline=timeline,
            units=(),
        )
        found = series._of_one(column, shared, effects)
        share = effects.var() / y.var() if y.var() else 0
        residuals = self.roots * found.residuals[steps] + within[:, -1] - within[:, kept] @ slopes
        share = min(1.0, share)
        return found._replace(
            explained=found.explained * share, residuals=residuals, size=found.size.times(share)
        )

    def _by_clusters(self, fit: _Fit, y: Floats) -> list[Verdict]:
        """Signs are flipped by cluster. The errors are those of the sandwich, with the correction
        and the freedom of Bell and McCaffrey (2002), since a few clusters may carry the column. For
        several directions, a cluster's leverage is their mean."""
        labels, found = np.asarray(self.clusters), []
        directions, nuisance = np.linalg.qr(fit.tested)[0], np.c_[self.roots, fit.null]
        scores = _core.calibration_stage(
            directions, fit.shapes.ends, y, nuisance, labels.tolist(), 0, False
        )
        for end, (log_p, *_) in zip(fit.shapes.ends, scores, strict=True):
            inverse = np.linalg.pinv(fit.tested[:, :end])
            left = y - fit.tested[:, :end] @ (inverse @ y)
            sums = np.array([np.bincount(labels, each * left) for each in inverse])
            shares = np.bincount(labels, np.mean(directions[:, :end] ** 2, axis=1))
            spared = (1 - shares).clip(_LEAST_SPARED)
            crossed = shares**2 / spared
            freedom = max(1.0, 1 / (shares @ shares + crossed.sum() ** 2 - crossed @ crossed))
            found.append(Verdict(log_p, inverse @ y, sums / spared @ sums.T, freedom))
        return found

    def _effect(self, fit: _Fit, verdicts: list[Verdict], best: int, levels: int) -> Effect:
        shapes, (_, coefficients, covariance, most) = fit.shapes, verdicts[best]
        middle = np.average(shapes.at_rows, axis=0, weights=self.roots**2)
        at_points = (shapes.at_points - middle)[:, : len(coefficients)]
        values, covariance = at_points @ coefficients, at_points @ covariance @ at_points.T
        freedom = min(most, len(self.y) - fit.null.shape[1] - len(coefficients))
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
        timeline, movers, is_shared = self.timeline, self._movers(column), self._is_shared(column)
        if timeline is not None and is_shared and timeline.steps.max() + 1 >= _FEWEST_PERIODS:
            return self._of_periods(column, null, y, timeline.steps)
        count = 0 if self.clusters is None else self.clusters.max() + 1
        is_lone = len(movers) < FEWEST_MOVERS
        by_memory = timeline is not None and is_lone and count <= _MOST_INDICATORS
        given, factors = self._of_time(column)
        factors += [self.clusters] if self.clusters is not None and by_memory else []
        fit = self._fit(column, null, given, factors, not by_memory)
        left = self._left(fit, y)
        is_exact = np.linalg.norm(left) <= _EXACT * np.linalg.norm(y - y.mean()) or not np.ptp(y)
        if not fit.shapes.ends or is_exact:
            nothing = Effect(0, np.empty(0), np.empty(0), np.empty((0, 0)), np.nan, np.nan, 1)
            outcome = Outcome(0, 0, 0, column, -1, 0, 0, 0, 0 if fit.shapes.ends else FULLY)
            return outcome._replace(residuals=left, effects=[nothing])
        if timeline is not None and by_memory:
            errors = memory.errors_of(np.c_[fit.null, fit.tested, left], timeline)
            if not memory.are_precisions(errors / self.roots, self.roots, timeline):
                found = replace(self, roots=np.ones(len(y)))._of_one(column, null, y)
                return found._replace(residuals=self.roots * found.residuals)
            if (season := season_of(errors, timeline, timeline.ticks, 1)) > 1:
                seasonal = self._fit(
                    column, null, given, [*factors, timeline.ticks % season], False
                )
                fit = seasonal if seasonal.shapes.ends else fit
                left = self._left(fit, y)
            columns, first = np.c_[fit.null, fit.tested, left], fit.null.shape[1]
            spent = sum(int(codes.max()) for codes in fit.factors)
            posterior = memory.posterior_of(columns, timeline, spent)
            rows = (
                np.flatnonzero(np.isin(np.asarray(self.clusters), movers)) if len(movers) else None
            )
            step = float(np.diff(np.unique(y)).min()) if np.ptp(y) else 0.0
            verdicts = [
                memory.verdict_on(posterior, columns, first, first + end, timeline, rows, step)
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
        effect = self._effect(fit, verdicts, best, levels)
        kind = KINDS.index("levels" if levels > 2 else "curve" if best else "trend")
        return Outcome(log_p, log_p, kind, column, -1, float(explained / total), log_p)._replace(
            residuals=left,
            effects=[effect],
            size=_size_of(fit.tested, verdicts[best], round(effect.freedom)).times(
                1 / float(total)
            ),
            caveat=FEW_MOVERS if is_lone and not by_memory else FEW_PERIODS * is_shared,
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
