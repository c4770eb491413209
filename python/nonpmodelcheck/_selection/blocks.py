"""select on a table in blocks: a search on a few of them, then rounds of tests on all."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._blocks.dealing import Block
from .._blocks.samples import BlockSample, Facts, Pool, without_roles
from .._blocks.table import Blocks
from .._engine.multiscale import Outcome, effect_by_size
from .._engine.sample import Reading
from .._support.execution import Runner
from .._window_test.evidence import Evidence
from .choice import Request, kept_in, oracle_of, reported, search, verdicts_on
from .result import SelectionResult
from .searches import Model, Trace

# Columns that act only together are found by a search alone, so a few blocks get one.
_SEARCHED_BLOCKS = 3
# A member may leave once beside a twin, come back, and leave again. Then the rounds must end.
_MOST_EXITS = 2


class _Answer(NamedTuple):
    facts: Facts
    outcomes: dict[int, Outcome]
    twins: dict[int, list[str]]


def _search(request: Request, reading: Reading, block: Block) -> tuple[list[int], list[int]]:
    """The members that are chosen, and those that must be kept."""
    sample = BlockSample(block, reading).sample
    oracle = oracle_of(sample, request, Runner(block.threads, False, None, "tests"))
    return search(sample, request, oracle).models[-1].members, kept_in(sample, request)


def _test(request: Request, reading: Reading, chosen: list[int], block: Block) -> _Answer:
    own = BlockSample(block, reading)
    oracle = oracle_of(own.sample, request, Runner(block.threads, False, None, "tests"))
    found = verdicts_on(chosen, own.sample, request, oracle, block.threads)
    outcomes = {member: own.to_pool(each) for member, each in found.outcomes.items()}
    return _Answer(own.facts(found.has_long_tail), outcomes, found.twins)


def next_model(
    request: Request, chosen: list[int], tests: Mapping[int, Outcome], exits: Counter[int]
) -> list[int]:
    """By the rule of Benjamini and Hochberg, as in memory. A round is dear, so all that fail leave
    and all that pass enter. But twins fail together, so they come back one at a time."""
    step = request.level / max(1, len(request.others(request.kept)))
    size = len(chosen) - len(request.kept)
    staying = [k for k in chosen if k in request.kept or tests[k].p_value <= step * size]
    others = [k for k in request.others(chosen) if exits[k] < _MOST_EXITS]
    others.sort(key=lambda k: (tests[k].log_p, tests[k].log_ratio_p))
    size = len(staying) - len(request.kept)
    passing = [n for n, k in enumerate(others, 1) if tests[k].p_value <= step * (size + n)]
    entering = others[: max(passing, default=0)]
    returning = [k for k in entering if exits[k]]
    return sorted([*staying, *(k for k in entering if not exits[k]), *returning[:1]])


def choose_from_blocks(blocks: Blocks, request: Request, reading: Reading) -> SelectionResult:
    reading, least = without_roles(reading), request.least
    searches = blocks.each(functools.partial(_search, request, reading), _SEARCHED_BLOCKS).answers
    request = request._replace(kept=sorted(set(request.kept).union(*(own for _, own in searches))))
    model = sorted(set(request.kept).union(*(own for own, _ in searches)))
    trace, exits = Trace(), Counter[int]()
    while not trace.models or trace.models[-1].members != model:
        chosen = model
        reports = blocks.each(functools.partial(_test, request, reading, chosen))
        answers = reports.require_answers()
        pool = Pool(reports, [each.facts for each in answers], blocks.layout)
        outcomes = {
            member: pool.outcome(columns, [each.outcomes[member] for each in answers])
            for member, columns in enumerate(request.members.columns)
        }
        tests = {member: each.beyond(least) for member, each in outcomes.items()}
        evidence = [
            Evidence(-own.log_p, own.p_value, own.p_value, own.log_ratio_p)
            for own in (tests[member] for member in chosen)
        ]
        trace.models.append(Model(chosen, evidence))
        model = next_model(request, chosen, tests, exits)
        exits.update(set(chosen) - set(model))

    inside = [outcomes[member] for member in chosen]
    pool.warn(request.names(chosen), inside, least)
    twins = {
        member: list(Counter(sources).most_common(1)[0][0])
        for member in request.others(chosen)
        for sources in [[tuple(each.twins[member]) for each in answers if member in each.twins]]
        if 2 * len(sources) > len(answers)
    }
    effects = np.array([*map(effect_by_size, inside)])
    apart = [pool.told_apart(each) for each in inside if blocks.layout.classes]
    return reported(request, trace, outcomes, effects, twins, told_apart=apart, **pool.provenance())
