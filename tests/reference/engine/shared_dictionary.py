"""The dictionary's route from end to end, for searches that chose the given terms and no link."""

import numpy as np

from tests.reference.engine.adjustment import Adjustment
from tests.reference.engine.common_causes.stage import common_causes
from tests.reference.engine.dictionary import basis_of, span_of
from tests.reference.engine.directions import extended, off
from tests.reference.engine.effects import knots_along
from tests.reference.engine.table import floor_cbrt


class SharedDictionary:
    screens = True

    def __init__(self, table, places, chosen):
        self.table, self.places, self.chosen = table, places, chosen
        self.nuisance = self._span(chosen)
        self.residuals, self.used = self._fit(table.y, chosen)
        self.fitted = table.y - self.residuals

    def _terms(self, chosen):
        return [([j], 2**16 if self.table.nominal[j] else 1) for j in self.places] + chosen

    def _span(self, chosen):
        return span_of(self.table, self._terms(chosen))

    def _fit(self, values, chosen):
        """The residuals, and the places of terms whose part of the fit is beyond chance."""
        table, span, terms = self.table, self._span(chosen), self._terms(chosen)
        residuals, bases = off(span, values), [basis_of(table, *term) for term in terms]
        noise = residuals @ residuals / (table.n - span.shape[1])
        slopes = np.linalg.lstsq(np.column_stack([*bases, np.ones(table.n)]), values, rcond=1e-8)[0]
        used, sizes = set(), [basis.shape[1] for basis in bases]
        for (places, _), basis, own in zip(
            terms, bases, np.split(slopes, np.cumsum(sizes)), strict=False
        ):
            if table.n * np.var(basis @ own) > noise * (len(own) + 5 * (2 * len(own)) ** 0.5):
                used |= set(places)
        return residuals, sorted(used)

    def adjust(self, place, chosen):
        table, n, key = self.table, self.table.n, self.table.features[place][-1].values
        (trend, used), basis = self._fit(key, chosen), self._span(self.chosen + chosen)
        if used:
            fitted, count = key - trend, min(n, 2048)
            some = np.r_[
                fitted[(2 * np.arange(count) + 1) * n // (2 * count)], min(fitted), max(fitted)
            ]
            knots = knots_along(some, 1 + (floor_cbrt(8 * n) + 1) // 2)
            basis = extended(basis, [np.interp(fitted, knots, e) for e in np.eye(len(knots))], n)
        causes, bias = common_causes(table, self, key, trend, used, basis)
        basis = extended(basis, causes.T, n)
        return Adjustment(basis, off(basis, key) if causes.size else trend, basis, causes, bias)
