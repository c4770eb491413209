"""Cubic smoothing-spline ANOVA."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core, _inputs
from .._inputs.groups import listed
from .._support import arguments
from .._support.axes import Scale, panels
from .._support.interval import IntervalResult, read_level
from .._support.results import Result, Tabular, describe_rows
from .._support.types import Columns, Floats, NanPolicy, TableLike
from .._support.warnings import BasisWarning, ConvergenceWarning, warn
from . import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An interaction of k continuous columns has 2^k - 1 components.
_MAX_ORDER = 7
_MOST_PANELS = 36
# A simultaneous band comes from this many draws of the posterior, at no more than this many points.
_DRAWS, _BAND_POINTS = 2000, 2000


class SplineModel(NamedTuple):
    """What to fit."""

    terms: Sequence[tuple[int, ...]]
    levels: Sequence[int]
    linear: bool = False
    basis_rows: Sequence[int] = ()
    weights: Floats | None = None

    @classmethod
    def read(cls, terms: Any, schema: _inputs.Schema, base: int) -> "SplineModel":
        levels = [len(schema.levels.get(j, ())) for j in range(schema.width)]
        if terms is None:
            return cls([(j,) for j in schema.used()], levels)
        if isinstance(terms, str) or not isinstance(terms, Iterable):
            raise TypeError(f"terms must be a list such as [0, 1, (0, 1)]; got {terms!r}")
        given = list(terms)
        crossed = [
            isinstance(term, str) and "*" in term and term not in (schema.labels or ())
            for term in given
        ]
        plain = [
            _read_term(term, schema, base)
            for term, cross in zip(given, crossed, strict=True)
            if not cross
        ]
        found = dict.fromkeys(
            each
            for term, cross in zip(given, crossed, strict=True)
            for each in (
                _crossings(term, schema, base) if cross else [_read_term(term, schema, base)]
            )
        )
        if not found or len(set(plain)) < len(plain):
            raise ValueError(
                f"terms must list at least one term, and each only once; got {terms!r}"
            )
        return cls(list(found), levels)

    def compiled(self) -> _core.SplineOptions:
        return _core.SplineOptions(
            self.terms, len(self.terms) * self.linear, self.levels, self.basis_rows, self.weights
        )


def columns_of(terms: Any, base: int) -> Callable[[_inputs.Schema], tuple[list[int], bool]] | None:
    """Tells read_data that only the columns of these terms are used."""
    if terms is None:
        return None
    return lambda schema: (
        [j for term in SplineModel.read(terms, schema, base).terms for j in term],
        True,
    )


def _read_term(term: Any, schema: _inputs.Schema, base: int) -> tuple[int, ...]:
    if isinstance(term, str) and term not in (schema.labels or ()):
        term = term.split(":")
    columns = tuple(sorted(schema.locate(term, "terms", base)))
    if len(columns) > _MAX_ORDER:
        raise ValueError(
            f"terms has an interaction of {len(columns)} columns, and the limit is {_MAX_ORDER}; "
            "mekro fits interactions of any size"
        )
    return columns


def _crossings(term: str, schema: _inputs.Schema, base: int) -> list[tuple[int, ...]]:
    """The terms of "a*b": each column, then all their interactions."""
    names = [name.strip() for name in term.split("*")]
    return [
        _read_term(subset, schema, base)
        for size in range(1, len(_read_term(names, schema, base)) + 1)
        for subset in itertools.combinations(names, size)
    ]


def _read_basis_rows(rows: Any, data: _inputs.Data, base: int) -> list[int]:
    count = len(data.y) + data.n_omitted
    found = [
        arguments.integer(row, "basis_rows", base, count - 1 + base) - base
        for row in np.ravel(rows)
    ]
    if data.kept is not None:
        places = np.cumsum(data.kept) - 1
        found = [int(places[row]) for row in found if data.kept[row]]
    if not found:
        raise ValueError("basis_rows must hold at least one row that is used")
    return found


def warn_about_tuning(converged: bool, too_stiff: bool = False) -> None:
    if too_stiff:
        warn(
            "the spline's basis reached its limit, and the residuals still vary along a term: the "
            "curve is finer than the basis, or the errors are correlated. Pass more basis_rows, or "
            "use localpoly_reg",
            BasisWarning,
        )
    if not converged:
        warn("the search for the smoothing parameters did not converge", ConvergenceWarning)


@dataclass(frozen=True, repr=False, eq=False)
class SSANOVAResult(Result):
    """A smoothing-spline ANOVA fit.

    Attributes
    ----------
    predicted, residuals : ndarray
        In the order of the rows.
    df : float
        The trace of the hat matrix.
    sigma : float
        The estimated standard deviation of the errors, in a row of average weight.
    terms : list of tuple of int
        The columns of each term, counted from `index_base`.
    names : list of str
        The terms' names; an interaction is ``"a:b"``.
    index_base : int
        0 or 1.
    n_omitted : int
        Rows dropped by ``nan_policy="omit"``.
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
    # Those of the rows, with mean 1, and the labels of the rows.
    _weights: Floats | None = None
    _index: Any = None

    def predict(
        self,
        X: TableLike,
        *,
        term: Columns | None = None,
        nan_policy: NanPolicy = "raise",
        n_jobs: int | None = None,
    ) -> Floats:
        """Evaluate the fit at new points, or only the part that belongs to `term`.

        A frame's columns are matched by name, and it needs only those that are used. Beyond the
        data a spline continues as a straight line, and a level unseen in training gets the average
        over the known levels. With ``nan_policy="omit"``, a row with a missing value gets NaN.
        """
        position = None if term is None else self._position(term)
        points = self._read(X, position, nan_policy).values
        return _inputs.at_complete_rows(lambda rows: self._evaluate(rows, position, n_jobs), points)

    def interval(
        self,
        X: TableLike = None,
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        term: Columns | None = None,
        n_jobs: int | None = None,
    ) -> IntervalResult:
        """Bound the true mean, or one `term` of it, at new points or by default at the rows.

        These are the Bayesian intervals of gss. They assume errors of equal variance, or of the
        weights given, and hold on average along the curve. With `simultaneous`, they hold at all
        the points at once, and so between close ones.
        """
        from scipy.special import stdtrit

        level, simultaneous = read_level(level, simultaneous)
        position = None if term is None else self._position(term)
        points, index = self._x, self._index
        if X is not None:
            table = self._read(X, position, "raise")
            points, index = table.values, table.index
        predicted = self._evaluate(points, position, n_jobs)
        errors = self._posterior(points, position, False, n_jobs)[:, 0]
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
        return IntervalResult(
            predicted, errors, lower, upper, level, simultaneous, index, response=self.response
        )

    def _read(self, X: TableLike, position: int | None, nan_policy: str) -> _inputs.Table:
        terms = self._model().terms
        needed = sorted(
            {j for each in terms for j in each} if position is None else terms[position]
        )
        table = _inputs.read_points(X, self._schema, "X", nan_policy, needed)
        others = np.setdiff1d(range(self._schema.width), needed)
        table.values[:, others] = self._x[0, others]
        return table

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
            return plots.main_effects(ax, curves, self.response)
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
            return plots.interaction(ax, scales[0], scales[1], values, self.response)
        column = self._x[:, self.terms[position][0] - self.index_base]
        partial_residuals = self._evaluate(self._x, position) + self.residuals
        errors = self._posterior(self._grid(position)[1], position, False, None)[:, 0]
        return plots.main_effect(
            ax, scales[0], values, 1.96 * errors, column, partial_residuals, self.response
        )

    def _spreads(self) -> list[float]:
        return [float(self._evaluate(self._x, k).std()) for k in range(len(self.terms))]

    def _model(self) -> SplineModel:
        return SplineModel.read(self.terms, self._schema, self.index_base)._replace(
            weights=self._weights
        )

    def _position(self, term: Any) -> int:
        if isinstance(term, str) and term in self.names:
            return self.names.index(term)
        columns = _read_term(term, self._schema, self.index_base)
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
            f"Smoothing-spline ANOVA: df {self.df:.3g}, sigma {self.sigma:.4g}",
            describe_rows(len(self._x), self.n_omitted),
        ]

    def _table(self) -> Tabular:
        return {"term": self.names, "effect_sd": self._spreads()}


