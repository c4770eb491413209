"""Errors that depend on their own past.

Their forecast is held fixed, as in the other questions. But along a slow column the looks would
then share the forecast's own errors. There the memory goes into the metric, and the residuals, the
design and the looks are whitened alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._engine import memory
from .._engine.additive_terms import independent, indicators_of
from .._engine.forecasts import Timeline, forecast, season_of
from .._engine.rows import standardised
from .._engine.slow import drifts, is_slow, is_trend, worth_of_a_row
from .._support.types import Floats, Ints
from .._support.warnings import ReliabilityWarning, warn
from .forms.contrasts import Contrast
from .forms.metric import InverseRoot

# The quantile of the errors' memory that whitens them. The looks take it as known, so it errs on
# the long side.
_MEMORY_QUANTILE = 0.6
# The memory is judged beside a cubic in so many slow columns, or it would take their misfit for its
# own.
_MOST_CURVED, _ROWS_PER_CURVE = 3, 3


class Past(NamedTuple):
    contrasts: list[Contrast]
    # The rows that they keep, and the furthest lag or the season.
    rows: Ints
    lags: int
    # The ln p of slow columns that the model lacks, for each contrast.
    omitted: dict[int, list[float]]


def _past(contrast: Contrast, timeline: Timeline) -> tuple[Floats, int]:
    """Columns that whiten the errors: their forecast, and what an error in the coefficients would
    add to that. Also the furthest lag."""
    fit, basis = contrast.fit, contrast.design
    roots = np.sqrt(fit.weights)[:, None]
    errors = standardised(roots * fit.residuals[:, None])[:, 0]
    found = forecast(errors, basis[:, :0], timeline) if errors.any() else None
    if found is None or not found.reach:
        return basis[:, :0], 0
    whole = roots * np.c_[basis, np.ones(len(basis))]
    echoes = sum(
        (slope * whole[timeline.back(k + 1)] for k, slope in enumerate(found.filter)), 0 * whole
    )
    # Without a design the constant is under test, and the forecast must not hold it.
    return np.c_[found.values, echoes[:, : basis.shape[1]]] / roots, found.reach


def _with_forecasts(contrasts: list[Contrast], timeline: Timeline) -> Past:
    """If those have any lags, the rows without a past are left out."""
    pasts, lags = zip(*(_past(contrast, timeline) for contrast in contrasts), strict=True)
    kept = np.flatnonzero(timeline.has_past | (not max(lags)))
    held = [
        contrast._replace(design=np.c_[contrast.design, past]).at(kept)
        for contrast, past in zip(contrasts, pasts, strict=True)
    ]
    return Past(held, kept, max(lags), {})


def _beside(contrast: Contrast, design: Floats, further: Floats) -> tuple[Floats, int]:
    """A constant and the design, what the further columns add to those, and the residuals. Also
    where the further ones start."""
    roots = np.sqrt(contrast.fit.weights / contrast.fit.weights.mean())[:, None]
    columns = roots * np.c_[np.ones(len(design)), design, further, contrast.fit.residuals]
    kept = np.array(independent(columns))
    if kept[-1] < columns.shape[1] - 1:
        return columns[:, :0], 0
    return columns[:, kept] / np.linalg.norm(columns[:, kept], axis=0), int(
        np.sum(kept <= design.shape[1])
    )


def _whitened(contrast: Contrast, curves: Floats, timeline: Timeline) -> tuple[Contrast, int, bool]:
    """Also the furthest lag or the season, and whether the errors wander."""
    from scipy import sparse

    design, n, fit = contrast.design, len(curves), contrast.fit
    if not memory.are_precisions(fit.residuals, np.sqrt(fit.weights), timeline):
        contrast = contrast._replace(fit=fit._replace(weights=np.ones(n)))
    curves = curves if _ROWS_PER_CURVE * curves.shape[1] <= n - design.shape[1] else curves[:, :0]
    if not (columns := _beside(contrast, design, curves)[0]).size:
        return contrast._replace(root=None), 0, False
    season = season_of(memory.errors_of(columns, timeline), timeline, timeline.ticks, 1)
    if season > 1:
        # Without a design the constant is under test, and the season must not hold it.
        phases = indicators_of(timeline.ticks % season)
        design = np.c_[design, phases - phases.mean(axis=0)]
        if not (columns := _beside(contrast, design, curves)[0]).size:
            return contrast._replace(design=design, root=None), season, False
    found, count = memory.posterior_of(columns, timeline), columns.shape[1] - 1
    partials, ones = found.partials(count, _MEMORY_QUANTILE), sparse.csc_array(sparse.identity(n))
    root = InverseRoot(ones, sparse.csc_array(memory.filter_of(partials, timeline).T - ones))
    reach = max(len(partials), season)
    return contrast._replace(design=design, root=root), reach, found.wanders(count)


def _of_omitted(contrast: Contrast, values: Floats, timeline: Timeline) -> float | None:
    """The ln p of a slow column's line. One row may carry it, which sign flips cannot judge."""
    columns, first = _beside(contrast, contrast.design, values)
    if not first < columns.shape[1] - 1 < len(columns) - 3:
        return None
    found = memory.posterior_of(columns, timeline)
    return memory.verdict_on(found, columns, first, columns.shape[1] - 1, timeline).log_p


def given_the_past(
    contrasts: list[Contrast], x: Floats, levels: Sequence[int], timeline: Timeline
) -> Past:
    """The past takes the place of a model's own correlations. Where there are many units, their
    signs allow for it, and their effects may be absorbed."""
    slow = [j for j, count in enumerate(levels) if is_slow(x[:, j], count > 2, timeline)]
    worths = {j: worth_of_a_row(x[:, j], timeline) for j, count in enumerate(levels) if not count}
    smooth = sorted(
        (j for j in worths if j in slow or drifts(worths[j], len(x))), key=lambda j: worths[j]
    )
    if not (slow or smooth):
        return _with_forecasts(contrasts, timeline)
    if any(each.factors for each in contrasts):
        return Past([each._replace(root=None) for each in contrasts], timeline.rows, 0, {})
    is_series = np.count_nonzero(~timeline.has_past) == 1
    z = standardised(x[:, smooth[:_MOST_CURVED]])
    own = {j: indicators_of(x[:, j]) if levels[j] else standardised(x[:, [j]]) for j in slow}
    curves = np.column_stack([*own.values(), z, z**2, z**3])
    held, lags, wanders = zip(
        *(_whitened(each, curves, timeline) for each in contrasts), strict=True
    )
    if is_series and any(wanders) and any(is_trend(x[:, j], timeline) for j in smooth):
        warn(
            "the errors wander, as a random walk does, and such a series bends by chance. So only "
            "a sharp misfit of a trend can be seen, and none can be ruled out. Model the changes "
            "of the response from step to step in its place",
            ReliabilityWarning,
        )
    omitted = {j: [_of_omitted(each, own[j], timeline) for each in held] for j in slow if is_series}
    tested = {j: [k or 0.0 for k in log_ps] for j, log_ps in omitted.items() if any(log_ps)}
    return Past(list(held), timeline.rows, max(lags), tested)
