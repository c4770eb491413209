"""A column's effect in the response's units, with the others held fixed."""

from dataclasses import dataclass

import numpy as np

from .._engine.multiscale import Outcome
from .._engine.rows import at_old_codes
from .._engine.sample import Sample
from .._support.interval import REACH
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
        """The effect and its standard error, which is NaN far beyond the data."""
        from scipy.interpolate import BSpline  # slow to import

        if self.degree == 0:
            codes = np.nan_to_num(points).astype(np.intp).clip(max=len(self.coefficients) - 1)
            return self.coefficients[codes], np.sqrt(self.covariance[codes, 0].clip(0))
        low, width = self.knots[0], self.knots[-1] - self.knots[0]
        knots = np.pad((self.knots - low) / width, self.degree, "edge")
        splines = BSpline(knots, np.eye(len(self.coefficients)), self.degree)
        unit = (points - low) / width
        inside = unit.clip(0, 1)
        basis, beyond = splines(inside), np.flatnonzero(unit != inside)
        basis[beyond] += (unit - inside)[beyond, None] * splines(inside[beyond], 1)
        errors = np.sqrt(np.einsum("ij,ij->i", basis @ self.covariance, basis).clip(0))
        return basis @ self.coefficients, np.where(abs(unit - inside) > REACH, np.nan, errors)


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
