"""What all tests of covariates share."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from .types import Floats

# The tested columns and the null columns.
Hypothesis: TypeAlias = tuple[Sequence[int], Sequence[int]]


@dataclass
class DataSet:
    """Pickles as its fields, without the compiled tests and their caches."""

    x: Floats
    y: Floats

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, item.name) for item in fields(self))


def normal_quantiles(rows: int) -> Floats:
    """The normal score of each rank and half rank."""
    from scipy.special import ndtri  # slow to import, and not needed by R's tests

    return np.asarray(ndtri(np.arange(1, 2 * rows) / (2 * rows)))
