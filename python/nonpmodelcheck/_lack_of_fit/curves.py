"""The smooth curves of the plot, which are fitted only when they are drawn."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._engine.effects import effect_at
from .._engine.multiscale import Effect
from .._engine.rows import dense_labels
from .._engine.views import Curve, View
from .._support.hypotheses import normal_quantiles
from .._support.types import Floats, Ints

_POINTS, _COVERED = 200, 0.95
# Fewer rows, or a cluster alone, give no band.
_FEWEST_ROWS = 8
NO_EFFECT, USUAL, FINE = range(3)


@dataclass(frozen=True, eq=False)
class Residuals:
    """In the units of y. Each of the model's contrasts has its own, and its own fitted values."""

    x: Floats
    fitted: list[Floats]
    values: list[Floats]
    weights: Floats  # empty if they are all equal
    clusters: Ints

    def curves(
        self, view: View, contrast: int, detail: int, is_refitted: bool
    ) -> list[Curve | None]:
        """One for each of the view's strata. A refit has fixed the mean of all the residuals."""

        def column(j: int) -> Floats:
            return self.x[:, j] if j < self.x.shape[1] else self.fitted[contrast]

        x, y = column(view.column), self.values[contrast]
        other = np.zeros(len(x)) if view.partner is None else column(view.partner)
        if view.within is not None:
            third, least, most = column(view.within[0]), *view.within[1:]
            other = np.where((third >= least) & (third <= most), other, np.nan)
        strata = (
            np.flatnonzero((other >= low) & (other <= high)) for (low, high), _ in view.strata
        )
        is_free = view.partner is not None or not is_refitted
        return [self._curve(x[rows], y[rows], rows, detail, is_free) for rows in strata]

    def _curve(self, x: Floats, y: Floats, rows: Ints, detail: int, is_free: bool) -> Curve | None:
        from scipy.special import stdtrit

        weights = self.weights[rows] if len(self.weights) else self.weights
        clusters = dense_labels(self.clusters[rows]) if len(self.clusters) else []
        if len(rows) < _FEWEST_ROWS or max(clusters, default=1) == 0:
            return None
        quantiles = normal_quantiles(len(rows))
        effect = Effect(*_core.smooth_means(x[:, None], y, clusters, weights, detail, quantiles))
        if not len(effect.coefficients):
            return None
        points = np.linspace(x.min(), x.max(), _POINTS)
        values, errors = effect_at(*effect[:4], points)
        _, mean, error = _core.binned_means(x, y, weights, clusters, 1)[0]
        margins = stdtrit(effect.freedom, 0.5 + _COVERED / 2) * np.hypot(errors, error * is_free)
        return Curve(points, mean + values, margins)
