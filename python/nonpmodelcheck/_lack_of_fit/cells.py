"""Counts in a few cells, which cannot tell misfit from overdispersion.

The test takes no variance on trust, and so has little to go by there. If the trials are
independent, each cell's deviance residual has a variance of 1. The cell then stands for many rows
that have that variance, and its residual as their mean, and those go through the same looks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._engine.multiscale import Outcome
from .._engine.rows import standardised, with_ties_kept
from .._support.execution import Runner
from .._support.results import state_p_value
from .._support.types import Floats
from .._support.warnings import ReliabilityWarning, warn
from .forms.contrasts import Contrast, Linearised
from .looks import look_at

# Cells are clusters of trials, and below so many spare ones the test has little power.
_ENOUGH_CELLS = 40
# The level of the warning, which a sound table should get less often than a finding.
_DOUBT = 0.025
# The rows that stand for the cells: the most that are all looked at closely.
_ROWS = 4000
# Counts that were stored as shares may be off by this much.
_WHOLE = 1e-3


class Cells(NamedTuple):
    """What is seen if the trials are independent."""

    deviance: float
    freedom: int
    p_value: float
    rows: list[Outcome]

    @property
    def are_in_doubt(self) -> bool:
        return self.p_value < _DOUBT


def _fitted(contrast: Contrast) -> Floats:
    return with_ties_kept(standardised(contrast.fit.predictor[:, None])[:, 0])


def are_few_cells(contrast: Contrast, trials: Floats) -> bool:
    if not contrast.counts or not 0 < len(trials) - contrast.rank < _ENOUGH_CELLS:
        return False
    counts = contrast.y * trials
    if contrast.counts == "successes":
        # Single outcomes make cells only where rows share their fitted value.
        if not (contrast.y % 1).any() and len(np.unique(_fitted(contrast))) == len(trials):
            return False
        counts = np.r_[counts, trials - counts]
    return bool(counts.max() > 1 and np.abs(counts - counts.round()).max() < _WHOLE)


def _pooled(contrast: Contrast, trials: Floats, table: Floats) -> tuple[Contrast, Floats, Floats]:
    """With one row for each set that differs only in y. The table ends in the fitted values."""
    fit = contrast.fit
    keys = np.c_[table[:, :-1], _fitted(contrast)]
    _, firsts, cells = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    cells, one = cells.ravel(), contrast.at(firsts)
    totals, weights = (np.bincount(cells, each).astype(float) for each in (trials, fit.weights))
    y, residuals = (
        np.bincount(cells, trials * each) / totals for each in (contrast.y, fit.residuals)
    )
    fit = Linearised(*one.fit[:3], residuals, weights)
    return one._replace(y=y, fit=fit), totals, table[firsts]


def if_independent(
    contrast: Contrast, trials: Floats, table: Floats, levels: Sequence[int], runner: Runner
) -> Cells | None:
    """None if the rows turn out to be no cells, or too few."""
    from scipy.special import chdtrc, kl_div

    # The weights of whole responses say how often each occurred, and a cell then has several rows.
    if (trials != 1).any() and not (contrast.y % 1).any():
        contrast, trials, table = _pooled(contrast, trials, table)
        is_binary = contrast.counts == "successes" and not (contrast.y % 1).any()
        if is_binary or len(trials) <= contrast.rank:
            return None
    y, fit = contrast.y, contrast.fit
    sides = [(y, fit.means), (1 - y, 1 - fit.means)][: 1 + (contrast.counts == "successes")]
    sides = [(seen, due.clip(np.finfo(float).tiny)) for seen, due in sides]
    deviances = (2 * trials * sum(kl_div(seen, due) for seen, due in sides)).clip(0)
    with np.errstate(over="ignore"):
        pearson = np.sum(trials * sum((seen - due) ** 2 / due for seen, due in sides))
    freedom = len(y) - contrast.rank
    # Small counts swell one or the other, but seldom both.
    dispersed = max(chdtrc(freedom, min(deviances.sum(), pearson)), np.finfo(float).tiny)

    each = 2 * max(1, _ROWS // (2 * len(y)))
    cells = np.arange(len(y)).repeat(each)
    errors = np.copysign(np.sqrt(deviances / each), fit.residuals)[cells]
    errors += np.resize([1, -1], len(cells))
    split = contrast.at(cells)
    fit = Linearised(*split.fit[:3], errors / np.sqrt(split.fit.weights), split.fit.weights)
    seen = look_at([split._replace(fit=fit)], np.asfortranarray(table[cells]), levels, [], runner)
    log_ps = np.array([seen.whole.log_p, math.log(dispersed)])
    p_value = math.exp(_core.cauchy_combination(log_ps, np.full(2, 0.5)))
    return Cells(float(deviances.sum()), freedom, p_value, seen.rows)


def warn_about(cells: Cells, count: int) -> None:
    warn(
        "the counts stray from the model more than independent trials would ("
        f"{state_p_value(cells.p_value, 2)}; the deviance is {cells.deviance:.1f} on "
        f"{cells.freedom} degrees of freedom). That is misfit or overdispersion, and {count} rows "
        "are too few to tell which, so the p-value, which allows for overdispersion, says little. "
        "If the trials are independent, go by if_independent, and mend the term that the finding "
        "names",
        ReliabilityWarning,
    )
