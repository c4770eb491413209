"""Rules, with every cut tried as a column of its own."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from tests.reference.engine.common_causes.fit import Cause, worthiest
from tests.reference.engine.directions import off
from tests.reference.engine.table import indicators, rank_bins


class Condition(NamedTuple):
    """It rises from 0 where its values are at `out` to 1 where they are at `within`."""

    axis: int
    out: float
    within: float
    values: np.ndarray | None = None
    is_paid: bool = False


class Split(NamedTuple):
    gain: float = 0
    promise: float = 0
    condition: Condition | None = None


def flipped(rule):
    return [*rule[:-1], rule[-1]._replace(out=rule[-1].within, within=rule[-1].out)]


class Rules:
    def __init__(self, fit, table, places):
        self.fit, self.axes, self.has_taken = fit, [], False
        self.starts, self.promises = [[]], [np.inf]
        for place in places:
            self.add_axis(
                stats.rankdata(table.x[:, place]), len(table.features[place]) * table.nominal[place]
            )

    def _start_from(self, rule):
        self.starts += [rule, flipped(rule)]
        self.promises += [np.inf, np.inf]

    def add_axis(self, values, levels=0):
        distinct = np.unique(values)
        if not levels and len(distinct) > 1 and len(self.axes) < 8:
            half = len(distinct) // 2
            self._start_from([Condition(len(self.axes), *distinct[half - 1 : half + 1], values)])
        self.axes.append((values, levels))

    def members(self, rule):
        ramps = [((c.values - c.out) / (c.within - c.out)).clip(0, 1) for c in rule]
        return np.prod([np.ones(self.fit.n), *ramps], axis=0)

    def _level_scores(self, values, inside):
        levels = indicators(values)
        return levels @ ((inside * self.fit.residuals) @ levels / (inside @ levels + 1))

    def split(self, rule):
        inside, noise, best = self.members(rule) > 0.5, self.fit.noise(), Split()
        r = self.fit.residuals[inside]
        for axis, (values, levels) in enumerate(self.axes):
            bins = (self._level_scores(values, inside) if levels else rank_bins(values, 32))[inside]
            is_below = bins <= np.unique(bins)[:-1, None]
            gains = ((side @ r) ** 2 / side.sum(axis=1) for side in (is_below, ~is_below))
            for below, above in zip(*gains, strict=True):
                if (promise := (below + above) / noise - levels) > best.promise + 1e-9:
                    condition = Condition(axis, 0, 1 if above + 1e-9 > below else -1)
                    best = Split(promise - r.sum() ** 2 / len(r) / noise, promise, condition)
        return best

    def place(self, rule, k):
        """The rule with its k-th cut placed anew, or without it if it adds too little."""
        fit, own, others = self.fit, rule[k], rule[:k] + rule[k + 1 :]
        inside, (values, levels) = self.members(others), self.axes[own.axis]
        values = self._level_scores(values, inside) if levels else values
        sign = 1 if own.within > own.out else -1
        cuts = sign * np.unique(sign * values[inside > 0])[::-1]
        if len(cuts) < 2:
            return others
        tried = inside[:, None] * (sign * values[:, None] >= sign * cuts)
        sizes = np.maximum(*(np.sum(c**2, axis=0) for c in (off(fit.basis, tried), tried / 1000)))
        *gains, uncut = (fit.residuals @ tried) ** 2 / sizes
        noise = fit.noise(max(gains))
        if max(gains) < uncut + fit.unit / 2 * noise:
            return others
        posterior = np.cumsum(np.exp((gains - max(gains)) / (2 * noise)))
        first, last = np.searchsorted(posterior / posterior[-1], [0.15, 0.85])
        placed = own._replace(within=cuts[first], out=cuts[last + 1], values=values)
        return [*rule[:k], placed, *rule[k + 1 :]]

    def _placed(self, rule, count):
        for k in reversed(range(count)):
            rule = self.place(rule, k)
        return rule

    def cause_of(self, rule):
        if not rule:
            return Cause()
        fit, paid = self.fit, [each._replace(is_paid=True) for each in rule]
        price = fit.unit + sum(fit.unit + self.axes[c.axis][1] for c in rule if not c.is_paid)

        def on_taking():
            self.has_taken = True
            for count in range(len(paid), 0, -1):
                self._start_from(paid[:count])

        def again():
            return self.grown(self._placed(paid, len(paid)))

        column = self.members(rule)
        return Cause(fit.evidence(fit.trial(column)[2]), price, column[:, None], again, on_taking)

    def grown(self, rule):
        best = self.cause_of(rule)
        for step in range(4):
            if (before := len(rule)) == 4:
                break
            split = self.split(rule)
            if step and rule and (other := self.split(flipped(rule))).gain > split.gain + 1e-9:
                split, rule = other, flipped(rule)
            if not split.promise:
                break
            if len(rule := self.place([*rule, split.condition], before)) == before:
                break
            rule = self._placed(rule, before)
            rule = self.place(rule, len(rule) - 1) if before and rule else rule
            best = worthiest([best, cause := self.cause_of(rule)])
            if cause.worth < best.worth - self.fit.unit / 2:
                break
        return best

    def best(self):
        """Of the starts that promise most. A stale promise is renewed only when it leads."""
        waiting, fresh, found = list(range(len(self.starts))), set(), []
        while waiting and len(found) < max(2, (2400 if self.has_taken else 600) // self.fit.n):
            most = max(self.promises[k] for k in waiting)
            top = next(k for k in waiting if self.promises[k] >= most - 1e-9)
            if top in fresh:
                waiting.remove(top)
                found.append(self.grown(self.starts[top]))
            else:
                fresh.add(top)
                self.promises[top] = self.split(self.starts[top]).promise
        return worthiest([Cause(), *found])
