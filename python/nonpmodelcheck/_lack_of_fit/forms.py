"""A parametric form for the mean, and its fit by quasi-likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Ints
from .._support.warnings import ConvergenceWarning, warn

# Scoring ends when a step gains less than this share of the residuals' squares. The test projects
# the rest off, so only the square of what is left matters.
_SETTLED, _MOST_STEPS, _MOST_HALVINGS = 1e-8, 50, 30
# A row whose mean is at an end of its range keeps this slope and variance, and so nearly no weight.
_LEAST = 1e-10
# A singular value below this share of the largest is rounding.
_ALIASED = 1e-11


class Family(NamedTuple):
    mean: Callable[[Floats], Floats]  # of the linear predictor
    slope: Callable[[Floats], Floats]  # of that function
    variance: Callable[[Floats], Floats]  # of the mean, up to a factor


def _logistic(eta: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(eta / 2))


def _normal(eta: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(eta))


def _bernoulli(mean: Floats) -> Floats:
    return mean * (1 - mean)


def of_power(power: float, is_log: bool) -> Family:
    family = Family(np.asarray, np.ones_like, lambda mean: np.abs(mean) ** power)
    return family._replace(mean=np.exp, slope=np.exp) if is_log else family


GAUSSIAN, POISSON = of_power(0, False), of_power(1, True)
LOGIT = Family(_logistic, lambda eta: _bernoulli(_logistic(eta)), _bernoulli)
PROBIT = Family(_normal, lambda eta: np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi), _bernoulli)


class Form(NamedTuple):
    """A mean of family.mean(predictor + design @ b), for any b. With no design it is one
    function."""

    family: Family
    predictor: Floats
    design: Floats

    def at(self, rows: Ints) -> "Form":
        return Form(self.family, self.predictor[rows], self.design[rows])


class Linearised(NamedTuple):
    """A form near its best coefficients, as a weighted linear model."""

    predictor: Floats
    means: Floats
    slopes: Floats
    residuals: Floats  # on the scale of the predictor
    weights: Floats


def _floored(values: Floats) -> Floats:
    """If every row is at an end of the range, they count alike."""
    return values.clip(_LEAST * (values.max() or 1))


def _linearised(family: Family, predictor: Floats, y: Floats, weights: Floats) -> Linearised:
    means, slopes = family.mean(predictor), family.slope(predictor)
    # Far in a tail, statsmodels' logit divides two infinities.
    slopes = np.where(np.isnan(slopes) & np.isfinite(means), 0, slopes)
    variances = family.variance(means)
    slopes, variances = np.copysign(_floored(np.abs(slopes)), slopes), _floored(variances)
    return Linearised(
        predictor, means, slopes, (y - means) / slopes, weights * slopes**2 / variances
    )


def span_of(design: Floats) -> Floats:
    """An orthonormal basis. The triangle of a QR keeps the digits of the powers of a year."""
    design = design[:, design.any(axis=0)]
    if not design.shape[1]:
        return design
    design = design / np.sqrt(np.einsum("ij,ij->j", design, design))
    _, sizes, turn = np.linalg.svd(np.linalg.qr(design, "r"), full_matrices=False)
    kept = sizes > _ALIASED * sizes[0]
    return np.asarray(design @ (turn[kept].T / sizes[kept]))


def refit(form: Form, y: Floats, weights: Floats) -> tuple[Linearised, Floats]:
    """By Fisher scoring from the model's own coefficients, which a penalty or dropped rows may have
    moved. Also gives a basis of the design."""
    basis = span_of(form.design)
    with np.errstate(all="ignore"):
        fit = _linearised(form.family, form.predictor, y, weights)
        for _ in range(_MOST_STEPS):
            if basis.size and (np.abs(fit.slopes) == _LEAST).all():
                break
            weighted = basis * fit.weights[:, None]
            score = fit.residuals @ weighted
            gram = weighted.T @ basis
            step = np.linalg.lstsq(gram, score, rcond=1e-14)[0] if len(score) else score
            gain = step @ score
            if not gain > _SETTLED * (fit.weights @ fit.residuals**2):
                return fit, basis
            move = basis @ step
            for _ in range(_MOST_HALVINGS):
                trial = _linearised(form.family, fit.predictor + move, y, weights)
                # The quasi-likelihood's slope along the step, which has overshot if that has
                # turned.
                if (
                    np.isfinite(trial.weights).all()
                    and (trial.weights * trial.residuals) @ move > -gain / 2
                ):
                    break
                move, gain = move / 2, gain / 2
            else:
                break
            fit = trial
    warn(
        "the model's coefficients do not settle without a penalty, as when its columns separate "
        "the responses. The test then rests on the rows that are not fitted exactly",
        ConvergenceWarning,
    )
    return fit, basis
