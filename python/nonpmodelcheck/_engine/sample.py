"""The table that significance and select work on: read, counted once, and described."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _inputs
from .._inputs.copies import without_copies
from .._inputs.schema import listing
from .._support.types import Floats, Ints, TableLike
from .._support.warnings import DataWarning, ReliabilityWarning, warn
from .multiscale import MultiscaleTests

FEWEST_ROWS = 8
_FEWEST_CLUSTERS, _ENOUGH_CLUSTERS = 3, 40
_MOST_LEVELS = 100


class Sample(NamedTuple):
    tests: MultiscaleTests
    schema: _inputs.Schema
    # Fields of the result.
    provenance: dict[str, Any]
    # The data as they were read, and the row there of each of the tests' rows.
    data: _inputs.Data
    rows: Ints


def read_sample(
    X: TableLike,
    Y: TableLike,
    categorical: Any,
    cluster: TableLike,
    base: int,
    nan_policy: str,
    choose: Callable[[_inputs.Schema], tuple[Iterable[int], bool]],
    groups: Any = None,
) -> Sample:
    data = _inputs.read_data(
        X,
        Y,
        nan_policy,
        _inputs.AS_IT_COMES,
        categorical=categorical,
        index_base=base,
        choose=choose,
        groups=groups,
        cluster=cluster,
    )
    _inputs.require_varying(data.y)
    x, y = data.x.values, data.y
    x[:, list(data.x.schema.ignored)] = 0
    labels = None if cluster is None else data.others["cluster"].values[:, 0]
    if len(y) < FEWEST_ROWS:
        raise ValueError(f"the test needs at least {FEWEST_ROWS} rows; there are {len(y)}")
    rows = np.arange(len(y))
    if labels is not None:
        # Of copies in several clusters, the one that stays must not follow the order of the rows.
        rows = np.argsort(labels, kind="stable")
        x, y = x[rows], y[rows]
    if (first := without_copies(x, y)) is not None:
        x, y, rows = x[first], y[first], rows[first]
    x = np.asfortranarray(x)
    schema = _pool_rare_levels(x, data.x.schema, base)
    clusters = [] if labels is None else np.unique(labels[rows], return_inverse=True)[1].tolist()
    levels = schema.level_counts()
    counts = {
        "n_rows": len(y),
        "n_copies": len(data.y) - len(y),
        "n_clusters": _count_clusters(max(clusters) + 1) if clusters else None,
    }
    tests = MultiscaleTests(x, y, levels, clusters)
    return Sample(tests, schema, data.provenance(base) | counts, data, rows)


def _count_clusters(count: int) -> int:
    if count < _FEWEST_CLUSTERS:
        raise ValueError(
            f"cluster has {count} label(s), and the test needs at least {_FEWEST_CLUSTERS}. "
            "To hold a few groups fixed, make them a categorical column of X"
        )
    if count < _ENOUGH_CLUSTERS:
        warn(
            f"there are only {count} clusters; below {_ENOUGH_CLUSTERS} the p-values are rough, "
            "and the test has little power",
            ReliabilityWarning,
        )
    return count


def _pool_rare_levels(x: Floats, schema: _inputs.Schema, base: int) -> _inputs.Schema:
    """Recode x in place. The work grows with the square of the number of levels."""
    levels = dict(schema.levels)
    crowded = [j for j in sorted(levels) if len(levels[j]) > _MOST_LEVELS]
    for j in crowded:
        codes = x[:, j].astype(np.intp)
        kept = np.sort(np.argsort(-np.bincount(codes), kind="stable")[: _MOST_LEVELS - 1])
        recoded = np.full(len(levels[j]), len(kept))
        recoded[kept] = range(len(kept))
        x[:, j], levels[j] = recoded[codes], (*(levels[j][k] for k in kept), "(other)")
    if crowded:
        warn(
            f"{listing(repr(schema.name(j, base)) for j in crowded)} of X: with more than "
            f"{_MOST_LEVELS} levels, the rarest count as one, so their differences are neither "
            "tested nor held fixed. If the levels are units that were measured several times, pass "
            "the column as cluster=",
            DataWarning,
        )
    return dataclasses.replace(schema, levels=levels)
