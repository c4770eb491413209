"""The result of a selection."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.effect_chart import bounds_in_full, draw_effects, hypothesis_of, printed_bounds
from .._inputs.schema import listing
from .._support import arguments
from .._support.axes import shortened
from .._support.results import (
    Result,
    Tabular,
    describe_reading,
    describe_rows,
    format_table,
    state_p_value,
)
from .._support.types import Floats, Ints
from . import plots
from .searches import Trace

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
        Of each member, given the others. `select` gives the latest that it worked out.
    added, removed : list of int
        How the model differs from that of the iteration before.
    """

    model: list[int]
    names: list[str]
    p_values: list[float]
    added: list[int]
    removed: list[int]


def path_of(
    trace: Trace, names: list[str], base: int, grows: bool, labels: Sequence[int] | None = None
) -> tuple[SelectionStep, ...]:
    """`labels` gives each member's index in the result, if that is not its own."""
    labels = range(len(names)) if labels is None else labels
    steps = []
    before = [] if grows else trace.models[0].members
    for members, evidence in trace.models:
        steps.append(
            SelectionStep(
                model=[labels[member] + base for member in members],
                names=[names[member] for member in members],
                p_values=[item.p_value for item in evidence],
                added=[labels[member] + base for member in sorted(set(members).difference(before))],
                removed=[
                    labels[member] + base for member in sorted(set(before).difference(members))
                ],
            )
        )
        before = members
    return tuple(steps)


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
        The search; ``"stepwise"`` for `select`.
    alpha : float
        Its level.
    index_base : int
        0 or 1.
    robust : bool
        False if R's test was used.
    n_rows, n_omitted : int
        Rows used, and rows dropped by ``nan_policy="omit"``.
    effects : ndarray
        From `select`: the share of the variance of Y that each adds to the rest of the final model.
    effect_bounds : ndarray, shape (members, 2)
        Their 95% intervals. Like the p-values, they do not allow for the search.
    min_effect : float
        The effect that the p-values are to show exceeded.
    left_out : dict of str to float
        From `select`: each candidate that was not selected, and its p-value given the final model,
        the smallest first.
    twins : dict of str to list of str
        From `select`: those left out that the selected columns determine, or nearly, and which
        columns do. Such a candidate could have stood in for one of them.
    n_copies : int
        Rows that `select` dropped as copies of others.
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
    left_out: dict[str, float] = field(default_factory=dict)
    twins: dict[str, list[str]] = field(default_factory=dict)
    n_copies: int = 0
    n_clusters: int | None = None
    classes: list[str] = field(default_factory=list)
    told_apart: list[list[str]] = field(default_factory=list)
    lags: dict[str, int] = field(default_factory=dict)
    slow: list[str] = field(default_factory=list, kw_only=True)
    _has_switch: bool = field(default=False, kw_only=True)
    effects: Floats = field(default_factory=lambda: np.empty(0), kw_only=True)
    effect_bounds: Floats = field(default_factory=lambda: np.empty((0, 2)), kw_only=True)
    min_effect: float = field(default=0.0, kw_only=True)
    n_blocks: int = field(default=1, kw_only=True)

    def plot(self, ax: "Axes | None" = None, *, effects: bool = False) -> "Axes":
        """Draw the path: the members of each iteration's model, shaded by their p-values.

        With `effects`, rank the members that `select` chose by those, with their bounds.
        """
        if arguments.flag(effects, "effects"):
            of = f"variance of {shortened(self.response, 16)}"
            return draw_effects(
                ax, self.names, self.effects, self.effect_bounds, self.min_effect, of
            )
        names = {
            i: name for step in self.path for i, name in zip(step.model, step.names, strict=True)
        }
        steps = [dict(zip(step.model, step.p_values, strict=True)) for step in self.path]
        return plots.selection_path(ax, steps, names, f"{self.method} selection")

    def _headline(self) -> list[str]:
        search = (
            f"Robust {self.method}" if self.robust and self.method != "stepwise" else self.method
        )
        rows = describe_rows(
            self.n_rows, self.n_omitted, self.n_copies, self.n_clusters, self.n_blocks
        )
        return [
            f"{search.capitalize()} selection at alpha = {self.alpha:g}: "
            f"{len(self.selected)} of {self._candidates} {self._unit}",
            f"{rows}; indices count from {self.index_base}",
            *describe_reading(self.classes, self.lags, self.slow, self._has_switch),
            *hypothesis_of(self.min_effect),
        ]

    def _table(self) -> Tabular:
        return self._columns() | printed_bounds(self.effect_bounds)

    def _full_table(self) -> Tabular:
        return self._columns() | (bounds_in_full(self.effect_bounds) if self._is_sized() else {})

    def _is_sized(self) -> bool:
        return self.method == "stepwise" and len(self.effects) == len(self.names)

    def _columns(self) -> dict[str, Any]:
        apart = (
            {"tells_apart": [listing(each, 4) for each in self.told_apart]} if self.classes else {}
        )
        sizes = {"effect": self.effects} if self._is_sized() else {}
        return (
            {"index": self.selected, "name": self.names, "p_value": self.p_values} | apart | sizes
        )

    def _footer(self) -> list[str]:
        nearest = [f"{name} ({state_p_value(p, 2)})" for name, p in self.left_out.items()]
        twins = [
            f"{name} (of {listing(sources, 4) or 'the selected'})"
            for name, sources in self.twins.items()
        ]
        lines = {"left out": nearest, "nearly or fully a function": twins}
        return [f"{heading}: {listing(items, 3)}" for heading, items in lines.items() if items]

    def _details(self) -> list[str]:
        models = [" ".join(step.names) or "(none)" for step in self.path]
        others = format_table(
            {"left out": list(self.left_out), "p_value": list(self.left_out.values())}
        )
        steps = format_table(
            {"iteration": range(1, len(models) + 1), f"{self._unit} in the model": models}
        )
        return [*others, *[""] * bool(others), *steps]
