"""Testing each column of a table, given the others."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _inputs
from .._engine.diagnostics import diagnose, warn_about_redundancy
from .._engine.multiscale import (
    DETAILS,
    KINDS,
    MultiscaleTests,
    Outcome,
    bounds_of,
    effect_of,
    holm,
)
from .._engine.sample import Reading, read_sample
from .._engine.sizes import read_min_effect
from .._engine.views import View, views_of
from .._inputs.groups import Groups, columns_in, listed, read_groups
from .._inputs.schema import Schema
from .._support import arguments
from .._support.execution import Runner
from .._support.hypotheses import Hypothesis
from .._support.types import Columns, CopiesPolicy, KeepingPolicy, OnProgress, TableLike
from .partials import partials_of
from .result import SignificanceResult

# The most residuals that are held at once.
_BATCH_ENTRIES = 4_000_000


@dataclass(frozen=True)
class _Viewing:
    """Tests whose residuals shrink to a view where they were made."""

    tests: MultiscaleTests

    def run(
        self, hypotheses: Sequence[Hypothesis], threads: int, progress: OnProgress
    ) -> list[tuple[Outcome, View | None]]:
        outcomes = self.tests.run(hypotheses, threads, progress, DETAILS)
        shown = [
            outcome if outcome.column >= 0 else outcome._replace(column=tested[0])
            for outcome, (tested, _) in zip(outcomes, hypotheses, strict=True)
            if tested
        ]
        views = iter(views_of(self.tests, shown, threads))
        return [
            (outcome._replace(residuals=np.empty(0)), next(views)) if tested else (outcome, None)
            for outcome, (tested, _) in zip(outcomes, hypotheses, strict=True)
        ]


def _answers(
    tests: MultiscaleTests, hypotheses: Sequence[Hypothesis], runner: Runner
) -> list[tuple[Outcome, View | None]]:
    work, answers = _Viewing(tests), []
    size = max(runner.threads, _BATCH_ENTRIES // len(tests.y))
    for start in range(0, len(hypotheses), size):
        answers += runner.map(work, hypotheses[start : start + size], 1)
    return answers


def _kind(outcome: Outcome, schema: Schema) -> str:
    kind = KINDS[outcome.kind]
    return "levels" if kind == "trend" and outcome.column in schema.levels else kind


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
        Covariates. Columns of strings or categories are treated as categorical.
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

    reading = Reading(categorical, cluster, base, nan_policy, classes, weights, time, copies)
    sample = read_sample(X, Y, reading, lambda schema: (columns_in(named(schema)), False), groups)
    schema, every = sample.schema, sample.schema.used()
    tested, names = Groups.of_one(every if columns is None else [], schema, base).joined(
        named(schema)
    )

    # The last hypothesis tests nothing. Its null model is the full one, for the effects.
    hypotheses = [(each, [j for j in every if j not in each]) for each in [*tested, []]]
    count = len(hypotheses) * (1 if sample.weighted is None else 2)
    with Runner(n_jobs, progress, executor, "tests", count) as runner:
        answers = _answers(sample.tests, hypotheses, runner)
        sized = (
            answers if sample.weighted is None else _answers(sample.weighted, hypotheses, runner)
        )
    *outcomes, full_model = (outcome for outcome, _ in answers)
    *sizes, full_size = (
        size._replace(log_p=outcome.log_p)
        for (size, _), (outcome, _) in zip(sized, answers, strict=True)
    )
    outcomes = [each._replace(size=own.size) for each, own in zip(outcomes, sizes, strict=True)]
    warn_about_redundancy(sample, names, tested, outcomes)
    plain = [each.to_diagnose(least) for each in outcomes]
    diagnose(sample, names, plain, every, full_model.residuals, runner.threads, base)
    by_class = [partials_of(sample, *pair) for pair in zip(tested, sizes, strict=True)]
    partials = [None if sample.data.classes else each[0] for each in by_class]
    of_classes: dict[str, Any] = {}
    if sample.data.classes:
        log_ps = np.array([each.log_ps for each in outcomes]).reshape(len(names), -1)
        totals = np.bincount(sample.data.y.astype(np.intp), sample.data.weights)
        of_classes = {
            "class_p_values": np.exp(log_ps[:, sample.class_codes]).clip(sys.float_info.min),
            "told_apart": list(map(sample.told_apart, outcomes)),
            "_shares": totals / totals.sum(),
            "_class_partials": by_class,
        }

    p_values = np.array([outcome.beyond(least).p_value for outcome in outcomes])
    effects = np.array([effect_of(size, full_size) for size in sizes])
    return SignificanceResult(
        names=names,
        p_values=p_values,
        adjusted=holm(p_values),
        effects=effects,
        effect_bounds=bounds_of(outcomes, effects),
        min_effect=least,
        kinds=[_kind(outcome, schema) for outcome in outcomes],
        partners=[sample.names[each.partner] if each.partner >= 0 else None for each in outcomes],
        second_partners=[
            sample.names[each.third] if each.third >= 0 else None for each in outcomes
        ],
        tested=[tuple(j + base for j in each) for each in tested],
        index_base=base,
        slopes=np.array([each.slope if each else np.nan for each in partials]),
        slope_errors=np.array([each.slope_error if each else np.nan for each in partials]),
        rows_tested=np.array([each.rows for each in outcomes], dtype=np.intp),
        **sample.provenance,
        **of_classes,
        _partials=partials,
        _index=sample.data.index,
        _schema=schema,
        _views=[view for _, view in answers if view is not None],
    )
