"""The tests of significance on a table in blocks."""

import dataclasses
import functools
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._blocks.dealing import Block
from .._blocks.evidence import most_heard, worth_of_estimates, worth_of_slopes
from .._blocks.samples import BlockSample, Facts, Pool, without_roles
from .._blocks.table import Blocks, Options
from .._blocks.views import mean_view
from .._engine.multiscale import Outcome, effect_by_size
from .._engine.sample import Reading
from .._engine.views import View
from .._inputs.groups import Groups
from .._support.types import Floats
from .findings import examine, tabulated
from .partials import Partial, mean_partial
from .result import SignificanceResult


class _Row(NamedTuple):
    """One test in one block, in the whole table's codes."""

    outcome: Outcome
    # The kind, and the two partners.
    look: tuple[str, str | None, str | None]
    # On each class, or on y.
    partials: list[Partial | None]
    view: View
    shown_class: int


class _Answer(NamedTuple):
    facts: Facts
    rows: list[_Row]
    # The weight of each class.
    totals: Floats


def _partials(block: Block, own: BlockSample, found: list[Partial | None]) -> list[Partial | None]:
    if (first := next(filter(None, found), None)) is None:
        return [None] * max(1, len(block.layout.classes))
    if len(own.classes) == 2:
        found = [first.times(-1), first]
    if len(own.classes):
        by_class = dict(zip(own.classes.tolist(), found, strict=True))
        found = [by_class.get(k, first.times(0)) for k in range(len(block.layout.classes))]
    if (levels := block.layout.schema.levels.get(first.column)) is not None:
        found = [each and each.among(own.codes[first.column], len(levels)) for each in found]
    return [each and dataclasses.replace(each, values=np.empty(0)) for each in found]


def _examine(asked: Groups, reading: Reading, least: float, block: Block) -> _Answer:
    own = BlockSample(block, reading)
    options = Options(None, block.threads, False)
    result, outcomes, has_long_tail = examine(own.sample, asked, least, reading.base, options)
    facts, data = own.facts(has_long_tail), own.sample.data
    looks = zip(result.kinds, result.partners, result.second_partners, strict=True)
    partials = result._class_partials or [[each] for each in result._partials]
    rows = [
        _Row(
            own.to_pool(outcome),
            look,
            _partials(block, own, found),
            view.recoded(own.codes),
            facts.classes[outcome.loudest if result.classes else -1],
        )
        for outcome, look, found, view in zip(outcomes, looks, partials, result._views, strict=True)
    ]
    totals = np.zeros(len(block.layout.classes))
    if len(totals):
        totals[own.classes] = np.bincount(data.y.astype(np.intp), data.column("weights"))
    return _Answer(facts, rows, totals)


def _mean_partials(rows: Sequence[_Row], are_dependent: bool) -> list[Partial | None]:
    def mean(k: int) -> Partial | None:
        if not (parts := [own for row in rows if (own := row.partials[k])]):
            return None
        given = [row.outcome for row in rows if row.partials[k]], are_dependent
        return mean_partial(parts, (worth_of_slopes(*given), worth_of_estimates(*given)))

    return list(map(mean, range(len(rows[0].partials))))


def examine_blocks(
    blocks: Blocks, asked: Groups, reading: Reading, least: float
) -> SignificanceResult:
    reports = blocks.each(functools.partial(_examine, asked, without_roles(reading), least))
    answers, layout = reports.require_answers(), blocks.layout
    pool = Pool(reports, [each.facts for each in answers], layout)
    outcomes, looks, by_class, views = [], [], [], []
    for columns, *rows in zip(asked.columns, *(each.rows for each in answers), strict=True):
        own, are_dependent = [row.outcome for row in rows], pool.share_shocks(columns)
        outcomes.append(pool.outcome(columns, own))
        looks.append(most_heard((row.look for row in rows), own))
        by_class.append(_mean_partials(rows, are_dependent))
        shown = [row.view for row in rows], [row.shown_class for row in rows]
        worth = worth_of_estimates(own, are_dependent)
        views.append(mean_view(*shown, own, outcomes[-1], layout.schema.levels, worth))
    pool.warn(asked.names, outcomes, least)

    of_classes: dict[str, Any] = {}
    if layout.classes:
        totals = np.sum([each.totals for each in answers], axis=0)
        of_classes = {
            "class_p_values": np.exp([each.log_ps for each in outcomes]).clip(sys.float_info.min),
            "told_apart": list(map(pool.told_apart, outcomes)),
            "_shares": totals / totals.sum(),
            "_class_partials": by_class,
        }
    partials = [None if layout.classes else each[0] for each in by_class]
    return SignificanceResult(
        **tabulated(
            asked,
            outcomes,
            np.array([*map(effect_by_size, outcomes)]),
            partials,
            least,
            reading.base,
        ),
        kinds=[look[0] for look in looks],
        partners=[look[1] for look in looks],
        second_partners=[look[2] for look in looks],
        **pool.provenance(),
        **of_classes,
        _schema=layout.schema,
        _views=views,
    )
