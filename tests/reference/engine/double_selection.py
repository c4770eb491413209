"""The null model for few rows, by refitting least squares for every candidate."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.reference.engine.directions import beyond, off


class Term(NamedTuple):
    values: np.ndarray
    places: tuple
    level: float
    least_share: float = 0.0
    wave: tuple = ()  # its number, and its feature


def _basis(columns):
    n = len(columns[0])
    return beyond(np.empty((n, 0)), columns)


def _log_p(responses, basis, term, least_share=0.0):
    """Of the term's t test beside the basis, for the likeliest of the responses."""
    n, new = len(basis), beyond(basis, [term.values])
    freedom, shares = n - basis.shape[1] - 1, [0]
    for response in responses if new.shape[1] else []:
        left = off(basis, response)
        if (gain := (left @ new[:, 0]) ** 2) >= least_share * n:
            shares.append(gain / (left @ left))
    statistic = freedom * max(shares) / (1 - max(shares))
    return min(0, stats.f.logsf(statistic, 1, freedom) + np.log(max(1, len(responses))))


def _most_needed(terms, log_p):
    excess = [np.log(term.level) - log_p(term) for term in terms]
    best = int(np.argmax(np.greater(excess, max(excess) - 1e-6)))
    return terms[best], excess[best]


class DoubleSelection:
    too_stiff = False

    def __init__(self, table, places, tested):
        self.table, self.places, n, one = table, places, table.n, np.ones(table.n)
        lines, keys = self._lines(places), [each.values for each in self._lines(tested)]
        terms = [Term(each.values, (each.place,), min(0.05, 0.1 / len(lines))) for each in lines]
        levels = [term for term in terms if table.nominal[term.places[0]]]
        self.terms = list(terms if 2 * len(terms) <= n else levels * (5 * len(levels) <= 3 * n))
        waves, products = self._waves(places, 0.08), self._products(keys)
        own_waves, beside = self._waves(tested, 0.02), keys * (3 * len(keys) <= n)

        def bases():
            held = [one, *(term.values for term in self.terms)]
            return _basis(held + beside), _basis(held)

        def log_p(term):
            first = _log_p([table.y], for_y, term)
            if term.places[0] in tested:
                return first
            second = _log_p(keys, for_keys, term, term.least_share)
            return min(first, second, stats.chi2.logsf(-2 * (first + second), 4))

        for_y, for_keys = bases()
        least, ease, shared = max(4, (n - for_y.shape[1]) // 2), 1, []
        while n - for_y.shape[1] > least:
            eased = [
                each._replace(
                    level=min(0.2, each.level * ease), least_share=each.least_share / ease
                )
                for each in waves
            ]
            term, excess = _most_needed(terms + eased + products + own_waves, log_p)
            if excess <= 0:
                due = [t for t in waves if t.wave[1] in shared and t.wave[0] < n // 10]
                if not due:
                    break
                term = min(due, key=lambda each: each.wave[0])
            elif term.wave and term.places[0] not in tested:
                ease += 1
                if max(_log_p([table.y], for_y, term), _log_p(keys, for_keys, term)) < np.log(0.05):
                    shared.append(term.wave[1])
            waves = [each for each in waves if each.values is not term.values]
            beside.append(term.values) if term.places[0] in tested else self.terms.append(term)
            for_y, for_keys = bases()
        self.nuisance = for_keys
        self.residuals, self.used = self.regress(table.y)
        self.fitted = table.y - self.residuals

    def regress(self, values):
        """The residuals, and the places that a forward search needs."""
        residuals, taken = off(self.nuisance, values), []
        for _ in self.terms:
            basis = _basis([np.ones(len(values)), *(term.values for term in taken)])
            term, excess = _most_needed(self.terms, lambda t, b=basis: _log_p([values], b, t))
            if excess <= 0 and np.var(off(basis, values)) < 100 * np.var(residuals):
                break
            taken.append(term)
        return residuals, sorted({place for term in taken for place in term.places})

    def _lines(self, places):
        features, nominal = self.table.features, self.table.nominal
        return [each for j in places for each in (features[j] if nominal[j] else features[j][:1])]

    def _waves(self, places, level):
        terms = []
        for place in (j for j in places if not self.table.nominal[j]):
            features = self.table.features[place]
            own = level / len(places) / len(features)
            terms += [Term(each.values, (place,), own, 0, (0, each)) for each in features[1:]]
            for each in features:
                waves = list(self.table.n**0.5 * each.waves.T)
                if each is features[-1] and len(waves) > 1:
                    middles = (stats.rankdata(self.table.x[:, place]) - 0.5) / self.table.n
                    waves.insert(1, 2**0.5 * np.cos(np.pi * middles))
                terms += [
                    Term(wave, (place,), own / (k + 1) ** 2 / 1.65, 0.05 * (k > 1), (k, each))
                    for k, wave in enumerate(waves)
                ]
        return terms

    def _pool(self, keys):
        table, pool = self.table, self.places
        if len(pool) > 8:
            pool = sorted(
                pool, key=lambda j: -abs(np.array([table.y, *keys]) @ table.side(j)).max()
            )
        return pool[:8]

    def _products(self, keys):
        table, terms = self.table, []
        pairs = list(itertools.combinations(self._pool(keys), 2))
        for pair in pairs:
            sides = [table.side(j).T[: 6 if table.nominal[j] else 2] for j in pair]
            plain = [len(s) if table.nominal[j] else 1 for s, j in zip(sides, pair, strict=True)]
            for (a, first), (b, second) in itertools.product(*map(enumerate, sides)):
                share = 1 if a < plain[0] and b < plain[1] else 0.1
                terms.append(Term(first * second, pair, 0.01 * share / len(pairs) / np.prod(plain)))
        return terms
