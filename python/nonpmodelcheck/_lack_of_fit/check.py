"""Testing whether a fitted model's mean is right."""

from typing import Any

from .. import _inputs
from .._blocks.frames import is_partitioned
from .._blocks.table import Options, computed, refuse_block_rows
from .._engine.sample import Reading
from .._engine.sizes import read_min_effect
from .._inputs.copies import read_copies
from .._inputs.groups import listed
from .._support import arguments
from .._support.types import Columns, CopiesPolicy, KeepingPolicy, TableLike
from .blocks import examine_blocks
from .findings import examine
from .readers import read_model
from .readers.subject import Given
from .result import LackOfFitResult


@_inputs.public_call
def lack_of_fit(
    model: Any,
    X: TableLike = None,
    Y: TableLike = None,
    *,
    refit: bool | None = None,
    weights: TableLike = None,
    offset: TableLike = None,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    time: TableLike = None,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    min_effect: float = 0.0,
    block_rows: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LackOfFitResult:
    """Test whether a fitted model's mean is right, and say along which column it is not.

    The test looks for curves along each column and along the fitted values, differences between
    levels, and interactions. A changing variance or overdispersion is no misfit. Nothing in it is
    random.

    Parameters
    ----------
    model : fitted model, callable, array_like or str
        A result of statsmodels or pyfixest, an estimator of glum or a linear one of scikit-learn:
        the hypothesis is that some coefficients make this form right. A booster, anything else with
        ``predict`` or ``predict_proba``, a function from the columns to one mean a row, an array of
        predictions, or the name of their column in X: the hypothesis is that this very function is
        the mean, and X and Y must be rows that it was not trained on. A learner's own error is then
        misfit, so read `effects` beside the p-value. Predictions for several classes have a column
        for each, by name or in sorted order.
    X : array_like or data frame, shape (n, d)
        The columns. For a result that holds its own, any further ones to look along. A dask frame
        is taken as in `significance`; for such a result, pass its ``predict`` then.
    Y : array_like or str
        The response, or the name of its column in X. Such a result holds its own.
    refit : bool, optional
        True tests the form, also of a pipeline or a search that ends in a linear model. False tests
        the very function, also of a linear model; a result then takes other rows as X and Y.
    weights : array_like or str, optional
        As the model's ``sample_weight``: precisions, trials behind a share, or the exposure behind
        a rate. A result holds its own.
    offset : array_like or str, optional
        Added on the link's scale, such as the logarithm of an exposure. A result holds its own.
    categorical : int, str, or sequence of them, optional
        Numeric columns to treat as categorical too.
    cluster, time : array_like or str, optional
        As in `significance`. They may also name a column of a formula's frame. With `time`, the
        errors may depend on their own past. The defaults are the groups of a mixed model or of
        clustered errors, and the order of HAC errors.
    nan_policy : {"raise", "keep", "omit"}
        Whether a missing value in X is an error, stays, or drops its row. With ``"keep"``, being
        missing is looked at too. Rows that statsmodels dropped stay dropped.
    copies : {"auto", "keep", "drop"}
        What becomes of rows that are equal in every column. ``"auto"`` drops them, with a warning,
        only where the table proves them to be copies. ``"drop"`` leaves one of each set.
    min_effect : float
        A share of the residual variance. The hypothesis is then that mending the model, or one row
        of the result, would remove at most this.
    block_rows : int, optional
        For a dask frame: the rows in each of the blocks that are tested apart, and then pooled. By
        default a block has about 5 million cells.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.

    Returns
    -------
    LackOfFitResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import lack_of_fit
    >>> from sklearn.linear_model import LinearRegression
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 3))
    >>> y = X[:, 0] + 0.4 * X[:, 1] ** 2 + rng.normal(size=400)
    >>> result = lack_of_fit(LinearRegression().fit(X, y), X, y)
    >>> result.p_value < 0.001, result.loudest, result.kinds[1]
    (True, 'x1', 'curve')
    """
    policy, least = read_copies(copies), read_min_effect(min_effect)
    refit = None if refit is None else arguments.flag(refit, "refit")
    given = Given(X, Y, cluster, time, weights, offset, refit)
    reading = Reading(listed(categorical), nan_policy=nan_policy, copies=policy)
    options = Options(block_rows, n_jobs, progress)
    if not is_partitioned(X):
        refuse_block_rows(options)
    elif result := examine_blocks(model, given, reading, least, options):
        return result
    X, model, *others = computed(X, model, *given[1:])
    return examine(read_model(model, Given(X, *others)), reading, least, options).result
