"""The result of independence."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._engine.views import View, draw_view
from .._inputs.schema import Schema, listing
from .._support.axes import new_axes
from .._support.results import Result, Tabular, describe_kind, describe_rows, state_p_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class IndependenceResult(Result):
    """A test of independence.

    Attributes
    ----------
    p_value : float
        Of the hypothesis that X and Y are independent given Z. 1 if Z determines either.
    kind : str
        The strongest look: ``"spread"``, or else one at a mean, named as in `SignificanceResult`.
        It describes noise where the p-value is large, and is empty if there was nothing to test.
    partner, second_partner : str or None
        The column with which that look's dependence varies, if any; or the two.
    x_names, y_names, z_names : list of str
        The columns of each argument.
    n_rows, n_omitted, n_copies : int
        Rows used, rows dropped by ``nan_policy="omit"``, and rows dropped as copies of others.
    n_clusters : int or None
        If `cluster` was given.
    """

    p_value: float
    kind: str
    partner: str | None
    x_names: list[str]
    y_names: list[str]
    z_names: list[str]
    n_rows: int
    n_omitted: int
    n_copies: int
    n_clusters: int | None
    _schema: Schema
    _view: View | None
    _label: str
    second_partner: str | None = field(default=None, kw_only=True)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw what the strongest look saw, with two standard errors.

        That is what Z leaves of one side's normal scores, of their spread or of a level's share,
        averaged along the other side.
        """
        if self._view is None:
            raise ValueError("there was nothing to test, so there is nothing to draw")
        title = state_p_value(self.p_value, 2)
        return draw_view(new_axes(ax), self._view, self._schema, self._label, title)

    def _headline(self) -> list[str]:
        given = f", given {listing(self.z_names, 8)}" if self.z_names else ""
        return [
            f"Independence of {listing(self.x_names, 4)} and {listing(self.y_names, 4)}{given}",
            describe_rows(self.n_rows, self.n_omitted, self.n_copies, self.n_clusters),
        ]

    def _table(self) -> Tabular:
        kind = describe_kind(self.kind, self.partner, self.second_partner)
        return {"p_value": [self.p_value], "kind": [kind]}
