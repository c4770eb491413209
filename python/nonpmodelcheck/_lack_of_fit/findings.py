"""The test of a model on rows in memory."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _inputs
from .._blocks.table import Options
from .._engine.diagnostics import USUAL_LEVEL, diagnose
from .._engine.multiscale import (
    KINDS,
    MultiscaleTests,
    Outcome,
    bounds_of,
    effect_by_size,
    holm,
    shrunk,
)
from .._engine.rows import FEWEST_ROWS, dense_labels, recode_factors
from .._engine.sample import (
    Reading,
    Sample,
    count_clusters,
    distinct_rows,
    require_rows,
    rows_in_time,
)
from .._engine.views import views_of
from .._inputs.interpolated import warn_if_interpolated
from .._support.execution import Runner
from .._support.results import SHOCKS_ALIKE
from .._support.types import Floats
from . import cells, events, table
from .curves import Residuals
from .forms.contrasts import Contrast
from .looks import by_loudness, look_at, loudest
from .past import given_the_past
from .readers.subject import Subject
from .result import LackOfFitResult, in_words

# Residuals below this share of y's spread are rounding error.
_EXACT = 1e-9
# The plot's means have this many bins per root of the rows.
_BINS_PER_ROOT = 1
# The test needs so many rows beyond the coefficients.
_FEWEST_SPARE = 3


def _is_exact(contrast: Contrast, spread: float) -> bool:
    return bool(np.abs(contrast.y - contrast.fit.means).max() <= _EXACT * spread)


def _without_residuals(contrast: Contrast) -> Contrast:
    return contrast._replace(fit=contrast.fit._replace(residuals=np.zeros(len(contrast.y))))


def _shown(contrast: Contrast, left: Floats, has_clusters: bool) -> Floats:
    """The residuals of the plot. Predictions keep their mean residual, which may be the fault.
    Correlated ones stay whitened, unless clusters can give their band."""
    is_plain = contrast.design.size if contrast.root is None else not has_clusters
    return left if is_plain and contrast.name is None else contrast.y - contrast.fit.means


def _kind(outcome: Outcome, schema: _inputs.Schema) -> str:
    kind = KINDS[outcome.kind]
    if outcome.column == schema.width - 1 and kind == "levels":
        return "shift"
    return "levels" if kind == "trend" and outcome.column in schema.levels else kind


def _named(column: int, schema: _inputs.Schema) -> str | None:
    return schema.name(column) if column >= 0 else None


def tabulated(
    rows: Sequence[Outcome], whole: Outcome, effects: Floats, least: float
) -> dict[str, Any]:
    """The result's numbers."""
    p_values, gain = np.array([each.beyond(least).p_value for each in rows]), effect_by_size(whole)
    # Where the model is rejected, mending all of it gains at least what one row would.
    gain = max(gain, float(effects.max())) if whole.p_value < USUAL_LEVEL else gain
    bounds, gain_bounds = bounds_of(rows, effects), bounds_of([whole], np.array([gain]))[0]
    gain_bounds[1] = max(gain_bounds[1], bounds.max())
    return {
        "p_value": whole.beyond(least).p_value,
        "p_values": p_values,
        "adjusted": holm(p_values),
        "effects": effects,
        "effect_bounds": bounds,
        "gain": gain,
        "gain_bounds": gain_bounds,
        "min_effect": least,
    }


def _place(found: cells.Cells, schema: _inputs.Schema) -> str:
    """A curve along a few fitted values can pass through any cell, so the columns come first."""
    *columns, link = (found.rows[j] for j in schema.used())
    ranked = [*by_loudness(columns), link]
    if (best := next((each for each in ranked if each.p_value < USUAL_LEVEL), None)) is None:
        return "it lies along no one column or pair"
    partners = (_named(column, schema) for column in (best.partner, best.third))
    return in_words(schema.name(best.column), _kind(best, schema), *partners)


class Findings(NamedTuple):
    result: LackOfFitResult
    rows: list[Outcome]
    whole: Outcome
    # In the order of the outcomes' clues.
    contrasts: list[str]
    has_long_tail: bool
    # Why there are too few events, if there are.
    scarcity: str


