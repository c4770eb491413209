from collections.abc import Callable, Sequence
from typing import TypeAlias

from ._types import Floats, OnProgress

build: str

# Smoothing

class RegressionOptions:
    def __init__(
        self, kernel: str, degree: int, rule: str, gridsize: int, bandwidths: Floats | None, /
    ) -> None: ...

class Regression:
    bandwidths: Floats
    grid: Floats
    scores: Floats
    exhausted: int
    values: Floats
    trace: float
    underdetermined: int
    empty: int

def regress(
    x: Floats,
    y: Floats,
    options: RegressionOptions,
    points: Floats | None,
    term: int,
    threads: int,
    /,
) -> Regression: ...

# Significance tests

# The tested columns and the null columns.
_Hypothesis: TypeAlias = tuple[Sequence[int], Sequence[int]]
# statistic, p-value, decisive p-value, rank, tied, forced, exhausted, underdetermined
_Outcome: TypeAlias = tuple[float, float, float, float, bool, bool, bool, bool]

class SignificanceTests:
    def __init__(
        self,
        x: Floats,
        y: Floats,
        window: int,
        regression: RegressionOptions,
        reduction: str,
        size: int,
        threshold: float,
        rule: int,
    ) -> None: ...
    def run(
        self, hypotheses: Sequence[_Hypothesis], threads: int, progress: OnProgress, /
    ) -> list[_Outcome]: ...
    # outcome, key, residuals, bandwidths, underdetermined windows
    def detail(
        self, tested: Sequence[int], null: Sequence[int], threads: int, /
    ) -> tuple[_Outcome, Floats, Floats, Floats, int]: ...
    def component(self, group: Sequence[int], threads: int, /) -> Floats: ...

# MEKRO

# loss, lambda * d loss / d lambda, fitted values
def mekro_loss(
    x: Floats,
    y: Floats,
    weights: Floats,
    categorical: Sequence[bool],
    columns: Sequence[int],
    inverse_bandwidths: Floats,
    threads: int,
    /,
) -> tuple[float, Floats, Floats]: ...

# per tau: inverse bandwidths, loss, trace, converged
def mekro_path(
    x: Floats,
    y: Floats,
    weights: Floats,
    categorical: Sequence[bool],
    candidates: Sequence[int],
    taus: Sequence[float],
    max_iterations: int,
    threads: int,
    progress: OnProgress,
    /,
) -> list[tuple[Floats, float, float, bool]]: ...
def mekro_predict(
    x: Floats,
    y: Floats,
    weights: Floats,
    categorical: Sequence[bool],
    inverse_bandwidths: Floats,
    points: Floats,
    threads: int,
    /,
) -> Floats: ...

# Support

def log_chi_square_tail(x: float, degrees: float, /) -> float: ...
def minimise(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    tolerance: float,
    max_iterations: int,
    /,
) -> tuple[Floats, bool]: ...
