"""The result of a spline fit."""

import dataclasses
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, _inputs
from .._inputs.columns import split
from .._inputs.companions import read_offset
from .._support import arguments
from .._support.axes import Scale, panels
from .._support.interval import IntervalResult, read_level
from .._support.results import Result, Tabular, describe_rows
from .._support.types import Columns, Floats, NanPolicy, TableLike
from . import plots
from .families import mean_of, slope_of
from .model import SplineModel, read_term

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 36
# A simultaneous band comes from this many draws of the posterior, at no more than this many points.
_DRAWS, _BAND_POINTS = 2000, 2000
# Weights are light where they make the errors more than this many times those of equal ones.
_LIGHT = 2.5


@dataclass(frozen=True, repr=False, eq=False)
class SSANOVAResult(Result):
    """A smoothing-spline ANOVA fit.

    Attributes
    ----------
    predicted, residuals : ndarray
        In the order of the rows, on the scale of Y. `predicted` includes the offset.
    df : float
        The trace of the hat matrix.
    sigma : float
        The estimated standard deviation of the errors, in a row of average weight. For shares and
        counts, the root of their overdispersion, which is at least 1 and widens the intervals.
    terms : list of tuple of int
        The columns of each term, counted from `index_base`.
    names : list of str
        The terms' names; an interaction is ``"a:b"``.
    index_base : int
        0 or 1.
    n_omitted : int
        Rows dropped by ``nan_policy="omit"``.
    family : str
        ``"gaussian"``, ``"binomial"`` or ``"poisson"``.
    """

    predicted: Floats
    residuals: Floats
    df: float
    sigma: float
    terms: list[tuple[int, ...]]
    names: list[str]
    index_base: int
    n_omitted: int
    _schema: _inputs.Schema
    _x: Floats
    # Knots, theta, kernel coefficients and parametric coefficients.
    _coefficients: tuple[Floats, Floats, Floats, Floats]
    # Those of the rows, with mean 1 or else the working ones, and the labels of the rows.
    _weights: Floats | None = None
    _index: Any = None
    family: str = "gaussian"
    _offset: Floats | None = None
    _offset_name: str | None = None

    def predict(
        self,
        X: TableLike,
        *,
        term: Columns | None = None,
        offset: TableLike = None,
        nan_policy: NanPolicy = "raise",
        n_jobs: int | None = None,
    ) -> Floats:
        """Evaluate the fit at new points, or only the part that belongs to `term`.

        A frame's columns are matched by name, and it needs only those that are used. Beyond the
        data a spline continues as a straight line, and a level unseen in training gets the average
        over the known levels. With ``nan_policy="omit"``, a row with a missing value gets NaN.

        A `term` is on the scale of the link. The `offset` is a number or one per row. By default it
        is X's column of the name that the fit was given, or else 0.
        """
        position = None if term is None else self._position(term)
        points = self._read(X, position, nan_policy).values
        values = _inputs.at_complete_rows(
            lambda rows: self._evaluate(rows, position, n_jobs), points
        )
        shift = self._offset_at(X, len(points), offset, position)
        return values if position is not None else mean_of(self.family, values + shift)

    def _offset_at(
        self, X: TableLike, count: int, given: TableLike, term: int | None
    ) -> Floats | float:
        if term is not None:
            if given is not None:
                raise ValueError("an offset belongs to no term; leave out one of the two")
            return 0
        if given is None and X is None:
            return 0 if self._offset is None else self._offset
        if given is None and self._offset_name:
            given = (
                self._offset_name
                if self._offset_name in (split(X, "X", True).labels or ())
                else None
            )
        if isinstance(given, str):
            source = split(X, "X", True)
            given = source.take(
                _inputs.Schema(len(source.columns), source.labels).locate(given, "offset")
            )
        if given is None:
            return 0
        values = read_offset([given] if isinstance(given, numbers.Real) else given).values[:, 0]
        if len(values) not in (1, count) or np.isinf(values).any():
            raise ValueError(
                f"offset must be finite, with one value or one for each of the {count} rows"
            )
        return values

    def interval(
        self,
        X: TableLike = None,
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        term: Columns | None = None,
        offset: TableLike = None,
        n_jobs: int | None = None,
    ) -> IntervalResult:
        """Bound the true mean, or one `term` of it, at new points or by default at the rows.

        These are the Bayesian intervals of gss. They assume errors of equal variance, or of the
        weights given, and hold on average along the curve. With `simultaneous`, they hold at all
        the points at once, and so between close ones. For shares and counts they are made on the
        scale of the link. `term` and `offset` are those of `predict`.
        """
        from scipy.special import stdtrit

        level, simultaneous = read_level(level, simultaneous)
        position = None if term is None else self._position(term)
        points, index = self._x, self._index
        if X is not None:
            table = self._read(X, position, "raise")
            points, index = table.values, table.index
        predicted = self._evaluate(points, position, n_jobs) + self._offset_at(
            X, len(points), offset, position
        )
        errors = self._errors(points, position, n_jobs)
        freedom = len(self._x) - self.df
        quantile = stdtrit(freedom, (1 + level) / 2)
        if simultaneous:
            distinct = np.unique(points, axis=0)
            root = self._posterior(
                distinct[:: -(-len(distinct) // _BAND_POINTS)], position, True, n_jobs
            )
            sizes = np.linalg.norm(root, axis=1, keepdims=True)
            # RandomState's stream is frozen, so the band is the same on every run.
            rng = np.random.RandomState(0)
            draws = root / np.where(sizes > 0, sizes, 1) @ rng.normal(size=(root.shape[1], _DRAWS))
            largest = np.abs(draws).max(axis=0) / np.sqrt(rng.chisquare(freedom, _DRAWS) / freedom)
            quantile = max(quantile, np.quantile(largest, level))
        lower, upper = predicted - quantile * errors, predicted + quantile * errors
        if position is None:
            errors = errors * slope_of(self.family, predicted)
            predicted, lower, upper = (
                mean_of(self.family, each) for each in (predicted, lower, upper)
            )
        return IntervalResult(
            predicted, errors, lower, upper, level, simultaneous, index, response=self.response
        )

    def _read(self, X: TableLike, position: int | None, nan_policy: str) -> _inputs.Table:
        terms = self._model().terms
        needed = sorted(
            {j for each in terms for j in each} if position is None else terms[position]
        )
        table = _inputs.read_points(X, self._schema, "X", nan_policy, needed)
        for j in set(range(self._schema.width)).difference(needed):
            table.values[:, j] = self._x[0, j]
        return table

    def _errors(self, points: Floats, term: int | None, n_jobs: int | None) -> Floats:
        """Where the weights are light, the spline averages over a range that is wider by r^(2/3),
        for errors r times those of equal weights. Its prior was tuned on the narrow ranges, and
        understates the bias on wide ones. So its variance is raised by that factor."""
        errors = self._posterior(points, term, False, n_jobs)[:, 0]
        if (
            self.family != "gaussian"
            or self._weights is None
            or self._weights.min() * _LIGHT**2 > 1
        ):
            return errors
        even = dataclasses.replace(self, _weights=None)._posterior(points, term, False, n_jobs)[
            :, 0
        ]
        ratios = np.divide(errors, _LIGHT * even, out=np.ones(len(errors)), where=even > 0)
        return np.asarray(errors * ratios.clip(1) ** (1 / 3))

    def _posterior(
        self, points: Floats, term: int | None, whole: bool, n_jobs: int | None
    ) -> Floats:
        options, threads = self._model().compiled(), arguments.threads(n_jobs)
        return self.sigma * _core.spline_posterior(
            self._x, options, *self._coefficients, points, term, whole, threads
        )

    def plot(self, ax: "Axes | None" = None, *, term: Columns | None = None) -> "Axes":
        """Draw the main effects and two-way interactions, in the covariates' own units.

        A main effect has its partial residuals, a rug, and 95% pointwise intervals.
        There is one panel per term, for the 36 largest, and the first is returned. With `term`, it
        alone is drawn. With `ax` alone, the main effects are drawn together on it.
        """
        if term is not None:
            return self._draw(ax, self._position(term))
        mains = [k for k, columns in enumerate(self.terms) if len(columns) == 1]
        if ax is not None and len(mains) > 1:
            effects = {self.names[k]: self._effect(k) for k in mains}
            curves = {
                name: (values, scales[0].levels is not None)
                for name, (scales, values) in effects.items()
            }
            return plots.main_effects(ax, curves, self._scale_name())
        shown = [k for k, columns in enumerate(self.terms) if len(columns) <= 2] or [0]
        if ax is not None or len(shown) == 1:
            return self._draw(ax, (mains or shown)[0])
        sizes = self._spreads()
        shown = sorted(sorted(shown, key=lambda k: -sizes[k])[:_MOST_PANELS])
        drawn = [self._draw(*pair) for pair in zip(panels(len(shown)), shown, strict=True)]
        return drawn[0]

    def _draw(self, ax: "Axes | None", position: int) -> "Axes":
        if len(self.terms[position]) > 2:
            raise ValueError(f"{self.names[position]} has more than two columns, so it has no plot")
        scales, values = self._effect(position)
        if len(scales) == 2:
            return plots.interaction(ax, scales[0], scales[1], values, self._scale_name())
        column = self._x[:, self.terms[position][0] - self.index_base]
        # Those of shares and counts would dwarf the curve.
        is_gaussian = self.family == "gaussian"
        partial_residuals = (
            self._evaluate(self._x, position) + self.residuals if is_gaussian else None
        )
        errors = self._errors(self._grid(position)[1], position, None)
        return plots.main_effect(
            ax, scales[0], values, 1.96 * errors, column, partial_residuals, self._scale_name()
        )

    def _scale_name(self) -> str:
        return {"binomial": "the log odds of ", "poisson": "log "}.get(
            self.family, ""
        ) + self.response

    def _spreads(self) -> list[float]:
        return [float(self._evaluate(self._x, k).std()) for k in range(len(self.terms))]

    def _model(self) -> SplineModel:
        terms = [tuple(j - self.index_base for j in term) for term in self.terms]
        return SplineModel(terms, self._schema.level_counts(), weights=self._weights)

    def _position(self, term: Any) -> int:
        if isinstance(term, str) and term in self.names:
            return self.names.index(term)
        columns = read_term(term, self._schema, self.index_base)
        if columns not in self._model().terms:
            raise ValueError(f"term {term!r} is not among {', '.join(self.names)}")
        return self._model().terms.index(columns)

    def _evaluate(self, points: Floats, term: int | None, n_jobs: int | None = None) -> Floats:
        options, threads = self._model().compiled(), arguments.threads(n_jobs)
        return _core.predict_spline(self._x, options, *self._coefficients, points, term, threads)

    def _scale(self, column: int, count: int) -> Scale:
        along = np.linspace(self._x[:, column].min(), self._x[:, column].max(), count)
        return self._schema.scale(column, along, self.index_base)

    def _effect(self, position: int) -> tuple[list[Scale], Floats]:
        scales, points = self._grid(position)
        return scales, self._evaluate(points, position).reshape(
            [len(each.values) for each in scales]
        )

    def _grid(self, position: int) -> tuple[list[Scale], Floats]:
        """Points that cover a term's columns."""
        columns = list(self._model().terms[position])
        scales = [
            self._scale(j, 80 if len(columns) > 1 else max(200, 4 * len(self._coefficients[0])))
            for j in columns
        ]
        mesh = np.meshgrid(*(scale.values for scale in scales), indexing="ij")
        points = np.tile(self._x[0], (mesh[0].size, 1))
        points[:, columns] = np.column_stack([each.ravel() for each in mesh])
        return scales, points

    def _headline(self) -> list[str]:
        return [
            f"Smoothing-spline ANOVA: df {self.df:.3g}, sigma {self.sigma:.4g}"
            if self.family == "gaussian"
            else f"Smoothing-spline ANOVA, {self.family}: df {self.df:.3g}, dispersion "
            f"{self.sigma**2:.3g}",
            describe_rows(len(self._x), self.n_omitted),
        ]

    def _table(self) -> Tabular:
        return {"term": self.names, "effect_sd": self._spreads()}
