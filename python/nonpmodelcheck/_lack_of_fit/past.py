"""Errors that depend on their own past."""

import numpy as np

from .._engine.forecasts import Timeline, forecast
from .._engine.rows import standardised
from .._support.types import Floats
from .forms import Contrast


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


def given_the_past(contrasts: list[Contrast], timeline: Timeline) -> tuple[list[Contrast], int]:
    """The past takes the place of a model's own correlations. If it has any lags, the rows without
    one are left out."""
    pasts, lags = zip(*(_past(contrast, timeline) for contrast in contrasts), strict=True)
    kept = np.flatnonzero(timeline.has_past | (not max(lags)))
    return [
        contrast._replace(design=np.c_[contrast.design, past]).at(kept)
        for contrast, past in zip(contrasts, pasts, strict=True)
    ], max(lags)