@_inputs.reports_omissions
def ssanova(
    X: TableLike,
    Y: TableLike,
    *,
    terms: Iterable[Columns] | None = None,
    categorical: Columns | None = None,
    basis_rows: Iterable[int] | None = None,
    weights: TableLike = None,
    index_base: int = 0,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
) -> SSANOVAResult:
    """Fit a cubic smoothing-spline ANOVA, with one smoothing parameter per component by GCV.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Covariates. Columns of strings or categories are treated as categorical.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    terms : list, optional
        Each item is a column, for its main effect, or a tuple of columns, for their interaction
        alone, which ``"a:b"`` also names. ``"a*b"`` is both main effects and their interaction. By
        default, all main effects.
    categorical : int, str, or sequence of them, optional
        Numeric columns of X to treat as categorical too.
    basis_rows : sequence of int, optional
        The rows that span the basis, like ``id.basis`` in gss. By default max(30, 10 n^(2/9))
        rows are chosen from the values of X, and up to 512 where the residuals ask for more.
    weights : array_like or str, optional
        Inverse variances, as in R's ``lm``, or the name of the column that holds them. Their scale
        does not matter, and 0 drops a row.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS``.

    Returns
    -------
    SSANOVAResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import ssanova
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(400, 2))
    >>> y = np.sin(np.pi * X[:, 0]) + 4 * X[:, 0] * X[:, 1] + rng.normal(0, 0.1, 400)
    >>> ssanova(X, y, terms=[0, 1, (0, 1)]).predict([0.5, 0.5]).round(1).tolist()
    [2.0]
    """
    base = arguments.base(index_base)
    terms = listed(terms)
    data = _inputs.read_data(
        X,
        Y,
        nan_policy,
        _inputs.CATEGORIES,
        categorical=categorical,
        index_base=base,
        choose=columns_of(terms, base),
        weights=weights,
    )
    schema, rows = data.x.schema, len(data.y)
    model = SplineModel.read(terms, schema, base)._replace(weights=data.weights)
    if basis_rows is not None:
        model = model._replace(basis_rows=_read_basis_rows(basis_rows, data, base))
    coefficients, residuals, df, converged, too_stiff = _core.fit_spline(
        data.x.values, data.y, model.compiled(), arguments.threads(n_jobs)
    )
    if df >= rows:
        raise ValueError(
            f"the unpenalised part of the model interpolates all {rows} row(s); use fewer terms, "
            "or mekro, which allows more columns than rows"
        )
    warn_about_tuning(converged, too_stiff)
    sigma = float(np.linalg.norm(residuals) / np.sqrt(rows - df))
    if model.weights is not None:
        residuals = residuals / np.sqrt(model.weights)
    return SSANOVAResult(
        predicted=data.y - residuals,
        residuals=residuals,
        df=df,
        sigma=sigma,
        terms=[tuple(j + base for j in term) for term in model.terms],
        names=[":".join(schema.name(j, base) for j in term) for term in model.terms],
        index_base=base,
        **data.provenance(base),
        _schema=schema,
        _x=data.x.values,
        _coefficients=coefficients,
        _weights=model.weights,
        _index=data.index,
    )
