"""The columns along which a model is checked."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _inputs
from .._engine.holes import filled
from .._engine.sample import refuse_too_many_levels
from .._inputs.columns import Source, split
from .._inputs.equal_rows import hashes
from .._inputs.schema import listing
from .._support.types import Columns, Floats
from .._support.warnings import DataWarning, ReliabilityWarning, warn
from .readers.subject import Given, Subject
from .result import FITTED

# A stored logarithm or share may have been rounded by so much of its range.
_ROUNDED = 1e-5
# So many rows are compared first, which tells nearly every column apart.
_FIRST_ROWS = 64
# The further level of a factor with holes.
MISSING = "missing"


def _is_a_table_of_outcomes(data: _inputs.Data) -> bool:
    """Whether most rows are in pairs that differ only in a binary y, with counts as weights."""
    counts = data.column("weights")
    if counts is None or counts.max() <= 1 or (counts % 1).any() or set(data.y) != {0, 1}:
        return False
    keys = np.zeros(len(counts), np.uint64)
    for j in data.x.schema.used():
        keys += hashes(data.x.values[:, j], j)
    cells = np.unique(keys, return_inverse=True)[1]
    are_single = len(np.unique(2 * cells + data.y)) == len(cells)
    return bool(are_single and np.mean(np.bincount(cells)[cells] == 2) > 0.5)


def declared_with(own: Sequence[str], source: Source, given: Given, declared: Any) -> Any:
    """The categorical columns: those that the caller declared, and the model's own."""
    if not own:
        return declared
    left = source.labels and tuple(each for each in source.labels if each not in given.names())
    names = _inputs.Schema(len(left or source.columns), left)
    chosen = names.locate(declared, "categorical") if _inputs.is_given(declared) else []
    return sorted({*chosen, *names.locate(sorted(set(own) & set(left or ())), "categorical")})


def read(subject: Subject, declared: Columns | None, nan_policy: str) -> _inputs.Data:
    given = subject.given
    if subject.categorical:
        declared = declared_with(subject.categorical, split(given.X, "X"), given, declared)
    data = _inputs.read_data(
        given.X,
        given.Y,
        nan_policy,
        _inputs.AS_IT_COMES,
        categorical=declared,
        cluster=given.cluster,
        time=given.time,
        weights=given.weights,
        offset=given.offset,
        can_keep=True,
    )
    refuse_too_many_levels(data.x.schema, 0)
    if given.cluster is None and _is_a_table_of_outcomes(data):
        warn(
            f"the rows seem to be cells, each with one row for either value of {data.response} and "
            "its count as the weight. As rows of their own they give the test little power. Pass "
            "one row a cell, with its share as Y and its total as the weight",
            ReliabilityWarning,
        )
    return data


def _guises(y: Floats, weights: Floats | None) -> list[Floats]:
    """The response as a table may hold it, in any units: as it is, with a logarithm or a root
    taken or undone, or as counts of trials."""
    with np.errstate(all="ignore"):
        found = [y, np.log(y), np.log1p(y), np.exp(y), 10**y, 2**y, np.sqrt(y), y**2]
    if weights is not None:
        found += [y * weights, (1 - y) * weights]
    return [each for each in found if np.isfinite(each).all() and np.ptp(each)]


def _holding(x: Floats, guise: Floats) -> set[int]:
    """The columns that are equal to it but for their origin and unit."""
    low, high = guise.argmin(), guise.argmax()
    shares, spans = (guise - guise[low]) / np.ptp(guise), x[high] - x[low]
    gaps = np.abs(x[:_FIRST_ROWS] - x[low] - shares[:_FIRST_ROWS, None] * spans).max(axis=0)
    margins = _ROUNDED * np.abs(spans)
    return {
        j
        for j in np.flatnonzero(gaps < margins).tolist()
        if np.abs(x[:, j] - x[low, j] - shares * spans[j]).max() < margins[j]
    }


def _relabels(codes: Floats, count: int, y: Floats) -> bool:
    """Whether a factor has one level for each value of y. Among rare values that proves nothing."""
    return 1 < count <= len(y) / 2 and all(
        len(np.unique(codes[rows] + 1j * y[rows]))
        == len(np.unique(y[rows]))
        == len(np.unique(codes[rows]))
        for rows in (slice(_FIRST_ROWS), slice(None))
    )


def without_the_response(subject: Subject, data: _inputs.Data) -> _inputs.Data:
    """A whole frame as X holds the response too, along which every model misfits."""
    schema, x = data.x.schema, data.x.values
    further = [j for j in schema.used() if schema.name(j) not in (subject.used or ())]
    if subject.used is None or not further:
        return data
    equal = set().union(*(_holding(x, each) for each in _guises(data.y, data.column("weights"))))
    counts = schema.level_counts()
    found = [j for j in further if j in equal or _relabels(x[:, j], counts[j], data.y)]
    if not found:
        return data
    if renamed := [
        schema.name(j)
        for j in found
        if schema.name(j) != data.response and not np.array_equal(x[:, j], data.y)
    ]:
        warn(
            f"the column(s) {listing(renamed)} of X hold {data.response} in another form, and are "
            "left out. Drop them from X to be rid of this warning",
            DataWarning,
        )
    schema = dataclasses.replace(
        schema,
        levels={j: own for j, own in schema.levels.items() if j not in found},
        ignored=tuple(sorted({*schema.ignored, *found})),
    )
    return data._replace(x=data.x._replace(schema=schema))


def flag_of(name: str) -> str:
    return f"{name} is missing"


def with_flags(data: _inputs.Data) -> tuple[Floats, list[int], _inputs.Schema]:
    """The columns without holes, their levels, and a schema that also has the fitted values."""
    schema = data.x.schema
    data.x.values[:, list(schema.ignored)] = 0
    x, levels, holey = filled(data.x.values, schema.level_counts())
    names = [schema.name(j) for j in range(schema.width)]
    names += [*(flag_of(names[j]) for j in holey), FITTED]
    labels = {j: (*own, MISSING)[: levels[j]] for j, own in schema.levels.items()}
    return (
        x,
        levels,
        dataclasses.replace(schema, width=len(names), labels=tuple(names), levels=labels),
    )
