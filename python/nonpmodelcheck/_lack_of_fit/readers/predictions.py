"""An array of predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._inputs import Data, align, read_table
from ..._inputs.cells import as_number
from ..._inputs.columns import split
from ..forms.classes import Probabilities
from . import means, responses
from .learner import require_rows_of_the_caller
from .subject import Fitted, Given, Subject, refusal

NAME = "these predictions"


def _classes(labels: Sequence[str] | None, count: int, given: Given) -> Sequence[Any]:
    """Of the columns: their names, or else the levels of Y in the order of predict_proba."""
    levels = responses.levels_of(given)[1]
    numbers = [None if isinstance(level, str) else as_number(level) for level in levels]
    if labels and {*map(str, levels)} <= {*labels}:
        return labels
    if None not in numbers and {*numbers} <= {*range(count)}:
        return range(count)
    if len(levels) != count:
        raise ValueError(
            f"the predictions have {count} columns, and Y has {len(levels)} distinct values. Pass "
            "one mean a row, or a frame with a column of probabilities named after each class"
        )
    return levels if None in numbers else sorted(levels, key=lambda level: as_number(level) or 0)


def read(model: Any, given: Given) -> Subject:
    if not hasattr(model, "__len__"):
        raise refusal(
            f"a {type(model).__name__}", "it has no predict method, and is no function or array"
        )
    require_rows_of_the_caller(NAME, given, False)
    table, source = read_table(model, "the predictions"), split(given.X, "X")
    beside = table._replace(argument="X", values=np.zeros((source.rows, 1)), index=source.index)
    align([beside, table._replace(values=np.zeros((len(table.values), 1)))], "raise")
    count = table.values.shape[1]
    classes = _classes(table.schema.labels, count, given) if count > 1 else ()
    names = list(map(str, classes)) if count > 2 else []

    def complete(data: Data) -> Fitted:
        values, y = table.values if data.kept is None else table.values[data.kept], data.y
        if count > 1:
            values = means.chances(values, len(y), count)
        if names:
            return Fitted(Probabilities(names, values), y)
        if count == 2:
            values, y = values[:, 1], responses.as_second_class(data, classes)
        values = means.one_per_row(values, len(y), "the predictions")
        return means.as_function(values, y, data.response, data.column("offset"), None)

    coded = responses.with_codes(given, classes) if names else given
    return Subject(NAME, coded, complete, (), (), names)
