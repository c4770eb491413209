"""The forward search, and which of its terms are held fixed."""

from typing import NamedTuple

import numpy as np

from tests.reference.engine.common_causes.fit import Fit, on_grid
from tests.reference.engine.common_causes.ridges import Ridges
from tests.reference.engine.common_causes.rules import Rules
from tests.reference.engine.directions import extended, off


class Search:
    def __init__(self, table, places, values, smooth=None):
        self.fit, self.smooth, self.causes = Fit(values, table.members), smooth, []
        self.rules = Rules(self.fit, table, places)
        self.ridges = Ridges(self.fit, table, places, values, self.rules)
        self.fit.add(self.ridges.needed)

    def extend(self, unit):
        fit, before = self.fit, len(self.causes)
        fit.unit, is_settled, is_new, ridge_merit = unit, True, True, np.inf
        while fit.rank < fit.room and fit.noise() > 1e-7:
            best = self.rules.best()
            if is_new and (ridge_merit > best.merit or best.merit < 0):
                ridge = self.ridges.best(best.evidence)
                is_new, ridge_merit = False, ridge.merit
                best = ridge if ridge.merit > best.merit else best
            if best.merit >= 0:
                best.on_taking()
                fit.add(best.columns, len(self.causes))
                self.causes.append(best)
                is_settled, is_new = False, True
            elif not is_settled:
                is_settled = self._settle()
            else:
                rank, smooth, self.smooth = fit.rank, self.smooth, None
                if smooth is not None:
                    fit.add(on_grid(smooth))
                if rank == fit.rank:
                    break
        if not is_settled:
            self._settle()
        return len(self.causes) > before

    def _settle(self):
        for k, cause in enumerate(self.causes):
            self.fit.remove(k)
            self.causes[k] = cause = cause if cause.columns is None else cause.again()
            if cause.columns is not None:
                self.fit.add(cause.columns, k)
        return True

    def columns(self):
        found = [cause.columns for cause in self.causes if cause.columns is not None]
        return np.column_stack([np.empty((self.fit.n, 0)), *found])


class Overlap(NamedTuple):
    """Of the column's residuals a, and y's residuals b."""

    aa: float
    ab: float
    bb: float
    freedom: int

    @property
    def noise(self):
        return (self.bb - self.ab**2 / self.aa) / self.freedom

    @property
    def z(self):
        return abs(self.ab) / np.sqrt(self.aa * self.noise)


def move_between(before, after, are_of_y):
    ratio = before.aa / after.aa if after.z > 4 else 1
    variance = (before.aa - after.aa) * after.noise
    if are_of_y:
        variance = (before.bb - after.bb) * after.aa / after.freedom
    shift = abs(before.ab - ratio * after.ab)
    return shift / np.sqrt(before.aa * after.noise) * (shift**2 > 1.65**2 * variance * ratio)


def changes_the_slope(before, after):
    change = before.ab / before.aa - after.ab / after.aa
    return change**2 > 1.65**2 * after.noise * (1 / after.aa - 1 / before.aa)


def is_shared(before, after):
    of_a, of_both, of_b, count = np.subtract(before, after)
    is_large = min(of_a / after.aa, of_b / after.bb) * before.freedom > 6 + 2 * count
    return is_large and of_both**2 > 0.7**2 * of_a * of_b


def common_causes(table, null, key, trend, used, nuisance):
    """The columns that are held fixed, and the bias that may be left."""
    n, held = table.n, np.empty((table.n, 0))
    if n < 30 or not null.places:
        return held, 0
    strengths = {j: round(np.sum((key @ table.side(j)) ** 2)) for j in null.places}
    places = sorted(null.places, key=lambda j: (j not in used, -strengths[j]))[: min(32, n // 4)]
    unit = np.log(n * (len(null.places) + 1) ** 2)
    unseen, eased = unit / n**0.5, unit * min(1, 0.45 + 55 / n)

    def overlap(columns):
        basis = extended(nuisance, columns.T, 3 * n // 4)
        a, b = off(basis, key), off(basis, null.residuals)
        return Overlap(a @ a, a @ b, b @ b, n - basis.shape[1])

    def better(columns, are_of_y=False):
        return columns if move_between(overlap(held), overlap(columns), are_of_y) > 0.2 else held

    search = Search(table, places, key, key - trend)
    search.extend(unit)
    if (held := better(search.columns())).size:
        if (unseen > 0.2 or n < 100) and overlap(held).z < 4:
            held = better(search.columns()) if search.extend(eased) else held
            of_y = Search(table, places, table.y, null.fitted)
            of_y.fit.add(on_grid(held))
            held = better(np.c_[held, of_y.columns()], True) if of_y.extend(eased) else held
        before, after = overlap(held[:, :0]), overlap(held)
        is_dear = n < 100 and after.aa < before.aa * 2 / 3
        if is_dear and not (is_shared(before, after) and changes_the_slope(before, after)):
            return held[:, :0], max(unseen, move_between(before, after, False))
        return held, unseen * (n < 100 or is_shared(before, after))
    if n >= 300 or (before := overlap(held)).z < 1.65:
        return held, 0
    of_sum = Search(
        table, places, key + np.sign(before.ab) * (before.aa / before.bb) ** 0.5 * table.y
    )
    return held, unseen * (of_sum.extend(unit) and is_shared(before, overlap(of_sum.columns())))
