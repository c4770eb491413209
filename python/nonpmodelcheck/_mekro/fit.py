"""MEKRO: kernel regression that selects its own variables."""

import functools
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import _inputs
from .._support import arguments
from .._support.execution import Runner
from .._support.progress import Progress
from .._support.results import Result, Tabular, describe_rows, format_table
from .._support.types import Columns, Floats, Ints, NanPolicy, TableLike
from .._support.warnings import ConvergenceWarning, warn
from . import plots, tau_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAUS_PER_CHUNK = 2
_LEAST_SUBSAMPLE = 20


@dataclass(frozen=True, eq=False)
class MekroPath:
    """The solutions at each tau that was tried, in ascending order.

    Attributes
    ----------
    tau, aicc, loss, df : ndarray, shape (k,)
        `loss` is the mean squared residual, and `df` the trace of the smoother matrix.
    inverse_bandwidths : ndarray, shape (k, d)
        One row per tau.
    """

    tau: Floats
    inverse_bandwidths: Floats
    aicc: Floats
    loss: Floats
    df: Floats

    def __len__(self) -> int:
        return len(self.tau)


class _FittedValues:
    """A field that may be given as None, and is then worked out when first read."""

    def __set__(self, result: "MekroResult", values: Floats | None) -> None:
        vars(result)["predicted"] = values

    def __get__(self, result: "MekroResult | None", owner: type) -> "Floats | _FittedValues":
        if result is None:
            return self
        values: Floats | None = vars(result)["predicted"]
        if values is None:
            data = tau_path.Standardised.of(result._x, result._y, result._schema)
            with Progress(None):
                values = data.fitted(result.inverse_bandwidths, arguments.threads(None))
            self.__set__(result, values)
        return values


