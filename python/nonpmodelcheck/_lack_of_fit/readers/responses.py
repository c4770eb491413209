"""The caller's Y in the coding of a model's classes."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..._inputs import Data, take_named
from ..._inputs.columns import RawColumn, Source, split
from ..._inputs.levels import factorise
from ..._inputs.schema import listing
from ..._support.types import Floats
from .subject import Given


def other_classes(response: str, classes: Sequence[Any]) -> ValueError:
    return ValueError(
        f"{response} has other values than the model's classes, {listing(map(str, classes))}"
    )


def as_second_class(data: Data, classes: Sequence[Any]) -> Floats:
    if data.positive_level is not None and data.positive_level in map(str, classes):
        return data.y if data.positive_level == str(classes[1]) else 1 - data.y
    if (
        data.positive_level is None
        and np.asarray(classes).dtype.kind in "fiub"
        and np.isin(data.y, classes).all()
    ):
        return np.asarray(data.y == classes[1], dtype=np.float64)
    are_shares = data.column("weights") is not None and data.y.min() >= 0 and data.y.max() <= 1
    if data.positive_level is None and are_shares and list(classes) == [0, 1]:
        return data.y
    raise other_classes(data.response, classes)


def levels_of(given: Given) -> tuple[Source, tuple[Hashable, ...], Floats]:
    source = split(take_named(given.X, {"Y": given.Y})[1]["Y"], "Y")
    if len(source.columns) != 1:
        raise ValueError(f"Y must be a single column; it has {len(source.columns)}")
    return source, *factorise(source.columns[0]())


def with_codes(given: Given, classes: Sequence[Any]) -> Given:
    """Y becomes the position of each row's class."""
    if given.offset is not None:
        raise ValueError("a model of three classes or more has no one link to add an offset to")
    source, levels, codes = levels_of(given)
    known = {key: k for k, each in enumerate(classes) for key in (each, str(each))}
    places = [known.get(level, known.get(str(level), -1)) for level in levels]
    if min(places, default=0) < 0:
        raise other_classes(source.labels[0] if source.labels else "Y", classes)
    values = np.array([*places, np.nan])[np.nan_to_num(codes, nan=-1).astype(np.intp)]
    return given._replace(
        X=take_named(given.X, {"Y": given.Y})[0],
        Y=source._replace(columns=[functools.partial(RawColumn, values)]),
    )
