"""The result of lack_of_fit."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.diagnostics import USUAL_LEVEL
from .._engine.effect_chart import (
    bounds_in_full,
    draw_effects,
    hypothesis_of,
    percent,
    printed_bounds,
)
from .._engine.views import View, draw_view
from .._inputs import Schema
from .._support import arguments
from .._support.axes import ranked_panels
from .._support.results import (
    Result,
    Tabular,
    describe_kind,
    describe_reading,
    describe_rows,
    state_p_value,
)
from .._support.types import Column, Floats
from .curves import FINE, NO_EFFECT, USUAL, Residuals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FITTED = "fitted values"
_ROUNDING = 1e-4
_IN_WORDS = {
    "trend": "a trend",
    "curve": "a curve",
    "levels": "differences between levels",
    "interaction": "an interaction",
    "shift": "too high or too low on average",
}


def in_words(name: str, kind: str, *partners: str | None) -> str:
    return f"{name}: {describe_kind(_IN_WORDS.get(kind, kind), *partners)}"


@dataclass(frozen=True, repr=False, eq=False)
class LackOfFitResult(Result):
    """A test of the model, then a row for each column and one for the fitted values.

    Attributes
    ----------
    p_value : float
        Of the hypothesis that the model's mean is right.
    names : list of str
        The columns, and last ``"fitted values"``. A curve along those means a wrong link.
    p_values, adjusted : ndarray
        Of no misfit along each, and with Holm's adjustment.
    effects : ndarray
        The share of the residual variance that mending each would remove. It is shrunk where the
        evidence is weak.
    effect_bounds : ndarray, shape (rows, 2)
        A 95% interval for each effect. The upper bound is for the shapes that the test can see.
    gain : float
        The share that mending them all together would remove. Rows may echo one misfit, so it is
        not their sum.
    gain_bounds : ndarray, shape (2,)
        A 95% interval for that.
    min_effect : float
        The share that the p-values are to show exceeded.
    kinds : list of str
        The strongest look, as in `SignificanceResult`, or ``"shift"`` for fitted values that are
        off by a constant. It describes noise where the p-value is large.
    partners, second_partners : list of str or None
        For an interaction, the other column; and for one of three columns, the third.
    loudest : str
        The one of `names` with the strongest evidence; a column, if that is nearly as strong.
    model : str
        What was checked.
    is_refitted : bool
        True if the hypothesis is of a form, with any coefficients. False if it is of one function.
    n_rows, n_omitted, n_copies : int
        Rows used, rows dropped for a missing value or a weight of 0, and rows dropped as copies.
    n_clusters : int or None
        If `cluster` was given, or the model has its own.
    n_blocks : int
        The blocks that the rows of a dask frame were dealt into; otherwise 1.
    lags : dict of str to int
        With `time`: the furthest lag or the season in the errors' forecast.
    classes : list of str
        For a model of three classes or more: their names. Otherwise empty.
    loudest_classes : list of str
        For such a model, in each row: the class whose probability shows the misfit most. The row's
        effect, kind and panel are of that class. The gain is of the loudest class of all.
    if_independent : float or None
        For counts in a few cells, which cannot tell misfit from overdispersion: the p-value if
        their trials are independent.
    """

    p_value: float
    names: list[str]
    p_values: Floats
    adjusted: Floats
    effects: Floats
    kinds: list[str]
    partners: list[str | None]
    loudest: str
    model: str
    is_refitted: bool
    n_rows: int
    n_omitted: int
    n_copies: int
    n_clusters: int | None
    lags: dict[str, int]
    _schema: Schema
    _views: list[View]
    classes: list[str] = field(default_factory=list)
    loudest_classes: list[str] = field(default_factory=list)
    if_independent: float | None = None
    # Per row: the class or the part of the model that it is about, if there are several.
    _parts: list[str] = field(default_factory=list)
    # Where the misfit of those cells lies, if they leave a doubt.
    _doubt: str = ""
    _remarks: list[str] = field(default_factory=list)
    _residuals: Residuals | None = None
    # Per row: the contrast that it shows.
    _contrasts: list[int] = field(default_factory=list)
    effect_bounds: Floats = field(default_factory=lambda: np.empty((0, 2)), kw_only=True)
    gain: float = field(default=np.nan, kw_only=True)
    gain_bounds: Floats = field(default_factory=lambda: np.full(2, np.nan), kw_only=True)
    min_effect: float = field(default=0.0, kw_only=True)
    n_blocks: int = field(default=1, kw_only=True)
    second_partners: list[str | None] = field(default_factory=list, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if not len(self.effect_bounds):
            vars(self)["effect_bounds"] = np.full((len(self.names), 2), np.nan)
            vars(self)["second_partners"] = [None] * len(self.names)

    @property
    def finding(self) -> str:
        """The loudest misfit, in words."""
        if self._doubt:
            return f"misfit or overdispersion. If the trials are independent, {self._doubt}"
        if self.p_value >= USUAL_LEVEL:
            beyond = f" beyond {percent(self.min_effect)}" * bool(self.min_effect)
            return f"no misfit{beyond} was found"
        row = self.names.index(self.loudest)
        part = f" for {'the class ' * bool(self.classes)}{self._parts[row]}" if self._parts else ""
        share = 100 * self.effects[row]
        amount = (
            f"{share:.{0 if share >= 10 else 1 if share >= 1 else 2}f}%"
            if np.isnan(self.gain)
            else " to ".join(map(percent, self.effect_bounds[row]))
        )
        partners = self.partners[row], self.second_partners[row]
        place = in_words(self.loudest, self.kinds[row], *partners)
        return f"{place}{part}, {amount} of the residual variance"

    def plot(
        self, ax: "Axes | None" = None, *, column: Column | None = None, effects: bool = False
    ) -> "Axes":
        """Draw the mean residual along each column, in the units of Y.

        A number gets a smooth curve with a 95% band, over the means of its bins. A level gets its
        mean, with two standard errors.

        There is one panel per row, for the 24 most significant, and the first is returned. With
        `ax` or `column`, a name or a position in `names`, one is drawn: by default the most
        significant. An interaction is drawn apart for ranges or levels of its partner.

        With `effects`, one chart ranks all the rows by their `effects`, with the bounds. A dot is
        filled if those lie above `min_effect`.
        """
        if arguments.flag(effects, "effects"):
            if column is not None:
                raise ValueError("effects=True draws all the rows, so leave out column")
            shown = self.names, self.effects, self.effect_bounds, self.min_effect
            return draw_effects(ax, *shown, "residual variance")

        def draw(axes: "Axes", row: int) -> "Axes":
            title = state_p_value(self.p_values[row], 2)
            view, shown = self._views[row], self.response
            if self.classes:
                shown = f"share of {self.loudest_classes[row]}"
            curves = []
            if self._residuals is not None and view.column not in self._schema.levels:
                detail = FINE if self.kinds[row] == "fine structure" else USUAL
                curves = self._residuals.curves(
                    view,
                    self._contrasts[row],
                    detail if self.p_values[row] < USUAL_LEVEL else NO_EFFECT,
                    self.is_refitted,
                )
            draw_view(axes, view, self._schema, shown, title, curves=curves)
            if self._residuals is not None:
                size = float(self._residuals.values[self._contrasts[row]].std())
                # The means of levels that the model has fitted are rounding errors.
                if np.ptp(axes.get_ylim()) < _ROUNDING * size:
                    axes.set_ylim(-size, size)
            return axes

        rows = Schema(len(self.names), tuple(self.names))
        chosen = None if column is None else rows.locate([column], "column")[0]
        return ranked_panels(draw, np.argsort(self.p_values, kind="stable").tolist(), ax, chosen)

    def _headline(self) -> list[str]:
        hypothesis = (
            "some coefficients make this form right, so it was refitted"
            if self.is_refitted
            else "this very function is right"
        )
        caution = "A learner's own error counts as misfit here, so read the effects"
        return [
            f"Lack of fit of {self.model} for {self.response}: {state_p_value(self.p_value)}",
            describe_rows(
                self.n_rows, self.n_omitted, self.n_copies, self.n_clusters, self.n_blocks
            ),
            *describe_reading(self.classes, self.lags),
            f"Hypothesis: {hypothesis}",
            *hypothesis_of(self.min_effect),
            *[caution] * (not self.is_refitted),
            *self._remarks,
        ]

    def _table(self) -> Tabular:
        return self._columns(printed_bounds(self.effect_bounds))

    def _full_table(self) -> Tabular:
        return self._columns({}) | bounds_in_full(self.effect_bounds)

    def _columns(self, bounds: dict[str, Any]) -> dict[str, Any]:
        return {
            "name": self.names,
            "p_value": self.p_values,
            "adjusted": self.adjusted,
            "effect": self.effects,
            **bounds,
            "kind": list(map(describe_kind, self.kinds, self.partners, self.second_partners)),
            **({"class" if self.classes else "part": self._parts} if self._parts else {}),
        }

    def _closing(self) -> list[str]:
        return [*super()._closing(), *self._mending(), self.finding]

    def _mending(self) -> list[str]:
        if np.isnan(self.gain) or self._doubt:
            return []
        lower, upper = map(percent, self.gain_bounds)
        if self.gain_bounds[0] > 0 or self.p_value < USUAL_LEVEL:
            return [
                f"mending all that can be seen would remove {lower} to {upper} of the variance left"
            ]
        return [f"among the shapes sought, up to {upper} of the residual variance could still hide"]
