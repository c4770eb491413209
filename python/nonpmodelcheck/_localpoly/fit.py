"""Local polynomial regression."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, _inputs
from .._support import arguments
from .._support.progress import Progress
from .._support.types import NanPolicy, TableLike
from .advice import warn_if_misled
from .options import (
    RULES,
    derivative_term,
    read_derivative,
    read_smoothing,
    reported_bandwidth,
)
from .result import LocalPolyResult, bandwidths_at, finish


@_inputs.public_call
@arguments.r_compatible
def localpoly_reg(
    X: TableLike,
    Y: TableLike,
    points: TableLike = None,
    bandwidth: str | ArrayLike = "CV",
    gridsize: int = 30,
    degree_pol: int = 0,
    kernel_type: str = "epanech",
    deriv: int | tuple[int, ...] = 0,
    *,
    weights: TableLike = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalPolyResult:
    """Fit a local polynomial regression, or one of its derivatives.

    Parameters
    ----------
    X : array_like or data frame, shape (n,) or (n, d)
        Covariates.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    points : array_like or data frame, optional
        Where to evaluate the fit; by default at `X`. A vector of length d is one point.
    bandwidth : {"CV", "GCV", "CV2", "GCV2", "Adp", "auto"} or array_like
        ``"auto"`` searches all columns jointly on a log scale, widens windows where the data are
        sparse, and is constant beyond them. The others are R's.
        ``"CV"`` and ``"GCV"`` search each column alone; ``"CV2"`` and ``"GCV2"`` search all
        combinations; ``"Adp"`` varies along a single column. Numbers give a scalar, one value per
        column, or one value or row per point.
    gridsize : int
        Candidates per column.
    degree_pol : int
        Up to 30 in one column, and up to 2 in several.
    kernel_type : str
        ``"box"``, ``"epanech"``, ``"biweight"``, ``"triweight"``, ``"triangular"``,
        ``"gaussian"`` or ``"trun.normal"``.
    deriv : int or tuple of int
        The derivative to estimate. A tuple gives the order in each column, so ``(0, 1)`` is the
        partial in the second of two. The bandwidth is always chosen for the curve itself.
    weights : array_like or str, optional
        Inverse variances, as in R's ``lm``, or the name of the column that holds them. Their scale
        does not matter, and 0 drops a row.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.

    Returns
    -------
    LocalPolyResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import localpoly_reg
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-3, 3, 500)
    >>> fit = localpoly_reg(x, np.sin(x) + rng.normal(0, 0.1, 500), degree_pol=1)
    >>> fit.predict([-1.57, 1.57]).round(1).tolist()
    [-1.0, 1.0]
    """
    data = _inputs.read_data(X, Y, nan_policy, weights=weights)
    x, y, schema = data.x.values, data.y, data.x.schema
    asked = None if points is None else _inputs.read_points(points, schema, "points")
    at, places = None if asked is None else asked.values, None
    smoothing = read_smoothing(
        kernel_type,
        degree_pol,
        bandwidth,
        gridsize,
        data,
        columns=schema.width,
        rules=(*RULES, "auto"),
        points=None if at is None else len(at),
    )
    orders = read_derivative(deriv, smoothing.degree, schema.width)
    term, threads = derivative_term(orders)[0], arguments.threads(n_jobs)

    adaptive = smoothing.rule == "Adp"
    if adaptive:
        order = np.argsort(x[:, 0], kind="stable")
        x, y, places = x[order], y[order], np.argsort(order) if at is None else None
    with Progress(progress):
        search = fit = _core.regress(
            x, y, smoothing.compiled(), None if adaptive else at, term, threads
        )
        if adaptive and at is not None:
            interpolated = smoothing._replace(bandwidths=bandwidths_at(at, x, search.bandwidths))
            fit = _core.regress(x, y, interpolated.compiled(), at, term, threads)

    if search.bandwidths.size == 1 and not (search.neighbours or search.exhausted or adaptive):
        warn_if_misled(x[:, 0], y, search, smoothing.kernel, at is None and not term)
    grid, shown = search.grid, data.x.shaped(x if at is None else at)
    return LocalPolyResult(
        x=data.x.shaped(x),
        y=y,
        points=schema.times[0].restore(shown) if schema.width == 1 and schema.times else shown,
        predicted=finish(fit, orders, search.exhausted, search.neighbours > 0),
        bandwidth=reported_bandwidth(fit.bandwidths),
        grid=grid if grid.size else None,
        scores=search.scores if grid.size else None,
        rule="CV" if adaptive and grid.size else smoothing.rule,
        degree_pol=smoothing.degree,
        kernel_type=smoothing.kernel,
        deriv=orders,
        **data.provenance(),
        neighbours=search.neighbours,
        _weights=data.weights,
        _schema=schema,
        _index=data.index if asked is None else asked.index,
        _places=places,
        _bandwidths=np.array(search.bandwidths),
        _anchors=x if adaptive or at is None else at,
    )
