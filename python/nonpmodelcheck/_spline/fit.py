"""Cubic smoothing-spline ANOVA."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core, _inputs
from .._inputs.groups import listed
from .._support import arguments
from .._support.axes import Scale, panels
from .._support.results import Result, Tabular, describe_rows
from .._support.types import Columns, Floats, NanPolicy, TableLike
from .._support.warnings import BasisWarning, ConvergenceWarning, warn
from . import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An interaction of k continuous columns has 2^k - 1 components.
_MAX_ORDER = 7
_MOST_PANELS = 36


class SplineModel(NamedTuple):
    """What to fit."""

    terms: Sequence[tuple[int, ...]]
    levels: Sequence[int]
    linear: bool = False
    basis_rows: Sequence[int] = ()

    @classmethod
    def read(cls, terms: Any, schema: _inputs.Schema, base: int) -> "SplineModel":
        levels = [len(schema.levels.get(j, ())) for j in range(schema.width)]
        if terms is None:
            return cls([(j,) for j in schema.used()], levels)
        if isinstance(terms, str) or not isinstance(terms, Iterable):
            raise TypeError(f"terms must be a list such as [0, 1, (0, 1)]; got {terms!r}")
        found = [_read_term(term, schema, base) for term in terms]
        if not found or len(set(found)) < len(found):
            raise ValueError(
                f"terms must list at least one term, and each only once; got {terms!r}"
            )
        return cls(found, levels)

    def compiled(self) -> _core.SplineOptions:
        return _core.SplineOptions(
            self.terms, len(self.terms) * self.linear, self.levels, self.basis_rows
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
        The estimated standard deviation of the errors.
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
        position, terms = None if term is None else self._position(term), self._model().terms
        needed = sorted(
            {j for each in terms for j in each} if position is None else terms[position]
        )
        points = _inputs.read_points(X, self._schema, "X", nan_policy, needed).values
        others = np.setdiff1d(range(self._schema.width), needed)
        points[:, others] = self._x[0, others]
        return _inputs.at_complete_rows(lambda rows: self._evaluate(rows, position, n_jobs), points)

    def plot(self, ax: "Axes | None" = None, *, term: Columns | None = None) -> "Axes":
        """Draw the main effects and two-way interactions, in the covariates' own units.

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
        return plots.main_effect(ax, scales[0], values, column, partial_residuals, self.response)

    def _spreads(self) -> list[float]:
        return [float(self._evaluate(self._x, k).std()) for k in range(len(self.terms))]

    def _model(self) -> SplineModel:
        return SplineModel.read(self.terms, self._schema, self.index_base)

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
        """A term on a grid over its columns."""
        columns = list(self._model().terms[position])
        scales = [
            self._scale(j, 80 if len(columns) > 1 else max(200, 4 * len(self._coefficients[0])))
            for j in columns
        ]
        mesh = np.meshgrid(*(scale.values for scale in scales), indexing="ij")
        points = np.tile(self._x[0], (mesh[0].size, 1))
        points[:, columns] = np.column_stack([each.ravel() for each in mesh])
        return scales, self._evaluate(points, position).reshape(mesh[0].shape)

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
        alone, which ``"a:b"`` also names. ``[0, 1, (0, 1)]`` is R's ``x0 * x1``. By default, all
        main effects.
    categorical : int, str, or sequence of them, optional
        Numeric columns of X to treat as categorical too.
    basis_rows : sequence of int, optional
        The rows that span the basis, like ``id.basis`` in gss. By default max(30, 10 n^(2/9))
        rows are chosen from the values of X, and up to 512 where the residuals ask for more.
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
    )
    schema, rows = data.x.schema, len(data.y)
    model = SplineModel.read(terms, schema, base)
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
    return SSANOVAResult(
        predicted=data.y - residuals,
        residuals=residuals,
        df=df,
        sigma=float(np.linalg.norm(residuals) / np.sqrt(rows - df)),
        terms=[tuple(j + base for j in term) for term in model.terms],
        names=[":".join(schema.name(j, base) for j in term) for term in model.terms],
        index_base=base,
        **data.provenance(base),
        _schema=schema,
        _x=data.x.values,
        _coefficients=coefficients,
    )
