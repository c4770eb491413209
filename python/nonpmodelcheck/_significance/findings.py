"""The tests of significance on rows in memory."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._blocks.table import Options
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
from .._engine.sample import Sample
from .._engine.views import View, views_of
from .._inputs.groups import Groups
from .._inputs.schema import Schema
from .._support.execution import Runner
from .._support.hypotheses import Hypothesis
from .._support.types import Floats, OnProgress
from .partials import Partial, partials_of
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


def tabulated(
    asked: Groups,
    outcomes: Sequence[Outcome],
    effects: Floats,
    partials: list[Partial | None],
    least: float,
    base: int,
) -> dict[str, Any]:
    """The result's numbers."""
    p_values = np.array([outcome.beyond(least).p_value for outcome in outcomes])
    return {
        "names": asked.names,
        "p_values": p_values,
        "adjusted": holm(p_values),
        "effects": effects,
        "effect_bounds": bounds_of(outcomes, effects),
        "min_effect": least,
        "tested": [tuple(j + base for j in each) for each in asked.columns],
        "index_base": base,
        "slopes": np.array([each.slope if each else np.nan for each in partials]),
        "slope_errors": np.array([each.slope_error if each else np.nan for each in partials]),
        "rows_tested": np.array([each.rows for each in outcomes], dtype=np.intp),
        "_partials": partials,
    }


class Findings(NamedTuple):
    result: SignificanceResult
    outcomes: list[Outcome]
    has_long_tail: bool


def examine(sample: Sample, asked: Groups, least: float, base: int, options: Options) -> Findings:
    (tested, names), schema, every = asked, sample.schema, sample.schema.used()
    # The last hypothesis tests nothing. Its null model is the full one, for the effects.
    hypotheses = [(each, [j for j in every if j not in each]) for each in [*tested, []]]
    count = len(hypotheses) * (1 if sample.weighted is None else 2)
    with Runner(*options[1:], "tests", count) as runner:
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
    has_long_tail = diagnose(
        sample, names, plain, every, full_model.residuals, runner.threads, base
    )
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

    effects = np.array([effect_of(size, full_size) for size in sizes])
    result = SignificanceResult(
        **tabulated(asked, outcomes, effects, partials, least, base),
        kinds=[_kind(outcome, schema) for outcome in outcomes],
        partners=[sample.names[each.partner] if each.partner >= 0 else None for each in outcomes],
        second_partners=[
            sample.names[each.third] if each.third >= 0 else None for each in outcomes
        ],
        **sample.provenance,
        **of_classes,
        _index=sample.data.index,
        _schema=schema,
        _views=[view.recoded(sample.level_codes) for _, view in answers if view is not None],
    )
    return Findings(result, outcomes, has_long_tail)