@dataclass(frozen=True, repr=False, eq=False)
class MekroResult(Result):
    """A MEKRO fit.

    Attributes
    ----------
    selected : ndarray of int
        The columns in use, ascending and counted from `index_base`.
    names : list of str
        Their names.
    inverse_bandwidths : ndarray, shape (d,)
        One per column of X, in inverse standard deviations; exactly 0 where not selected.
    tau : float
        Their sum.
    aicc, df : float
        The tuning criterion, and the trace of the smoother matrix.
    predicted : ndarray
        The fitted values. They take quadratic time, so with `subsample` they are worked out when
        first read.
    path : MekroPath
        The solutions at each tau tried.
    index_base : int
        0 or 1.
    n_omitted : int
        Rows dropped by ``nan_policy="omit"``.
    subsample : int or None
        At how many rows the loss was minimised, if not at all of them.
    """

    selected: Ints
    names: list[str]
    inverse_bandwidths: Floats
    tau: float
    aicc: float
    df: float
    predicted: Floats
    path: MekroPath
    index_base: int
    n_omitted: int
    _schema: _inputs.Schema
    _x: Floats
    _y: Floats
    subsample: int | None = None

    def predict(
        self,
        X: TableLike,
        *,
        nan_policy: NanPolicy = "raise",
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Floats:
        """Evaluate the fit at new points. A frame's columns are matched by name.

        A level unseen in training is equally far from every known level, and a point far from
        the data gets the response of the nearest rows. With ``nan_policy="omit"``, a row with a
        missing value gets NaN.
        """
        points = _inputs.read_points(X, self._schema, "X", nan_policy).values
        data = tau_path.Standardised.of(self._x, self._y, self._schema)
        threads = arguments.threads(n_jobs)
        with Progress(progress):
            return _inputs.at_complete_rows(
                lambda rows: data.predict(self.inverse_bandwidths, rows, threads), points
            )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the inverse bandwidths against tau, with the AICc curve."""
        labels = dict(zip((self.selected - self.index_base).tolist(), self.names, strict=True))
        return plots.solution_path(
            ax, self.path.tau, self.path.inverse_bandwidths, self.path.aicc, self.tau, labels
        )

    def _headline(self) -> list[str]:
        return [
            f"MEKRO: {len(self.selected)} of {self._schema.width} variables at tau = {self.tau:.4g}"
            f" (AICc {self.aicc:.4g}, df {self.df:.3g})",
            describe_rows(len(self._y), self.n_omitted)
            + (f", scored at {self.subsample}" if self.subsample else "")
            + f"; indices count from {self.index_base}",
        ]

    def _table(self) -> Tabular:
        values = self.inverse_bandwidths[self.selected - self.index_base]
        return {"index": self.selected, "name": self.names, "inverse_bandwidth": values}

    def _details(self) -> list[str]:
        sizes = np.count_nonzero(self.path.inverse_bandwidths, axis=1)
        return format_table(
            {"tau": self.path.tau, "variables": sizes, "df": self.path.df, "aicc": self.path.aicc}
        )


# Set afterwards, so that dataclasses does not take it for a default.
MekroResult.predicted = _FittedValues()  # type: ignore[assignment]


@_inputs.public_call
def mekro(
    X: TableLike,
    Y: TableLike,
    *,
    tau: float | None = None,
    subsample: int | None = None,
    categorical: Columns | None = None,
    index_base: int = 0,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> MekroResult:
    """Fit a kernel regression that selects its own variables (White, Stefanski and Wu, 2017).

    Each column gets an inverse bandwidth. They minimise the squared error under the constraint
    that they sum to tau, which drives those of irrelevant columns to exactly 0.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Covariates. Columns of strings or categories are treated as categorical.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    tau : float, optional
        The sum of the inverse bandwidths. By default it is chosen by AICc.
    subsample : int, optional
        Minimise the loss at this many rows, each still fitted from all the rows, and take AICc at
        16 times as many. The time is then linear in n, and the result approximates the exact one;
        500 is a good choice. The rows depend on the data alone.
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
    MekroResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import mekro
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(200, 6))
    >>> y = np.sin(6 * X[:, 1] * X[:, 4]) + rng.normal(0, 0.2, 200)
    >>> mekro(X, y).selected.tolist()
    [1, 4]
    """
    base = arguments.base(index_base)
    data = _inputs.read_data(
        X, Y, nan_policy, _inputs.CATEGORIES, categorical=categorical, index_base=base
    )
    fixed = None if tau is None else arguments.number(tau, "tau", 0, 1e6, closed=True)
    if subsample is not None:
        subsample = arguments.integer(subsample, "subsample", _LEAST_SUBSAMPLE)
        subsample = subsample if subsample < len(data.y) else None
    work = tau_path.Standardised.of(data.x.values, data.y, data.x.schema)
    if subsample is not None:
        work = work.scoring(subsample)
    with Runner(n_jobs, progress, executor, "values of tau") as runner:
        solve = functools.partial(runner.map, work, grain=_TAUS_PER_CHUNK)
        path = tau_path.search(solve) if fixed is None else solve([fixed])
        best = path[tau_path.best_position(path)]
        predicted = None if subsample else work.fitted(best.inverse_bandwidths, runner.threads)

    if failed := [f"{each.tau:g}" for each in path if not each.converged]:
        warn(
            f"the optimiser did not converge at tau = {', '.join(failed)}; the fit uses tau = "
            f"{best.tau:g}",
            ConvergenceWarning,
        )
    elif fixed is None and best is path[-1]:
        warn(
            f"AICc was still falling at tau = {best.tau:g}, where the search ends",
            ConvergenceWarning,
        )
    selected = np.flatnonzero(best.inverse_bandwidths)
    return MekroResult(
        selected=selected + base,
        names=[data.x.schema.name(j, base) for j in selected.tolist()],
        inverse_bandwidths=best.inverse_bandwidths,
        tau=best.tau,
        aicc=best.aicc,
        df=best.df,
        predicted=predicted,  # type: ignore[arg-type]
        path=MekroPath(
            tau=np.array([each.tau for each in path]),
            inverse_bandwidths=np.array([each.inverse_bandwidths for each in path]),
            aicc=np.array([each.aicc for each in path]),
            loss=np.array([each.loss for each in path]),
            df=np.array([each.df for each in path]),
        ),
        index_base=base,
        **data.provenance(base),
        _schema=data.x.schema,
        _x=data.x.values,
        _y=data.y,
        subsample=subsample,
    )
