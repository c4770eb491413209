"""Testing whether covariates matter."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._inputs.times import TimeScale
from .._localpoly.options import reported_bandwidth
from .._support import arguments
from .._support.progress import Progress
from .._support.results import Result, Tabular, describe_rows, format_table
from .._support.types import Columns, Floats, Ints, NanPolicy, Seed, TableLike
from .._support.warnings import ConstantColumnWarning, warn, warn_about_fit
from . import plots
from .evidence import RobustTests, ROptions, Tests, choose_tests, warn_if_unreliable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class ModelCheckResult(Result):
    """The outcome of a window test.

    Attributes
    ----------
    p_value : float
        The accurate upper tail, also where R's rounds to 0.
    statistic : float
        The z statistic. With ``robust=True``, the normal quantile of the p-value.
    bandwidth : float, ndarray or None
        Of the null fit, per covariate after reduction. None if no local polynomial was fitted.
    predicted, residuals : ndarray
        Of the null fit, in the order of the rows.
    key : ndarray
        What the residuals were ordered by: the tested column, or a group's supervised component.
        For a group with ``robust=True``, its most significant column.
    tested : ndarray of int
        The tested columns, counted from `index_base`.
    names : list of str
        Their names.
    p : int
        The window size.
    index_base : int
        0 or 1.
    robust : bool
        Whether the robust test was used.
    n_omitted : int
        Rows dropped by ``nan_policy="omit"``.
    """

    p_value: float
    statistic: float
    bandwidth: float | Floats | None
    predicted: Floats
    residuals: Floats
    key: Floats
    tested: Ints
    names: list[str]
    p: int
    index_base: int
    robust: bool
    n_omitted: int
    # The key's scale, if the key is one column of dates or times, and the labels of the rows.
    _time: TimeScale | None = None
    _index: Any = None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the residuals against the tested covariate, with the window means."""
        label = ", ".join(self.names[:4]) + (", ..." if len(self.names) > 4 else "")
        if len(self.names) > 1:
            label = f"{'most significant' if self.robust else 'supervised component'} of {label}"
        scale = _inputs.Schema(1, (label,), times={0: self._time} if self._time else {}).scale(
            0, self.key
        )
        return plots.window_means(ax, scale, self.residuals, self.p, self.response, self.p_value)

    def _headline(self) -> list[str]:
        return [
            f"{'Robust window' if self.robust else 'Window'} test with p = {self.p}",
            f"{describe_rows(len(self.key), self.n_omitted)}; indices count from {self.index_base}",
        ]

    def _table(self) -> Tabular:
        return {
            "index": [", ".join(map(str, self.tested))],
            "name": [", ".join(self.names)],
            "statistic": [self.statistic],
            "p_value": [self.p_value],
        }

    def _details(self) -> list[str]:
        lines = []
        if self.bandwidth is not None:
            lines = [f"bandwidth: {np.array2string(np.asarray(self.bandwidth), threshold=10)}"]
        return lines + format_table(
            {
                "row": range(len(self.key)) if self._index is None else list(self._index),
                "predicted": self.predicted,
                "residual": self.residuals,
            },
            10,
        )


def _check(
    tests: Tests, data: _inputs.Data, tested: list[int], base: int, n_jobs: int | None
) -> ModelCheckResult:
    null = sorted(set(range(data.x.schema.width)).difference(tested))
    detail = tests.detail(tested, null, arguments.threads(n_jobs))
    evidence = detail.evidence
    names = [data.x.schema.name(j, base) for j in tested]
    if evidence.statistic == -np.inf and not np.ptp(data.x.values[:, tested], axis=0).any():
        warn(
            f"the tested column(s) {', '.join(names)} are constant, so the p-value is 1",
            ConstantColumnWarning,
        )
    warn_about_fit(evidence.exhausted, detail.underdetermined)
    warn_if_unreliable(data, "significance", names if evidence.tied else (), evidence.forced)
    return ModelCheckResult(
        p_value=evidence.p_value,
        statistic=evidence.statistic,
        bandwidth=None if detail.bandwidths is None else reported_bandwidth(detail.bandwidths),
        predicted=data.y - detail.residuals,
        residuals=detail.residuals,
        key=detail.key,
        tested=np.array([j + base for j in tested], dtype=np.intp),
        names=names,
        p=tests.window,
        index_base=base,
        robust=isinstance(tests, RobustTests),
        _time=data.x.schema.times.get(tested[0]) if len(tested) == 1 else None,
        _index=data.index,
        **data.provenance(base),
    )


