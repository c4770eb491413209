"""Ridges, with the periodogram summed anew at every frequency."""

import numpy as np

from tests.reference.engine.common_causes.fit import Cause, on_grid, worthiest
from tests.reference.engine.table import level_means

STEP = 1.2


def cosines_along(score, count):
    return np.cos(np.outer(score.clip(0, np.pi), range(1, count + 1)))


def shapes_along(score, waves):
    if waves == 0:
        return 1 / (1 + np.exp(score.clip(-40, 40)))[:, None]
    return np.c_[(score - np.pi / 2) ** 2, cosines_along(score, waves - 1)]


def worth_keeping(gains):
    worths = np.cumsum(gains - 2.5)
    return np.argmax(worths) + 1, worths.max()


class Ridges:
    def __init__(self, fit, table, places, values, rules):
        self.fit, self.rules, columns = fit, rules, []
        for turn in range(7):
            for place in places:
                own = [each.values for each in table.features[place]]
                if table.nominal[place]:
                    own = [level_means(table, place, values), *own[:-1]]
                    if turn == 0:
                        rules.add_axis(on_grid(own[0]))
                columns += own[turn : turn + 1]
        self.lines = on_grid(np.column_stack([np.ones(fit.n), *columns[: min(32, fit.n // 4)]]))
        self.units = np.eye(self.lines.shape[1])
        gains, self.slopes, _ = fit.trial(self.lines)
        self.slopes[0] = 0
        clear = self.slopes * (self.slopes**2 * fit.n > 4 * fit.noise(gains.sum()))
        self.clear = 2.2 * clear / max(np.std(self.lines @ clear), 1e-9)
        self.needed = self.lines[:, (np.arange(len(clear)) <= 8) | (clear != 0)]

    def spread(self, slopes):
        """Slopes whose score runs from 0 to pi, and its range before."""
        score = self.lines[:, 1:] @ slopes[1:]
        low, high = np.clip([score.min(), score.max()], -4 * score.std(), 4 * score.std())
        return np.r_[-low, slopes[1:]] * np.pi / (high - low), high - low

    def strongest_curve(self):
        fit, found = self.fit, []
        for slopes, _ in map(self.spread, self.units[1:]):
            scores = fit.residuals @ cosines_along(self.lines @ slopes, min(fit.n // 6, 64))
            count, worth = worth_keeping(scores**2 / fit.n / fit.noise())
            found.append((worth, slopes, count + 1))
        return max(found, key=lambda each: each[0])[1:]

    def strongest_wave(self):
        fit = self.fit
        lattice = [k * STEP * unit for unit in self.units[1:] for k in (1, 2, 3)] + [0 * self.clear]

        def highest(starts):
            tried = np.array([a + s * b for b in lattice for a in starts for s in (1, -1)])
            tried = tried[abs(tried).max(axis=1) > 1e-12]
            powers = abs(fit.residuals @ np.exp(1j * self.lines @ tried.T)) ** 2
            first = np.argmax(powers >= powers.max() * (1 - 1e-9))
            return powers[first], tried[first]

        steepest = np.argsort(-abs(self.slopes), kind="stable")[: min(len(self.units) - 1, 6)]
        signs = STEP * np.cumsum(self.units[steepest] * np.sign(self.slopes), axis=0)
        height, peak = highest(lattice)
        if (led := highest([self.clear, *signs]))[0] > height * (1 + 1e-9):
            height, peak = led
        for _ in range(1 + len(signs)):
            if (near := highest([peak]))[0] <= height + fit.unit * fit.noise() * fit.n / 4:
                break
            height, peak = near
        slopes, span = self.spread(peak)
        return slopes, round(span / np.pi) + 2

    def polished(self, slopes, waves, bar):
        fit, lines, most = self.fit, self.lines, -np.inf
        room = min(fit.n // 5, 64 // np.clip(np.count_nonzero(slopes[1:]), 1, 2))
        distinct = len(np.unique(np.c_[fit.values, lines[:, slopes != 0]], axis=0))
        room = room if distinct == fit.n else min(room, max(4, distinct // 5))
        best = slopes, waves
        for _ in range(20):
            slopes = self.spread(slopes)[0] if waves else slopes
            along = lines @ slopes
            if waves:
                gains = fit.trial(shapes_along(along, min(room, 3 * waves // 2 + 3)))[0]
                waves = worth_keeping(gains / fit.noise(gains.sum()))[0]
            gains, coefficients, tried = fit.trial(shapes := shapes_along(along, waves))
            gain, noise = gains.sum(), fit.noise(gains.sum())
            if (worth := gain - 2.5 * noise * waves) <= most:
                if worth > most - noise:
                    break
                slopes, waves = (slopes + best[0]) / 2, best[1]
                continue
            best, most, fitted = (slopes, waves), worth, tried
            up, down = (shapes_along(along + h, waves) @ coefficients for h in (1e-6, -1e-6))
            tangents = lines * (up - down)[:, None] / 2e-6
            pulls = ((fit.residuals - fitted) @ tangents) ** 2
            free = (slopes != 0) | (pulls > fit.unit / 2 * noise * np.sum(tangents**2, 0) + 1e-12)
            free[0] = not waves
            free[1 + np.argmax(abs(slopes[1:]))] &= not waves
            if not free.any():
                break
            gains, steps, _ = fit.trial(np.c_[shapes, tangents[:, free]])
            more = gains[shapes.shape[1] :].sum()
            if more < max(fit.n**0.5 * noise / 40, gain / 100 * (bar > 0)) or gain + 4 * more < bar:
                break
            chance = free.sum() * fit.binary_variance(fitted, (up - down) ** 2)
            if more < chance and fit.n * noise < 10 * chance:
                break
            slopes = slopes + steps[shapes.shape[1] :] @ self.units[free]
        (slopes, waves), width = best, np.count_nonzero(best[0][1:])
        return Cause(
            fit.evidence(fitted),
            fit.unit * (1 + width / 2) + 2 * max(1, waves),
            shapes_along(lines @ slopes, waves + (waves > 0)),
            lambda: self.polished(*best, 0),
            lambda: width > 1 and self.rules.add_axis(lines @ slopes),
        )

    def best(self, rival):
        bar = max(2 * self.fit.unit, rival / 3) * self.fit.noise()
        found = [self.polished(*self.strongest_curve(), bar)]
        if len(self.units) > 2:
            found.append(self.polished(*self.strongest_wave(), bar))
        if np.count_nonzero(self.clear) > 1:
            found.append(self.polished(2 * self.clear, 0, bar / 2))
        return worthiest(found)
