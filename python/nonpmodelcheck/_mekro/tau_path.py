"""MEKRO's data on the core's scale, and the search over tau."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._inputs import Schema
from .._support.types import Floats, Ints, OnProgress

COARSE_GRID = (0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 12.5)
_EXTENSION = (1.25, 1.25**2)
_FINE_STEPS = 4  # between the best coarse value and each of its neighbours
MAX_TAU = 1e4
_MAX_ITERATIONS = 1000
# A solution fits the noise of the rows that it was scored at, so AICc takes this many times more.
_JUDGED_PER_SCORED = 16
# Below these, a change in AICc and a standardised loss are rounding.
_AICC_RESOLUTION, _LEAST_LOSS = 1e-9, 1e-24
# In standard deviations. Further out, the distances to different rows would round to one number.
_FARTHEST = 1e7


class Solution(NamedTuple):
    tau: float
    inverse_bandwidths: Floats
    loss: float
    df: float
    aicc: float
    converged: bool


def _spread_first(rows: Ints, count: int) -> Ints:
    """Evenly spaced ones among the rows, and then the others."""
    chosen = (2 * np.arange(count) + 1) * len(rows) // (2 * count)
    return np.concatenate([rows[chosen], np.delete(rows, chosen)])


@dataclass(frozen=True)
class Standardised:
    """Continuous columns and y with mean 0 and standard deviation 1; categories as codes."""

    x: Floats
    y: Floats
    weights: Floats
    categorical: list[bool]
    x_centre: Floats
    x_scale: Floats
    y_centre: float
    y_scale: float
    # How many of the first rows the loss is taken at: to minimise it, and then for AICc.
    scored: int
    judged: int

    @classmethod
    def of(cls, x: Floats, y: Floats, schema: Schema) -> "Standardised":
        both = np.column_stack([x, y])
        shifted = both - both[0]
        centre = both[0] + shifted.mean(axis=0)
        scale = shifted.std(axis=0, ddof=min(1, len(y) - 1))
        scale[scale == 0] = 1
        weights = np.ones(schema.width)
        for j in schema.levels:
            centre[j], scale[j] = 0, 1
            frequencies = np.bincount(x[:, j].astype(np.intp)) / len(y)
            weights[j] = 2 / (1 - frequencies @ frequencies) if len(frequencies) > 1 else 0
        both = np.asfortranarray((both - centre) / scale)
        categorical = schema.categorical()
        return cls(
            both[:, :-1],
            both[:, -1],
            weights,
            categorical,
            centre[:-1],
            scale[:-1],
            centre[-1],
            scale[-1],
            len(y),
            len(y),
        )

    def scoring(self, count: int) -> "Standardised":
        """The rows reordered, so that the loss is taken at `count` of them, spread evenly over y.

        Their choice depends on the values alone, not on the order of the rows.
        """
        order = np.lexsort([*self.x.T, self.y])
        # All rows cost only half as much each, because a pair serves both.
        judged = (
            len(order)
            if 2 * _JUDGED_PER_SCORED * count >= len(order)
            else _JUDGED_PER_SCORED * count
        )
        order = _spread_first(order, judged)
        order[:judged] = _spread_first(order[:judged], count)
        x = np.asfortranarray(self.x[order])
        return replace(self, x=x, y=self.y[order], scored=count, judged=judged)

    def candidates(self) -> list[int]:
        """The columns that vary. Of copies only the first counts: the symmetric start could never
        tell them apart, and would split tau among them."""
        first: dict[tuple[bool, bytes], int] = {}
        for j, column in enumerate(self.x.T):
            moves = column - column[0]
            if moves.any():
                signed = np.round(moves * np.sign(moves[np.flatnonzero(moves)[0]]), 8) + 0.0
                first.setdefault((self.categorical[j], signed.tobytes()), j)
        return list(first.values())

    def run(self, taus: Sequence[float], threads: int, progress: OnProgress) -> list[Solution]:
        rows = _core.mekro_path(
            self.x,
            self.y,
            self.weights,
            self.categorical,
            self.candidates(),
            taus,
            self.scored,
            self.judged,
            _MAX_ITERATIONS,
            threads,
            progress,
        )
        return [
            Solution(tau, inverse, loss * self.y_scale**2, df, self._aicc(loss, df), converged)
            for tau, (inverse, loss, df, converged) in zip(taus, rows, strict=True)
        ]

    def _aicc(self, loss: float, df: float) -> float:
        n = len(self.y)
        if df >= n - 2:
            return math.inf
        return (
            math.log(max(loss, _LEAST_LOSS)) + 2 * math.log(self.y_scale) + (n + df) / (n - df - 2)
        )

    def fitted(self, inverse_bandwidths: Floats, threads: int) -> Floats:
        columns = np.flatnonzero(inverse_bandwidths).tolist()
        _, _, fitted = _core.mekro_loss(
            self.x,
            self.y,
            self.weights,
            self.categorical,
            columns,
            inverse_bandwidths[columns],
            len(self.y),
            False,
            threads,
        )
        return self.y_centre + self.y_scale * fitted

    def predict(self, inverse_bandwidths: Floats, points: Floats, threads: int) -> Floats:
        scaled = np.clip((points - self.x_centre) / self.x_scale, -_FARTHEST, _FARTHEST)
        fitted = _core.mekro_predict(
            self.x, self.y, self.weights, self.categorical, inverse_bandwidths, scaled, threads
        )
        return self.y_centre + self.y_scale * fitted


def best_position(path: Sequence[Solution]) -> int:
    """The smallest tau that reaches the least AICc."""
    least = min(each.aicc for each in path)
    return next(i for i, each in enumerate(path) if each.aicc <= least + _AICC_RESOLUTION)


def search(solve: Callable[[Sequence[float]], list[Solution]]) -> list[Solution]:
    """The path over a coarse grid, extended while AICc still falls, and a fine one at its best."""
    path = solve(COARSE_GRID)
    while path[-1].aicc < path[-2].aicc - _AICC_RESOLUTION and path[-1].tau < MAX_TAU:
        path += solve([path[-1].tau * factor for factor in _EXTENSION])
    best = best_position(path)
    around = [each.tau for each in path[max(best - 1, 0) : best + 2]]
    fine = [
        low + (high - low) * step / _FINE_STEPS
        for low, high in itertools.pairwise(around)
        for step in range(1, _FINE_STEPS)
    ]
    return sorted(path + solve(fine), key=lambda each: each.tau)
