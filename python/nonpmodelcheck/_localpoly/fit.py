"""Local polynomial regression."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, _inputs
from .._support import arguments
from .._support.results import Result, Tabular, describe_rows, format_table
from .._support.types import Floats, Ints, NanPolicy, TableLike
from .._support.warnings import EmptyWindowWarning, warn, warn_about_fit
from . import plots
from .options import (
    Smoothing,
    derivative_term,
    read_derivative,
    read_smoothing,
    reported_bandwidth,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class LocalPolyResult(Result):
    """A local polynomial fit.

    Attributes
    ----------
    x, y : ndarray
        The data used. With ``bandwidth="Adp"`` they are sorted by x. Dates and times are in
        days, and so are their bandwidths.
    points : ndarray
        Where the fit was evaluated. A single column of dates gives dates, in UTC.
    predicted : ndarray
        The fit, or its derivative, at `points`.
    bandwidth : float or ndarray
        A scalar for one column, a vector for several, or one value or row per point.
    grid, scores : ndarray or None
        The candidates and their criterion, one column per covariate; infinite where inadmissible.
        A joint search gives each candidate's best score. None if no grid was searched.
    rule : str
        How the bandwidth was chosen, or ``"given"``.
    degree_pol : int
        The degree of the polynomial.
    kernel_type : str
        The kernel.
    deriv : tuple of int
        The order of differentiation in each column.
    n_omitted : int
        Rows dropped by ``nan_policy="omit"``.
    """

    x: Floats
    y: Floats
    points: NDArray[Any]
    predicted: Floats
    bandwidth: float | Floats
    grid: Floats | None
    scores: Floats | None
    rule: str
    degree_pol: int
    kernel_type: str
    deriv: tuple[int, ...]
    n_omitted: int
    _schema: _inputs.Schema
    # One row, or one per row of _anchors, between which a varying bandwidth is interpolated.
    _bandwidths: Floats
    _anchors: Floats
    # The labels of the points' rows, and where each row of the data went if they were sorted.
    _index: Any = None
    _places: Ints | None = None

    def predict(
        self, X: TableLike, *, nan_policy: NanPolicy = "raise", n_jobs: int | None = None
    ) -> Floats:
        """Evaluate the fit at new points. A frame's columns are matched by name.

        In one column, a bandwidth that varies is interpolated linearly. With
        ``nan_policy="omit"``, a row with a missing value gets NaN.
        """
        threads = arguments.threads(n_jobs)
        return _inputs.at_complete_rows(
            lambda rows: _finish(self._evaluate(rows, threads), self.deriv, 0),
            _inputs.read_points(X, self._schema, "X", nan_policy).values,
        )

    def plot(self, ax: "Axes | None" = None, *, kind: str = "fit") -> "Axes":
        """Draw the fit (``kind="fit"``) or the bandwidth criterion (``kind="cv"``).

        With several columns, the fit is drawn as fitted against observed values.
        """
        if arguments.choice(kind, "kind", ("fit", "cv")) == "cv":
            if self.grid is None or self.scores is None:
                raise ValueError(f'kind="cv" needs a searched grid; this fit used {self.rule!r}')
            names = [self._schema.name(j) for j in range(self._schema.width)]
            return plots.criterion(
                ax, self.grid, self.scores, self._bandwidths[0], names, self.rule
            )
        threads = arguments.threads(None)
        if self._schema.width > 1:
            if any(self.deriv):
                raise ValueError("a derivative can be plotted for one column only")
            at_data = np.array_equal(self.points, self.x)
            fitted = self.predicted if at_data else self._evaluate(self.x, threads).values
            return plots.observed_against_fitted(ax, fitted, self.y, self.response)
        along = np.linspace(self.x.min(), self.x.max(), 400)
        curve = self._evaluate(along[:, None], threads).values * derivative_term(self.deriv)[1]
        return plots.curve(
            ax,
            self.x.ravel(),
            self.y,
            self._schema.scale(0, along),
            curve,
            self.response,
            self.deriv[0],
        )

    def _evaluate(self, points: Floats, threads: int) -> _core.Regression:
        bandwidths = _bandwidths_at(points, self._anchors, self._bandwidths)
        options = Smoothing(self.kernel_type, self.degree_pol, bandwidths=bandwidths).compiled()
        x = self.x.reshape(len(self.y), -1)
        return _core.regress(x, self.y, options, points, derivative_term(self.deriv)[0], threads)

    def _headline(self) -> list[str]:
        derivative = f", derivative {self.deriv}" if any(self.deriv) else ""
        return [
            f"Local polynomial fit of degree {self.degree_pol}, {self.kernel_type} kernel"
            + derivative,
            f"{describe_rows(len(self.y), self.n_omitted)}, evaluated at {len(self.points)} points",
        ]

    def _table(self) -> Tabular:
        low, high = self._bandwidths.min(axis=0), self._bandwidths.max(axis=0)
        spans = [a if a == b else f"{a:.4g} to {b:.4g}" for a, b in zip(low, high, strict=True)]
        names = [self._schema.name(j) for j in range(self._schema.width)]
        return {"column": names, f"bandwidth ({self.rule})": spans}

    def _full_table(self) -> Tabular:
        rows = slice(None) if self._places is None else self._places
        table = {}
        for j, column in enumerate(self.points.reshape(len(self.predicted), -1)[rows].T):
            time = self._schema.times.get(j) if self._schema.width > 1 else None
            table[self._schema.name(j)] = column if time is None else time.restore(column)
        heading = "predicted"
        while heading in table:
            heading += "_"
        return {**table, heading: self.predicted[rows]}

    def _row_index(self) -> Any:
        return self._index

    def to_pandas(self) -> "pd.DataFrame":
        """Return the points and the fit there, with the index and in the order of their rows."""
        frame = super().to_pandas()
        for j, time in self._schema.times.items():
            if time.zone is not None:
                in_utc = frame[self._schema.name(j)].dt.tz_localize("UTC")
                frame[self._schema.name(j)] = in_utc.dt.tz_convert(time.zone)
        return frame

    def _details(self) -> list[str]:
        return format_table(self._full_table(), 10)


def _bandwidths_at(points: Floats, anchors: Floats, bandwidths: Floats) -> Floats:
    if len(bandwidths) == 1:
        return bandwidths
    if points.shape[1] > 1:
        raise ValueError(
            "this fit has one bandwidth row per point, so it has none for new points; call "
            "localpoly_reg with points= and a bandwidth for them"
        )
    distinct, position = np.unique(anchors.ravel(), return_inverse=True)
    averaged = np.bincount(position, bandwidths[:, 0]) / np.bincount(position)
    return np.interp(points[:, 0], distinct, averaged)[:, None]


def _finish(fit: _core.Regression, orders: tuple[int, ...], exhausted: int) -> Floats:
    """Warn about a fit, and return its values as the derivative asked for."""
    warn_about_fit(exhausted, fit.underdetermined)
    if fit.empty:
        warn(
            f"{fit.empty} point(s) have no data within the bandwidth; their fit is NaN",
            EmptyWindowWarning,
        )
    factor = derivative_term(orders)[1]
    return fit.values if factor == 1 else fit.values * float(factor)


@_inputs.reports_omissions
@arguments.r_compatible
def localpoly_reg(
    X: TableLike,
    Y: TableLike,
    points: TableLike = None,
    bandwidth: str | ArrayLike = "CV",
    gridsize: int = 30,
    degree_pol: int = 0,
    kernel_type: str = "epanech",
    deriv: int | tuple[int, ...] = 0,
    *,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
) -> LocalPolyResult:
    """Fit a local polynomial regression, or one of its derivatives.

    Parameters
    ----------
    X : array_like or data frame, shape (n,) or (n, d)
        Covariates.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    points : array_like or data frame, optional
        Where to evaluate the fit; by default at `X`. A vector of length d is one point.
    bandwidth : {"CV", "GCV", "CV2", "GCV2", "Adp"} or array_like
        ``"CV"`` and ``"GCV"`` search each column alone; ``"CV2"`` and ``"GCV2"`` search all
        combinations; ``"Adp"`` varies along a single column. Numbers give a scalar, one value per
        column, or one value or row per point.
    gridsize : int
        Candidates per column.
    degree_pol : int
        Up to 30 in one column, and up to 2 in several.
    kernel_type : str
        ``"box"``, ``"epanech"``, ``"biweight"``, ``"triweight"``, ``"triangular"``,
        ``"gaussian"`` or ``"trun.normal"``.
    deriv : int or tuple of int
        The derivative to estimate. A tuple gives the order in each column, so ``(0, 1)`` is the
        partial in the second of two. The bandwidth is always chosen for the curve itself.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS``.

    Returns
    -------
    LocalPolyResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import localpoly_reg
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-3, 3, 500)
    >>> fit = localpoly_reg(x, np.sin(x) + rng.normal(0, 0.1, 500), degree_pol=1)
    >>> fit.predict([-1.57, 1.57]).round(1).tolist()
    [-1.0, 1.0]
    """
    data = _inputs.read_data(X, Y, nan_policy)
    x, y, schema = data.x.values, data.y, data.x.schema
    asked = None if points is None else _inputs.read_points(points, schema, "points")
    at, places = None if asked is None else asked.values, None
    smoothing = read_smoothing(
        kernel_type,
        degree_pol,
        bandwidth,
        gridsize,
        data,
        columns=schema.width,
        points=None if at is None else len(at),
    )
    orders = read_derivative(deriv, smoothing.degree, schema.width)
    term, threads = derivative_term(orders)[0], arguments.threads(n_jobs)

    adaptive = smoothing.rule == "Adp"
    if adaptive:
        order = np.argsort(x[:, 0], kind="stable")
        x, y, places = x[order], y[order], np.argsort(order) if at is None else None
    search = fit = _core.regress(
        x, y, smoothing.compiled(), None if adaptive else at, term, threads
    )
    if adaptive and at is not None:
        interpolated = smoothing._replace(bandwidths=_bandwidths_at(at, x, search.bandwidths))
        fit = _core.regress(x, y, interpolated.compiled(), at, term, threads)

    grid, shown = search.grid, data.x.shaped(x if at is None else at)
    return LocalPolyResult(
        x=data.x.shaped(x),
        y=y,
        points=schema.times[0].restore(shown) if schema.width == 1 and schema.times else shown,
        predicted=_finish(fit, orders, search.exhausted),
        bandwidth=reported_bandwidth(fit.bandwidths),
        grid=grid if grid.size else None,
        scores=search.scores if grid.size else None,
        rule="CV" if adaptive and grid.size else smoothing.rule,
        degree_pol=smoothing.degree,
        kernel_type=smoothing.kernel,
        deriv=orders,
        **data.provenance(),
        _schema=schema,
        _index=data.index if asked is None else asked.index,
        _places=places,
        _bandwidths=np.array(search.bandwidths),
        _anchors=x if adaptive or at is None else at,
    )
