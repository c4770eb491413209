"""Types and levels, settled once for the whole table by the rules for a table in memory."""

import dataclasses
import functools
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._engine.classes import refuse_too_many_classes
from .._engine.sample import MOST_LEVELS, Reading, refuse_too_many_levels
from .._inputs import Schema, Table, cells
from .._inputs.columns import RawColumn, Source
from .._inputs.companions import read_response
from .._inputs.data import refuse_missing
from .._inputs.levels import encode, factorise
from .._inputs.schema import listing
from .._inputs.tables import (
    ROW_LABELS,
    are_identifiers,
    are_row_labels,
    describe_missing,
    leave_out,
    read_times,
)
from .._inputs.times import TimeScale
from .._support.types import Floats
from .survey import Survey, Surveyor, Tally, keys_of

CHANGED = (
    "X gave other rows when it was read again, and the test needs several passes. Fix its "
    "randomness, or write it to Parquet first"
)


@dataclass(frozen=True, eq=False)
class Coder:
    """Turns one column of any partition into numbers."""

    place: str
    levels: tuple[Hashable, ...] | None = None
    # What stands for each level, if not its position.
    values: Floats | None = None
    time: TimeScale | None = None
    # Subtracted from whole numbers, whose differences would else be rounded.
    origin: int = 0
    # Labels that are too many to list stand for their keys.
    is_hashed: bool = False

    def __call__(self, column: RawColumn) -> Floats:
        values = self.values
        if self.is_hashed:
            labels, codes = factorise(column)
            values = keys_of(labels)
        elif self.levels is not None:
            codes, strangers = encode(column, self.levels)
            if strangers:
                raise ValueError(CHANGED)
        elif self.time is not None and cells.kind_of(column, self.place) == "time":
            return read_times(column, self.place, self.time)[0]
        elif self.origin and column.values.dtype.kind in "iu":
            elapsed = column.values.astype(np.uint64) - np.uint64(self.origin % 2**64)
            return elapsed.astype(np.float64)
        else:
            return cells.to_numbers(column, self.place) - self.origin
        if values is None:
            return codes
        return np.asarray(np.r_[values, np.nan][np.nan_to_num(codes, nan=-1).astype(np.intp)])


class Layout(NamedTuple):
    schema: Schema
    # Of the columns in use, by their positions, and then of the other arguments.
    coders: dict[int | str, Coder]
    response: str
    positive_level: str | None
    classes: tuple[Hashable, ...]

    def provenance(self) -> dict[str, Any]:
        return {
            "omitted_rows": None,
            "categorical": [self.schema.name(j) for j in sorted(self.schema.levels)],
            "response": self.response,
            "positive_level": self.positive_level,
        }


def _stand_in(tally: Tally, is_declared: bool) -> RawColumn:
    return RawColumn(tally.levels.labels, is_declared, library="dask")


def _refuse_stray_text(tally: Tally, code: str, can_override: bool) -> None:
    levels, sizes = tally.levels.by_text()
    column = _stand_in(tally, tally.is_declared)
    cells.refuse_numbers_as_text(column, levels, sizes, tally.place, code, can_override)
    if tally.counted < tally.present:
        text = listing((repr(each) for each in levels if cells.as_number(each) is None), 5)
        raise ValueError(
            f"{tally.place} holds numbers in some partitions, and in others text"
            f"{f' such as {text}' * bool(text)}. Give it one type in all"
        )


def _of_amounts(tally: Tally) -> Coder:
    if tally.kind != "time":
        return Coder(tally.place)
    if len(kinds := {each.kind for each in tally.times}) > 1:
        raise TypeError(f"{tally.place} mixes {' and '.join(sorted(kinds))}; make them one kind")
    return Coder(tally.place, time=min(tally.times, key=lambda each: (each.origin, str(each.zone))))


