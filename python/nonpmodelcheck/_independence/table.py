"""A table that is coded once, for any number of tests of independence."""

import os
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._engine.confounders import Confounders
from .._engine.holes import filled, missing_weight
from .._engine.multiscale import Outcome
from .._engine.rows import FEWEST_CLUSTERS, FEWEST_ROWS, dense_labels, recode_factors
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
    for j, count in enumerate(levels):
        _, runs, lengths = np.unique(x[:, j], return_inverse=True, return_counts=True)
        if count <= 2:
            scores[:, j] = quantiles[2 * np.cumsum(lengths) - lengths - 1][runs]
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
        self._missing = np.isnan(x)
        self._is_holey = np.asarray(self._missing.any(axis=0))
        self._token, self._lock = token or os.urandom(16), threading.Lock()
        self._compiled: _core.IndependenceTests | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.x, self.levels, self.clusters, self._keeps, self._token)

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
        outcome = Outcome._make(
            [*verdict, 0.0, redundancy, sources, stiff, (), 0, left, (), len(self.x)]
        )
        return Dependence(outcome, response, spread, level, redundant)

    def _with_holes(
        self, first: list[int], second: list[int], given: list[int], threads: int, in_detail: bool
    ) -> Dependence:
        def part(one: Floats, other: Floats, own: list[int], levels: list[int]) -> Dependence:
            return self._on_its_rows(one, other, own, levels, given, threads, in_detail)

        counts = [self.levels[j] for j in (*first, *second)]
        found, weights = [part(self.x[:, first], self.x[:, second], first + second, counts)], [1.0]
        for side, other in ((first, second), (second, first)) if self._keeps else ():
            for j in (j for j in side if self._is_holey[j]):
                flag, counts = self._missing[:, [j]] + 0.0, [0, *(self.levels[k] for k in other)]
                found.append(
                    part(flag, self.x[:, other], [j, *other], counts)._replace(is_of_holes=True)
                )
                weights.append(missing_weight(self._missing[:, j]) / 2 / len(side))
        weights[0] -= sum(weights[1:])
        tested = [k for k, each in enumerate(found) if each.outcome.kind]
        if len(tested) < 2:
            return found[max(tested, default=0)]
        log_ps, shares = (
            np.array([found[k].outcome.log_p for k in tested]),
            np.take(weights, tested),
        )
        best = found[tested[int(np.argmin(log_ps - np.log(shares)))]]
        log_p = _core.cauchy_combination(log_ps, shares / shares.sum())
        return best._replace(outcome=best.outcome._replace(log_p=log_p, rows=found[0].outcome.rows))

    def _on_its_rows(
        self,
        first: Floats,
        second: Floats,
        own: list[int],
        own_levels: list[int],
        given: list[int],
        threads: int,
        in_detail: bool,
    ) -> Dependence:
        x, levels = (
            np.c_[first, second, self.x[:, given]],
            [*own_levels, *(self.levels[k] for k in given)],
        )
        width, middle = len(own), first.shape[1]
        sides, held = (range(middle), range(middle, width)), range(width, len(levels))
        rows: NDArray[np.bool_] = ~np.isnan(x[:, :width] if self._keeps else x).any(axis=1)
        if self._keeps and rows.sum() >= FEWEST_ROWS:
            confounders = {
                k
                for side, other in (sides, sides[::-1])
                for j in other
                for k in Confounders(x[rows], levels, x[rows, j], levels[j] * (levels[j] > 2)).of(
                    side, held
                )
            }
            rows &= ~np.isnan(x[:, sorted(confounders)]).any(axis=1)
        clusters = dense_labels(np.asarray(self.clusters)[rows]) if self.clusters else []
        if rows.sum() < FEWEST_ROWS or (clusters and max(clusters) + 1 < FEWEST_CLUSTERS):
            return Dependence(Outcome(0, 0, 0, -1, -1, 0, 0))
        x, levels, holey = filled(x[rows], levels)
        levels, codes = recode_factors(x, levels)
        found = CodedTable(x, levels, clusters, False).test(
            *sides, range(width, len(levels)), threads, in_detail
        )
        places, outcome = [*own, *given, *(given[k - width] for k in holey), -1], found.outcome
        residuals = np.full(len(rows), np.nan)
        residuals[rows] = outcome.residuals if len(outcome.residuals) else np.nan
        return found._replace(
            outcome=outcome._replace(
                column=places[outcome.column],
                partner=places[outcome.partner],
                sources=[places[k] for k in outcome.sources],
                residuals=residuals,
            ),
            response=places[found.response],
            level=int(codes[found.response][found.level]) if found.level >= 0 else -1,
            redundant=places[found.redundant],
        )


# In a worker: the table that it was sent last.
_latest: dict[bytes, CodedTable] = {}


def _received(
    x: Floats, levels: Sequence[int], clusters: Sequence[int], keeps: bool, token: bytes
) -> CodedTable:
    table = _latest.get(token) or CodedTable(x, levels, clusters, keeps, token)
    _latest.clear()
    _latest[token] = table
    return table
