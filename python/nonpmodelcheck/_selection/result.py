"""The result of a selection."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._support.results import Result, Tabular, describe_rows, format_table
from .._support.types import Floats, Ints
from . import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class SelectionStep:
    """One iteration of a search.

    Attributes
    ----------
    model : list of int
        The members of the model, counted from the result's `index_base`.
    names : list of str
        Their names.
    p_values : list of float
        Of each member, given the others.
    added, removed : list of int
        How the model differs from that of the iteration before.
    """

    model: list[int]
    names: list[str]
    p_values: list[float]
    added: list[int]
    removed: list[int]


@dataclass(frozen=True, repr=False, eq=False)
class SelectionResult(Result):
    """The variables or groups that a search selected.

    Attributes
    ----------
    selected : ndarray of int
        Counted from `index_base`; in order of entry for the forward searches, and otherwise in the
        order of the columns or groups. Empty if nothing was selected.
    names : list of str
        Their names.
    p_values : ndarray
        Of each, given the rest of the final model. For ``method="fdr"``, given all candidates.
    columns : ndarray of int
        The columns of X that the selection covers. For variables, the same as `selected`.
    path : tuple of SelectionStep
        The iterations. `summary` prints them.
    method : str
        The search.
    alpha : float
        Its level.
    index_base : int
        0 or 1.
    robust : bool
        Whether the robust test was used.
    n_rows, n_omitted : int
        Rows used, and rows dropped by ``nan_policy="omit"``.
    """

    selected: Ints
    names: list[str]
    p_values: Floats
    columns: Ints
    path: tuple[SelectionStep, ...]
    method: str
    alpha: float
    index_base: int
    robust: bool
    n_rows: int
    n_omitted: int
    _candidates: int
    _unit: str

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the path: the members of each iteration's model, shaded by their p-values."""
        names = {
            i: name for step in self.path for i, name in zip(step.model, step.names, strict=True)
        }
        steps = [dict(zip(step.model, step.p_values, strict=True)) for step in self.path]
        return plots.selection_path(ax, steps, names, f"{self.method} selection")

    def _headline(self) -> list[str]:
        return [
            f"{'Robust ' if self.robust else ''}{self.method} selection".capitalize()
            + f" at alpha = {self.alpha:g}: "
            + f"{len(self.selected)} of {self._candidates} {self._unit}",
            f"{describe_rows(self.n_rows, self.n_omitted)}; indices count from {self.index_base}",
        ]

    def _table(self) -> Tabular:
        return {"index": self.selected, "name": self.names, "p_value": self.p_values}

    def _details(self) -> list[str]:
        models = [" ".join(step.names) or "(none)" for step in self.path]
        return format_table(
            {"iteration": range(1, len(models) + 1), f"{self._unit} in the model": models}
        )
