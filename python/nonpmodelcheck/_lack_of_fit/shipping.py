"""A model's numbers, worked out on each partition, and read again in each block.

The rows travel as numbers. So the model meets them before that, in their own types.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._blocks.dealing import Outputs
from .._blocks.frames import Places
from .._inputs import cells
from .._support.types import Floats
from .forms.classes import Multinomial
from .forms.contrasts import Form, SingleIndex
from .readers import means
from .readers.learner import Learner, features_of, wanted_by
from .readers.subject import Given

# So many rows are predicted again, alone. Single precision may move them by the second share.
_FEW_ROWS, _ROUNDED = 32, 1e-4


def _require_the_same(few: Floats, values: Floats) -> None:
    if np.abs(few - values[: len(few)]).max() > _ROUNDED * np.abs(values).max():
        raise ValueError(
            "the model's prediction for a row changes with the rows beside it, and it sees one "
            "partition at a time. Work out any mean or scale beforehand, or pass a column of "
            "predictions"
        )


def predictions_in(places: Places, _example: Any) -> Outputs:
    """Of a column of predictions."""

    def of(rows: Any, _offset: Floats | None) -> Floats:
        column = places.split(rows)[1]["model"].columns[0]()
        is_number = cells.kind_of(column, "the predictions") in ("number", "boolean")
        values = cells.to_numbers(column, "the predictions") if is_number else column.values
        return means.one_per_row(values, len(rows), "the predictions")[:, None]

    return Outputs(1, of)


def _flattened(form: Form) -> Floats:
    if isinstance(form, Multinomial):
        return np.asarray(np.c_[form.scores, form.design])
    assert isinstance(form, SingleIndex)
    return np.column_stack([form.predictor, form.design, *form.factors])


def _rebuilt(like: Form, values: Floats) -> Form:
    if isinstance(like, Multinomial):
        count = len(like.names)
        return like._replace(scores=values[:, :count], design=values[:, count:])
    assert isinstance(like, SingleIndex)
    end = 1 + like.design.shape[1]
    factors = tuple(values[:, end:].T.astype(np.intp))
    return like._replace(predictor=values[:, 0], design=values[:, 1:end], factors=factors)


class Shipment:
    """`outputs` learns from one row how wide they are. `stand_in` then reads them."""

    def __init__(self, learner: Learner, refit: bool | None) -> None:
        self._learner, self._form = learner, learner.tested_form(refit)
        self._like: Form | None = None
        self.used: Sequence[str] | None = None

    def outputs(self, places: Places, example: Any) -> Outputs:
        learner, form = self._learner, self._form
        wanted = wanted_by(learner, Given(example.iloc[:, places.columns], None))
        self.used = learner.used(wanted)
        count = len(learner.classes) if learner.classes is not None else 1

        def features(rows: Any) -> Any:
            return features_of(learner, Given(rows.iloc[:, places.columns], None), wanted, None)

        def predicted(rows: Any, offset: Floats | None) -> Floats:
            return learner.predicted(features(rows), offset, len(rows))[0].reshape(len(rows), -1)

        def of(rows: Any, offset: Floats | None) -> Floats:
            if form is not None:
                return _flattened(form(features(rows)))
            values = predicted(rows, offset)
            if len(rows) > _FEW_ROWS:
                few = predicted(
                    rows.iloc[:_FEW_ROWS], None if offset is None else offset[:_FEW_ROWS]
                )
                _require_the_same(few, values)
            return values

        if form is None:
            return Outputs(count if count > 2 else 1, of)
        self._like = form(features(example))
        return Outputs(_flattened(self._like).shape[1], of)

    def stand_in(self) -> Learner:
        """Its `features` are to be the outputs."""
        own, like = self._learner, self._like
        return Learner(
            np.asarray,
            classes=own.classes,
            link=own.link,
            predict_with_offset=own.predict_with_offset and (lambda values, _: values),
            form=None if like is None else lambda values: _rebuilt(like, values),
            is_refitted=like is not None,
        )
