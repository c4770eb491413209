"""The test of a model on a table in blocks."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._blocks.dealing import Block, Outputs
from .._blocks.evidence import most_heard, pooled, worth_of_estimates
from .._blocks.frames import Places, is_on_dask
from .._blocks.layout import Layout
from .._blocks.table import Blocks, Options, deal
from .._blocks.views import mean_view
from .._engine.multiscale import Outcome, effect_by_size
from .._engine.sample import Reading
from .._engine.views import View
from .._inputs import Schema
from .._inputs.calls import shortage
from .._inputs.columns import split
from .._inputs.companions import NO_CLASSES
from . import shipping, table
from .findings import Findings, examine, tabulated
from .looks import loudest
from .readers import holds_its_rows, learner, learner_of, predictions, responses
from .readers.learner import Learner
from .readers.subject import Given, Subject
from .result import FITTED, LackOfFitResult


def _of_predictions(block: Block, given: Given) -> Subject:
    return predictions.read(block.outputs[:, 0], given)


def _of_learner(
    stand_in: Learner, name: str, used: Sequence[str] | None, block: Block, given: Given
) -> Subject:
    layout, classes, y = block.layout, stand_in.classes, block.columns["Y"]
    if classes is not None and len(classes) > 2:
        labels = np.fromiter([*(layout.coders["Y"].levels or ()), None], object)
        given = given._replace(Y=block.response(labels[np.nan_to_num(y, nan=-1).astype(np.intp)]))
    elif classes is not None and layout.positive_level is not None:
        if layout.positive_level not in map(str, classes):
            raise responses.other_classes(layout.response, classes)
        stand_in = stand_in._replace(
            classes=[int(str(k) == layout.positive_level) for k in classes]
        )
    return learner.read(stand_in._replace(features=block.outputs), name, given)._replace(used=used)


def _examine(
    subject_of: Callable[[Block, Given], Subject],
    refit: bool | None,
    reading: Reading,
    least: float,
    block: Block,
) -> Findings:
    schema = block.layout.schema
    roles = map(block.columns.get, ("cluster", "time", "weights", "offset"))
    given = Given._make([block.table(schema.used()), block.response(), *roles, refit])
    subject = subject_of(block, given)
    reading = reading._replace(categorical=[schema.name(j) for j in schema.levels])
    found = examine(subject, reading, least, Options(None, block.threads, False))
    if found.scarcity:
        raise shortage(found.scarcity)
    return found._replace(
        result=dataclasses.replace(found.result, _residuals=None, omitted_rows=None),
        rows=[each._replace(residuals=np.empty(0)) for each in found.rows],
    )


def _schema_of(layout: Layout, answers: Sequence[Findings]) -> Schema:
    """The table's columns, any block's flags for missing cells, and the fitted values."""
    schema = layout.schema
    flags = {name for each in answers for name in each.result.names}
    own = list(schema.labels or ())
    names = (*own, *(flag for flag in map(table.flag_of, own) if flag in flags), FITTED)
    holey = {
        each.result._schema.name(j)
        for each in answers
        for j, levels in each.result._schema.levels.items()
        if table.MISSING in levels
    }
    levels = {
        j: (*known, *[table.MISSING] * (own[j] in holey)) for j, known in schema.levels.items()
    }
    return dataclasses.replace(schema, width=len(names), labels=names, levels=levels)


class _Row(NamedTuple):
    outcome: Outcome
    contrasts: list[int]
    look: tuple[str, str | None, str | None]
    view: View
    part: str


def _rows_of(found: Findings, schema: Schema, contrasts: list[str]) -> dict[int, _Row]:
    """By their columns in the whole table's schema, and in its codes."""
    result, own = found.result, found.result._schema
    places = [*schema.locate(own.labels or (), "X")[:-1], schema.width - 1]
    codes = {
        j: np.array([len(schema.levels[places[j]]) - 1 if k == table.MISSING else k for k in known])
        for j, known in own.levels.items()
        if known
    }

    def moved(view: View) -> View:
        view = view.recoded(codes)
        return dataclasses.replace(
            view,
            column=places[view.column],
            partner=None if view.partner is None else places[view.partner],
            within=view.within and (places[view.within[0]], *view.within[1:]),
        )

    looks = zip(result.kinds, result.partners, result.second_partners, strict=True)
    parts = list(map(contrasts.index, found.contrasts))
    return {
        places[each.column]: _Row(each, parts, look, moved(view), found.contrasts[each.loudest])
        for each, look, view in zip(found.rows, looks, result._views, strict=True)
    }


