"""The tests that a search for a graph asks of one table."""

from typing import Any

from .._inputs.columns import split
from .._inputs.schema import Schema
from .._support import arguments
from .._support.types import TableLike
from .reading import located, read_variables


class Search:
    """Pickles with its table, and keeps the p-values that it has found. It gives no warning about
    a single test."""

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
        self._table = read_variables(
            source, every, every, categorical, cluster, nan_policy, True, copies
        ).table
        self._known: dict[tuple[tuple[int, ...], ...], tuple[float, float]] = {}

    def answer(self, X: Any, Y: Any, Z: Any) -> tuple[float, float]:
        """The p-value, and the share of a variance that the strongest look explains."""
        *sides, given = (tuple(sorted(each)) for each in located(self._names, X, Y, Z))
        first, second = sorted(sides)
        if (key := (first, second, given)) not in self._known:
            found = self._table.test(first, second, given, self._threads).outcome
            self._known[key] = found.p_value, max(0, found.explained) / max(1, found.rows)
        return self._known[key]
