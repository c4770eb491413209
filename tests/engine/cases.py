"""Seeded tables that between them take every branch of the stages."""

import functools
import zlib
from typing import Any, NamedTuple

import numpy as np

from nonpmodelcheck._engine.multiscale import MultiscaleTests
from tests.reference.engine.table import Table


def _design(mean, n=256, d=3, first=lambda x: x[0], factors=None, clustered=False, tested=(0,)):
    def draw(rng):
        X = rng.normal(size=(n, d)) + 0.5 * rng.normal(size=(n, 1))
        X[:, 0], levels = first(X.T), [(factors or {}).get(j, 0) for j in range(d)]
        for j, count in (factors or {}).items():
            shares = np.linspace(0, 1, count + 1)[1:-1] ** 2
            X[:, j] = np.digitize(X[:, j], np.quantile(X[:, j], shares))
        labels = (np.arange(n) // 3).tolist() if clustered else []
        y = mean(X.T) + rng.standard_t(5, n) + clustered * rng.normal(size=n)[np.arange(n) // 3]
        return np.asfortranarray(X), y, levels, labels, tested

    return draw


def _smooth(x):
    return 3 * np.sin(x[1]) + 2 * x[2] + 0.3 * x[0]


def _tangle(x):
    return 2 * x[1] * x[2] + np.sin(2 * x[3]) * x[4] + x[2] * x[5] + x[1] * x[3] * x[5]


def _ridge(x):
    return 3 * np.sin(1.5 * (x[1] + x[2]))


def _rule(x):
    return 4.0 * (x[1] > 0) * (x[2] < 0.3)


DESIGNS = {
    "plain": _design(_smooth),
    "no effect at all": _design(lambda x: 0, n=128),
    "rounded": _design(_smooth, first=lambda x: np.round(2 * x[0])),
    "binary": _design(_smooth, first=lambda x: x[0] > 0),
    "skewed": _design(lambda x: x[1] ** 2, first=lambda x: np.exp(x[0])),
    "a child of the others": _design(_smooth, first=lambda x: x[1] * x[2] + 0.5 * x[0]),
    "a tested factor": _design(_smooth, factors={0: 6}),
    "a factor held fixed": _design(lambda x: x[1] % 2 + 0.2 * x[0] * x[1], factors={1: 4}),
    "clusters": _design(_smooth, clustered=True),
    "clusters and a factor": _design(_smooth, factors={0: 6}, clustered=True),
    "screened partners": _design(lambda x: x[1] + 0.4 * x[0] * x[5], d=12),
    "a group": _design(_smooth, d=6, factors={4: 3}, tested=(0, 3, 4)),
    "a shared rule": _design(_rule, n=400, d=4, first=lambda x: _rule(x) + x[0]),
    "a shared rule, clusters": _design(_rule, first=lambda x: _rule(x) + x[0], clustered=True),
    "few rows": _design(_smooth, n=14),
    "few rows, skewed": _design(lambda x: 2 * x[1] ** 2, n=40, first=lambda x: np.exp(x[0] + x[1])),
    "few rows, a product": _design(_tangle, n=70, d=12, first=lambda x: x[1] * x[2] + x[0]),
    "few rows, a shared ridge": _design(_ridge, n=90, first=lambda x: _ridge(x) + x[0]),
    "few rows, a faint shared rule": _design(_rule, n=50, first=lambda x: _rule(x) / 3 + x[0]),
    "few rows, factors": _design(_smooth, n=45, d=4, factors={0: 5, 3: 3}),
    "few rows, clusters": _design(_smooth, n=60, clustered=True),
    "few rows, a group": _design(_smooth, n=30, d=5, tested=(0, 3)),
    "few rows, many columns": _design(_smooth, n=24, d=30),
    "a fine curve": _design(lambda x: 3 * np.sin(14 * x[1]), n=600),
    "waves": _design(lambda x: np.sum(2 * np.sin(x[2:]), 0) + np.sin(16 * x[1]), n=1500, d=9),
    "products": _design(_tangle, n=1200, d=11, first=lambda x: _tangle(x) + 2 * x[0]),
}


class Case(NamedTuple):
    core: Any
    table: Table
    tested: list  # places
    null: list
    data: tuple


@functools.cache
def case(name):
    *data, tested = DESIGNS[name](np.random.default_rng(zlib.crc32(name.encode())))
    table = Table(*data)
    null = table.places(set(range(len(table.columns))) - set(tested))
    return Case(MultiscaleTests(*data).compiled(1), table, table.places(tested), null, data)