@_inputs.public_call
@arguments.r_compatible
def npmodelcheck(
    X: TableLike,
    Y: TableLike,
    ind_test: Columns,
    p: int = 7,
    degree_pol: int = 0,
    kernel_type: str = "epanech",
    bandwidth: str | ArrayLike = "CV",
    gridsize: int = 30,
    dim_red: int | tuple[int, int] | list[int] = (1, 10),
    *,
    index_base: int = 0,
    robust: bool = False,
    rng: Seed = None,
    spc_threshold: float = 0.3,
    spc_rule: int | None = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ModelCheckResult:
    """Test whether a covariate, or a group of them, affects the mean of Y given the others.

    Parameters
    ----------
    X : array_like or data frame, shape (n,) or (n, d)
        Covariates.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    ind_test : int, str, or sequence of them
        The columns to test, by index or by name.
    p : int
        The window size: odd, at least 3, and below n.
    degree_pol : int
        The degree of the null fit, as in `localpoly_reg`.
    kernel_type : str
        Its kernel.
    bandwidth : str or array_like
        Its bandwidth or bandwidth rule.
    gridsize : int
        Its candidates per column.
    dim_red : 0, (1, H) or (2, k)
        How the untested columns are reduced before the fit: not at all, by sliced inverse
        regression with H slices, or to k supervised principal components.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    robust : bool
        Use the test whose p-value holds where R's does not: with correlated, skewed or heavily
        tied covariates, and far into the tail. It fits its own null model, so giving an argument
        of R's null fit with it is an error.
    rng : int or numpy.random.Generator, optional
        Breaks ties when `robust`. By default the same data always give the same result.
    spc_threshold : float
        A column enters a supervised component if its own p-value is below this.
    spc_rule : {None, 1, 2}
        None is R's rule. 1 and 2 are the rules of Zambom and Akritas (2015): at least two columns
        enter, and under rule 2 so does the best column that missed the threshold.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.

    Returns
    -------
    ModelCheckResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import npmodelcheck
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 3))
    >>> y = X[:, 0] + np.cos(3 * X[:, 1]) + rng.normal(size=300)
    >>> npmodelcheck(X, y, 1).p_value < 1e-6
    True
    >>> npmodelcheck(X, y, 2).p_value > 0.05
    True
    """
    data = _inputs.read_data(X, Y, nan_policy)
    base = arguments.base(index_base)
    tested = data.x.schema.locate(ind_test, "ind_test", base)
    options = ROptions(
        degree_pol, kernel_type, bandwidth, gridsize, dim_red, spc_threshold, spc_rule
    )
    with Progress(progress):
        return _check(choose_tests(data, p, robust, rng, options), data, tested, base, n_jobs)


@_inputs.public_call
def window_test(
    X: TableLike,
    residuals: TableLike,
    p: int = 7,
    *,
    robust: bool = False,
    rng: Seed = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
) -> ModelCheckResult:
    """Test whether the mean of residuals from your own null model varies with a covariate.

    The test knows nothing of that model, so any bias in it that follows `X` counts as an effect.

    Parameters
    ----------
    X : array_like or data frame, shape (n,) or (n, d)
        The covariate to test. Several columns are tested as a group.
    residuals : array_like, shape (n,)
        Of any null model.
    p : int
        The window size: odd, at least 3, and below n.
    robust : bool
        Break ties without regard to the order of the rows, and calibrate the tail.
    rng : int or numpy.random.Generator, optional
        Breaks ties when `robust`. By default the same data always give the same result.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.

    Returns
    -------
    ModelCheckResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import window_test
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> y = x + np.cos(3 * x) + noise
    >>> window_test(x, y - np.polyval(np.polyfit(x, y, 1), x), robust=True).p_value < 1e-4
    True
    """
    data = _inputs.read_data(X, residuals, nan_policy, response="residuals")
    _inputs.require_varying(data.y, "residuals")
    tests = choose_tests(data, p, robust, rng, ROptions())
    return _check(tests, data, list(range(data.x.schema.width)), 0, n_jobs)
