"""What the tests of many blocks saw, as one view."""

from collections.abc import Collection, Hashable, Sequence

import numpy as np

from .._engine.diagnostics import USUAL_LEVEL
from .._engine.multiscale import Outcome
from .._engine.views import View
from .._support.axes import thinned
from .._support.types import Floats
from .evidence import most_heard


def _mean_bins(parts: Sequence[Floats], has_levels: bool, worth: float) -> Floats:
    """Each bin joins the first block's that is nearest, or those of its level."""
    along, means, errors = np.vstack(parts).T
    centres = np.unique(along if has_levels else parts[0][:, 0])
    bins = ((centres[1:] + centres[:-1]) / 2).searchsorted(along)
    sizes = np.bincount(bins)
    along, means, variances = (
        np.bincount(bins, each) / sizes for each in (along, means, errors**2)
    )
    return np.asarray(np.c_[along, means, np.sqrt(variances / np.minimum(sizes, worth))])


def mean_view(
    views: Sequence[View],
    shown: Sequence[Hashable],
    outcomes: Sequence[Outcome],
    whole: Outcome,
    factors: Collection[int],
    worth: float,
) -> View:
    """Of the blocks that show the same columns, and the same class, as most of the evidence."""
    keys = [
        (view.column, view.partner, view.within and view.within[0], own, bool(view.strata))
        for view, own in zip(views, shown, strict=True)
    ]
    plain = [k for k, view in enumerate(views) if view.partner is None]
    voters = plain if plain and whole.p_value >= USUAL_LEVEL else range(len(views))
    key = most_heard((keys[k] for k in voters), [outcomes[k] for k in voters])
    first, *_ = alike = [view for view, own in zip(views, keys, strict=True) if own == key]
    if first.within and first.within[0] in factors:
        alike = [view for view in alike if view.within == first.within]
    strata = []
    for k, (ends, _) in enumerate(first.strata):
        same = [
            stratum
            for view in alike
            for place, stratum in enumerate(view.strata)
            if (stratum[0] == ends if first.partner in factors else place == k)
            and (first.partner in factors or len(view.strata) == len(first.strata))
        ]
        low, high = np.median([ends for ends, _ in same], axis=0).tolist()
        means = _mean_bins([rows for _, rows in same], first.column in factors, worth)
        strata.append(((low, high), means))
    rug = thinned(np.concatenate([view.rug for view in alike]))
    return View(first.column, first.partner, strata, rug, first.within)
