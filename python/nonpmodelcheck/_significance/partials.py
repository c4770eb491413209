"""A column's effect in the response's units, with the others held fixed."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._engine.effects import effect_at
from .._engine.multiscale import Outcome
from .._engine.rows import at_old_codes
from .._engine.sample import Sample
from .._support.types import Floats

# The mean of many blocks' curves is a line through so many points.
_COMMON_KNOTS = 100


@dataclass(frozen=True, eq=False)
class Partial:
    """B-splines of this degree along a column, or at degree 0 a value per level."""

    column: int
    degree: int
    knots: Floats
    coefficients: Floats
    covariance: Floats  # for levels, its diagonal
    freedom: float
    slope: float
    slope_error: float
    # The column, at the rows.
    values: Floats

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        return effect_at(self.degree, self.knots, self.coefficients, self.covariance, points)

    def times(self, factor: float) -> "Partial":
        return dataclasses.replace(
            self,
            coefficients=factor * self.coefficients,
            covariance=factor**2 * self.covariance,
            slope=factor * self.slope,
            slope_error=abs(factor) * self.slope_error,
        )

    def among(self, codes: Floats, count: int) -> "Partial":
        """For levels that have these codes among so many."""
        values = np.full((count, 2), np.nan)
        values[codes.astype(np.intp)] = np.c_[self.at(np.arange(len(codes), dtype=np.float64))]
        own = self if count <= 2 else dataclasses.replace(self, slope=np.nan, slope_error=np.nan)
        return dataclasses.replace(
            own, degree=0, coefficients=values[:, 0], covariance=values[:, 1:] ** 2
        )


def partials_of(sample: Sample, tested: list[int], outcome: Outcome) -> list[Partial | None]:
    """On each class, or on y."""

    def partial(code: int) -> Partial | None:
        if len(tested) > 1 or not outcome.effects or not len(outcome.effects[code].coefficients):
            return None
        effect, column = outcome.effects[code], tested[0]
        if column in sample.level_codes:
            effect = at_old_codes(effect, sample.level_codes[column])
        return Partial(column, **effect._asdict(), values=sample.data.x.values[:, column])

    return list(map(partial, sample.class_codes.tolist() or [0]))


def _mean(estimates: Floats, errors: Floats, worth: float) -> tuple[Floats, Floats]:
    """Over the blocks that have one. Their spread counts where it exceeds their own errors."""
    is_known = np.isfinite(estimates + errors)
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = is_known.sum(axis=0)
        means = np.sum(estimates, axis=0, where=is_known) / sizes
        own = np.sum(errors**2, axis=0, where=is_known) / sizes
        spread = np.sum((estimates - means) ** 2, axis=0, where=is_known) / (sizes - 1).clip(1)
        shared = max(0, 1 / worth - 1 / len(estimates))
        return means, np.sqrt(np.maximum(own, spread) / sizes + shared * own)


def _common_knots(parts: Sequence[Partial]) -> Floats:
    knots = np.unique(np.concatenate([each.knots for each in parts]))
    if all(each.degree == 1 for each in parts) and len(knots) <= _COMMON_KNOTS:
        return knots
    places = np.linspace(0, 1, _COMMON_KNOTS)
    own = [np.interp(places, np.linspace(0, 1, len(each.knots)), each.knots) for each in parts]
    return np.unique(np.r_[knots[0], np.mean(own, axis=0)[1:-1], knots[-1]])


def mean_partial(parts: Sequence[Partial], worths: tuple[float, float]) -> Partial:
    """Of blocks whose slopes, and whose curves, are worth so many without a shared bias."""
    first = parts[0]
    knots = (
        _common_knots(parts) if first.degree else np.arange(len(first.coefficients), dtype=float)
    )
    curves = np.array([each.at(knots) for each in parts])
    values, errors = _mean(curves[:, 0], curves[:, 1], worths[1])
    slopes = np.array([(each.slope, each.slope_error) for each in parts])
    slope, slope_error = map(float, _mean(slopes[:, 0], slopes[:, 1], worths[0]))
    return Partial(
        first.column,
        min(first.degree, 1),
        knots,
        values,
        np.outer(errors, errors) if first.degree else errors[:, None] ** 2,
        worths[1] * float(np.mean([each.freedom for each in parts])),
        slope,
        slope_error,
        knots,
    )
