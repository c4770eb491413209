"""The Hilbert-Schmidt independence criterion, and the goodness-of-fit test built on it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, _inputs
from .._inputs.groups import listed
from .._spline.model import columns_of
from .._support import arguments
from .._support.execution import Runner
from .._support.progress import Progress
from .._support.results import Result, Tabular, describe_rows, format_table
from .._support.types import Columns, Floats, NanPolicy, OnProgress, Seed, TableLike
from .._support.warnings import ReliabilityWarning, warn
from . import plots
from .smoothers import TAKE_CATEGORIES, LinearSmoother, Smoother

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESAMPLES_PER_CHUNK = 25
_MAX_RESAMPLES = 10_000_000
# Residuals below this share of the spread of y are the rounding error of an exact fit.
_EXACT_FIT = 1e-10
# Outliers are far if the range is this many times that of the inner 98% of the rows.
_FAR, _FEWEST_FOR_OUTLIERS = 4, 20


def _in_widths(table: _inputs.Table, width: ArrayLike, name: str) -> Floats:
    widths = arguments.widths(width, name)
    if widths.shape not in ((1,), (table.schema.width,)):
        raise ValueError(
            f"{name} must be a number, or one for each of the {table.schema.width} columns"
        )
    scaled: Floats = (table.values - table.values[0]) / widths
    return scaled


@_inputs.public_call
def hsic(
    X: TableLike,
    Y: TableLike,
    *,
    x_width: ArrayLike = 1.0,
    y_width: ArrayLike = 1.0,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> float:
    """Return the Hilbert-Schmidt independence criterion, tr(KHLH) / n^2.

    K and L are Gaussian Gram matrices, exp(-||(a - b) / width||^2), and H centres them. The data
    are not rescaled. Time is linear in n for a few columns that span a few widths, and
    otherwise quadratic.

    Parameters
    ----------
    X, Y : array_like or data frame
        Each has n rows, and one or more columns. Y may name a column of X.
    x_width, y_width : float or array_like
        The kernel widths; a scalar, or one per column.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import hsic
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> hsic(x, x**2) > 20 * hsic(x, noise)
    True
    """
    if isinstance(Y, str):
        X, named = _inputs.take_named(X, {"Y": Y})
        Y = named["Y"]
    (x, y), _ = _inputs.align([_inputs.read_table(X, "X"), _inputs.read_table(Y, "Y")], nan_policy)
    with Progress(progress):
        return _core.hsic(
            _in_widths(x, x_width, "x_width"),
            _in_widths(y, y_width, "y_width"),
            arguments.threads(n_jobs),
        )


@dataclass(frozen=True, repr=False, eq=False)
class HsicResult(Result):
    """The outcome of the HSIC goodness-of-fit test.

    Attributes
    ----------
    p_value : float
        (1 + resamples at least as large as the statistic) / (1 + resamples).
    statistic : float
        n times the HSIC between the residuals and the covariates.
    null_distribution : ndarray
        The statistic of each resample.
    predicted, residuals : ndarray
        Of the fit that was tested.
    df : float
        Its degrees of freedom.
    smoother : str
        Its name.
    against : str
        ``"X"`` for lack of fit, ``"Z"`` for outside covariates.
    names : list of str
        The columns of that table.
    n_omitted : int
        Rows dropped by ``nan_policy="omit"``.
    """

    p_value: float
    statistic: float
    null_distribution: Floats
    predicted: Floats
    residuals: Floats
    df: float
    smoother: str
    against: str
    names: list[str]
    n_omitted: int

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the null distribution and the observed statistic."""
        return plots.null_distribution(ax, self.null_distribution, self.statistic, self.p_value)

    def _headline(self) -> list[str]:
        listed = ", ".join(self.names[:8]) + (", ..." if len(self.names) > 8 else "")
        return [
            f"HSIC test of the {self.smoother} fit's residuals against {self.against} ({listed})",
            describe_rows(len(self.residuals), self.n_omitted)
            + f"; {len(self.null_distribution)} resamples",
        ]

    def _table(self) -> Tabular:
        return {"df": [self.df], "statistic": [self.statistic], "p_value": [self.p_value]}

    def _details(self) -> list[str]:
        levels = [0.5, 0.9, 0.95, 0.99]
        return format_table(
            {"null quantile": levels, "statistic": np.quantile(self.null_distribution, levels)}
        )


@dataclass(frozen=True)
class _Bootstrap:
    against: Floats
    categorical: list[bool]
    residuals: Floats
    df: float
    scale: bool
    x: Floats
    y: Floats
    smoother: Smoother

    def observed(self, threads: int) -> float:
        return _core.gof_statistic(
            self.against, self.categorical, self.residuals, self.df, self.scale, threads
        )

    def run(self, seeds: Sequence[int], threads: int, progress: OnProgress) -> list[float]:
        statistics: list[float] = _core.bootstrap(
            self.against,
            self.categorical,
            self.residuals,
            self.df,
            self.scale,
            self.x,
            self.y,
            self.smoother.refit(self.x),
            seeds,
            threads,
            progress,
        ).tolist()
        return statistics


