"""Selecting the columns of a table by the multiscale test."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from .. import _inputs
from .._blocks.table import Options, deal, in_memory
from .._engine.sample import Reading, read_sample
from .._engine.sizes import read_min_effect
from .._inputs import Schema
from .._inputs.groups import Groups, columns_in, listed, read_groups
from .._support import arguments
from .._support.execution import Runner
from .._support.types import Columns, CopiesPolicy, KeepingPolicy, TableLike
from .blocks import choose_from_blocks
from .choice import Request, choose_from
from .result import SelectionResult


def _read_members(groups: Any, keep: Any, schema: Schema, base: int) -> tuple[Groups, list[int]]:
    """The members, and which are kept. A kept column that is no member yet becomes one."""
    members = (
        Groups.of_one(schema.used(), schema, base)
        if groups is None
        else read_groups(groups, schema, base)
    )
    if not _inputs.is_given(keep):
        return members, []
    items = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    by_name = members.names if isinstance(groups, Mapping) else []
    kept = [by_name.index(item) for item in items if isinstance(item, str) and item in by_name]
    columns = [item for item in items if not (isinstance(item, str) and item in by_name)]
    for j in schema.locate(columns, "keep", base) if columns else ():
        if [j] not in members.columns:
            members.columns.append([j])
            members.names.append(schema.name(j, base))
        kept.append(members.columns.index([j]))
    return members, sorted(set(kept))


@_inputs.public_call
def select(
    X: TableLike,
    Y: TableLike,
    *,
    groups: Iterable[Columns] | Mapping[str, Columns] | None = None,
    keep: Columns | None = None,
    alpha: float = 0.05,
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
) -> SelectionResult:
    """Select the columns that affect the mean of Y, by the test of `significance`.

    The search grows a model and prunes it, until each member is significant given the others. It
    also finds two or three columns that act only together. There may be more columns than rows.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Candidate covariates. Columns of strings or categories are treated as categorical. A dask
        frame is taken as in `significance`.
    Y : array_like or str
        The response: numbers, two levels, or up to 50 classes. With a frame for X, it may name one
        of its columns, which then leaves X before any index is read.
    groups : list of lists of columns, or dict of them, optional
        Select among these in place of the columns. A lone column is a group of one, and a column
        in no group is ignored. A dict's keys name the groups.
    keep : int, str, or sequence of them, optional
        Columns that every model holds, or the names of such groups.
    alpha : float
        The share of false selections to aim at. It is also about the chance of selecting anything
        from pure noise.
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
        The recent past of Y and of the columns is then held fixed too.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    nan_policy : {"raise", "keep", "omit"}
        Whether a missing value is an error, stays, or drops its row. ``"keep"`` drops only the rows
        that lack Y, a cluster or a time, and also tests whether being missing matters.
    copies : {"auto", "keep", "drop"}
        What becomes of rows that are equal in every column. ``"auto"`` drops them, with a warning,
        only where the table proves them to be copies. ``"drop"`` leaves one of each set.
    min_effect : float
        A share of the variance of Y. Each member must be shown to add more than this to the others.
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
    SelectionResult
        With `groups`, `selected` counts them, and kept columns come after them.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import select
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 20))
    >>> y = np.cos(2 * X[:, 3]) + X[:, 7] * X[:, 12] + rng.normal(0, 0.5, 300)
    >>> select(X, y).selected.tolist()
    [3, 7, 12]
    """
    base, level = arguments.base(index_base), arguments.number(alpha, "alpha", 0, 1)
    groups, keep, least = listed(groups), listed(keep), read_min_effect(min_effect)

    def named(schema: Schema) -> tuple[list[int], bool]:
        members, kept = _read_members(groups, keep, schema, base)
        if groups is None:
            return [members.columns[member][0] for member in kept], False
        return columns_in(members), True

    reading = Reading(categorical, cluster, base, nan_policy, classes, weights, time, copies)

    def request(schema: Schema) -> Request:
        members, kept = _read_members(groups, keep, schema, base)
        return Request(members, kept, groups is not None, level, least, base)

    if blocks := deal(X, Y, reading, Options(block_rows, n_jobs, progress, executor), named):
        return choose_from_blocks(blocks, request(blocks.layout.schema), reading)
    sample = read_sample(*in_memory(X, Y, reading), named, groups)
    with Runner(n_jobs, progress, executor, "tests") as runner:
        return choose_from(sample, request(sample.schema), runner)


def runners_up(
    X: TableLike, Y: TableLike, chosen: list[int], groups: Any, reading: Reading, n_jobs: int | None
) -> list[list[int]]:
    """What the other columns or groups would add, by their p-values given the chosen columns."""
    groups = listed(groups)

    def named(schema: Schema) -> tuple[list[int], bool]:
        if groups is None:
            return chosen, False
        return [*chosen, *columns_in(read_groups(groups, schema, 0))], True

    sample = read_sample(X, Y, reading, named)
    members = _read_members(groups, None, sample.schema, 0)[0].columns
    others = [new for member in members if (new := [j for j in member if j not in chosen])]
    outcomes = sample.tests.run([(new, chosen) for new in others], arguments.threads(n_jobs), None)
    ranked = sorted(zip(others, outcomes, strict=True), key=lambda pair: pair[1].log_p)
    left_out = sample.schema.ignored if groups is None else ()
    return [*(new for new, _ in ranked), *([j] for j in left_out)]
