"""Signs that R's choice of bandwidth has failed on these data."""

import numpy as np

from .. import _core
from .._support.types import Floats
from .._support.warnings import BandwidthWarning, warn

_REACHES = {"gaussian": 3, "trun.normal": 3}


def warn_if_misled(
    x: Floats, y: Floats, search: _core.Regression, kernel: str, is_at_rows: bool
) -> None:
    """For one column and one bandwidth, which a search chose or the user gave."""
    # Both faults rule out a search's narrowest candidate.
    scores = search.scores
    if scores.size and scores[0, 0] < np.inf:
        return
    bandwidth = search.bandwidths[0, 0]
    # Looking at a few rows first spares continuous data a sort.
    if len(set(x[:: max(1, len(x) // 64)].tolist())) < min(len(x), 56):
        distinct = np.unique(x)
        if (
            2 < len(distinct) <= len(x) / 2
            and _REACHES.get(kernel, 1) * bandwidth < np.diff(distinct).min() / 2
        ):
            warn(
                f"the bandwidth {bandwidth:.3g} is too narrow to span the gaps between the values "
                'of X, so the fit is only their means. bandwidth="auto" fills the gaps',
                BandwidthWarning,
            )
            return
    if not scores.size:
        return
    # Of normal data the tails rule out a few narrow candidates, and that does no harm.
    narrowest = search.grid[np.isfinite(scores).argmax(), 0]
    if bandwidth > 1.5 * narrowest:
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
