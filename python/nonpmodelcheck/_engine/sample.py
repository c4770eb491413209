"""The table that significance and select work on: read, counted once, and described."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _inputs
from .._inputs.calls import shortage
from .._inputs.copies import read_copies, rows_that_count, warn_if_only_weights_differ
from .._inputs.interpolated import warn_if_interpolated
from .._inputs.schema import listing
from .._support import arguments
from .._support.types import Floats, Ints, TableLike
from .._support.warnings import ReliabilityWarning, warn
from .classes import order_of_classes, told_apart, warn_if_like_classes
from .forecasts import Timeline
from .holey_tests import HoleyTests
from .multiscale import MultiscaleTests, Outcome
from .past import past_of, timeline_of
from .rows import FEWEST_CLUSTERS, FEWEST_ROWS, dense_labels, recode_factors
from .slow_tests import slow_columns, with_slow_columns

_ENOUGH_CLUSTERS = 40
# Of the largest factor, whose codes have 16 bits; and of all that have more than the last, which
# are held fixed by algebra that is cubic in them.
MOST_LEVELS, _MOST_FURTHER_LEVELS, MANY_LEVELS = 50_000, 2000, 100


class Reading(NamedTuple):
    """The arguments that say how a table is to be read."""

    categorical: Any = None
    cluster: TableLike = None
    base: int = 0
    nan_policy: str = "raise"
    classes: Any = None
    weights: TableLike = None
    time: TableLike = None
    copies: str = "auto"


class Sample(NamedTuple):
    tests: MultiscaleTests
    schema: _inputs.Schema
    # Fields of the result.
    provenance: dict[str, Any]
    # The data as they were read, and the row there of each of the tests' rows.
    data: _inputs.Data
    rows: Ints
    # Of the tests' columns: the table's, and then those of the past.
    names: list[str]
    # The tests' code for each of the data's classes.
    class_codes: Ints
    # For a factor that lost levels with the rows that have no past: the data's code of each.
    level_codes: dict[int, Ints]
    # Weights that go by the class of y are left out of the tests. These have them, for the effects.
    weighted: MultiscaleTests | None = None

    def names_of(self, columns: Iterable[int]) -> list[str]:
        return list(dict.fromkeys(self.names[j] for j in sorted(columns)))

    def is_persistent(self, outcome: Outcome) -> bool:
        """Whether the past is among what nearly determines a column, as is usual in a series."""
        return max(outcome.sources, default=0) >= self.schema.width

    def told_apart(self, outcome: Outcome) -> list[str]:
        return told_apart(outcome, self.data.classes, self.class_codes)


def _at(values: Floats | None, rows: Ints) -> Floats | None:
    return None if values is None else values[rows]


def read_sample(
    X: TableLike,
    Y: TableLike,
    reading: Reading,
    choose: Callable[[_inputs.Schema], tuple[Iterable[int], bool]],
    groups: Any = None,
) -> Sample:
    classes = None if reading.classes is None else arguments.flag(reading.classes, "classes")
    copies = read_copies(reading.copies)
    data = _inputs.read_data(
        X,
        Y,
        reading.nan_policy,
        _inputs.AS_IT_COMES,
        categorical=reading.categorical,
        index_base=reading.base,
        choose=choose,
        groups=groups,
        cluster=reading.cluster,
        weights=reading.weights,
        time=reading.time,
        classes=classes,
        can_keep=True,
    )
    _inputs.require_varying(data.y)
    x, y, schema = data.x.values, data.y, data.x.schema
    levels = schema.level_counts()
    names = [schema.name(j, reading.base) for j in range(schema.width)]
    refuse_too_many_levels(schema, reading.base)
    x[:, list(schema.ignored)] = 0
    require_rows(len(y))
    class_codes = np.empty(0, np.intp)
    if data.classes:
        class_codes = np.argsort(order_of_classes(data))
        y = class_codes[y.astype(np.intp)].astype(np.float64)
    elif classes is None:
        warn_if_like_classes(x, levels, y, names, data.response)

    labels, times = (data.column(name) for name in ("cluster", "time"))
    facts: dict[str, Any] = {"classes": list(map(str, data.classes))}
    past: list[list[int]] = []
    forecasts: list[int] = []
    level_codes: dict[int, Ints] = {}
    warn_if_interpolated(x, levels, y, data.response)
    if times is None:
        rows = distinct_rows([*x.T, y], [*levels, len(data.classes)], labels, data.weights, copies)
        facts["n_copies"] = len(y) - len(rows)
        x = x if np.array_equal(rows, np.arange(len(y))) else x[rows]
        slow = slow_columns(x, y[rows], levels, len(data.classes), _at(labels, rows), None)
        every = rows
    else:
        rows, timeline = rows_in_time([*x.T, y], labels, times, copies)
        slow = slow_columns(
            x[rows], y[rows], levels, len(data.classes), _at(labels, rows), timeline
        )
        every = rows
        found = past_of(np.c_[x, y][rows], [*levels, len(data.classes)], timeline)
        series = [*names, data.response]
        facts |= {
            "n_copies": len(y) - len(rows),
            "lags": dict(zip(series, found.lags, strict=True)),
        }
        past = [[schema.width + k for k in members] for members in found.members]
        forecasts = [schema.width + k for k in found.forecasts]
        names += [f"the past of {series[k]}" if k >= 0 else "time" for k in found.owners]
        # A unit's first row has no past to hold fixed.
        kept = timeline.has_past | (not any(found.lags))
        x, rows = np.c_[x[rows], found.columns][kept], rows[kept]
        levels, level_codes = recode_factors(x, [*levels, *found.levels])
        slow = slow and dataclasses.replace(
            slow, rows=np.flatnonzero(kept), level_codes=level_codes
        )
        require_rows(len(rows))
        _inputs.require_varying(y[rows])

    clusters = [] if labels is None else dense_labels(labels[rows])
    weights = (
        np.empty(0) if data.weights is None else data.weights[rows] / data.weights[rows].mean()
    )
    facts |= {"n_rows": len(rows), "n_clusters": count_clusters(clusters)}
    table, has_holes = np.asfortranarray(x), reading.nan_policy == "keep" and np.isnan(x).any()

    def tests_under(weights: Floats) -> MultiscaleTests:
        fields = table, y[rows], levels, clusters, weights, len(data.classes), past
        plain = HoleyTests(*fields, forecasts) if has_holes else MultiscaleTests(*fields)
        if slow is None:
            return plain
        return with_slow_columns(
            plain, slow.under(_at(data.weights, every) if len(weights) else None)
        )

    tests, weighted = tests_under(weights), None
    if _go_by_class(weights, y[rows], len(data.classes)):
        tests, weighted = tests_under(weights[:0]), tests
    if slow is not None:
        facts["slow"] = [names[j] for j in sorted({*slow.in_time, *slow.within})]
        facts["_has_switch"] = any(map(slow.additive.is_lone_switch, slow.in_time))
    provenance = data.provenance(reading.base) | facts
    return Sample(tests, schema, provenance, data, rows, names, class_codes, level_codes, weighted)


# Weights that were computed row by row may differ by this share.
_ROUNDING = 1e-12


def _go_by_class(weights: Floats, y: Floats, classes: int) -> bool:
    """Such weights multiply each class's odds by a constant, so they change no hypothesis. But a
    weighted fit follows the few heavy rows too closely to be tested by."""
    if not len(weights) or not np.ptp(weights):
        return False
    _, firsts, codes = np.unique(y, return_index=True, return_inverse=True)
    return len(firsts) <= max(2, classes) and np.allclose(
        weights, weights[firsts][codes], rtol=_ROUNDING, atol=0
    )


def require_rows(count: int) -> None:
    if count < FEWEST_ROWS:
        raise shortage(f"the test needs at least {FEWEST_ROWS} rows; there are {count}")


def distinct_rows(
    columns: Sequence[Floats],
    levels: Sequence[int],
    labels: Floats | None,
    weights: Floats | None,
    copies: str,
) -> Ints:
    """Without the copies. Rows that tie in the columns are put in the order of their clusters and
    weights, so that their own order plays no part."""
    keys = [each for each in (weights, labels) if each is not None]
    rows = np.lexsort(keys) if keys else np.arange(len(columns[0]))
    if weights is None:
        counted = rows_that_count(columns, levels, labels, copies)
    else:
        counted = rows_that_count([*columns, weights], [*levels, 0], labels, copies)
        if counted is None and copies == "auto":
            warn_if_only_weights_differ(columns, levels, labels)
    return rows if counted is None else rows[counted[rows]]


def rows_in_time(
    columns: Sequence[Floats], labels: Floats | None, times: Floats, copies: str
) -> tuple[Ints, Timeline]:
    """Equal rows at different times are no copies, so "drop" compares times and units too."""
    rows = np.arange(len(times))
    if copies == "drop":
        every = [*columns, times, *([] if labels is None else [labels])]
        rows = distinct_rows(every, [0] * len(every), None, None, copies)
    order, timeline = timeline_of(None if labels is None else labels[rows], times[rows])
    return rows[order], timeline


def count_clusters(labels: list[int]) -> int | None:
    if not labels:
        return None
    if (count := max(labels) + 1) < FEWEST_CLUSTERS:
        raise shortage(
            f"cluster has {count} label(s), and the test needs at least {FEWEST_CLUSTERS}. "
            "To hold a few groups fixed, make them a categorical column of X"
        )
    if count < _ENOUGH_CLUSTERS:
        warn(
            f"there are only {count} clusters; below {_ENOUGH_CLUSTERS} the p-values are rough, "
            "and the test has little power",
            ReliabilityWarning,
        )
    return count


def are_too_many(counts: Iterable[int]) -> bool:
    """Of the levels of factors that are all held fixed."""
    most, *others = sorted((0, *counts), reverse=True)
    return most > MOST_LEVELS or sum(k for k in others if k > MANY_LEVELS) > _MOST_FURTHER_LEVELS


def refuse_too_many_levels(schema: _inputs.Schema, base: int, counts: Sequence[int] = ()) -> None:
    counts = counts or schema.level_counts()
    if are_too_many(counts):
        crowded = sorted(
            (j for j in schema.levels if counts[j] > MANY_LEVELS), key=lambda j: -counts[j]
        )
        sizes = listing(f"{schema.name(j, base)!r} has {counts[j]:,}" for j in crowded)
        raise ValueError(
            f"X has too many levels: {sizes}. The limits are {MOST_LEVELS:,} for one factor, and "
            f"{_MOST_FURTHER_LEVELS:,} for all the others with over {MANY_LEVELS}. If the levels "
            "are units that were measured several times, pass the column as cluster=. Otherwise "
            "merge its rare levels, or drop it"
        )
