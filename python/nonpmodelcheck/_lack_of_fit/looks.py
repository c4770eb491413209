"""The looks along each column, for each of a model's contrasts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._engine.multiscale import KINDS, Clues, Outcome
from .._engine.rows import standardised, with_ties_kept
from .._engine.sizes import Size
from .._support.execution import Runner
from .._support.hypotheses import normal_quantiles
from .._support.types import Floats
from .forms.contrasts import Contrast

# The fitted values echo a curve in any strong column, so a column with this share of their ln p is
# named in their place.
_NEARLY_AS_LOUD = 0.75
# The two columns of an interaction can tie, and no rounding error may choose between them. So
# logarithms of p-values are compared to this many decimals.
_TIED_DECIMALS = 6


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
    if root is not None:
        residuals = root.times(roots * residuals) / roots
        design = root.times(roots[:, None] * design) / roots[:, None]
    # The core orders the rows by their residuals, and the refit's rounding must part no equal ones.
    if size := float(np.sqrt(np.mean(residuals**2))):
        residuals = size * with_ties_kept(residuals / size)
    rows, whole, left = _core.find_misfits(
        table,
        levels,
        residuals,
        _step(contrast),
        np.asfortranarray(design),
        np.array(contrast.factors, np.float64).reshape(-1, len(table)).T,
        [(side.indptr, side.indices, side.data) for side in root or ()],
        clusters,
        weights if np.ptp(weights) else weights[:0],
        normal_quantiles(len(table)),
        runner.threads,
        runner.report,
    )
    units = max(clusters) + 1 if clusters else len(table)
    *outcomes, overall = (
        Outcome.of(verdict, size=Size.of(size, units), rows=len(table), clues=[Clues(*clues)])
        for verdict, size, clues in (*rows, whole)
    )
    return Seen(outcomes, overall, [left * fit.slopes / roots])


def _with_omitted(seen: Seen, log_ps: dict[int, float]) -> Seen:
    """The line of such a column has half of its weight."""

    def beside(outcome: Outcome, others: list[float], share: float) -> Outcome:
        weights = np.array([1 - share, *[share / len(others)] * len(others)])
        log_p, skewed = (
            _core.cauchy_combination(np.array([own, *others]), weights)
            for own in (outcome.log_p, outcome.skewed_log_p)
        )
        return outcome._replace(log_p=log_p, skewed_log_p=skewed)

    if not log_ps:
        return seen
    rows = list(seen.rows)
    for j, log_p in log_ps.items():
        rows[j] = beside(rows[j], [log_p], 0.5)
        if log_p < seen.rows[j].log_p:
            rows[j] = rows[j]._replace(kind=KINDS.index("trend"), partner=-1, third=-1)
    whole = beside(seen.whole, list(log_ps.values()), 0.5 * len(log_ps) / len(rows))
    return Seen(rows, whole, seen.left)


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
        clues=[clues for each in outcomes for clues in each.clues],
    )


def look_at(
    contrasts: Sequence[Contrast],
    table: Floats,
    levels: Sequence[int],
    clusters: list[int],
    runner: Runner,
    omitted: Mapping[int, Sequence[float]] | None = None,
) -> Seen:
    """The table's last column is overwritten. An outcome's `loudest` is one of the contrasts.
    `omitted` has further ln p for some columns, one for each contrast."""
    each = [
        _with_omitted(
            _look_at(contrast, table, levels, clusters, runner),
            {j: log_ps[k] for j, log_ps in (omitted or {}).items()},
        )
        for k, contrast in enumerate(contrasts)
    ]
    shares = np.array([contrast.share for contrast in contrasts])
    return Seen(
        [_together(row, shares) for row in zip(*(seen.rows for seen in each), strict=True)],
        _together([seen.whole for seen in each], shares),
        [seen.left[0] for seen in each],
    )


def by_loudness(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda each: round(each.log_p, _TIED_DECIMALS))


def loudest(outcomes: Sequence[Outcome]) -> Outcome:
    *columns, link = outcomes
    best = next(iter(by_loudness(columns)), link)
    return best if best.log_p <= _NEARLY_AS_LOUD * link.log_p else link
