"""Signs that a bandwidth in one column has failed on these data."""

import math

import numpy as np

from .. import _core
from .._support.types import Floats
from .._support.warnings import BandwidthWarning, warn

_REACHES = {"gaussian": 3, "trun.normal": 3}


def warn_if_misled(
    x: Floats, y: Floats, search: _core.Regression, kernel: str, is_at_rows: bool
) -> None:
    """For one bandwidth, which a search chose or the user gave. Most calls leave at once."""
    scores = search.scores.ravel().tolist()
    # Both faults rule out a search's narrowest candidate. A constant column has none at all.
    if scores and (scores[0] < math.inf or min(scores) == math.inf):
        return
    grid, bandwidth = search.grid.ravel().tolist(), search.bandwidths.item()
    if (not grid or grid[0] == 0) and _misses_the_gaps(x, _REACHES.get(kernel, 1) * bandwidth):
        warn(
            f"the bandwidth {bandwidth:.3g} is too narrow to span the gaps between the values of "
            'X, so the fit is only their means. bandwidth="auto" fills the gaps',
            BandwidthWarning,
        )
        return
    narrowest = grid[scores.count(math.inf)] if grid else 0
    # The grid ends at half the range, so the last test asks for ten mean gaps.
    if not grid or bandwidth > 1.5 * narrowest or len(x) * narrowest < 20 * grid[-1]:
        return
    order = np.argsort(x)
    if is_at_rows:
        residuals = (y - search.values)[order]
        is_too_wide = residuals[1:] @ residuals[:-1] * len(x) ** 0.5 > 4 * (residuals @ residuals)
    else:
        is_too_wide = narrowest > (x[order[3 * len(x) // 4]] - x[order[len(x) // 4]]) / 2
    if is_too_wide and np.diff(x[order]).max() > 20 * np.median(np.diff(np.unique(x))):
        warn(
            f"isolated points forced the bandwidth up to {bandwidth:.3g}, which is too wide for "
            'the rest. These are R\'s numbers; bandwidth="auto" widens only their windows',
            BandwidthWarning,
        )


def _misses_the_gaps(x: Floats, reach: float) -> bool:
    # Looking at a few rows first spares continuous data a sort.
    few = x[:: max(1, len(x) // 64)].tolist()
    if len(set(few)) > 0.9 * len(few):
        return False
    distinct = np.unique(x)
    return 2 < len(distinct) <= len(x) / 2 and bool(reach < np.diff(distinct).min() / 2)
