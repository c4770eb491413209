"""What settles a tie, where the order of the rows or the labels of levels would."""

import numpy as np

from .. import _core
from .._inputs import Data
from .._support.types import Ints
from .holes import filled
from .rows import dense_labels


def order_of_ties(data: Data) -> Ints:
    """The rows, in an order that follows from their values alone."""
    x, levels, _ = filled(np.array(data.x.values, order="F"), data.x.schema.level_counts())
    if (times := data.column("time")) is not None:
        x, levels = np.asfortranarray(np.c_[x, times]), [*levels, 0]
    labels, weights = data.column("cluster"), data.weights
    return _core.order_of_ties(
        x,
        data.y,
        levels,
        [] if labels is None else dense_labels(labels),
        np.empty(0) if weights is None else weights,
        len(data.classes),
    )
