"""The linear smoothers whose fit hsic_gof can test."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._inputs import Schema
from .._localpoly.options import Smoothing
from .._mekro import tau_path
from .._spline.model import SplineModel, warn_about_tuning
from .._support import arguments
from .._support.types import Floats, Ints
from .._support.warnings import warn_about_fit

NAMES = ("ssanova", "localpoly", "mekro", "linear")
TAKE_CATEGORIES = ("ssanova", "mekro", "linear")
_LOCAL_LINEAR = Smoothing("epanech", 1, "CV", 30)


class LinearSmoother(Protocol):
    """A smoother of your own, for `hsic_gof`."""

    def fit(self, X: Floats, y: Floats) -> tuple[ArrayLike, float]:
        """Return the fitted values and the degrees of freedom, the trace of the hat matrix.

        `X` is a float matrix in the original units, and a resample repeats some of its rows.
        Choose any smoothing parameter afresh on each call. Calls come one at a time, unless an
        executor runs them on several threads.
        """


class Fit(NamedTuple):
    residuals: Floats
    df: float
    warn: Callable[[], None] = lambda: None


# Resamples refit through the core alone, or through a function of their rows and response.
Refit: TypeAlias = _core.SplineOptions | Callable[[Ints, Floats], tuple[Floats, float]]


@dataclass(frozen=True)
class Smoother:
    name: str
    schema: Schema
    spline: SplineModel | None = None
    own: LinearSmoother | None = None

    @classmethod
    def read(cls, smoother: Any, terms: Any, schema: Schema, base: int) -> "Smoother":
        is_own = callable(getattr(smoother, "fit", None)) and not isinstance(smoother, type)
        if not is_own:
            arguments.choice(smoother, "smoother, if not an object with a fit method,", NAMES)
        if not is_own and smoother in ("ssanova", "linear"):
            model = SplineModel.read(terms, schema, base)
            return cls(smoother, schema, _on_dummies(model) if smoother == "linear" else model)
        if terms is not None:
            raise ValueError('terms applies only to smoother="ssanova" and smoother="linear"')
        return (
            cls(type(smoother).__name__, schema, own=smoother) if is_own else cls(smoother, schema)
        )

    def design(self, x: Floats) -> Floats:
        """The columns to fit on: x, and for a linear model the dummies after it."""
        if self.name != "linear" or self.own is not None or not self.schema.levels:
            return x
        dummies = [
            x[:, j] == level
            for j in sorted(self.schema.levels)
            for level in range(1, len(self.schema.levels[j]))
        ]
        return np.asfortranarray(np.column_stack([x, *dummies]))

    def fit(self, x: Floats, y: Floats, threads: int) -> Fit:
        if self.own is not None:
            return _checked(self.own.fit(x.copy(), y.copy()), y)
        if self.spline is not None:
            _, residuals, df, *tuning = _core.fit_spline(x, y, self.spline.compiled(), threads)
            # Through the fitted values, so that a wrapper of ssanova resamples the same bits.
            fitted = y - residuals
            return Fit(y - fitted, df, functools.partial(warn_about_tuning, *tuning))
        if self.name == "localpoly":
            fit = _core.regress(x, y, _LOCAL_LINEAR.compiled(), None, 0, threads)
            return Fit(
                y - fit.values,
                fit.trace,
                functools.partial(warn_about_fit, fit.exhausted, fit.underdetermined),
            )
        data = tau_path.Standardised.of(x, y, self.schema)
        path = tau_path.search(functools.partial(data.run, threads=threads, progress=None))
        best = path[tau_path.best_position(path)]
        residuals = y - data.fitted(best.inverse_bandwidths, threads)
        return Fit(residuals, best.df, functools.partial(warn_about_tuning, best.converged))

    def refit(self, x: Floats) -> Refit:
        if self.spline is not None:
            return self.spline.compiled()
        return lambda rows, y: self.fit(x[rows], y, 1)[:2]


def _on_dummies(model: SplineModel) -> SplineModel:
    """The linear model with these terms, on the columns of Smoother.design."""
    stands_for, width = [], len(model.levels)
    for j, count in enumerate(model.levels):
        stands_for.append(range(width, width + count - 1) if count else range(j, j + 1))
        width += max(count - 1, 0)
    terms = [
        each for term in model.terms for each in itertools.product(*(stands_for[j] for j in term))
    ]
    return SplineModel(terms, [0] * width, linear=True)


def _checked(answer: Any, y: Floats) -> Fit:
    try:
        values, trace = answer
        fitted, df = np.asarray(values, dtype=np.float64).ravel(), float(trace)
    except (TypeError, ValueError):
        raise TypeError(
            "smoother.fit(X, y) must return the fitted values and the degrees of freedom; got "
            + type(answer).__name__
        ) from None
    if fitted.shape != y.shape or not (np.abs(fitted) < 1e150).all():
        raise ValueError(f"smoother.fit(X, y) must return {len(y)} finite fitted values")
    if not 0 <= df < len(y):
        raise ValueError(
            f"smoother.fit(X, y) returned {df} degrees of freedom; they must be at least 0 and "
            f"below the {len(y)} rows"
        )
    return Fit(y - fitted, df)
