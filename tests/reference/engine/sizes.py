"""The look at three columns together, and the sizes of effects."""

import itertools

import numpy as np
from scipy import stats

from tests.reference.engine import calibration
from tests.reference.engine.directions import beyond, off


def _tamed(shapes):
    clipped = shapes.clip(-2, 2)
    return clipped - clipped.mean(axis=0)


def _products(*sides):
    return [np.prod(each, axis=0) for each in itertools.product(*(side.T for side in sides))]


def in_triples(table, place):
    return table.side(place)[:, : 3 if table.nominal[place] else 2]


def rough_triple(sides, residuals, stride):
    """The ln p of the products of three sides in a survey's rows. The first is the tested one."""
    own, *others = (_tamed(side[stride // 2 :: stride]) for side in sides)
    left = residuals[stride // 2 :: stride]
    for shape in own.T:
        left = left - shape * (shape @ left) / (shape @ shape)
    terms = np.array(_products(own, *others)) * left
    scores = terms.sum(axis=1) ** 2 / np.sum(terms**2, axis=1)
    return min(stats.chi2.logsf([scores.sum(), scores[0]], [len(scores), 1]))


def triple_looks(own, first, second, nuisance, residuals):
    """The ln p of the first product and of all, beyond the shapes and their products in pairs."""
    lower = beyond(nuisance, [*own.T, *_products(own, first), *_products(own, second)])
    directions = beyond(np.c_[nuisance, lower], _products(own, first, second)).T
    return [
        calibration.score(each, nuisance, residuals, None).log_p
        for each in (directions[:1], directions)
    ]


def look_size(directions, nuisance, residuals):
    """The share, chance and noise of a look that finds something, on independent rows."""
    basis, e = beyond(nuisance, directions), off(nuisance, residuals)
    units = basis * (e / np.sqrt(1 - np.sum(nuisance**2, axis=1)))[:, None]
    along, chance = e @ basis, np.sum(units**2)
    noise = np.sum((units @ along) ** 2) / (along @ along)
    freedom = len(e) - nuisance.shape[1] - basis.shape[1]
    return np.array([along @ along - chance, chance, noise]) / freedom


def seen_by(looks):
    """Of rows (ln p, weight, family, share, chance, noise): the best, the total and the reach."""

    def merit(look):
        _, weight, _, share, chance, noise = look
        return share - 1.5 * np.sqrt(2 * chance * noise) + noise * np.log(weight)

    best = max(looks, key=merit)
    counted = {look[2] for look in looks if look[0] < np.log(0.01)} | {best[2]}
    total = sum(max(0, max((k for k in looks if k[2] == own), key=merit)[3]) for own in counted)
    reach = max(
        share + np.sqrt(2 * noise * (2 * max(0, share) + chance))
        for *_, share, chance, noise in looks
    )
    share, chance, noise = best[3:]
    return (share - 2 * noise, chance, noise), total - 2 * noise, reach


def gain(y, before, after, members):
    """Each fit is its nuisance and its residuals."""
    (null, r0), (full, r1), n = before, after, len(y)
    scale0, scale1 = n / (n - null.shape[1]), n / (n - full.shape[1])
    gained = scale0 * r0**2 - scale1 * r1**2
    share, moved = gained.sum() / (y @ y), scale0 * np.sum((r0 - r1) ** 2) / (y @ y)
    influences = (gained - share * y**2) / (y @ y)
    influences = influences if members is None else influences @ members
    noise = influences @ influences * len(influences) / (len(influences) - 1) / (4 * moved)
    return share - 2 * noise, max(noise, moved - share), noise


def left_in_cells(cells, residuals, weights):
    """`cells` has a column for each way, of numbers below 64. By all pairs of rows."""
    n, ways = cells.shape
    found = [0.0]
    for side in (2, 4, 8, 16, 32, 64):
        if side**ways <= min(n // 3, 4096):
            coarse = cells * side // 64
            same = (coarse[:, None] == coarse).all(axis=2) & ~np.eye(n, dtype=bool)
            total, own = same @ weights + weights, same @ weights**2 + weights**2
            others = np.where(total**2 > 1.1 * own, total - own / total, np.inf)
            terms = same * np.outer(weights * residuals, weights * residuals) / others
            found += [terms.sum()] * bool(terms.sum() > 2.5 * np.sqrt(2 * np.sum(terms**2)))
    return max(found)
