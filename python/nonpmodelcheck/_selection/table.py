"""Selecting the columns of a table by the multiscale test."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .. import _inputs
from .._engine.diagnostics import diagnose
from .._engine.sample import read_sample
from .._inputs import Schema
from .._inputs.groups import Groups, columns_in, listed, read_groups
from .._support import arguments
from .._support.execution import Runner
from .._support.types import Columns, NanPolicy, TableLike
from .oracle import MultiscaleOracle
from .result import SelectionResult, path_of
from .searches import questions_about
from .stepwise import Stepwise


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
    index_base: int = 0,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> SelectionResult:
    """Select the columns that affect the mean of Y, by the test of `significance`.

    The search grows a model and prunes it, until each member is significant given the others. It
    also finds pairs of columns that act only together. There may be more columns than rows.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Candidate covariates. Columns of strings or categories are treated as categorical.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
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
    groups, keep = listed(groups), listed(keep)

    def named(schema: Schema) -> tuple[list[int], bool]:
        members, kept = _read_members(groups, keep, schema, base)
        if groups is None:
            return [members.columns[member][0] for member in kept], False
        return columns_in(members), True

    sample = read_sample(X, Y, categorical, cluster, base, nan_policy, named, groups)
    members, kept = _read_members(groups, keep, sample.schema, base)
    search = Stepwise([k for k in range(len(members.names)) if k not in kept], kept, level)
    with Runner(n_jobs, progress, executor, "tests") as runner:
        oracle = MultiscaleOracle(sample.tests, members.columns, runner)
        search.run(oracle)
        chosen, others = search.trace.models[-1].members, search.outsiders()
        inside = oracle.outcomes(questions_about(chosen))
        outside = oracle.outcomes([(member, chosen) for member in others])
    covered = list(dict.fromkeys(j for member in chosen for j in members.columns[member]))
    names = [members.names[member] for member in chosen]
    residuals = sample.tests.residuals(covered, runner.threads)
    diagnose(sample, names, inside, covered, residuals, runner.threads, base)

    ranked = sorted(zip(others, outside, strict=True), key=lambda pair: pair[1].log_p)
    # A column keeps its position in X, though columns before it were left out.
    labels = [group[0] if groups is None else k for k, group in enumerate(members.columns)]
    return SelectionResult(
        selected=np.array([labels[member] for member in chosen], dtype=np.intp) + base,
        names=names,
        p_values=np.array([each.p_value for each in inside], dtype=np.float64),
        columns=np.array(covered, dtype=np.intp) + base,
        path=path_of(search.trace, members.names, base, True, labels),
        method="stepwise",
        alpha=level,
        index_base=base,
        robust=True,
        _candidates=len(members.names),
        _unit="variables" if groups is None else "groups",
        left_out={members.names[member]: each.p_value for member, each in ranked},
        twins={
            members.names[member]: [sample.schema.name(j, base) for j in sorted(set(each.sources))]
            for member, each in ranked
            if each.redundancy
        },
        **sample.provenance,
    )


def runners_up(
    X: TableLike, Y: TableLike, chosen: list[int], categorical: Any, n_jobs: int | None
) -> list[int]:
    """The other columns by their p-values given the chosen ones, the smallest first."""
    sample = read_sample(X, Y, categorical, None, 0, "raise", lambda _: (chosen, False))
    others = [j for j in sample.schema.used() if j not in chosen]
    outcomes = sample.tests.run([([j], chosen) for j in others], arguments.threads(n_jobs), None)
    ranked = sorted(zip(others, outcomes, strict=True), key=lambda pair: pair[1].log_p)
    return [*(j for j, _ in ranked), *sample.schema.ignored]
