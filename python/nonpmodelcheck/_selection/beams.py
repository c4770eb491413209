"""Selecting variables or groups: from the arguments, through a search, to the result."""

import dataclasses
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .. import _inputs
from .._inputs.groups import Groups, columns_in, listed, read_groups
from .._localpoly.options import GRID_RULES
from .._support import arguments
from .._support.execution import Runner
from .._support.types import Columns, NanPolicy, Seed, TableLike
from .._support.warnings import warn_about_fit
from .._window_test.evidence import (
    ClassicTests,
    Evidence,
    RobustTests,
    ROptions,
    Tests,
    choose_tests,
    warn_if_unreliable,
)
from . import searches
from .result import SelectionResult, path_of

_TESTS_PER_CHUNK = 4
_DEFAULT_SCREEN = 0.5  # as in Zambom and Akritas (2014)


class _Oracle:
    """Answers a search's questions, and keeps what there is to warn about."""

    def __init__(
        self,
        tests: Tests,
        tested_as: list[list[int]],
        given_as: list[list[int]],
        runner: Runner,
    ) -> None:
        self.tests, self.tested_as = tests, tested_as
        self._given_as, self._runner = given_as, runner
        self._is_identity = all(columns == [j] for j, columns in enumerate(given_as))
        self.tied: set[int] = set()
        self.exhausted = self.underdetermined = 0

    def _null_columns(self, given: list[int]) -> list[int]:
        return (
            given if self._is_identity else [j for member in given for j in self._given_as[member]]
        )

    def __call__(self, questions: list[searches.Question]) -> list[Evidence]:
        hypotheses = [
            (self.tested_as[member], self._null_columns(given)) for member, given in questions
        ]
        answers = self._runner.map(self.tests, hypotheses, _TESTS_PER_CHUNK)
        for (member, _), answer in zip(questions, answers, strict=True):
            if answer.tied:
                self.tied.add(member)
            self.exhausted += answer.exhausted
            self.underdetermined += answer.underdetermined
        return answers


def _read_screen(screen: Any) -> float | None:
    if screen is None or isinstance(screen, bool | np.bool_):
        return _DEFAULT_SCREEN if screen else None
    if isinstance(screen, int | np.integer):
        return arguments.integer(screen, "screen", 1)
    return arguments.number(screen, "screen, if not a count,", 0, 1, closed=True)


@dataclasses.dataclass(frozen=True)
class _Plan:
    """How to search."""

    method: str
    rule: searches.Stop
    screen: float | None
    sir_once: bool


def _read_plan(tests: Tests, method: Any, alpha: Any, screen: Any, stop: Any, sir: Any) -> _Plan:
    method = arguments.choice(method, "method", tuple(searches.SEARCHES))
    level, screening = arguments.number(alpha, "alpha", 0, 1), _read_screen(screen)
    rule = searches.Stop(level, arguments.choice(stop, "stop", ("all", "step-up")) == "step-up")
    once = arguments.choice(sir, "sir", ("each", "once")) == "once"
    if once and isinstance(tests, ClassicTests) and tests.procedure.reduction != "sir":
        raise ValueError('sir="once" needs SIR as the reduction; pass dim_red=(1, H)')
    return _Plan(method, rule, screening, once)


def _with_fixed_directions(
    tests: ClassicTests,
    tested_as: list[list[int]],
    given_as: list[list[int]],
    candidates: list[int],
    threads: int,
) -> tuple[ClassicTests, list[list[int]]]:
    """The tests with SIR's directions B estimated once, and the columns that test each member.

    As in Zambom and Akritas (2015), a group J that enters whole is tested as B_J x_J.
    """
    among = sorted({j for member in candidates for j in given_as[member]})
    directions = tests.estimate_directions(among, threads)
    count = directions.shape[1]
    if count == 0:  # every column is constant
        return tests, tested_as
    blocks, tested_as = [tests.x], list(tested_as)
    for member in candidates:
        group = given_as[member]
        if group == tested_as[member] and len(group) > count:
            first = tests.x.shape[1] + count * (len(blocks) - 1)
            tested_as[member] = list(range(first, first + count))
            # Column by column, so that equal rows stay exactly tied.
            blocks.append(np.sum([np.outer(tests.x[:, j], directions[j]) for j in group], axis=0))
    return dataclasses.replace(tests, x=np.column_stack(blocks), directions=directions), tested_as


