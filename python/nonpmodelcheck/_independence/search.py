"""The tests that a search for a graph asks of one table."""

import functools
from typing import Any

from .._engine.diagnostics import USUAL_LEVEL, warn_about_stiffness
from .._engine.multiscale import NEARLY
from .._engine.row_order import warn_about_dependent_rows
from .._inputs.columns import split
from .._inputs.schema import Schema
from .._support import arguments
from .._support.types import TableLike
from .counts import CountTable
from .diagnostics import rows_depend, warn_about_made_up_rows, warn_if_untested
from .reading import located, read_variables
from .table import CodedTable, Dependence

_Question = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]


class Search:
    """Pickles with its table, and keeps the p-values that it has found. It gives each kind of
    warning once, for the first test that meets it."""

    def __init__(
        self,
        data: TableLike,
        categorical: Any,
        cluster: TableLike,
        nan_policy: str,
        n_jobs: int | None,
        copies: str = "auto",
    ) -> None:
        source = split(data, "data")
        self._names, self._threads = (
            Schema(len(source.columns), source.labels),
            arguments.threads(n_jobs),
        )
        every = range(self._names.width)
        self._variables = read_variables(
            source, every, every, categorical, cluster, nan_policy, True, copies
        )
        self._table = self._variables.table
        self._met: set[object] = set()
        self._known: dict[_Question, tuple[float, float]] = {}

    @functools.cached_property
    def _tests(self) -> CountTable | CodedTable:
        return CountTable.of(self._table) or self._table

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name != "_tests"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A search that was stored without what its warnings need gives none."""
        vars(self).update({"_variables": None, "_met": set()} | state)

    def _is_new(self, *kind: object) -> bool:
        is_new = kind not in self._met
        self._met.add(kind)
        return is_new

    def _diagnose(self, question: _Question, found: Dependence) -> None:
        variables, outcome, (*sides, given) = self._variables, found.outcome, question
        columns = list(map(list, sides))
        fresh = [side for side in columns if self._is_new("side", *side)]
        if ("made up",) not in self._met and warn_about_made_up_rows(variables, fresh):
            self._is_new("made up")
        is_untested = not outcome.kind or outcome.redundancy >= NEARLY
        if is_untested and self._is_new("untested", outcome.redundancy >= NEARLY, not outcome.rows):
            warn_if_untested(variables, columns, found)
        # Dependent rows show in a column's residuals, so each is examined at its first finding,
        # alone and given others.
        is_finding = outcome.kind and outcome.p_value < USUAL_LEVEL
        if not is_finding or ("dependent",) in self._met:
            return
        if self._is_new("order", found.response, bool(given)) and rows_depend(
            variables, self._tests.test(*question, self._threads, True)
        ):
            self._is_new("dependent")
            warn_about_dependent_rows(
                bool(self._table.clusters),
                "For time series, add each column's previous values as further columns, and trust "
                "only the edges into the present ones",
            )
        elif outcome.too_stiff and self._is_new("stiff"):
            warn_about_stiffness()

    def answer(self, X: Any, Y: Any, Z: Any) -> tuple[float, float]:
        """The p-value, and the share of a variance that the strongest look explains."""
        *sides, given = (tuple(sorted(each)) for each in located(self._names, X, Y, Z))
        first, second = sorted(sides)
        if (key := (first, second, given)) not in self._known:
            found = self._tests.test(first, second, given, self._threads)
            outcome = found.outcome
            self._known[key] = outcome.p_value, max(0, outcome.explained) / max(1, outcome.rows)
            if self._variables is not None:
                self._diagnose(key, found)
        return self._known[key]