def _pool(blocks: Blocks, work: Callable[[Block], Findings], least: float) -> LackOfFitResult:
    reports = blocks.each(work)
    answers = reports.require_answers()
    results, schema = [each.result for each in answers], _schema_of(blocks.layout, answers)
    contrasts = sorted({name for each in answers for name in each.contrasts})
    by_block = [_rows_of(each, schema, contrasts) for each in answers]
    outcomes, looks, views, parts = [], [], [], []
    for j in sorted(set[int]().union(*by_block)):
        rows = [each[j] for each in by_block if j in each]
        own = [row.outcome for row in rows]
        found = pooled(own, [row.contrasts for row in rows], count=len(answers))
        outcomes.append(found._replace(column=j))
        looks.append(most_heard((row.look for row in rows), own))
        parts.append(most_heard((row.part for row in rows), own))
        shown = [row.view for row in rows], [row.part for row in rows]
        views.append(mean_view(*shown, own, found, schema.levels, worth_of_estimates(own, False)))
    whole = pooled([each.whole for each in answers], [[0]] * len(answers), parts=outcomes)
    names = [schema.name(each.column) for each in outcomes]
    reports.warn(names, outcomes, least, [each.has_long_tail for each in answers])
    first, remarks = results[0], Counter(tuple(each._remarks) for each in results)
    return LackOfFitResult(
        **tabulated(outcomes, whole, np.array([*map(effect_by_size, outcomes)]), least),
        names=names,
        kinds=[look[0] for look in looks],
        partners=[look[1] for look in looks],
        second_partners=[look[2] for look in looks],
        loudest=schema.name(loudest(outcomes).column),
        model=first.model,
        is_refitted=first.is_refitted,
        classes=first.classes,
        loudest_classes=parts * bool(first.classes),
        **reports.counts(results),
        **blocks.layout.provenance(),
        _schema=schema,
        _views=views,
        _parts=parts * bool(first._parts),
        _remarks=list(remarks.most_common(1)[0][0]),
    )


def _read_learner(model: Any, given: Given) -> tuple[Learner, str] | None:
    """None for a column of predictions."""
    if isinstance(model, str) or is_on_dask(model):
        learner.require_rows_of_the_caller(predictions.NAME, given, False)
        return None
    if holds_its_rows(model) or (known := learner_of(model)) is None:
        raise TypeError(
            "X is a dask frame, so model must be an estimator, a function of the columns, the name "
            f"of a column of predictions, or a dask Series; got {type(model).__name__}"
            + ". Pass its method, as in result.predict"
            * holds_its_rows(model)
        )
    learner.require_a_match(*known, given)
    return known


def examine_blocks(
    model: Any, given: Given, reading: Reading, least: float, options: Options
) -> LackOfFitResult | None:
    """None if the table fits one block."""
    from dask.dataframe.utils import make_meta, meta_nonempty

    known = _read_learner(model, given)
    whole = reading._replace(
        cluster=given.cluster, time=given.time, weights=given.weights, classes=NO_CLASSES
    )
    further = {"offset": given.offset, "model": None if known else model}
    outputs: Callable[[Places, Any], Outputs] = shipping.predictions_in
    if known:
        types = split(meta_nonempty(make_meta(given.X)), "X")
        declared = table.declared_with(
            known[0].categorical(types), types, given, reading.categorical
        )
        has_classes = known[0].classes is not None and len(known[0].classes) > 2
        whole = whole._replace(categorical=declared, classes=True if has_classes else NO_CLASSES)
        shipment = shipping.Shipment(known[0], given.refit)
        outputs = shipment.outputs
    blocks = deal(given.X, given.Y, whole, options, lambda _: ((), False), further, outputs)
    if blocks is None:
        return None
    subject_of: Callable[[Block, Given], Subject] = _of_predictions
    if known:
        subject_of = functools.partial(_of_learner, shipment.stand_in(), known[1], shipment.used)
    return _pool(
        blocks, functools.partial(_examine, subject_of, given.refit, reading, least), least
    )