def _without_far_outliers(column: Floats) -> tuple[float, float]:
    """The ends of a column, unless a few values stretch its range several times over."""
    ordered, few = np.sort(column), max(1, len(column) // 100)
    if len(column) >= _FEWEST_FOR_OUTLIERS:
        low, high = ordered[few], ordered[-1 - few]
        if 0 < _FAR * (high - low) < ordered[-1] - ordered[0]:
            ordered = ordered[(ordered >= 2 * low - high) & (ordered <= 2 * high - low)]
    return ordered[0], ordered[-1]


def _kernel_coordinates(table: _inputs.Table, scale: bool, width: float) -> Floats:
    is_categorical = table.schema.categorical()
    lows, highs = np.transpose([_without_far_outliers(column) for column in table.values.T])
    units = width * np.where(scale & (highs > lows), highs - lows, 1)
    coordinates = np.where(is_categorical, table.values, (table.values - lows) / units)
    coordinates[:, list(table.schema.ignored)] = 0
    return np.asfortranarray(np.clip(coordinates, -1e150, 1e150))


@_inputs.public_call
def hsic_gof(
    X: TableLike,
    Y: TableLike,
    *,
    Z: TableLike = None,
    smoother: str | LinearSmoother = "ssanova",
    terms: Iterable[Columns] | None = None,
    n_resamples: int = 999,
    scale: bool = True,
    width: float = 1.0,
    rng: Seed = None,
    categorical: Columns | None = None,
    index_base: int = 0,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> HsicResult:
    """Test whether a fit's residuals are independent of its covariates, or of other ones.

    This is the bootstrap test of Teran Hidalgo, Wu, Engel and Kosorok. It tests independence, so
    it also rejects when only the variance of the errors depends on the covariates.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        The covariates of the fit.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    Z : array_like, data frame, str or list of str, optional
        Outside covariates, or the names of the columns of X that hold them. If given,
        the test asks whether they belong in the model.
    smoother : {"ssanova", "localpoly", "mekro", "linear"} or LinearSmoother
        What is fitted, and refitted on every resample. ``"localpoly"`` is local linear, with CV.
    terms : list, optional
        The model of ``"ssanova"`` or ``"linear"``, as in `ssanova`. By default, all main effects.
    n_resamples : int
        Bootstrap resamples.
    scale : bool
        Map each covariate to [0, 1] and divide the residuals by their standard deviation, so that
        units do not matter; far outliers fall outside [0, 1]. False applies the paper's kernels of
        width 1 to the data as they are.
    width : float
        Of the covariates' kernel, after any scaling. The paper's 1 sees mostly monotone
        departures; 0.3 has far more power against curved ones.
    rng : int or numpy.random.Generator, optional
        The only source of randomness: the result does not depend on `n_jobs` or `executor`.
    categorical : int, str, or sequence of them, optional
        Numeric columns of X to treat as categorical too.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.
    executor : concurrent.futures.Executor, optional
        Where the independent pieces of the work run, in place of local threads.

    Returns
    -------
    HsicResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import hsic_gof
    >>> rng = np.random.default_rng(1)
    >>> X = rng.uniform(size=(200, 2))
    >>> y = 8 * X[:, 0] * X[:, 1] + rng.normal(0, 0.5, 200)
    >>> hsic_gof(X, y, n_resamples=199, rng=1).p_value
    0.005
    >>> hsic_gof(X, y, terms=[0, 1, (0, 1)], n_resamples=199, rng=1).p_value > 0.05
    True
    """
    base = arguments.base(index_base)
    terms = listed(terms)
    takes_categories = isinstance(smoother, str) and smoother in TAKE_CATEGORIES
    if categorical is not None and not takes_categories:
        raise ValueError(
            'categorical applies only to the smoothers "ssanova", "mekro" and "linear"'
        )
    data = _inputs.read_data(
        X,
        Y,
        nan_policy,
        _inputs.CATEGORIES if takes_categories else _inputs.NUMBERS,
        Z=Z,
        choose=columns_of(terms, base) if Z is not None else None,
        categorical=categorical,
        index_base=base,
    )
    _inputs.require_varying(data.y)
    if len(data.y) > 2 and np.isin(data.y, (data.y.min(), data.y.max())).all():
        warn(
            "Y has two values, so its residuals depend on X whatever the fit, and this test will "
            "reject. significance tests the mean of such a Y",
            ReliabilityWarning,
        )
    chosen = Smoother.read(smoother, terms, data.x.schema, base)
    count = arguments.integer(n_resamples, "n_resamples", 1, _MAX_RESAMPLES)
    scale, generator = arguments.flag(scale, "scale"), arguments.generator(rng)
    runner = Runner(n_jobs if chosen.own is None else 1, progress, executor, "resamples", count)
    threads = arguments.threads(n_jobs)

    x, y, against = chosen.design(data.x.values), data.y, data.others.get("Z", data.x)
    with Progress(progress):
        fit = chosen.fit(x, y, threads)
    if fit.df > len(y) - 0.999:
        raise ValueError(
            f"the {chosen.name} fit uses {fit.df:.3g} degrees of freedom on {len(y)} rows, which "
            'leaves no residuals to test; use fewer columns or terms, or smoother="mekro"'
        )
    fit.warn()
    residuals = fit.residuals * (np.abs(fit.residuals).max() > _EXACT_FIT * np.ptp(y))
    work = _Bootstrap(
        _kernel_coordinates(against, scale, arguments.number(width, "width", 1e-50, 1e50)),
        against.schema.categorical(),
        residuals,
        fit.df,
        scale,
        x,
        y,
        chosen,
    )
    with runner:
        statistic = work.observed(threads)
        seeds = generator.integers(2**63, size=count).tolist()
        resampled = np.array(runner.map(work, seeds, _RESAMPLES_PER_CHUNK))
    return HsicResult(
        p_value=(1 + int(np.sum(resampled >= statistic))) / (1 + count),
        statistic=statistic,
        null_distribution=resampled,
        predicted=y - residuals,
        residuals=residuals,
        df=fit.df,
        smoother=chosen.name,
        against=against.argument,
        names=[
            against.schema.name(j, base, against.argument.lower()) for j in against.schema.used()
        ],
        **data.provenance(base),
    )
