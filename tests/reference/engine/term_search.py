"""The search for a spline's terms, for a response with some noise."""

import itertools

import numpy as np
from scipy import stats

from tests.reference.engine import quick_spline
from tests.reference.engine.directions import beyond, off, product_scores, screened


class TermSearch:
    def __init__(self, features, y, members):
        self.features, self.y, self.members, self.n = features, y - y.mean(), members, len(y)
        self.x = np.transpose([each.values for each in features])
        self.left, self.cut_short = 25e6 + 1500 * self.n, False
        self.linear, self.smooth, self.least_knots = [], set(), 0
        self.fit = quick_spline.fit(self.x, self.y, [], [], 0, 1)
        if features:
            self._add_terms()
            if self._grow():
                self._add_terms()
        self.used = [features[f] for f in {*self.linear, *itertools.chain(*self.smooth)}]

    def _clumping(self, values):
        return (
            0
            if self.members is None
            else np.sum((values @ self.members) ** 2) / (values @ values) - 1
        )

    def _measure_dependence(self):
        """Moulton's factor of each feature."""
        within = self._clumping(self.fit.residuals) / (self._clumping(np.ones(self.n)) or 1)
        self.dependence = [1 + max(0, within) * max(0, self._clumping(x)) for x in self.x.T]

    def _knots(self, terms):
        least = max(30, int(np.ceil(10 * self.n ** (2 / 9))), self.least_knots)
        return max(least, min(self.n // 2, 20 + 8 * len(terms), 120))

    def _cost(self, terms, knots=None):
        n, q, mains = self.n, knots or self._knots(terms), sum(len(term) == 1 for term in terms)
        others, m = sum(2 ** len(t) - 1 for t in terms if len(t) > 1), len(self.linear) + mains
        dense = n * q * (0.2 * q + 1.5 * (mains + others) + 0.2 * m)
        sparse = np.inf if others else n * mains * (100 + 6 * m) + 0.3 * mains**2 * q**3
        return n * m * (3 + 0.1 * m) + bool(terms) * (1.5 * q**3 + min(dense, sparse))

    def _fitted(self, terms, knots=None):
        dependence = max([1, *(self.dependence[term[0]] for term in terms)])
        knots = knots or self._knots(terms)
        return quick_spline.fit(self.x, self.y, self.linear, sorted(terms), knots, dependence)

    def _add_terms(self):
        for _ in range(8):
            self._measure_dependence()
            if self._add_lines():
                self.left -= self._cost(self.smooth)
                self.fit = self._fitted(self.smooth)
            if not self._add_curves():
                return
        self.cut_short = True

    def _add_lines(self):
        before, residuals = len(self.linear), self.fit.residuals
        while len(self.linear) < self.n // 4:
            rest = off(beyond(np.empty((self.n, 0)), self.x.T[self.linear]), self.x)
            lengths = np.sum(rest**2, axis=0)
            gains = (residuals @ rest) ** 2 / np.where(lengths > 1e-8 * self.n, lengths, np.inf)
            best = np.argmax(gains >= gains.max() * (1 - 1e-9))
            statistic = (self.n - len(self.linear)) * gains[best] / (residuals @ residuals)
            if stats.chi2.sf(statistic / self.dependence[best], 1) > min(0.05, 0.2 / len(gains)):
                break
            residuals = off(rest[:, [best]] / lengths[best] ** 0.5, residuals)
            self.linear.append(int(best))
        return len(self.linear) > before

    def _affords(self, terms):
        has_products = any(len(term) > 1 for term in terms)
        can = self._cost(terms) * (3 if has_products else 1) <= self.left
        can = can or (not self.smooth and not has_products)
        self.cut_short |= not can
        return can

    def _interactions(self, residuals):
        """Each term, its ln p and its level."""
        shapes = [each.shapes for each in self.features]
        strength = [
            np.linalg.norm((residuals**2 - 1) @ own) / self.n
            + self.n * ((f,) in self.smooth or f in self.linear)
            for f, own in enumerate(shapes)
        ]
        pool = np.argsort(np.negative(strength), kind="stable")[:40].tolist()
        pairs, triples = (list(itertools.combinations(*c)) for c in ((pool, 2), (pool[:10], 3)))
        for a, b, *c in pairs + triples:
            sides = (self.x[:, [a]] * self.x[:, [b]], self.x[:, c]) if c else (shapes[a], shapes[b])
            scores = product_scores(*sides, residuals, True) / min(np.take(self.dependence, [a, b]))
            degrees = np.pad(scores, [(0, 3 - size) for size in scores.shape])
            log_p = min(screened(degrees[:k, :k], 2) for k in ([1] if c else [1, 2, 3]))
            yield (a, b, *c), log_p, 0.01 / len(triples) if c else 0.05 / len(pairs)

    def _add_curves(self):
        self._measure_dependence()
        residuals, count = self.fit.residuals / np.std(self.fit.residuals), len(self.features)
        tried = [
            (
                (f,),
                each.nonlinear_trend(residuals / self.dependence[f] ** 0.5),
                min(0.05, 0.1 / count),
            )
            for f, each in enumerate(self.features)
        ]
        if count > 1 and self._affords(self.smooth | {(-1, -1)}):
            tried += self._interactions(residuals)
        excess = {tuple(sorted(term)): np.log(level) - log_p for term, log_p, level in tried}
        found = [term for term in excess if excess[term] > 0 and term not in self.smooth]
        found.sort(key=lambda term: -excess[term])
        is_hurried, terms = 8 * self._cost(self.smooth) > self.left, self.smooth
        for k, term in enumerate(found):
            is_due = k < 4 and excess[term] >= 0.7 * excess[found[0]]
            larger = terms | {term, *((f,) for f in term)}
            if (is_due or (is_hurried and len(term) == 1)) and self._affords(larger):
                terms = larger
        if terms == self.smooth:
            return False
        self.left -= self._cost(terms)
        trial, price = self._fitted(terms), 3 * np.log(count) * len(terms - self.smooth) / self.n
        if trial.log_gcv >= self.fit.log_gcv - (price if 4 * count > self.n else 1e-9):
            return False
        self.fit, self.smooth = trial, terms
        return True

    def _grow(self):
        terms = self.smooth | {
            (f,)
            for f, each in enumerate(self.features)
            if self.dependence[f] < 2 and each.fine_structure(self.fit.residuals) > 4
        }
        sizes = [q for q in range(8, 257, 8) if self._cost(terms, q) <= 60e6 + 2500 * self.n]
        most = max(sizes, default=0)
        if not terms or most < 1.5 * self._knots(terms):
            return False
        if any(self.dependence[term[0]] >= 2 for term in terms):
            return False
        best = first = self._fitted(terms)
        size, goes_on = first.knots, quick_spline.structure(self.x, terms, first.residuals) >= 3
        while goes_on and size < most:
            trial = self._fitted(terms, size := min(2 * size, most))
            gains = self.n * (best.log_gcv - trial.log_gcv) > 12
            is_rough = quick_spline.structure(self.x, terms, trial.residuals) > 5
            goes_on = size <= trial.knots and size < self.n and (gains or is_rough)
            best = trial if gains else best
        if self.n * (self.fit.log_gcv - best.log_gcv) <= 12:
            return False
        self.least_knots = best.knots if best.knots > first.knots else self.least_knots
        self.fit, self.smooth = best, terms
        return True
