"""The interface of a form, and the form of a single index."""

from typing import NamedTuple, Protocol

import numpy as np

from ..._engine.sample import MANY_LEVELS, are_too_many
from ..._support.types import Floats, Ints
from .families import GAUSSIAN, Family
from .metric import Correlation, InverseRoot
from .scoring import LEAST, Step, best_predictor, fit_beside_levels, floored, solved, span_of


class Linearised(NamedTuple):
    """A form near its best coefficients, as a weighted linear model."""

    predictor: Floats
    means: Floats
    slopes: Floats
    residuals: Floats  # on the scale of the predictor
    weights: Floats


class Contrast(NamedTuple):
    """One number a row whose mean is 0 if the model is right. Classes and parts have several."""

    y: Floats
    fit: Linearised
    # The directions that the fit was free in: a basis, and factors from the largest down.
    design: Floats
    factors: tuple[Ints, ...] = ()
    root: InverseRoot | None = None
    counts: str = ""  # as for a Family
    # Of a class or a part: its name, and its share of the test's weight.
    name: str | None = None
    share: float = 1.0

    @property
    def rank(self) -> int:
        return int(self.design.shape[1] + sum(codes.max() for codes in self.factors))

    def at(self, rows: Ints) -> "Contrast":
        """Without its correlations."""
        return self._replace(
            y=self.y[rows],
            fit=Linearised(*(each[rows] for each in self.fit)),
            design=self.design[rows],
            factors=tuple(_dense(codes[rows]) for codes in self.factors),
            root=None,
        )


class Form(Protocol):
    def at(self, rows: Ints) -> "Form": ...

    def contrasts(self, y: Floats, weights: Floats) -> list[Contrast]:
        """At the best coefficients."""


def _dense(codes: Ints) -> Ints:
    return np.unique(codes, return_inverse=True)[1]


def linearised(family: Family, predictor: Floats, y: Floats, weights: Floats) -> Linearised:
    with np.errstate(all="ignore"):
        means, slopes = family.mean(predictor), family.slope(predictor)
        # Far in a tail, statsmodels' logit divides two infinities.
        slopes = np.where(np.isnan(slopes) & np.isfinite(means), 0, slopes)
        variances = family.variance(means)
        slopes, variances = np.copysign(floored(np.abs(slopes)), slopes), floored(variances)
        return Linearised(
            predictor, means, slopes, (y - means) / slopes, weights * slopes**2 / variances
        )


class SingleIndex(NamedTuple):
    """A mean of family.mean(predictor + design @ b + the effects of the factors' levels), for any b
    and any effects. With neither it is one function."""

    family: Family
    predictor: Floats
    design: Floats
    factors: tuple[Ints, ...] = ()
    # What the family's variance is divided by in each row, beside the weights.
    precisions: Floats | None = None
    correlation: Correlation | None = None

    def at(self, rows: Ints) -> "SingleIndex":
        return SingleIndex(
            self.family,
            self.predictor[rows],
            self.design[rows],
            tuple(codes[rows] for codes in self.factors),
            None if self.precisions is None else self.precisions[rows],
            None if self.correlation is None else self.correlation.at(rows),
        )

    def _directions(self) -> tuple[Floats, tuple[Ints, ...]]:
        """Factors of few levels join the design."""
        factors = sorted(map(_dense, self.factors), key=lambda codes: -codes.max())
        if not factors:
            return span_of(self.design), ()
        if are_too_many(counts := [int(codes.max()) + 1 for codes in factors]):
            raise ValueError(f"the model's factors have too many levels to be held fixed: {counts}")
        if counts[0] > MANY_LEVELS:
            return span_of(np.c_[np.ones(len(self.design)), self.design]), tuple(factors)
        indicators = [codes[:, None] == np.arange(codes.max() + 1) for codes in factors]
        return span_of(np.column_stack([self.design, *indicators])), ()

    def contrasts(self, y: Floats, weights: Floats) -> list[Contrast]:
        weights = weights if self.precisions is None else weights * self.precisions
        basis, factors = self._directions()
        root = None if self.correlation is None else self.correlation.inverse_root()

        def white(fit: Linearised, values: Floats) -> Floats:
            scaled = (np.sqrt(fit.weights) * values.T).T
            return scaled if root is None else root.times(scaled)

        def step_from(predictor: Floats) -> Step | None:
            fit = linearised(self.family, predictor, y, weights)
            if (np.abs(fit.slopes) == LEAST).all():
                return None
            errors = white(fit, fit.residuals)
            if factors:
                move = fit_beside_levels(basis, factors, fit.weights, fit.residuals)
            else:
                scaled = white(fit, basis)
                move = basis @ solved(scaled.T @ scaled, errors @ scaled)
            return Step(move, float(errors @ white(fit, move)), float(errors @ errors))

        def slope_at(predictor: Floats, move: Floats) -> float:
            fit = linearised(self.family, predictor, y, weights)
            is_finite = np.isfinite(fit.weights).all()
            return float(white(fit, fit.residuals) @ white(fit, move)) if is_finite else np.nan

        best = best_predictor(self.predictor, step_from, slope_at) if basis.size else self.predictor
        fit = linearised(self.family, best, y, weights)
        return [Contrast(y, fit, basis, factors, root, self.family.counts)]


def one_function(means: Floats) -> SingleIndex:
    return SingleIndex(GAUSSIAN, means, np.empty((len(means), 0)))
