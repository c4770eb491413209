"""Type aliases shared by the package."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
# An array, a list, or a pandas or polars frame or series.
TableLike: TypeAlias = Any
Column: TypeAlias = int | np.integer[Any] | str
Columns: TypeAlias = Column | Iterable[Column]
NanPolicy: TypeAlias = Literal["raise", "omit"]
KeepingPolicy: TypeAlias = Literal["raise", "omit", "keep"]
CopiesPolicy: TypeAlias = Literal["auto", "keep", "drop"]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
# Receives the number of pieces of work finished so far.
OnProgress: TypeAlias = Callable[[int], None] | None
