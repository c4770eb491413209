"""The table that significance and select work on: read, counted once, and described."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _inputs
from .._inputs.copies import without_copies
from .._inputs.schema import listing
from .._support.types import Ints, TableLike
from .._support.warnings import ReliabilityWarning, warn
from .multiscale import MultiscaleTests

FEWEST_ROWS = 8
_FEWEST_CLUSTERS, _ENOUGH_CLUSTERS = 3, 40
# Of the largest factor, whose codes have 16 bits; and of all that have more than the last, which
# are held fixed by algebra that is cubic in them.
_MOST_LEVELS, _MOST_FURTHER_LEVELS, _MANY_LEVELS = 50_000, 2000, 100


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
    x, y, schema = data.x.values, data.y, data.x.schema
    levels = schema.level_counts()
    _refuse_too_many_levels(schema, base)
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
    clusters = [] if labels is None else np.unique(labels[rows], return_inverse=True)[1].tolist()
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


def _refuse_too_many_levels(schema: _inputs.Schema, base: int) -> None:
    counts = schema.level_counts()
    crowded = sorted(
        (j for j in schema.levels if counts[j] > _MANY_LEVELS), key=lambda j: -counts[j]
    )
    if crowded and (
        counts[crowded[0]] > _MOST_LEVELS
        or sum(counts[j] for j in crowded[1:]) > _MOST_FURTHER_LEVELS
    ):
        sizes = listing(f"{schema.name(j, base)!r} has {counts[j]:,}" for j in crowded)
        raise ValueError(
            f"X has too many levels: {sizes}. The limits are {_MOST_LEVELS:,} for one factor, and "
            f"{_MOST_FURTHER_LEVELS:,} for all the others with over {_MANY_LEVELS}. If the levels "
            "are units that were measured several times, pass the column as cluster=. Otherwise "
            "merge its rare levels, or drop it"
        )