def _select(
    data: _inputs.Data,
    members: Groups,
    unit: str,
    tests: Tests,
    as_components: bool,
    plan: _Plan,
    base: int,
    runner: Runner,
) -> SelectionResult:
    robust, given_as = isinstance(tests, RobustTests), members.columns
    if as_components and isinstance(tests, ClassicTests):
        components = [tests.component(group, runner.threads) for group in members.columns]
        given_as = [[data.x.schema.width + k] for k in range(len(components))]
        tests = dataclasses.replace(tests, x=np.column_stack([tests.x, *components]))
    oracle = _Oracle(tests, members.columns, given_as, runner)

    with runner:
        candidates = list(range(len(members.columns)))
        if plan.screen is not None:
            widths = [len(columns) for columns in given_as]
            candidates = searches.screen(oracle, candidates, plan.screen, widths, len(data.y))
        if plan.sir_once and isinstance(tests, ClassicTests):
            oracle.tests, oracle.tested_as = _with_fixed_directions(
                tests, members.columns, given_as, candidates, runner.threads
            )
        trace = (
            searches.SEARCHES[plan.method](oracle, candidates, plan.rule)
            if candidates
            else searches.Trace([searches.Model([], [])])
        )

    chosen, evidence = trace.models[-1]
    # An arbitrary choice did no harm if all its rivals were selected, and stay beyond doubt.
    certain = {member for member, item in zip(chosen, evidence, strict=True) if item.decisive == 0}
    warn_about_fit(oracle.exhausted, oracle.underdetermined, "null fit")
    warn_if_unreliable(
        data,
        "select",
        (members.names[member] for member in sorted(oracle.tied)),
        any(item.forced for item in evidence),
        not robust and not trace.saturated <= certain,
    )
    covered = dict.fromkeys(j for member in chosen for j in members.columns[member])
    return SelectionResult(
        selected=np.array(chosen, dtype=np.intp) + base,
        names=[members.names[member] for member in chosen],
        p_values=np.array([item.p_value for item in evidence], dtype=np.float64),
        columns=np.array(list(covered), dtype=np.intp) + base,
        path=path_of(trace, members.names, base, plan.method.startswith("forward")),
        method=plan.method,
        alpha=plan.rule.alpha,
        index_base=base,
        robust=robust,
        n_rows=len(data.y),
        **data.provenance(base),
        _candidates=len(members.columns),
        _unit=unit,
    )


