"""Cubic smoothing-spline ANOVA."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _core, _inputs
from .._inputs.groups import listed
from .._support import arguments
from .._support.types import Columns, NanPolicy, TableLike
from .._support.warnings import ConvergenceWarning, warn
from .families import FAMILIES, mean_of, with_response_of
from .model import SplineModel, columns_of, warn_about_tuning
from .result import SSANOVAResult


def _read_basis_rows(rows: Any, data: _inputs.Data, base: int) -> list[int]:
    count = len(data.y) + data.n_omitted
    found = [
        arguments.integer(row, "basis_rows", base, count - 1 + base) - base
        for row in np.ravel(rows)
    ]
    if data.kept is not None:
        places = np.cumsum(data.kept) - 1
        found = [int(places[row]) for row in found if data.kept[row]]
    if not found:
        raise ValueError("basis_rows must hold at least one row that is used")
    return found


@_inputs.public_call
def ssanova(
    X: TableLike,
    Y: TableLike,
    *,
    terms: Iterable[Columns] | None = None,
    categorical: Columns | None = None,
    basis_rows: Iterable[int] | None = None,
    weights: TableLike = None,
    family: str = "gaussian",
    offset: TableLike = None,
    index_base: int = 0,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
) -> SSANOVAResult:
    """Fit a cubic smoothing-spline ANOVA, with one smoothing parameter per component.

    They are chosen by GCV, or for shares and counts by the unbiased risk estimate.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Covariates. Columns of strings or categories are treated as categorical.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    terms : list, optional
        Each item is a column, for its main effect, or a tuple of columns, for their interaction
        alone, which ``"a:b"`` also names. ``"a*b"`` is both main effects and their interaction. By
        default, all main effects.
    categorical : int, str, or sequence of them, optional
        Numeric columns of X to treat as categorical too.
    basis_rows : sequence of int, optional
        The rows that span the basis, like ``id.basis`` in gss. By default max(30, 10 n^(2/9))
        rows are chosen from the values of X, and up to 512 where the residuals ask for more.
    weights : array_like or str, optional
        Inverse variances, as in R's ``lm``, or the name of the column that holds them. Their scale
        does not matter, and 0 drops a row.
    family : {"gaussian", "binomial", "poisson"}
        The last two fit the logit or the logarithm of the mean, by penalised likelihood.
        ``"binomial"`` takes two levels, or shares. With either, the scale of `weights` matters:
        they are numbers of trials, or of rows.
    offset : array_like or str, optional
        A known term on the scale of the link, such as the logarithm of an exposure, or the name of
        the column that holds it.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    nan_policy : {"raise", "omit"}
        Whether a missing value is an error, or drops its row.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.

    Returns
    -------
    SSANOVAResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import ssanova
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(400, 2))
    >>> y = np.sin(np.pi * X[:, 0]) + 4 * X[:, 0] * X[:, 1] + rng.normal(0, 0.1, 400)
    >>> ssanova(X, y, terms=[0, 1, (0, 1)]).predict([0.5, 0.5]).round(1).tolist()
    [2.0]
    """
    base = arguments.base(index_base)
    terms, family = listed(terms), arguments.choice(family, "family", FAMILIES)
    data = _inputs.read_data(
        X,
        Y,
        nan_policy,
        _inputs.CATEGORIES,
        categorical=categorical,
        index_base=base,
        choose=columns_of(terms, base),
        weights=weights,
        offset=offset,
    )
    data = with_response_of(family, data)
    schema, rows = data.x.schema, len(data.y)
    model = SplineModel.read(terms, schema, base)._replace(weights=data.weights)
    if basis_rows is not None:
        model = model._replace(basis_rows=_read_basis_rows(basis_rows, data, base))
    x, y, threads = data.x.values, data.y, arguments.threads(n_jobs)
    offsets, is_separated = data.column("offset"), False
    if family == "gaussian":
        coefficients, residuals, df, converged, too_stiff = _core.fit_spline(
            x, y if offsets is None else y - offsets, model.compiled(), threads
        )
        sigma = float(np.linalg.norm(residuals) / np.sqrt(rows - df)) if df < rows else np.nan
        if model.weights is not None:
            residuals = residuals / np.sqrt(model.weights)
    else:
        trials = data.column("weights")
        coefficients, predictor, working, dispersion, df, converged, too_stiff, is_separated = (
            _core.fit_likelihood(
                x,
                y,
                np.ones(rows) if trials is None else trials,
                np.zeros(rows) if offsets is None else offsets,
                family == "poisson",
                model.compiled(),
                threads,
            )
        )
        model, sigma = model._replace(weights=working), dispersion**0.5
        residuals = y - mean_of(family, predictor)
    if df >= rows:
        raise ValueError(
            f"the unpenalised part of the model interpolates all {rows} row(s); use fewer terms, "
            "or mekro, which allows more columns than rows"
        )
    warn_about_tuning(converged, too_stiff)
    if is_separated:
        warn(
            f"the columns separate the values of {data.response} in some rows, so the "
            "likelihood has no maximum. The fit is kept finite by moving Y a little toward its "
            "mean, and says only that the effect is large there",
            ConvergenceWarning,
        )
    return SSANOVAResult(
        predicted=y - residuals if family == "gaussian" else mean_of(family, predictor),
        residuals=residuals,
        df=df,
        sigma=sigma,
        terms=[tuple(j + base for j in term) for term in model.terms],
        names=[":".join(schema.name(j, base) for j in term) for term in model.terms],
        index_base=base,
        **data.provenance(base),
        _schema=schema,
        _x=data.x.values,
        _coefficients=coefficients,
        _weights=model.weights,
        _index=data.index,
        family=family,
        _offset=offsets,
        _offset_name=offset if isinstance(offset, str) else None,
    )
