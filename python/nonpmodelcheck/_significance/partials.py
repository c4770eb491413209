"""A column's effect in the response's units, with the others held fixed."""

from dataclasses import dataclass

from .._engine.effects import effect_at
from .._engine.multiscale import Outcome
from .._engine.rows import at_old_codes
from .._engine.sample import Sample
from .._support.types import Floats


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