@_inputs.public_call
@arguments.r_compatible
def npvarselect(
    X: TableLike,
    Y: TableLike,
    method: str = "backward",
    p: int = 7,
    degree_pol: int = 0,
    kernel_type: str = "epanech",
    bandwidth: str = "CV",
    gridsize: int = 10,
    dim_red: int | tuple[int, int] | list[int] = (1, 10),
    *,
    alpha: float = 0.05,
    screen: float | None = None,
    stop: str = "all",
    sir: str = "each",
    index_base: int = 0,
    robust: bool = False,
    rng: Seed = None,
    spc_threshold: float = 0.3,
    spc_rule: int | None = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> SelectionResult:
    """Select the variables that affect the mean of Y, by repeated tests with FDR thresholds.

    Parameters
    ----------
    X : array_like or data frame, shape (n, d)
        Candidate covariates.
    Y : array_like or str
        The response: numbers or two levels. With a frame for X, it may name one of its columns,
        which then leaves X before any index is read.
    method : {"backward", "forward", "forward2", "fdr"}
        Drop the weakest member until the model passes; add the strongest outsider while it
        passes; add the outsider that gives the strongest passing model; or make a single
        Benjamini-Yekutieli step-up pass.
    p : int
        The window size: odd, at least 3, and below n.
    degree_pol : int
        The degree of the null fits, as in `localpoly_reg`.
    kernel_type : str
        Their kernel.
    bandwidth : {"CV", "GCV", "CV2", "GCV2"}
        Their bandwidth rule.
    gridsize : int
        Their candidates per column.
    dim_red : 0, (1, H) or (2, k)
        The reduction before each fit, as in `npmodelcheck`.
    alpha : float
        The level of the false discovery rate thresholds.
    screen : float, int or bool, optional
        Marginal screening before the search. A float keeps the p-values below it, True means 0.5,
        and an integer keeps that many. If a threshold leaves n columns or more, the best n / ln n
        stay.
    stop : {"all", "step-up"}
        When a model passes: if every sorted p-value is below its threshold, as in R, or if the
        largest meets its own, as in the papers.
    sir : {"each", "once"}
        Estimate SIR's directions for each test, as in R, or once after screening, as in the papers.
        A variable's coefficients are then deleted when it is tested or dropped.
    index_base : {0, 1}
        The index of the first column and row, in arguments and results. R's is 1.
    robust : bool
        Use the test whose p-value holds where R's does not: with correlated, skewed or heavily
        tied covariates, and far into the tail. It fits its own null model, so giving an argument
        of R's null fit with it is an error.
    rng : int or numpy.random.Generator, optional
        Breaks ties when `robust`. By default the same data always give the same result.
    spc_threshold : float
        As in `npmodelcheck`.
    spc_rule : {None, 1, 2}
        As in `npmodelcheck`.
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

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import npvarselect
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 6))
    >>> y = X[:, 0] + np.cos(3 * X[:, 4]) + rng.normal(0, 0.5, 300)
    >>> npvarselect(X, y).selected.tolist()
    [0, 4]
    """
    data, base = _inputs.read_data(X, Y, nan_policy), arguments.base(index_base)
    members = Groups.of_one(range(data.x.schema.width), data.x.schema, base)
    rule = arguments.choice(bandwidth, "in selection, bandwidth", GRID_RULES)
    options = ROptions(degree_pol, kernel_type, rule, gridsize, dim_red, spc_threshold, spc_rule)
    tests = choose_tests(data, p, robust, rng, options)
    runner = Runner(n_jobs, progress, executor, "tests")
    plan = _read_plan(tests, method, alpha, screen, stop, sir)
    return _select(data, members, "variables", tests, False, plan, base, runner)


@_inputs.public_call
@arguments.r_compatible
def group_npvarselect(
    X: TableLike,
    Y: TableLike,
    groups: Iterable[Columns] | Mapping[str, Columns],
    method: str = "backward",
    p: int = 7,
    fitSPC: bool = True,
    degree_pol: int = 0,
    kernel_type: str = "epanech",
    bandwidth: str = "CV",
    gridsize: int = 10,
    dim_red: int | tuple[int, int] | list[int] = (1, 10),
    *,
    alpha: float = 0.05,
    screen: float | None = None,
    stop: str = "all",
    sir: str = "each",
    index_base: int = 0,
    robust: bool = False,
    rng: Seed = None,
    spc_threshold: float = 0.3,
    spc_rule: int | None = None,
    nan_policy: NanPolicy = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> SelectionResult:
    """Select groups of variables. The arguments not listed here are those of `npvarselect`.

    Parameters
    ----------
    groups : list of lists of columns, or dict of them
        Columns are indices or names. A dict's keys name the groups. Groups may overlap, and may
        leave columns out.
    fitSPC : bool
        Whether the model's other groups enter a null fit as one supervised component each, or with
        all their columns. With False and ``sir="once"``, a group is tested as its own part of
        SIR's combinations.

    Returns
    -------
    SelectionResult
        `selected` counts groups, and `columns` lists the columns that they cover.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import group_npvarselect
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 6))
    >>> y = X[:, 2] + X[:, 3] + rng.normal(0, 0.5, 300)
    >>> group_npvarselect(X, y, {"a": [0, 1], "b": [2, 3], "c": [4, 5]}).names
    ['b']
    """
    groups, base = listed(groups), arguments.base(index_base)
    data = _inputs.read_data(
        X,
        Y,
        nan_policy,
        choose=lambda schema: (columns_in(read_groups(groups, schema, base)), True),
        groups=groups,
    )
    members = read_groups(groups, data.x.schema, base)
    as_components = arguments.flag(fitSPC, "fitSPC")
    rule = arguments.choice(bandwidth, "in selection, bandwidth", GRID_RULES)
    options = ROptions(degree_pol, kernel_type, rule, gridsize, dim_red, spc_threshold, spc_rule)
    tests = choose_tests(data, p, robust, rng, options)
    runner = Runner(n_jobs, progress, executor, "tests")
    plan = _read_plan(tests, method, alpha, screen, stop, sir)
    return _select(data, members, "groups", tests, as_components, plan, base, runner)
