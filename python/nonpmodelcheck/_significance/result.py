"""The result of significance."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._inputs import Schema
from .._support.axes import new_axes, panels
from .._support.results import Result, Tabular, describe_rows, show_p_value
from .._support.types import Column, Floats
from . import plots
from .views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 24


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
    kinds : list of str
        The strongest look: ``"trend"``, ``"curve"``, ``"fine structure"``, ``"levels"`` or
        ``"interaction"``. It describes noise where the p-value is large, and is empty where there
        was nothing to test.
    partners : list of str or None
        For an interaction, the other column.
    tested : list of tuple of int
        The columns of each test, counted from `index_base`.
    index_base : int
        0 or 1.
    n_rows, n_omitted, n_copies : int
        Rows used, rows dropped by ``nan_policy="omit"``, and rows dropped as copies of others.
    n_clusters : int or None
        If `cluster` was given.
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

    def plot(self, ax: "Axes | None" = None, *, column: Column | None = None) -> "Axes":
        """Draw what the tests saw: the null model's mean residual along the tested column.

        There is one panel per test, for the 24 most significant, and the first is returned. With
        `ax` or `column`, a name or a position in `names`, one test is drawn: by default the most
        significant. The bands are two standard errors. An interaction is drawn apart for ranges or
        levels of its partner, and a group along its strongest column.
        """
        ranking = np.argsort(self.p_values, kind="stable").tolist()
        if ax is not None or column is not None:
            row = ranking[0]
            if column is not None:
                rows = Schema(len(self.names), tuple(self.names))
                row = rows.locate([column], "column", self.index_base)[0]
            return self._draw(new_axes(ax), row)
        shown = sorted(ranking[:_MOST_PANELS])
        drawn = [self._draw(*pair) for pair in zip(panels(len(shown)), shown, strict=True)]
        return drawn[0]

    def _draw(self, ax: "Axes", row: int) -> "Axes":
        view, base = self._views[row], self.index_base
        series = {
            "" if view.partner is None else self._schema.span(view.partner, *ends, base): means
            for ends, means in view.strata
        }
        title = f"p = {show_p_value(self.p_values[row], 2)}"
        if len(self.tested[row]) > 1:
            title = f"{self.names[row]}: {title}"
        scale = self._schema.scale(view.column, view.rug, base)
        return plots.residual_means(ax, scale, series, self.response, title)

    def _headline(self) -> list[str]:
        return [
            f"Significance for {self.response}, each given all the other columns",
            describe_rows(self.n_rows, self.n_omitted, self.n_copies, self.n_clusters),
        ]

    def _table(self) -> Tabular:
        kinds = [
            kind if partner is None else f"{kind} with {partner}"
            for kind, partner in zip(self.kinds, self.partners, strict=True)
        ]
        return {
            "name": self.names,
            "p_value": self.p_values,
            "adjusted": self.adjusted,
            "effect": self.effects,
            "kind": kinds,
        }
