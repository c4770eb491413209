"""The result of significance."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.effect_chart import bounds_in_full, draw_effects, hypothesis_of, printed_bounds
from .._engine.views import View, draw_view
from .._inputs import Schema, read_points
from .._inputs.schema import listing
from .._support import arguments
from .._support.axes import ranked_panels, shortened
from .._support.interval import IntervalResult, read_level, warn_about_far_points
from .._support.results import (
    Result,
    Tabular,
    describe_kind,
    describe_reading,
    describe_rows,
    state_p_value,
)
from .._support.types import Column, Floats, Ints, TableLike
from . import plots
from .partials import Partial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 200


@dataclass(frozen=True, repr=False, eq=False)
class SignificanceResult(Result):
    """One test per column, then one per group.

    Attributes
    ----------
    names : list of str
        What was tested.
    p_values : ndarray
        Of each, given all the other columns. 1 for a column that the others determine.
    adjusted : ndarray
        Holm's adjustment for the number of tests here.
    effects : ndarray
        The share of the variance of Y that each adds to the others, from 0 to 1.
    effect_bounds : ndarray, shape (rows, 2)
        A 95% interval for each effect. The upper bound is for the shapes that the test can see.
    min_effect : float
        The effect that the p-values are to show exceeded. `class_p_values` and `told_apart` are of
        any effect.
    kinds : list of str
        The strongest look: ``"trend"``, ``"curve"``, ``"fine structure"``, ``"levels"``,
        ``"interaction"`` or ``"being missing"``. It describes noise where the p-value is large, and
        is empty where there was nothing to test.
    partners, second_partners : list of str or None
        For an interaction, the other column; and for one of three columns, the third.
    slopes, slope_errors : ndarray
        The average change in Y per unit of the column with the others held fixed, and its standard
        error. A unit of dates is a day. For two levels, it is the second less the first, in the
        order of their text. NaN for a group, for classes, for three levels or more, and for a
        column that the others determine. Where a heap of rows at one value, such as 0, leaves that
        average badly determined, it is the slope of the best line through `partial` at the rows.
    tested : list of tuple of int
        The columns of each test, counted from `index_base`.
    index_base : int
        0 or 1.
    n_rows, n_omitted, n_copies : int
        Rows used, rows dropped by ``nan_policy="omit"``, and rows dropped as copies of others.
    n_clusters : int or None
        If `cluster` was given.
    classes : list of str
        If Y holds classes, their labels.
    told_apart : list of list of str
        Then, for each of `names`: the classes whose probability it is seen to move, by Holm's rule
        at 0.05 among the classes, the clearest first.
    slow : list of str
        The columns that seldom move in `time`, or vary little within units that are both clusters
        and a factor. They are tested beside an additive model of the others.
    n_blocks : int
        The blocks that the rows of a dask frame were dealt into; otherwise 1.
    lags : dict of str to int
        With `time`: for each column and for Y, the furthest lag or the season in its forecast. A
        unit's first row has no past, and is then not among `n_rows`.
    class_p_values : ndarray
        With classes: a row per test, and a column for each class against the rest.
    rows_tested : ndarray of int
        The rows behind each test of values. With ``nan_policy="keep"`` they may be fewer than
        `n_rows`.
    """

    names: list[str]
    p_values: Floats
    adjusted: Floats
    effects: Floats
    kinds: list[str]
    partners: list[str | None]
    tested: list[tuple[int, ...]]
    index_base: int
    n_rows: int
    n_omitted: int
    n_copies: int
    n_clusters: int | None
    _schema: Schema
    _views: list[View]
    slopes: Floats = field(default_factory=lambda: np.empty(0))
    slope_errors: Floats = field(default_factory=lambda: np.empty(0))
    # Empty in a result that was stored without them.
    _partials: list[Partial | None] = field(default_factory=list)
    _index: Any = None
    classes: list[str] = field(default_factory=list)
    told_apart: list[list[str]] = field(default_factory=list)
    lags: dict[str, int] = field(default_factory=dict)
    slow: list[str] = field(default_factory=list, kw_only=True)
    _has_switch: bool = field(default=False, kw_only=True)
    class_p_values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    rows_tested: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    _shares: Floats = field(default_factory=lambda: np.empty(0))
    _class_partials: list[list[Partial | None]] = field(default_factory=list)
    effect_bounds: Floats = field(default_factory=lambda: np.empty((0, 2)), kw_only=True)
    min_effect: float = field(default=0.0, kw_only=True)
    n_blocks: int = field(default=1, kw_only=True)
    second_partners: list[str | None] = field(default_factory=list, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if not self._partials:
            vars(self).update(
                {k: np.full(len(self.names), np.nan) for k in ("slopes", "slope_errors")}
            )
        if not len(self.rows_tested):
            vars(self)["rows_tested"] = np.full(len(self.names), self.n_rows)
        if not len(self.effect_bounds):
            vars(self)["effect_bounds"] = np.full((len(self.names), 2), np.nan)
            vars(self)["second_partners"] = [None] * len(self.names)

    def partial(
        self, column: Column, points: TableLike = None, *, level: float = 0.95, of: Any = None
    ) -> IntervalResult:
        """Give a column's effect on Y with the others held fixed, and pointwise intervals.

        The effect is in the units of Y, and has a mean of 0 over the rows. Where the column
        interacts, it is the average over the others.

        Parameters
        ----------
        column : str or int
            A name or a position in `names`, of a column that was tested alone.
        points : array_like, optional
            Values or levels of that column, or a frame that holds it; by default the rows, unless
            those were tested in blocks.
        level : float
            The chance that an interval covers the truth.
        of : optional
            If Y holds classes, one of them. The effect is then on its probability.
        """
        row = self._row(column)
        if (partial := self._partial(row, of)) is None:
            raise ValueError(f"{self.names[row]} has no partial effect: {self._why_not(row)}")
        if points is None and self.n_blocks > 1:
            raise ValueError("a table that was tested in blocks leaves no rows here; pass points")
        values, index = partial.values, self._index
        if points is not None:
            table = read_points(points, self._schema.of_one(partial.column), "points")
            values, index = table.values[:, 0], table.index
        effect = self._interval(partial, values, read_level(level, False)[0], index)
        is_far = np.isnan(effect.se) & ~np.isnan(effect.predicted)
        if is_far.any():
            warn_about_far_points(int(is_far.sum()))
        return effect

    def _partial(self, row: int, of: Any) -> Partial | None:
        if not self.classes:
            if of is not None:
                raise ValueError(f"of names a class, but {self.response} does not hold classes")
            return self._partials[row] if self._partials else None
        spellings = [str(of), *([str(float(of))] if isinstance(of, int | np.integer) else [])]
        if not (found := [self.classes.index(each) for each in spellings if each in self.classes]):
            raise ValueError(f"of must be one of the classes {listing(map(repr, self.classes))}")
        return self._class_partials[row][found[0]]

    def _why_not(self, row: int) -> str:
        if not self._partials:
            return "this result was stored by a version without them. Run the test again"
        if len(self.tested[row]) > 1:
            return "it is a group. Test its columns one at a time"
        return "it is constant, or the other columns determine it"

    def _interval(
        self, partial: Partial, values: Floats, level: float, index: Any = None
    ) -> IntervalResult:
        from scipy.special import stdtrit

        is_unseen = np.isnan(values) | ((values < 0) & (partial.column in self._schema.levels))
        effect, errors = (np.where(is_unseen, np.nan, each) for each in partial.at(values))
        margins = float(stdtrit(partial.freedom, (1 + level) / 2)) * errors
        return IntervalResult(
            effect,
            errors,
            effect - margins,
            effect + margins,
            level,
            False,
            index,
            response=f"effect on {self.response}",
        )

    def _row(self, column: Column) -> int:
        rows = Schema(len(self.names), tuple(self.names))
        return rows.locate([column], "column", self.index_base)[0]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        column: Column | None = None,
        residuals: bool = False,
        effects: bool = False,
    ) -> "Axes":
        """Draw each column's `partial` effect, with 95% pointwise intervals.

        For classes, it is the change in each one's share. A column with two values gets two points.

        There is one panel per test, for the 24 most significant, and the first is returned. With
        `ax` or `column`, a name or a position in `names`, one test is drawn: by default the most
        significant.

        With `residuals`, and for a test without a partial effect, a panel shows what the test saw:
        the null model's mean residual along the column, with two standard errors. That is smaller
        than the effect. An interaction is then drawn apart for ranges or levels of its partner, and
        a group along its strongest column.

        With `effects`, one chart ranks all the tests by their `effects`, with the bounds. A dot is
        filled if those lie above `min_effect`.
        """
        if arguments.flag(effects, "effects"):
            if column is not None or residuals:
                raise ValueError("effects=True draws all the tests; leave out column and residuals")
            of = f"variance of {shortened(self.response, 16)}"
            return draw_effects(
                ax, self.names, self.effects, self.effect_bounds, self.min_effect, of
            )
        draw = self._draw_residuals if arguments.flag(residuals, "residuals") else self._draw_effect
        ranking = np.argsort(self.p_values, kind="stable").tolist()
        return ranked_panels(draw, ranking, ax, None if column is None else self._row(column))

    def _draw_effect(self, ax: "Axes", row: int) -> "Axes":
        partials = self._class_partials[row] if self.classes else self._partials[row : row + 1]
        if (partial := next(filter(None, partials), None)) is None:
            return self._draw_residuals(ax, row)
        grid = np.linspace(np.nanmin(partial.values), np.nanmax(partial.values), _CURVE_POINTS)
        if partial.degree == 3:
            grid = np.union1d(grid, self._views[row].rug)
        scale = self._schema.scale(partial.column, grid, self.index_base)
        points = scale.values
        if scale.levels is None and partial.degree == 1 and len(partial.knots) == 2:
            points = partial.knots
            scale = self._schema.pair(partial.column, points, self.index_base)
        title = state_p_value(self.p_values[row], 2)
        # The average of an interaction may well be flat.
        if self._views[row].partner is not None:
            names = self.partners[row], self.second_partners[row]
            title += ", varies with " + "\nand ".join(
                shortened(k, 16) for k in names if k is not None
            )
        if self.classes:
            effects = {
                name: (share, self._interval(each, points, 0.95))
                for name, share, each in zip(self.classes, self._shares, partials, strict=True)
                if each
            }
            return plots.class_shares(
                ax, scale, effects, self._views[row].rug, self.response, title
            )
        effect = self._interval(partial, points, 0.95)
        return plots.partial_effect(ax, scale, effect, self._views[row].rug, self.response, title)

    def _draw_residuals(self, ax: "Axes", row: int) -> "Axes":
        title = state_p_value(self.p_values[row], 2)
        if len(self.tested[row]) > 1:
            title = f"{self.names[row]}: {title}"
        return draw_view(ax, self._views[row], self._schema, self.response, title, self.index_base)

    def _headline(self) -> list[str]:
        return [
            f"Significance for {self.response}, each given all the other columns",
            describe_rows(
                self.n_rows, self.n_omitted, self.n_copies, self.n_clusters, self.n_blocks
            ),
            *describe_reading(self.classes, self.lags, self.slow, self._has_switch),
            *hypothesis_of(self.min_effect),
        ]

    def _table(self) -> Tabular:
        return {
            heading: [None if value != value else value for value in values]
            for heading, values in self._columns(printed_bounds(self.effect_bounds)).items()
        }

    def _full_table(self) -> Tabular:
        return self._columns({}) | bounds_in_full(self.effect_bounds)

    def _columns(self, bounds: dict[str, Any]) -> dict[str, Any]:
        table: dict[str, Any] = {
            "name": self.names,
            "p_value": self.p_values,
            "adjusted": self.adjusted,
            "effect": self.effects,
            **bounds,
            "kind": list(map(describe_kind, self.kinds, self.partners, self.second_partners)),
        }
        if self.classes:
            table["tells_apart"] = [listing(each, 4) for each in self.told_apart]
        else:
            table |= {"slope": self.slopes, "slope_error": self.slope_errors}
        if (self.rows_tested < self.n_rows).any():
            table["rows"] = self.rows_tested
        return table
