"""The result of a local polynomial fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, _inputs
from .._support import arguments
from .._support.interval import REACH, IntervalResult, read_level, warn_about_far_points
from .._support.progress import Progress
from .._support.results import Result, Tabular, describe_rows, format_table
from .._support.types import Floats, Ints, NanPolicy, TableLike
from .._support.warnings import EmptyWindowWarning, UnderdeterminedWarning, warn, warn_about_fit
from . import plots
from .interval import bounds, two_levels
from .options import (
    Smoothing,
    derivative_term,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MUCH_NARROWER = 0.7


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
        Rows dropped by ``nan_policy="omit"``, or for a weight of 0.
    neighbours : int
        With ``bandwidth="auto"``, a window widens beyond `bandwidth` until it holds this many
        distinct rows. Otherwise 0.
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
    # Those of the rows, with mean 1.
    _weights: Floats | None = None
    neighbours: int = 0

    def predict(
        self,
        X: TableLike,
        *,
        nan_policy: NanPolicy = "raise",
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Floats:
        """Evaluate the fit at new points. A frame's columns are matched by name.

        In one column, a bandwidth that varies is interpolated linearly. With
        ``nan_policy="omit"``, a row with a missing value gets NaN.
        """
        threads = arguments.threads(n_jobs)
        with Progress(progress):
            return _inputs.at_complete_rows(
                lambda rows: finish(
                    self._evaluate(rows, threads), self.deriv, 0, self.neighbours > 0
                ),
                _inputs.read_points(X, self._schema, "X", nan_policy).values,
            )

    def interval(
        self,
        X: TableLike = None,
        *,
        level: float = 0.95,
        simultaneous: bool = False,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> IntervalResult:
        """Bound the true curve, or its derivative, at new points or by default at `points`.

        The bounds allow for the fit's bias, and for noise that changes with X. With
        `simultaneous`, they hold at all the points at once, and so between close ones. For a Y of
        two levels they lie between those. An ``"auto"`` fit is constant beyond the data, so it has
        no bounds more than a bandwidth, or a tenth of their range, beyond them.
        """
        level, simultaneous = read_level(level, simultaneous)
        threads, index = arguments.threads(n_jobs), self._index
        if X is None:
            points, predicted = self._asked(), self.predicted
        else:
            table = _inputs.read_points(X, self._schema, "X")
            points, index = table.values, table.index
            with Progress(progress):
                fit = self._evaluate(points, threads)
            predicted = finish(fit, self.deriv, 0, self.neighbours > 0)
        with Progress(progress):
            errors, lower, upper = self._bounds(points, predicted, level, simultaneous, threads)
        if X is None and self._places is not None:
            # As `predicted` is, these are sorted by x.
            index = np.argsort(self._places) if index is None else index[np.argsort(self._places)]
        if unknown := np.sum(np.isnan(errors) & ~np.isnan(predicted)):
            warn(
                f"{unknown} window(s) hold too few distinct values; their interval is NaN",
                UnderdeterminedWarning,
            )
        if self.neighbours and (is_far := self._is_far(points)).any():
            warn_about_far_points(int(is_far.sum()))
            errors, lower, upper = (
                np.where(is_far, np.nan, each) for each in (errors, lower, upper)
            )
        return IntervalResult(
            predicted, errors, lower, upper, level, simultaneous, index, response=self.response
        )

    def _is_far(self, points: Floats) -> NDArray[np.bool_]:
        x = self.x.reshape(len(self.y), -1)
        low, high = x.min(axis=0), x.max(axis=0)
        reach = np.minimum(self._bandwidths[0], REACH * (high - low))
        return np.asarray(((points < low - reach) | (points > high + reach)).any(axis=1))

    def leave_one_out(self, *, n_jobs: int | None = None, progress: bool | None = None) -> Floats:
        """Predict each row of `y` from the others, at this fit's bandwidths.

        The mean squared difference from `y` is the cross-validation score. A row that the others do
        not determine gets NaN.
        """
        x = self.x.reshape(len(self.y), -1)
        with Progress(progress):
            found = _core.leave_one_out(
                x, self.y, self._smoothing(x).compiled(), arguments.threads(n_jobs)
            )
        if alone := np.isnan(found).sum():
            warn(
                f"{alone} row(s) have too few others in their window, so their prediction is "
                "NaN; widen the bandwidth",
                EmptyWindowWarning,
            )
        return found

    def _asked(self) -> Floats:
        """The points, as numbers."""
        if self.points.dtype.kind in "mM":
            return self._schema.times[0].days_of(self.points).reshape(-1, 1)
        return np.asfortranarray(self.points.reshape(len(self.predicted), -1))

    def _bounds(
        self, points: Floats, predicted: Floats, level: float, simultaneous: bool, threads: int
    ) -> tuple[Floats, Floats, Floats]:
        x = self.x.reshape(len(self.y), -1)
        smoothing, at_rows = self._smoothing(points), self._smoothing(x).bandwidths
        assert at_rows is not None
        if self.scores is not None and not self.neighbours and np.isinf(self.scores[0]).any():
            # Isolated points may have forced a bandwidth whose bias no correction can remove.
            automatic = smoothing._replace(rule="auto", bandwidths=None)
            found = _core.regress(x, self.y, automatic.compiled(), x[:1], 0, threads)
            if (found.bandwidths < _MUCH_NARROWER * at_rows).any():
                at_rows = np.array(found.bandwidths)
                smoothing = smoothing._replace(bandwidths=at_rows, neighbours=found.neighbours)
        errors, lower, upper = bounds(
            x, self.y, smoothing, at_rows, self.deriv, points, level, simultaneous, threads
        )
        inside = predicted.clip(*ends) if (ends := two_levels(self.y, self.deriv)) else predicted
        return errors, np.minimum(lower, inside), np.maximum(upper, inside)

    def _smoothing(self, points: Floats) -> Smoothing:
        is_anchored = (
            len(self._bandwidths) > 1
            and points.shape[1] > 1
            and np.array_equal(points, self._anchors)
        )
        bandwidths = (
            self._bandwidths
            if is_anchored
            else bandwidths_at(points, self._anchors, self._bandwidths)
        )
        return Smoothing(
            self.kernel_type,
            self.degree_pol,
            "given",
            1,
            bandwidths,
            self.neighbours,
            self._weights,
        )

    def plot(self, ax: "Axes | None" = None, *, kind: str = "fit") -> "Axes":
        """Draw the fit (``kind="fit"``) or the bandwidth criterion (``kind="cv"``).

        The band is of 95% pointwise intervals. With several columns, the fit is drawn
        as fitted against observed values.
        """
        if arguments.choice(kind, "kind", ("fit", "cv")) == "cv":
            if self.grid is None or self.scores is None:
                raise ValueError(f'kind="cv" needs a searched grid; this fit used {self.rule!r}')
            names = [self._schema.name(j) for j in range(self._schema.width)]
            rule = "CV" if self.neighbours else self.rule
            return plots.criterion(ax, self.grid, self.scores, self._bandwidths[0], names, rule)
        threads = arguments.threads(None)
        if self._schema.width > 1:
            if any(self.deriv):
                raise ValueError("a derivative can be plotted for one column only")
            at_data = np.array_equal(self.points, self.x)
            fitted = self.predicted if at_data else self._evaluate(self.x, threads).values
            return plots.observed_against_fitted(ax, fitted, self.y, self.response)
        along = np.linspace(self.x.min(), self.x.max(), 400)
        curve = self._evaluate(along[:, None], threads).values * derivative_term(self.deriv)[1]
        _, *ends = self._bounds(along[:, None], curve, 0.95, False, threads)
        return plots.curve(
            ax,
            self.x.ravel(),
            self.y,
            self._schema.scale(0, along),
            curve,
            ends,
            self.response,
            self.deriv[0],
        )

    def _evaluate(self, points: Floats, threads: int) -> _core.Regression:
        options = self._smoothing(points).compiled()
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
                frame[self._schema.name(j)] = in_utc.dt.tz_convert(time.rules() or "UTC")
        return frame

    def _details(self) -> list[str]:
        return format_table(self._full_table(), 10)


def bandwidths_at(points: Floats, anchors: Floats, bandwidths: Floats) -> Floats:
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


def finish(fit: _core.Regression, orders: tuple[int, ...], exhausted: int, widens: bool) -> Floats:
    """Warn about a fit, and return its values as the derivative asked for."""
    # Where windows widen, a column with few values is constant in some, and that does no harm.
    warn_about_fit(exhausted, 0 if widens and not any(orders) else fit.underdetermined)
    if fit.empty:
        warn(
            f"{fit.empty} point(s) have no data within the bandwidth; their fit is NaN. "
            'bandwidth="auto" has no empty windows',
            EmptyWindowWarning,
        )
    factor = derivative_term(orders)[1]
    return fit.values if factor == 1 else fit.values * float(factor)