def examine(subject: Subject, reading: Reading, least: float, options: Options) -> Findings:
    data, policy = table.read(subject, reading.categorical, reading.nan_policy), reading.copies
    form, y, remark = subject.complete(data)
    data = table.without_the_response(subject, data)
    x, levels, schema = table.with_flags(data)
    names, labels, times = list(schema.labels or ()), data.column("cluster"), data.column("time")
    classes = list(subject.classes)

    warn_if_interpolated(x, levels, y, data.response)
    rows, timeline, lags, omitted = np.arange(len(y)), None, 0, dict[int, list[float]]()
    if times is not None:
        rows, timeline = rows_in_time([*x.T, y], labels, times, policy)
    elif policy == "drop" or not subject.has_counts:
        rows = distinct_rows([*x.T, y], [*levels, len(classes)], labels, data.weights, policy)
    n_copies, spread = len(y) - len(rows), float(np.ptp(y) or abs(y[0]))
    prior = np.ones(len(y)) if data.weights is None else data.weights
    contrasts = form.at(rows).contrasts(y[rows], prior[rows])
    is_refitted = contrasts[0].design.size > 0
    if timeline is not None:
        contrasts, kept, lags, omitted = given_the_past(contrasts, x[rows], levels, timeline)
        rows = rows[kept]
    y, prior, levels = y[rows], prior[rows], [*levels, 0]

    trials = prior if (given := data.column("weights")) is None else given[rows]
    are_cells = labels is times is None and cells.are_few_cells(contrasts[0], trials)
    if not are_cells:
        require_rows(len(data.y))
    if not is_refitted and all(_is_exact(each, spread) for each in contrasts):
        raise ValueError(
            f"{subject.name} gives {data.response} exactly, as a learner may on the rows that "
            "it was trained on; check it on others"
        )
    rank = max(each.rank for each in contrasts)
    is_testable = len(rows) - rank >= _FEWEST_SPARE and len(data.y) >= FEWEST_ROWS
    if not (is_testable or are_cells):
        raise ValueError(
            f"{subject.name} has {rank} coefficients for {len(rows)} rows, which leaves nothing "
            "to test"
        )

    columns = np.zeros((len(rows), len(names)), order="F")
    columns[:, :-1] = x if np.array_equal(rows, np.arange(len(x))) else x[rows]
    coded = columns.copy("F") if lags else columns  # the rows with no past may have held a level
    own_levels = recode_factors(coded, levels)[0] if lags else levels
    clusters = [] if labels is None else dense_labels(labels[rows])
    n_clusters = count_clusters(clusters)
    tested = [
        each if is_testable and not _is_exact(each, spread) else _without_residuals(each)
        for each in contrasts
    ]
    with Runner(*options[1:], "columns", len(names) * len(contrasts)) as runner:
        seen = look_at(tested, coded, own_levels, clusters, runner, omitted)
        split = are_cells and cells.if_independent(contrasts[0], trials, coded, levels, runner)
    if (scarcity := events.scarcity(contrasts)) and seen.whole.p_value < USUAL_LEVEL:
        events.warn_about(scarcity)
    doubt = ""
    if split and split.are_in_doubt and seen.whole.p_value >= USUAL_LEVEL:
        cells.warn_about(split, len(rows))
        doubt = _place(split, schema)

    # From here on, in the units of y.
    lefts = seen.left if is_testable else [y - contrasts[0].fit.means]
    shown = [_shown(*pair, bool(clusters)) for pair in zip(contrasts, lefts, strict=True)]
    scaled = [each * np.sqrt(prior) for each in shown]
    outcomes = [seen.rows[j] for j in schema.used()]
    outcomes = [each._replace(residuals=scaled[each.loudest], rows=len(y)) for each in outcomes]
    columns[:, -1] = contrasts[outcomes[-1].loudest].fit.means
    kept_weights = prior[: len(rows) * (data.weights is not None)]
    tests = MultiscaleTests(columns, y, levels, clusters, kept_weights, len(classes))
    if timeline is not None:
        tests.past = [[] for _ in range(len(names) + 1)]
    left = seen.left[seen.whole.loudest]
    drawn, has_long_tail = outcomes, False
    if split and doubt:
        drawn = [split.rows[j]._replace(residuals=scaled[0]) for j in schema.used()]
    else:
        has_long_tail = diagnose(
            Sample(tests, schema, {}, data, rows, names, np.empty(0, np.intp), {}),
            [names[each.column] for each in outcomes],
            [each.to_diagnose(least) for each in outcomes],
            [],
            (left - np.average(left, weights=prior)) * np.sqrt(prior),
            runner.threads,
            0,
            # The order of counted cells is no order of their trials.
            subject.has_counts
            or (timeline is not None and contrasts[0].root is not None and not clusters),
        )
    effects = np.array([shrunk(each, each.explained) for each in outcomes])
    # Cells that leave no residuals to test could hide anything.
    *sized, whole = (each._replace(rows=len(y) * is_testable) for each in (*outcomes, seen.whole))
    result = LackOfFitResult(
        **tabulated(sized, whole, effects, least),
        names=[names[each.column] for each in outcomes],
        kinds=[_kind(each, schema) for each in outcomes],
        partners=[_named(each.partner, schema) for each in outcomes],
        second_partners=[_named(each.third, schema) for each in outcomes],
        loudest=names[loudest(outcomes).column],
        model=subject.name,
        is_refitted=is_refitted,
        n_rows=len(rows),
        n_copies=n_copies,
        n_clusters=n_clusters,
        lags={} if times is None else {data.response: lags},
        classes=classes,
        loudest_classes=[str(contrasts[each.loudest].name) for each in outcomes if classes],
        if_independent=split.p_value if split else None,
        **data.provenance(),
        _schema=schema,
        _views=views_of(tests, drawn, runner.threads, _BINS_PER_ROOT),
        _parts=[str(contrasts[each.loudest].name) for each in outcomes if contrasts[0].name],
        _doubt=doubt,
        _remarks=[remark] * bool(remark) + [SHOCKS_ALIKE] * bool(omitted),
        _residuals=Residuals(
            columns[:, :-1],
            [each.fit.means for each in contrasts],
            shown,
            kept_weights,
            np.array(clusters, np.intp),
        ),
        _contrasts=[each.loudest for each in outcomes],
    )
    parts = [str(each.name) for each in contrasts]
    return Findings(result, sized, whole, parts, has_long_tail, scarcity)
