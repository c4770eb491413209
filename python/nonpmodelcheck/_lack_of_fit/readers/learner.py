"""A fitted function, at rows that the caller gives."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._inputs import Data
from ..._inputs.columns import is_frame, is_named, split
from ..._inputs.schema import listing
from ..._support.results import import_extra
from ..._support.types import Floats, TableLike
from ..._support.warnings import ReliabilityWarning, warn
from ..forms.classes import Probabilities
from ..forms.contrasts import Form, SingleIndex
from ..forms.families import Link
from . import means, responses
from .subject import Fitted, Given, Subject, refusal


class Learner(NamedTuple):
    # From its features to means, or to a column of probabilities for each class.
    predict: Callable[[Any], Any]
    # From the names of a frame's columns to those that it reads, or None if it goes by position.
    columns: Callable[[list[str]], Sequence[str] | None] = lambda labels: None
    # How many it reads, if it was fitted to an array.
    width: int | None = None
    classes: Sequence[Any] | None = None
    # An offset goes through the link, unless the library has its own way.
    link: Link | None = None
    predict_with_offset: Callable[[Any, Floats], Any] | None = None
    # From its features to its form, if it has one; and whether that is tested by default.
    form: Callable[[Any], Form] | None = None
    is_refitted: bool = False
    # From a frame's columns to those that it takes as factors.
    categorical: Callable[[Any], Sequence[str]] = lambda source: ()
    # If its formula transforms the response: the text of that, and the columns that it reads.
    transformed: tuple[str, Sequence[str]] = ("", ())
    # Whether it was told that its rows depend on each other.
    has_dependence: bool = False
    # What stands for its features at all the rows, if that was worked out elsewhere.
    features: Floats | None = None

    def tested_form(self, refit: bool | None) -> Callable[[Any], Form] | None:
        return self.form if refit or (refit is None and self.is_refitted) else None

    def predicted(
        self, features: Any, offset: Floats | None, rows: int
    ) -> tuple[Floats, Floats | None]:
        """One mean a row, or the chances of three classes or more; and the offset still to add."""
        if offset is not None and self.predict_with_offset is not None:
            values, offset = np.asarray(self.predict_with_offset(features, offset)), None
        else:
            values = np.asarray(self.predict(features))
        if self.classes is not None and len(self.classes) > 2:
            return means.chances(values, rows, len(self.classes)), offset
        values = values[:, 1] if self.classes is not None and values.shape[1:] == (2,) else values
        return means.one_per_row(values, rows, "the model's predictions"), offset

    def used(self, wanted: Sequence[str] | None) -> Sequence[str] | None:
        """As a subject has it."""
        return wanted or (() if self.width is None else None)


def is_from(model: Any, library: str) -> bool:
    return any(kind.__module__.partition(".")[0] == library for kind in type(model).__mro__)


def by_name(wanted: Sequence[str] | None) -> Callable[[list[str]], Sequence[str] | None]:
    return lambda labels: None if wanted is None else list(map(str, wanted))


def features_of(learner: Learner, given: Given, wanted: Sequence[str] | None, kept: Any) -> Any:
    """What the model is to be shown, in the caller's own type: its columns, at the rows in use."""
    X: TableLike = given.X if learner.features is None else learner.features
    rows = slice(None) if kept is None else np.flatnonzero(kept)
    if is_named(X):
        X = import_extra("pandas", "pandas").DataFrame(X)
    if not is_frame(X):
        return np.asarray(X)[rows]
    import narwhals.stable.v2 as nw

    frame = nw.from_native(X, eager_only=True)
    labels = list(map(str, frame.columns))
    names = [each for each in labels if each not in given.names()] if wanted is None else wanted
    frame = frame[:, [labels.index(name) for name in names]]
    frame = frame if isinstance(rows, slice) else frame[rows.tolist()]
    return frame.to_native() if wanted is not None or learner.width is None else frame.to_numpy()


def wanted_by(learner: Learner, given: Given) -> Sequence[str] | None:
    source = split(given.X, "X")
    labels = list(source.labels or ()) if not source.is_vector else []
    wanted = learner.columns(labels) if labels else None
    if absent := [name for name in wanted or () if name not in labels]:
        raise ValueError(f"X lacks the model's column(s) {listing(map(repr, absent))}")
    width = len(source.columns) - len(given.names() & set(labels))
    if wanted is None and learner.width not in (None, width):
        raise ValueError(f"X has {width} column(s), and the model {learner.width}")
    return wanted


def require_rows_of_the_caller(name: str, given: Given, has_form: bool) -> None:
    if given.X is None or given.Y is None:
        raise TypeError(f"to check {name}, pass X and Y too")
    if given.refit and not has_form:
        raise ValueError(
            f"refit=True needs a linear model, and {name} cannot be read as one. Leave it out, to "
            "test the very function on rows that it was not trained on"
        )


def require_a_match(learner: Learner, name: str, given: Given) -> None:
    require_rows_of_the_caller(name, given, learner.form is not None)
    if isinstance(given.Y, str) and given.Y in learner.transformed[1]:
        raise ValueError(
            f"{name} is for {learner.transformed[0]}, not for {given.Y!r}; pass those values as Y"
        )


def read(learner: Learner, name: str, given: Given) -> Subject:
    require_a_match(learner, name, given)
    if learner.has_dependence and given.cluster is given.time is None:
        warn(
            f"{name} allows for dependent rows, but the groups and the order of these rows are "
            "unknown, so the p-values may be far too small. Pass them as cluster= or time=",
            ReliabilityWarning,
        )
    wanted, classes = wanted_by(learner, given), learner.classes
    form = learner.tested_form(given.refit)
    if classes is not None and len(classes) < 2:
        raise refusal(name, "it knows only one class")
    names = list(map(str, classes)) if classes is not None and len(classes) > 2 else []

    def complete(data: Data) -> Fitted:
        features, offset = features_of(learner, given, wanted, data.kept), data.column("offset")
        y = data.y if classes is None or names else responses.as_second_class(data, classes)
        if form is not None:
            if isinstance(found := form(features), SingleIndex):
                predictor = means.one_per_row(found.predictor, len(y), "the model's predictions")
                found = found._replace(predictor=predictor + (0 if offset is None else offset))
                means.require_in_range(found.family, y, data.response, name)
                if given.refit is None:
                    means.warn_if_off_in_total(
                        found.family, found.predictor, data, learner.link, name
                    )
            return Fitted(found, y)
        values, offset = learner.predicted(features, offset, len(y))
        if names:
            return Fitted(Probabilities(names, values), y)
        return means.as_function(values, y, data.response, offset, learner.link)

    return Subject(
        name,
        responses.with_codes(given, classes) if classes is not None and names else given,
        complete,
        learner.used(wanted),
        learner.categorical(split(given.X, "X")),
        names,
    )
