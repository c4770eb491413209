from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeAlias

from ._support.types import Floats, Ints, OnProgress

build: str
# Hears, during a long call, what share of its current loop is done.
watcher: ContextVar[Callable[[float], None] | None]

# Smoothing

class RegressionOptions:
    def __init__(
        self,
        kernel: str,
        degree: int,
        rule: str,
        gridsize: int,
        bandwidths: Floats | None,
        neighbours: int,
        weights: Floats | None,
        /,
    ) -> None: ...

class Regression:
    bandwidths: Floats
    grid: Floats
    scores: Floats
    neighbours: int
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

# standard errors, degrees of freedom
def regression_errors(
    x: Floats,
    y: Floats,
    options: RegressionOptions,
    points: Floats,
    term: int,
    residual_degree: int | None,
    at_rows: Floats,
    threads: int,
    /,
) -> tuple[Floats, Floats]: ...
def leave_one_out(x: Floats, y: Floats, options: RegressionOptions, threads: int, /) -> Floats: ...

# Significance tests

# The tested columns and the null columns.
_Hypothesis: TypeAlias = tuple[Sequence[int], Sequence[int]]
# statistic, p-value, decisive p-value, rank, tied, forced, exhausted, underdetermined
_Outcome: TypeAlias = tuple[float, float, float, float, bool, bool, bool, bool]

class ClassicTests:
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
        directions: Floats | None,
    ) -> None: ...
    def run(
        self, hypotheses: Sequence[_Hypothesis], threads: int, progress: OnProgress, /
    ) -> list[_Outcome]: ...
    # outcome, key, residuals, bandwidths, underdetermined windows
    def detail(
        self, tested: Sequence[int], null: Sequence[int], threads: int, /
    ) -> tuple[_Outcome, Floats, Floats, Floats, int]: ...
    def directions(self, among: Sequence[int], threads: int, /) -> Floats: ...
    def component(self, group: Sequence[int], threads: int, /) -> Floats: ...

class RobustTests:
    def __init__(
        self, x: Floats, y: Floats, window: int, quantiles: Floats, seed: int, threads: int, /
    ) -> None: ...
    # per test: ln p, rank
    def run(
        self, hypotheses: Sequence[_Hypothesis], threads: int, progress: OnProgress, /
    ) -> list[tuple[float, float]]: ...
    # ln p, the strongest tested column, residuals
    def detail(
        self, tested: Sequence[int], null: Sequence[int], threads: int, /
    ) -> tuple[float, int, Floats]: ...

_Verdict: TypeAlias = tuple[float, float, int, int, int, float, float, int]
# share, chance and noise by the looks and by the fits; total, reach, missed
_Size: TypeAlias = tuple[
    tuple[float, float, float], tuple[float, float, float], float, float, float
]
_Misfit: TypeAlias = tuple[_Verdict, _Size, tuple[float, float, Floats]]

def depend_in_row_order(
    residuals: Floats, x: Floats, y: Floats, labels: Sequence[int], /
) -> bool: ...
def cauchy_combination(log_p: Floats, weights: Floats, /) -> float: ...
def order_of_ties(
    x: Floats,
    y: Floats,
    levels: Sequence[int],
    clusters: Sequence[int],
    weights: Floats,
    classes: int,
    /,
) -> Ints: ...
def rows_in_bins(x: Floats, count: int, /) -> tuple[Ints, list[int]]: ...
def binned_means(
    x: Floats, residuals: Floats, weights: Floats, clusters: Sequence[int], count: int, /
) -> Floats: ...
def is_sorted(values: Floats, /) -> bool: ...
def l_skewness(values: Floats, /) -> float: ...
def wild_rows(residuals: Floats, y: Floats, /) -> list[int]: ...

class MultiscaleTests:
    def __init__(
        self,
        x: Floats,
        y: Floats,
        levels: Sequence[int],
        clusters: Sequence[int],
        weights: Floats,
        classes: int,
        is_timed: bool,
        quantiles: Floats,
        threads: int,
        /,
    ) -> None: ...
    # per test: a verdict, the next fields of _engine.multiscale.Outcome, a size, clues and a bias
    def run(
        self,
        hypotheses: Sequence[_Hypothesis],
        purpose: int,
        threads: int,
        progress: OnProgress,
        /,
    ) -> list[tuple[Any, ...]]: ...
    # two columns and a rough ln p, the most promising first
    def pairs(
        self, candidates: Sequence[int], null: Sequence[int], count: int, threads: int, /
    ) -> list[tuple[int, int, float]]: ...
    # three columns, or -1 each, and a rough ln p by Bonferroni's rule
    def triple(
        self, candidates: Sequence[int], null: Sequence[int], threads: int, /
    ) -> tuple[list[int], float]: ...
    # per column: the ln p of its strongest term, the columns of all its terms and of that one, and
    # the variance left beside them
    def proxies(
        self,
        columns: Sequence[int],
        candidates: Sequence[int],
        null: Sequence[int],
        threads: int,
        /,
    ) -> list[tuple[float, list[int], list[int], float]]: ...
    # the columns that enter an additive model while their ln p is below that of the level, and
    # they add the least share of the variance
    def leaders(
        self,
        candidates: Sequence[int],
        null: Sequence[int],
        level: float,
        least: float,
        threads: int,
        /,
    ) -> list[int]: ...
    # the canonical one, which follows from the values alone
    def row_order(self) -> list[int]: ...
    def is_large(self, columns: Sequence[int], /) -> bool: ...

