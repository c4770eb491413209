"""A table that is coded once, for any number of tests of independence."""

import os
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._engine.confounders import Confounders
from .._engine.holes import excerpt, joined, missing_weight, untested
from .._engine.multiscale import Outcome
from .._engine.rows import FEWEST_ROWS
from .._support.hypotheses import normal_quantiles
from .._support.types import Floats


class Dependence(NamedTuple):
    # The strongest look, with the p-value of them all. Its residuals are NaN in the rows left out.
    outcome: Outcome
    # The column that it explains: its mean, its spread, or one of its levels.
    response: int = -1
    is_of_spread: bool = False
    level: int = -1
    # The column that the outcome's redundancy is of.
    redundant: int = -1
    is_of_holes: bool = False


def _compile(
    x: Floats, levels: Sequence[int], clusters: Sequence[int], threads: int
) -> _core.IndependenceTests:
    quantiles, scores, sizes = normal_quantiles(len(x)), np.array(x, order="F"), np.empty(x.shape)
    # Symmetric to the last digit, so that a column's direction changes none.
    mirrored = (quantiles - quantiles[::-1]) / 2
    for j, count in enumerate(levels):
        _, runs, lengths = np.unique(x[:, j], return_inverse=True, return_counts=True)
        if count <= 2:
            scores[:, j] = mirrored[2 * np.cumsum(lengths) - lengths - 1][runs]
        sizes[:, j] = scores[:, j] ** 2 if count <= 2 else lengths[runs] / len(x)
    # An order of the rows that owes nothing to that of the columns, nor to labels or signs.
    key = np.sort(sizes.round(9), axis=1).sum(axis=1)
    return _core.IndependenceTests(scores, key, levels, clusters, quantiles, threads)


class CodedTable:
    """Safe to use from several threads. Each worker process codes it once, however often it is
    sent.

    A test leaves out the rows that lack one of its own columns. If it `keeps` missing cells, a
    given column costs its rows only where it is a confounder, and being missing is tested too.
    """

    def __init__(
        self,
        x: Floats,
        levels: Sequence[int],
        clusters: Sequence[int],
        keeps: bool,
        token: bytes | None = None,
    ) -> None:
        self.x, self.levels, self.clusters, self._keeps = x, levels, clusters, keeps
        self._is_holey = np.asarray(np.isnan(x).any(axis=0))
        self._token, self._lock = token or os.urandom(16), threading.Lock()
        self._compiled: _core.IndependenceTests | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.x, self.levels, self.clusters, self._keeps, self._token)

    @property
    def tests_holes(self) -> bool:
        return self._keeps and bool(self._is_holey.any())

    def test(
        self,
        first: Sequence[int],
        second: Sequence[int],
        given: Sequence[int],
        threads: int,
        in_detail: bool = False,
    ) -> Dependence:
        if self._is_holey[[*first, *second, *given]].any():
            return self._with_holes(list(first), list(second), list(given), threads, in_detail)
        with self._lock:
            if self._compiled is None:
                whole = np.where(self._is_holey, 0, self.x)
                self._compiled = _compile(
                    whole, np.where(self._is_holey, 0, self.levels).tolist(), self.clusters, threads
                )
        verdict, response, spread, level, redundancy, redundant, sources, stiff, left = (
            self._compiled.test(first, second, given, in_detail, threads)
        )
        outcome = Outcome.of(verdict, redundancy=redundancy, sources=sources, too_stiff=stiff)
        outcome = outcome._replace(residuals=left, rows=len(self.x))
        return Dependence(outcome, response, spread, level, redundant)

    def _with_holes(
        self, first: list[int], second: list[int], given: list[int], threads: int, in_detail: bool
    ) -> Dependence:
        def part(one: list[int], other: list[int], is_of_holes: bool = False) -> Dependence:
            places = [*one, *other, *given]
            x, levels = self.x[:, places], [self.levels[j] for j in places]
            if is_of_holes:
                x[:, 0], levels[0] = np.isnan(x[:, 0]), 0
            sides = range(len(one)), range(len(one), len(one) + len(other))
            own = excerpt(x, levels, places, self.clusters, self._rows_for(x, levels, sides))
            if own is None:
                return Dependence(untested(len(x)))
            found = CodedTable(own.x, own.levels, own.clusters, False).test(
                *sides, range(sides[1].stop, len(own.levels)), threads, in_detail
            )
            return Dependence(
                own.restored(found.outcome),
                own.places[found.response],
                found.is_of_spread,
                int(own.codes[found.response][found.level]) if found.level >= 0 else -1,
                own.places[found.redundant],
                is_of_holes,
            )

        found, weights = [part(first, second)], [1.0]
        for side, other in ((first, second), (second, first)) if self._keeps else ():
            for j in (j for j in side if self._is_holey[j]):
                found.append(part([j], other, True))
                weights.append(missing_weight(np.isnan(self.x[:, j])) / 2 / len(side))
        weights[0] -= sum(weights[1:])
        outcome, loudest = joined([each.outcome for each in found], weights)
        outcome = outcome._replace(rows=outcome.rows or found[loudest].outcome.rows)
        return found[loudest]._replace(outcome=outcome, redundant=found[0].redundant)

    def _rows_for(
        self, x: Floats, levels: list[int], sides: tuple[range, range]
    ) -> NDArray[np.bool_]:
        """The sides' columns come first. Each is the response in turn."""
        width = sides[1].stop
        rows = np.asarray(~np.isnan(x[:, :width] if self._keeps else x).any(axis=1))
        if not self._keeps or rows.sum() < FEWEST_ROWS:
            return rows
        confounders = {
            k
            for side, other in (sides, sides[::-1])
            for j in other
            for k in Confounders(x[rows], levels, x[rows, j], levels[j] * (levels[j] > 2)).of(
                side, range(width, len(levels))
            )
        }
        return rows & ~np.isnan(x[:, sorted(confounders)]).any(axis=1)


# In a worker: the table that it was sent last.
_latest: dict[bytes, CodedTable] = {}


def _received(
    x: Floats, levels: Sequence[int], clusters: Sequence[int], keeps: bool, token: bytes
) -> CodedTable:
    table = _latest.get(token) or CodedTable(x, levels, clusters, keeps, token)
    _latest.clear()
    _latest[token] = table
    return table
