"""Testing each column of a table, given the others."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

from .. import _inputs
from .._blocks.table import Options, deal, in_memory
from .._engine.sample import Reading, read_sample
from .._engine.sizes import read_min_effect
from .._inputs.groups import Groups, columns_in, listed, read_groups
from .._inputs.schema import Schema
from .._support import arguments
from .._support.types import Columns, CopiesPolicy, KeepingPolicy, TableLike
from .blocks import examine_blocks
from .findings import examine
from .result import SignificanceResult


@_inputs.public_call
def significance(
    X: TableLike,
    Y: TableLike,
    columns: Columns | None = None,
    *,
    groups: Iterable[Columns] | Mapping[str, Columns] | None = None,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    classes: bool | None = None,
    weights: TableLike = None,
    time: TableLike = None,
    index_base: int = 0,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    min_effect: float = 0.0,
    block_rows: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> SignificanceResult:
    """Test whether each column affects the mean of Y, given all the others.

    The test looks for trends, curves at several scales, differences between levels, and
    interactions. Y may be continuous, binary, a count or a class, and its variance may change.
    Nothing in it is random.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Covariates. Columns of strings or categories are treated as categorical. A dask frame may
        be larger than memory. Y and the other arguments of its rows are then names or dask Series.
    Y : array_like or str
        The response: numbers, two levels, or up to 50 classes. With a frame for X, it may name one
        of its columns, which then leaves X before any index is read.
    columns : int, str, or sequence of them, optional
        The columns to test one at a time; by default all. ``[]`` leaves only the groups.
    groups : list of lists of columns, or dict of them, optional
        Sets of columns to test jointly. A dict's keys name them.
    categorical : int, str, or sequence of them, optional
        Numeric columns of X to treat as categorical too.
    cluster : array_like or str, optional
        A label per row, or the name of the column that holds them. Rows with the same label may
        depend on each other. There should be at least 40 labels.
    classes : bool, optional
        Whether the values of Y are labels. By default text and categories are, and numbers are
        amounts. The hypothesis is then that no class's probability depends on the column.
    weights : array_like or str, optional
        Inverse variances or sampling weights. Their scale does not matter, and 0 drops a row.
    time : array_like or str, optional
        Numbers or dates that give the order of the rows; with `cluster`, within each of its units.
        The recent past of Y and of the columns is then held fixed too. A step or a trend is judged
        beside errors that have the memory.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    nan_policy : {"raise", "keep", "omit"}
        Whether a missing value is an error, stays, or drops its row. ``"keep"`` drops only the rows
        that lack Y, a cluster or a time, and also tests whether being missing matters.
    copies : {"auto", "keep", "drop"}
        What becomes of rows that are equal in every column. ``"auto"`` drops them, with a warning,
        only where the table proves them to be copies. ``"drop"`` leaves one of each set.
    min_effect : float
        A share of the variance of Y. The hypothesis is then that the effect is at most this.
    block_rows : int, optional
        For a dask frame: the rows in each of the blocks that are tested apart, and then pooled. By
        default a block has about 5 million cells.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.
    executor : concurrent.futures.Executor, optional
        Where the independent pieces of the work run, in place of local threads.

    Returns
    -------
    SignificanceResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import significance
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 4))
    >>> y = np.cos(2 * X[:, 0]) + X[:, 1] * X[:, 2] + rng.normal(size=400)
    >>> result = significance(X, y)
    >>> (result.adjusted < 0.05).tolist()
    [True, True, True, False]
    >>> result.kinds[:3], result.partners[:3]
    (['curve', 'interaction', 'interaction'], [None, 'x2', 'x1'])
    """
    base, least = arguments.base(index_base), read_min_effect(min_effect)
    columns, groups = listed(columns), listed(groups)

    def named(schema: Schema) -> Groups:
        is_waived = columns is None or (groups is not None and not _inputs.is_given(columns))
        alone = Groups.of_one(
            [] if is_waived else schema.locate(columns, "columns", base), schema, base
        )
        return alone if groups is None else alone.joined(read_groups(groups, schema, base))

    def choose(schema: Schema) -> tuple[list[int], bool]:
        return columns_in(named(schema)), False

    def asked(schema: Schema) -> Groups:
        every = schema.used() if columns is None else []
        return Groups.of_one(every, schema, base).joined(named(schema))

    reading = Reading(categorical, cluster, base, nan_policy, classes, weights, time, copies)
    options = Options(block_rows, n_jobs, progress, executor)
    if blocks := deal(X, Y, reading, options, choose):
        return examine_blocks(blocks, asked(blocks.layout.schema), reading, least)
    sample = read_sample(*in_memory(X, Y, reading), choose, groups)
    return examine(sample, asked(sample.schema), least, base, options).result