# per column and for the whole model: a verdict, a size and clues; the residuals
def find_misfits(
    x: Floats,
    levels: Sequence[int],
    residuals: Floats,
    step: float,
    design: Floats,
    absorbed: Floats,
    root: Sequence[tuple[Ints, Ints, Floats]],
    clusters: Sequence[int],
    weights: Floats,
    quantiles: Floats,
    threads: int,
    progress: OnProgress,
    /,
) -> tuple[list[_Misfit], _Misfit, Floats]: ...
def smooth_means(
    x: Floats,
    y: Floats,
    clusters: Sequence[int],
    weights: Floats,
    detail: int,
    quantiles: Floats,
    /,
) -> tuple[int, Floats, Floats, Floats, float, float, float]: ...

class CountTests:
    def __init__(self, x: Floats, /) -> None: ...
    # ln p, Cramer's V squared, the rows, and whether each side varies within a stratum
    def test(
        self, first: Sequence[int], second: Sequence[int], given: Sequence[int], /
    ) -> tuple[float, float, float, bool, bool]: ...

class IndependenceTests:
    def __init__(
        self,
        x: Floats,
        key: Floats,
        levels: Sequence[int],
        clusters: Sequence[int],
        quantiles: Floats,
        threads: int,
        /,
    ) -> None: ...
    # the fields of _independence.table.Dependence
    def test(
        self,
        first: Sequence[int],
        second: Sequence[int],
        given: Sequence[int],
        in_detail: bool,
        threads: int,
        /,
    ) -> tuple[Any, ...]: ...

# MEKRO

# loss, lambda * d loss / d lambda, fitted values
def mekro_loss(
    x: Floats,
    y: Floats,
    weights: Floats,
    categorical: Sequence[bool],
    columns: Sequence[int],
    inverse_bandwidths: Floats,
    scored: int,
    slopes: bool,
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
    scored: int,
    judged: int,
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

# Smoothing splines

class SplineOptions:
    def __init__(
        self,
        terms: Sequence[Sequence[int]],
        linear_terms: int,
        levels: Sequence[int],
        knot_rows: Sequence[int],
        weights: Floats | None,
        /,
    ) -> None: ...

# (knots, theta, kernel coefficients, parametric coefficients), residuals, trace, converged, stiff
def fit_spline(
    x: Floats, y: Floats, options: SplineOptions, threads: int, /
) -> tuple[tuple[Floats, Floats, Floats, Floats], Floats, float, bool, bool]: ...

# coefficients, predictor, working weights, dispersion, trace, converged, too stiff, separated
def fit_likelihood(
    x: Floats,
    y: Floats,
    weights: Floats,
    offset: Floats,
    is_poisson: bool,
    options: SplineOptions,
    threads: int,
    /,
) -> tuple[
    tuple[Floats, Floats, Floats, Floats], Floats, Floats, float, float, bool, bool, bool
]: ...
def predict_spline(
    x: Floats,
    options: SplineOptions,
    knots: Floats,
    theta: Floats,
    kernel: Floats,
    parametric: Floats,
    points: Floats,
    term: int | None,
    threads: int,
    /,
) -> Floats: ...
def spline_posterior(
    x: Floats,
    options: SplineOptions,
    knots: Floats,
    theta: Floats,
    kernel: Floats,
    parametric: Floats,
    points: Floats,
    term: int | None,
    whole: bool,
    threads: int,
    /,
) -> Floats: ...

# HSIC

def hsic(x: Floats, y: Floats, threads: int, /) -> float: ...
def gof_statistic(
    against: Floats,
    categorical: Sequence[bool],
    residuals: Floats,
    trace: float,
    standardise: bool,
    threads: int,
    /,
) -> float: ...
def draw_resample(seed: int, rows: int, /) -> tuple[list[int], list[int]]: ...
def bootstrap(
    against: Floats,
    categorical: Sequence[bool],
    residuals: Floats,
    trace: float,
    standardise: bool,
    x: Floats,
    y: Floats,
    smoother: SplineOptions | Callable[[Ints, Floats], tuple[Floats, float]],
    seeds: Sequence[int],
    threads: int,
    progress: OnProgress,
    /,
) -> Floats: ...

# Support

def calibration_stage(
    directions: Floats,
    sizes: Sequence[int],
    residuals: Floats,
    nuisance: Floats,
    labels: Sequence[int],
    step: float,
    is_of_levels: bool,
    /,
) -> list[tuple[float, float, float, float]]: ...
def log_chi_square_tail(x: float, degrees: float, /) -> float: ...
def cube_roots(value: int, /) -> tuple[int, int]: ...
def decay(exponents: Floats, repeats: int, /) -> Floats: ...
def minimise(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    tolerance: float,
    max_iterations: int,
    /,
) -> tuple[Floats, bool]: ...