def _of_columns(
    survey: Survey, surveyor: Surveyor, named: Collection[int], base: int
) -> tuple[Schema, dict[int | str, Coder]]:
    schema = Schema(len(surveyor.places.labels), surveyor.places.labels)
    coders: dict[int, Coder] = {}
    identifiers: dict[int, str | None] = {}
    for j in surveyor.used:
        tally, code = survey.tallies[j], f"X[{schema.name(j)!r}]"
        is_text = tally.kind == "category" and j not in surveyor.forced
        if is_text:
            _refuse_stray_text(tally, code, True)
        if j in surveyor.forced or tally.kind in ("category", "boolean"):
            coders[j] = Coder(tally.place, tally.levels.by_text()[0])
        else:
            coders[j] = _of_amounts(tally)
        if j in named or j in surveyor.forced:
            continue
        if is_text and are_identifiers(tally.levels.distinct, tally.present):
            identifiers[j] = cells.date_parser(
                _stand_in(tally, False), coders[j].levels or (), code
            )
        elif (
            tally.kind == "number"
            and schema.name(j) in ROW_LABELS
            and are_row_labels(tally.levels.distinct, sum(survey.lengths))
        ):
            identifiers[j] = None
    if identifiers:
        leave_out(identifiers, schema, "X", len(surveyor.used))
    coders = {j: coder for j, coder in coders.items() if j not in identifiers}
    schema = dataclasses.replace(
        schema,
        levels={j: coder.levels for j, coder in coders.items() if coder.levels is not None},
        times={j: coder.time for j, coder in coders.items() if coder.time is not None},
        ignored=tuple(j for j in range(schema.width) if j not in coders),
    )
    counts = [
        survey.tallies[j].levels.distinct if j in schema.levels else 0 for j in range(schema.width)
    ]
    refuse_too_many_levels(schema, base, counts)
    return schema, dict(coders.items())


def _of_response(
    tally: Tally, label: str | None, classes: Any
) -> tuple[Coder, str | None, tuple[Hashable, ...]]:
    """With the level that becomes 1, or the classes."""
    if tally.kind != "category" and classes is not True:
        return _of_amounts(tally), None, ()
    if classes is not True:
        _refuse_stray_text(tally, "Y", False)
    if not tally.levels.are_all:
        raise ValueError(
            f"{tally.place} has over {MOST_LEVELS:,} distinct labels; if they are amounts, pass "
            "them as numbers"
        )
    levels = tally.levels.by_text()[0]
    column = functools.partial(RawColumn, np.fromiter(levels, object, len(levels)), True)
    source = Source([column], max(1, len(levels)), (label,) if label else None, True)
    table, positive = read_response(source, "Y", classes)
    found = table.schema.levels.get(0, ())
    refuse_too_many_classes(label or "Y", len(found), tally.present)
    return Coder(tally.place, levels, table.values[:, 0]), positive, found


def _require_no_holes(survey: Survey, surveyor: Surveyor, layout: Layout) -> None:
    rows, schema = sum(survey.lengths), layout.schema
    holes = {key: rows - survey.tallies[key].present for key in layout.coders}
    parts = [
        (Table("X", np.empty(0), schema, False), [holes.get(j, 0) for j in range(schema.width)])
    ]
    for argument, (_, label) in surveyor.places.roles.items():
        table = Table(argument, np.empty(0), Schema(1, (label,) if label else None), True)
        parts.append((table, [holes.get(argument, 0)]))
    if texts := [describe_missing(table, np.array(own)) for table, own in parts if any(own)]:
        raise refuse_missing("; ".join(texts), any(parts[0][1]))


def layout_of(
    survey: Survey, surveyor: Surveyor, named: Collection[int], reading: Reading
) -> Layout:
    schema, coders = _of_columns(survey, surveyor, named, reading.base)
    label = surveyor.places.roles["Y"].label
    coders["Y"], positive, classes = _of_response(survey.tallies["Y"], label, reading.classes)
    for argument in ("cluster", "time", "weights", "offset"):
        if (tally := survey.tallies.get(argument)) is not None:
            coders[argument] = (
                Coder(tally.place, is_hashed=True)
                if argument == "cluster"
                else dataclasses.replace(
                    _of_amounts(tally), origin=(tally.least or 0) * (argument == "time")
                )
            )
    layout = Layout(schema, coders, label or "Y", positive, classes)
    if reading.nan_policy == "raise":
        _require_no_holes(survey, surveyor, layout)
    return layout
