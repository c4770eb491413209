"""The search of select on rows in memory, and its result."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._engine.diagnostics import diagnose
from .._engine.multiscale import FULLY, Outcome, bounds_of, effect_of
from .._engine.sample import Sample
from .._engine.slow_tests import SlowTests
from .._inputs.groups import Groups
from .._support.execution import Runner
from .._support.types import Floats
from .oracle import MultiscaleOracle
from .result import SelectionResult, path_of
from .searches import Trace, questions_about
from .sparing import SparingSearch
from .thorough import ThoroughSearch


class Request(NamedTuple):
    members: Groups
    kept: list[int]
    are_groups: bool
    level: float
    least: float
    base: int

    def covered(self, chosen: Sequence[int]) -> list[int]:
        return list(dict.fromkeys(j for member in chosen for j in self.members.columns[member]))

    def names(self, chosen: Sequence[int]) -> list[str]:
        return [self.members.names[member] for member in chosen]

    def others(self, chosen: Sequence[int]) -> list[int]:
        return [member for member in range(len(self.members.names)) if member not in chosen]


def kept_in(sample: Sample, request: Request) -> list[int]:
    if not (isinstance(tests := sample.tests, SlowTests) and tests.slow.within):
        return request.kept
    # The clusters cannot test their own levels, and without those a slow column is confounded.
    units, columns = [tests.slow.additive.units[0]], request.members.columns
    return sorted({*request.kept, *(k for k, own in enumerate(columns) if own == units)})


def oracle_of(sample: Sample, request: Request, runner: Runner) -> MultiscaleOracle:
    columns = request.members.columns
    return MultiscaleOracle(sample.tests, columns, runner, request.least, sample.weighted)


def search(sample: Sample, request: Request, oracle: MultiscaleOracle) -> Trace:
    kept = kept_in(sample, request)
    kind = SparingSearch if oracle.is_large else ThoroughSearch
    searching = kind(request.others(kept), kept, request.level)
    searching.run(oracle)
    searching.replace_proxies(oracle)
    return searching.trace


class Verdicts(NamedTuple):
    """On the members of a model, each given the rest, and on the others, given the model."""

    outcomes: dict[int, Outcome]
    twins: dict[int, list[str]]
    model: Outcome
    has_long_tail: bool


def verdicts_on(
    chosen: list[int], sample: Sample, request: Request, oracle: MultiscaleOracle, threads: int
) -> Verdicts:
    others, covered = request.others(chosen), request.covered(chosen)
    inside = oracle.outcomes(questions_about(chosen), True)
    outside = oracle.outcomes([(member, chosen) for member in others])
    model, names = sample.tests.fit(covered, threads), request.names(chosen)
    plain = [each.to_diagnose(request.least) for each in inside]
    has_long_tail = diagnose(sample, names, plain, covered, model.residuals, threads, request.base)
    twins = {
        member: sample.names_of(each.sources)
        for member, each in zip(others, outside, strict=True)
        if each.redundancy == FULLY or (each.redundancy and not sample.is_persistent(each))
    }
    outcomes = dict(zip([*chosen, *others], [*inside, *outside], strict=True))
    return Verdicts(outcomes, twins, model, has_long_tail)


def reported(
    request: Request,
    trace: Trace,
    outcomes: Mapping[int, Outcome],
    effects: Floats,
    twins: Mapping[int, list[str]],
    **fields: Any,
) -> SelectionResult:
    members, _, are_groups, level, least, base = request
    chosen = trace.models[-1].members
    inside, p_values = (
        [outcomes[k] for k in chosen],
        {k: own.beyond(least) for k, own in outcomes.items()},
    )
    ranked = sorted(request.others(chosen), key=lambda k: (p_values[k].log_p, outcomes[k].log_p))
    # A column keeps its position in X, though columns before it were left out.
    labels = [k if are_groups else group[0] for k, group in enumerate(members.columns)]
    return SelectionResult(
        selected=np.array([labels[member] for member in chosen], dtype=np.intp) + base,
        names=request.names(chosen),
        p_values=np.array([p_values[member].p_value for member in chosen], dtype=np.float64),
        effects=effects,
        effect_bounds=bounds_of(inside, effects),
        min_effect=least,
        columns=np.array(request.covered(chosen), dtype=np.intp) + base,
        path=path_of(trace, members.names, base, True, labels),
        method="stepwise",
        alpha=level,
        index_base=base,
        robust=True,
        _candidates=len(members.names),
        _unit="groups" if are_groups else "variables",
        left_out={members.names[member]: p_values[member].p_value for member in ranked},
        twins={members.names[member]: twins[member] for member in ranked if member in twins},
        **fields,
    )


def choose_from(sample: Sample, request: Request, runner: Runner) -> SelectionResult:
    oracle = oracle_of(sample, request, runner)
    trace = search(sample, request, oracle)
    chosen = trace.models[-1].members
    outcomes, twins, model, _ = verdicts_on(chosen, sample, request, oracle, runner.threads)
    if sample.weighted is not None:
        model = sample.weighted.fit(request.covered(chosen), runner.threads)
    effects = [effect_of(oracle.as_weighted(*each), model) for each in questions_about(chosen)]
    apart = [sample.told_apart(outcomes[member]) for member in chosen if sample.data.classes]
    return reported(
        request, trace, outcomes, np.array(effects), twins, told_apart=apart, **sample.provenance
    )
