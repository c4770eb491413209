"""The selection searches. A member of a model is a variable or a group alike."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from .._window_test.evidence import Evidence

# A member, and the members that it is tested against.
Question: TypeAlias = tuple[int, list[int]]
Oracle: TypeAlias = Callable[[list[Question]], list[Evidence]]


class Model(NamedTuple):
    members: list[int]
    evidence: list[Evidence]


@dataclass
class Trace:
    """The models that a search went through, ending with its choice."""

    models: list[Model] = field(default_factory=list)
    # Members among which a choice was arbitrary, because their p-values had all rounded to 0.
    saturated: set[int] = field(default_factory=set)

    def strongest(
        self, members: Sequence[int], ranks: Sequence[float], tests: Sequence[Evidence]
    ) -> int:
        """The position of the lowest rank, the first of ties."""
        best = ranks.index(min(ranks))
        tied = [member for member, rank in zip(members, ranks, strict=True) if rank == ranks[best]]
        if len(tied) > 1 and tests[best].decisive == 0:
            self.saturated.update(tied)
        return best


def questions_about(members: list[int]) -> list[Question]:
    return [(member, members[:i] + members[i + 1 :]) for i, member in enumerate(members)]


def _thresholds(count: int, alpha: float) -> list[float]:
    """Benjamini and Yekutieli's, for the sorted p-values."""
    harmonic = math.fsum(1 / k for k in range(1, count + 1))
    return [k * alpha / (count * harmonic) for k in range(1, count + 1)]


class Stop(NamedTuple):
    """When a model passes. R asks every sorted p-value to be below its threshold. The papers'
    step-up rule keeps all members as soon as the largest meets its own."""

    alpha: float
    step_up: bool = False

    def passes(self, evidence: list[Evidence]) -> bool:
        ordered = sorted(item.decisive for item in evidence)
        limits = _thresholds(len(ordered), self.alpha)
        if self.step_up or len(ordered) == 1:
            return ordered[-1] <= limits[-1]
        return all(map(float.__lt__, ordered, limits))


def backward(oracle: Oracle, members: list[int], stop: Stop) -> Trace:
    trace = Trace()
    while members:
        evidence = oracle(questions_about(members))
        trace.models.append(Model(members, evidence))
        if stop.passes(evidence):
            return trace
        weakest = max(range(len(members)), key=lambda i: (evidence[i].rank, i))
        members = members[:weakest] + members[weakest + 1 :]
    trace.models.append(Model([], []))
    return trace


def _best_outsider(
    oracle: Oracle, trace: Trace, model: list[int], outsiders: list[int]
) -> tuple[int, Evidence]:
    evidence = oracle([(member, model) for member in outsiders])
    best = trace.strongest(outsiders, [item.rank for item in evidence], evidence)
    return outsiders[best], evidence[best]


def _grow(
    oracle: Oracle,
    members: list[int],
    stop: Stop,
    enlarge: Callable[[Trace, list[int], list[int]], Model | None],
) -> Trace:
    """Start from the best member alone, and add one at a time for as long as `enlarge` can."""
    trace = Trace()
    first, evidence = _best_outsider(oracle, trace, [], members)
    if not stop.passes([evidence]):
        return Trace([Model([], [])])
    model: Model | None = Model([first], [evidence])
    while model is not None:
        trace.models.append(model)
        outsiders = [member for member in members if member not in model.members]
        model = enlarge(trace, model.members, outsiders) if outsiders else None
    return trace


def forward(oracle: Oracle, members: list[int], stop: Stop) -> Trace:
    def enlarge(trace: Trace, model: list[int], outsiders: list[int]) -> Model | None:
        newcomer, known = _best_outsider(oracle, trace, model, outsiders)
        larger = [*model, newcomer]
        evidence = [*oracle(questions_about(larger)[:-1]), known]
        return Model(larger, evidence) if stop.passes(evidence) else None

    return _grow(oracle, members, stop, enlarge)


def forward2(oracle: Oracle, members: list[int], stop: Stop) -> Trace:
    def enlarge(trace: Trace, model: list[int], outsiders: list[int]) -> Model | None:
        # A model fails if its newcomer misses the loosest threshold. That test shares one null fit
        # among all outsiders, and spares most of the others.
        loosest = _thresholds(len(model) + 1, stop.alpha)[-1]
        own = oracle([(member, model) for member in outsiders])
        hopeful = [pair for pair in zip(outsiders, own, strict=True) if pair[1].decisive <= loosest]
        rest = oracle([q for member, _ in hopeful for q in questions_about([*model, member])[:-1]])
        larger = [
            Model([*model, member], [*rest[i * len(model) : (i + 1) * len(model)], known])
            for i, (member, known) in enumerate(hopeful)
        ]
        passing = [each for each in larger if stop.passes(each.evidence)]
        if not passing:
            return None
        weakest = [max(each.evidence, key=lambda item: item.rank) for each in passing]
        newcomers = [each.members[-1] for each in passing]
        return passing[trace.strongest(newcomers, [item.rank for item in weakest], weakest)]

    return _grow(oracle, members, stop, enlarge)


def fdr(oracle: Oracle, members: list[int], stop: Stop) -> Trace:
    """One step-up pass over the full model's p-values."""
    evidence = oracle(questions_about(members))
    ordered = sorted(item.decisive for item in evidence)
    met = [
        p
        for p, limit in zip(ordered, _thresholds(len(ordered), stop.alpha), strict=True)
        if p <= limit
    ]
    kept = [i for i, item in enumerate(evidence) if met and item.decisive <= met[-1]]
    chosen = Model([members[i] for i in kept], [evidence[i] for i in kept])
    return Trace([Model(members, evidence), chosen])


SEARCHES = {"backward": backward, "forward": forward, "forward2": forward2, "fdr": fdr}


def screen(
    oracle: Oracle, members: list[int], rule: float, widths: Sequence[int], rows: int
) -> list[int]:
    """The members that survive marginal screening, in their own order.

    An integer rule keeps that many, and a float keeps p-values below it. If the latter leaves as
    many columns as rows, only the best that fit within n / ln n columns stay.
    """
    marginal = dict(zip(members, oracle([(member, []) for member in members]), strict=True))
    ranked = sorted(members, key=lambda member: -marginal[member].statistic)
    if isinstance(rule, int):
        kept = ranked[:rule]
    else:
        kept = [member for member in ranked if marginal[member].p_value < rule]
        total = sum(widths[member] for member in kept)
        if total >= rows:
            while len(kept) > 1 and total > rows / math.log(rows):
                total -= widths[kept.pop()]
    survivors = set(kept)
    return [member for member in members if member in survivors]
