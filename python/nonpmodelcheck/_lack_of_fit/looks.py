"""The looks along each column, for each of a model's contrasts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._engine.multiscale import Outcome
from .._engine.rows import standardised, with_ties_kept
from .._support.execution import Runner
from .._support.hypotheses import normal_quantiles
from .._support.types import Floats
from .forms import Contrast

# The fitted values echo a curve in any strong column, so a column with this share of their ln p is
# named in their place.
_NEARLY_AS_LOUD = 0.75


class Seen(NamedTuple):
    # A row for each column, and last for the linear predictor.
    rows: list[Outcome]
    whole: Outcome
    # Per contrast: its residuals off its directions, in the units of y, and whitened.
    left: list[Floats]


def _step(contrast: Contrast) -> float:
    """The least distance between two values of y, if the residuals are in its units; or else 0."""
    if contrast.root is not None or np.any(contrast.fit.slopes != 1):
        return 0.0
    gaps = np.diff(np.unique(contrast.y))
    return float(gaps.min()) if len(gaps) else 0.0


def _look_at(
    contrast: Contrast, table: Floats, levels: Sequence[int], clusters: list[int], runner: Runner
) -> Seen:
    fit, root = contrast.fit, contrast.root
    table[:, -1] = with_ties_kept(standardised(fit.predictor[:, None])[:, 0])
    weights = fit.weights / fit.weights.mean()
    residuals, design, roots = fit.residuals, contrast.design, np.sqrt(weights)
    entries = np.zeros(1, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0)
    if root is not None:
        residuals = root.times(roots * residuals) / roots
        design = root.times(roots[:, None] * design) / roots[:, None]
        entries = root.vectors.indptr, root.vectors.indices, root.vectors.data, root.gains
    rows, whole, left = _core.find_misfits(
        table,
        levels,
        residuals,
        _step(contrast),
        np.asfortranarray(design),
        np.array(contrast.factors, np.float64).reshape(-1, len(table)).T,
        entries,
        clusters,
        weights if np.ptp(weights) else weights[:0],
        normal_quantiles(len(table)),
        runner.threads,
        runner.report,
    )
    return Seen([Outcome(*row) for row in rows], Outcome(*whole), [left * fit.slopes / roots])


def _together(outcomes: Sequence[Outcome], shares: Floats) -> Outcome:
    """The strongest, with the evidence of all."""
    if len(outcomes) == 1:
        return outcomes[0]
    log_ps = np.array([each.log_p for each in outcomes])
    skewed = np.array([each.skewed_log_p for each in outcomes])
    loudest = int(np.argmin(log_ps - np.log(shares)))
    return outcomes[loudest]._replace(
        log_p=_core.cauchy_combination(log_ps, shares),
        skewed_log_p=_core.cauchy_combination(skewed, shares),
        loudest=loudest,
    )


def look_at(
    contrasts: Sequence[Contrast],
    table: Floats,
    levels: Sequence[int],
    clusters: list[int],
    runner: Runner,
) -> Seen:
    """The table's last column is overwritten. An outcome's `loudest` is one of the contrasts."""
    each = [_look_at(contrast, table, levels, clusters, runner) for contrast in contrasts]
    shares = np.array([contrast.share for contrast in contrasts])
    return Seen(
        [_together(row, shares) for row in zip(*(seen.rows for seen in each), strict=True)],
        _together([seen.whole for seen in each], shares),
        [seen.left[0] for seen in each],
    )


def loudest(outcomes: Sequence[Outcome]) -> Outcome:
    *columns, link = outcomes
    best = min(columns, key=lambda each: each.log_p, default=link)
    return best if best.log_p <= _NEARLY_AS_LOUD * link.log_p else link
