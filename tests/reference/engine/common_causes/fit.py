"""Least squares on terms that come and go, refitted from nothing after each change."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.reference.engine.directions import beyond, off


def on_grid(values):
    return np.floor(values * 2**18 + 0.37) / 2**18


class Cause(NamedTuple):
    evidence: float = 0
    price: float = np.inf
    columns: np.ndarray | None = None
    again: Callable | None = None
    on_taking: Callable | None = None

    @property
    def worth(self):
        return self.evidence - self.price

    @property
    def merit(self):
        return -np.inf if self.columns is None else self.worth / self.price**0.5


def worthiest(causes):
    """Of ties, the first."""
    best, *others = causes
    for cause in others:
        best = cause if cause.worth > best.worth + 1e-6 else best
    return best


class Fit:
    def __init__(self, values, members=None, unit=0.0):
        self.values, self.members, self.unit, self.n = on_grid(values), members, unit, len(values)
        self.room = min(self.n // 2, 128)
        self._refit([])

    def _refit(self, terms):
        self.terms, self.rank = terms, len(terms)
        self.basis = np.linalg.qr(np.reshape([column for _, column in terms], (-1, self.n)).T)[0]
        self.residuals = off(self.basis, self.values)

    def add(self, columns, owner=-1):
        for column in np.reshape(columns, (self.n, -1)).T:
            if self.rank < self.room and beyond(self.basis, [column]).size:
                self._refit([*self.terms, (owner, column)])

    def remove(self, owner):
        self._refit([term for term in self.terms if term[0] != owner])

    def noise(self, gain=0.0):
        return max((self.residuals @ self.residuals - gain) / (self.n - self.rank), 1e-7)

    def binary_variance(self, fitted, weights):
        if len(ends := np.unique(self.values)) > 2 or not weights.any():
            return 0.0
        mean = (self.values - self.residuals + fitted).clip(ends[0], ends[-1])
        return np.average((mean - ends[0]) * (ends[-1] - mean), weights=weights)

    def trial(self, columns):
        """Each column's gain beyond those before it, their coefficients, and their fit."""
        columns = np.reshape(columns, (self.n, -1))
        left, sizes = off(self.basis, columns), np.sum(columns**2, axis=0)
        (gains, slopes), kept, new = np.zeros((2, left.shape[1])), [], left[:, :0]
        for k, column in enumerate(left.T):
            if (direction := beyond(new, [column], floor=sizes[k])).size:
                kept, new = [*kept, k], np.c_[new, direction]
        gains[kept] = (self.residuals @ new) ** 2
        slopes[kept] = np.linalg.lstsq(left[:, kept], self.residuals, rcond=None)[0]
        return gains, slopes, left @ slopes

    def evidence(self, fitted):
        parts = fitted * self.residuals
        parts = parts if self.members is None else parts @ self.members
        if (gain := fitted @ fitted) <= 1e-7 or gain**2 < self.unit * parts @ parts:
            return 0
        left, noise = self.residuals - fitted, self.noise(gain)
        u = np.mean(left**3) * np.sum(fitted**3) / (gain * noise**2)
        tail = 2 * ((1 + u) * np.log1p(u) - u) / u**2 if u > 1e-3 else 1
        moulton = 1
        if self.members is not None:
            pairs = self.members @ self.members.T - np.eye(self.n)
            correlation = max(0, left @ pairs @ left / pairs.sum() / np.mean(left**2))
            moulton += max(0, correlation * (fitted @ pairs @ fitted) / gain)
        rows = self.n / moulton
        spare = max(0, rows - self.rank - self.unit / 2) * (2 * self.rank <= rows)
        return spare * np.log(self.noise() / noise) * tail
