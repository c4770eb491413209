"""A fixed function of rare events, which its own residuals cannot calibrate.

Where an event was due and none came, the residuals are all small and of one sign, and so look like
a sure misfit. A refit moves the function to the events that did come.
"""

from collections.abc import Sequence

import numpy as np

from .._support.warnings import ReliabilityWarning, warn
from .forms.contrasts import Contrast

# Events are rare below this share of the rows. A right function is then rejected too often, unless
# it expects so many.
_RARE, _ENOUGH = 0.05, 40
# So many times as many as expected do not come by chance.
_FAR_MORE = 3


def _expected(contrast: Contrast) -> float:
    """For a y of 0 and 1, an event is the less likely of the two."""
    y, means = contrast.y, contrast.fit.means.clip(0, 1)
    if contrast.design.size or y.min() < 0 or (y % 1).any():
        return np.inf
    due = np.minimum(means, 1 - means) if y.max() <= 1 else means
    seen = np.minimum((y - contrast.fit.means) ** 2, 1)
    count = max(float(due.sum()), float(seen.sum()) / _FAR_MORE)
    return count if count < _RARE * len(y) else np.inf


def scarcity(contrasts: Sequence[Contrast]) -> str:
    """In words, or empty if there are events enough."""
    rarest = min(contrasts, key=_expected)
    if (count := _expected(rarest)) >= _ENOUGH:
        return ""
    of = "" if rarest.name is None else f" for {rarest.name}"
    return (
        f"the model expects only {count:.2g} rare outcomes{of}, and the test of a fixed function "
        f"needs {_ENOUGH}"
    )


def warn_about(lack: str) -> None:
    warn(
        f"{lack}. The p-values may be far too small: check it on more rows, or compare the number "
        "of those outcomes with that",
        ReliabilityWarning,
    )
