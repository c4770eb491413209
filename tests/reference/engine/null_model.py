"""The screened spline, and the products and waves that make up for what it misses."""

import itertools

import numpy as np

from tests.reference.engine.directions import beyond, extended, off, product_scores, screened
from tests.reference.engine.table import floor_cbrt, smooth_functions, waves
from tests.reference.engine.term_search import TermSearch


class ScreenedSpline:
    def __init__(self, table, places):
        self.table, self.places, n = table, places, table.n
        self.features = [each for place in places for each in table.features[place]]
        search = self.search(table.y)
        fit, self.cut_short = search.fit, search.cut_short
        self.fitted = table.y - fit.residuals
        self.used = sorted({each.place for each in search.used})
        basis = extended(np.empty((n, 0)), fit.span + fit.smooth[: min(80, n // 8)], n // 2)

        levels = [each.values for each in self.features if table.nominal[each.place]]
        lines = [each.values for each in self.features if not table.nominal[each.place]]
        curves = [c for place in places for c in table.features[place][-1].shapes.T[1:2]]
        kinds = [(levels, 3 * n // 5), (lines, n // 4), (curves, n // 40)]
        plain = [column for kind, most in kinds if len(kind) <= most for column in kind]
        if self.used and n >= 80:
            plain += smooth_functions(self.fitted, table.smooth_count // 2)
        basis = extended(basis, plain, 2 * n // 3)
        if search.cut_short:
            basis = self.with_products(basis, fit.residuals, min(96, n // 8))
        self.too_stiff, self.wave_count = False, 0
        if table.members is None:
            basis = self._with_waves(basis, fit.residuals, min(96, n // 5))
        self.nuisance, self.residuals = basis, off(basis, fit.residuals)

    def search(self, values):
        return TermSearch(self.features, values, self.table.members)

    def _with_waves(self, basis, residuals, most):
        limit = min(basis.shape[1] + most, 3 * self.table.n // 4)
        for place in self.places:
            feature, x = self.table.features[place][-1], self.table.x[:, place]
            if feature.fine_structure(residuals := off(basis, residuals)) >= 4:
                new = beyond(basis, waves(x, min(most, len(np.unique(x)) - 1)).T)
                gains = np.cumsum((residuals @ new) ** 2 / np.mean(residuals**2) - 3)
                self.wave_count += (count := np.argmax(np.r_[0, gains]))
                basis = extended(basis, new.T[:count], limit)
                self.too_stiff |= feature.fine_structure(off(basis, residuals)) > 6
        return basis

    def _fine(self, place):
        table, n, features = self.table, self.table.n, self.table.features[place]
        shapes = [each.values for each in features[:-1][:12]]
        if not table.nominal[place]:
            count = np.clip((floor_cbrt(n) + 1) // 2, 3, 9)
            shapes = list(waves(table.x[:, place], min(count, len(set(table.x[:, place])) - 1)).T)
            shapes[0] = features[-1].values
            shapes[-1] = features[0].values if len(features) > 1 else shapes[-1]
        return n**0.5 * beyond(np.full((n, 1), n**-0.5), shapes)

    def with_products(self, basis, residuals, most):
        table, limit = self.table, min(basis.shape[1] + most, 3 * self.table.n // 4)
        pool, sizes = self.places, off(basis, residuals) ** 2
        if len(pool) > 8:
            pool = sorted(pool, key=lambda place: -np.sum((sizes @ table.side(place)) ** 2))[:16]
        level, opened = np.log(0.05 / len(pool) ** 2), set()
        for turn in range(4):
            unit, found = off(basis, residuals) / np.std(off(basis, residuals)), []
            for a, b in itertools.combinations(pool, 2):
                scores = product_scores(table.side(a), table.side(b), unit)
                if min(screened(scores), screened(scores[0, 0])) < level or (a, b) in opened:
                    opened.add((a, b))
                    both = itertools.product(self._fine(a).T, self._fine(b).T)
                    found += [p * q for p, q in both if (unit @ (p * q)) ** 2 > 6 * table.n]
            for triple in itertools.combinations(pool[:8], 3):
                product = np.prod([table.side(place)[:, 0] for place in triple], axis=0)
                if screened((unit @ product) ** 2 / table.n) < level - 2:
                    found.append(product)
            found.sort(key=lambda product: -abs(unit @ product))
            found = found[: (limit - basis.shape[1]) // (4 - turn)]
            if turn == 0:
                found = [p for p in found if (unit @ p) ** 2 >= 0.02 * (unit @ found[0]) ** 2]
            if not found:
                break
            basis = extended(basis, found, limit)
        return basis
