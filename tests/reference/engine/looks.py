"""The looks at a column, and at a group."""

import itertools
from typing import NamedTuple

import numpy as np

from tests.reference.engine import calibration
from tests.reference.engine.directions import beyond, off, product_scores, screened
from tests.reference.engine.table import indicators, rank_bins, waves

TREND, CURVE, FINE, LEVELS, INTERACTION = range(1, 6)


class Look(NamedTuple):
    log_p: float
    log_ratio_p: float
    explained: float
    skewed_log_p: float
    weight: float
    kind: int
    place: int
    partner: int = -1


def _half(count):
    return 2 ** ((count - 1).bit_length() - 1)


def _rough_scores(x, count, residuals, rank):
    """Of each wave beyond those before it, with the first taken as its mean in 512 cells."""
    cells = indicators(rank_bins(x, min(512, len(x))))
    angles = np.arccos(cells @ (waves(x, 1)[:, 0] @ cells / cells.sum(axis=0)))
    basis = beyond(
        np.full((len(x), 1), len(x) ** -0.5), np.cos(np.outer(range(1, count + 1), angles))
    )
    return (residuals @ basis) ** 2 / (residuals @ residuals / (len(x) - rank))


def _is_worth_a_look(scores, so_far, share=1):
    return screened(scores) < np.log(0.05 * share) and np.sum(scores) > 0.15 * so_far


def _at_column(table, place, tested, null, nuisance, trend, for_lines):
    n, x, features = table.n, table.x[:, place], table.features[place]
    most, looks = max(2, (n - nuisance.shape[1]) // 4), []

    scarcity = max(0, 100 / n - 1)
    boost, screens, so_far = 1 + 3 * scarcity, getattr(null, "screens", False), 0

    def add(directions, weight, kind=None, partner=-1, held=nuisance):
        if size := beyond(held, directions).shape[1]:
            kind = kind or (TREND if size == 1 else CURVE if size <= 8 else FINE)
            rows = table.members, table.step, size if kind == LEVELS else 2
            found = calibration.score(directions, held, null.residuals, *rows)
            looks.append(Look(*found, weight, kind, place, partner))

    if table.nominal[place]:
        levels, singly = [each.values for each in features], 0.2 * (len(features) >= 5)
        for each in levels:
            if singly and np.sum(each > 0) >= 10:
                add([each], 0.84 * boost * singly / len(levels), LEVELS)
        add(levels, 0.84 * boost * (1 - singly), LEVELS)
        own = n**0.5 * beyond(nuisance, levels)[:, :6]
    else:
        directions = [trend, *waves(x, min(32, most, len(np.unique(x)) - 1)).T[1:]]
        parabola = [features[-1].values ** 2][: len(directions) - 1]
        if scarcity:
            directions[1:2] = parabola
        add([trend], 0.34 * boost / len(features), held=nuisance if features[1:] else for_lines)
        count = len(directions)
        if screens and count > 4:
            rough = _rough_scores(x, count, off(nuisance, null.residuals), nuisance.shape[1])
            so_far = rough.sum() - count
            while count > 4 and not _is_worth_a_look(rough[_half(count) : count], so_far):
                count = _half(count)
        for b, weight in enumerate([0.08, 0.11, 0.09, 0.06, 0.05], 1):
            if (wanted := min(2**b, len(directions))) <= count:
                add(directions[:wanted], weight)
            else:
                log_p = max(screened(rough[:wanted], -np.inf), np.log(0.2))
                looks.append(Look(log_p, 0, 0, log_p, weight, FINE if wanted > 8 else CURVE, place))
        own = n**0.5 * beyond(nuisance, directions)[:, :3]
        add(parabola if scarcity else own.T[1:2], 0.08 * (1 + 4 * scarcity), CURVE)
        add([each.values for each in features[:-1]], 0.17 * boost, held=for_lines)
        counts = [512, 8192][: 1 + (n > 1024)] if table.members is None else []
        held, e = np.full((n, 1), n**-0.5) if screens else nuisance, off(nuisance, null.residuals)
        found = [s for c in counts if (s := calibration.window(x, c, held, e))]
        looks += [Look(*each, 0.03 / len(found), FINE, place) for each in found]

    plain = 1 / (len(null.places) + len(tested))
    favoured = plain + 1 / max(8, len(null.used) + len(tested))
    priors = {other: favoured if other in null.used else plain for other in null.places}
    priors |= {other: favoured for other in tested if other != place}
    e = off(nuisance, null.residuals)
    unit, rough = e / np.sqrt(e @ e / (n - nuisance.shape[1])), {}

    def block(other, order):
        counts = [6 if table.nominal[j] else order for j in (place, other)]
        return own[:, : counts[0]], table.side(other)[:, : counts[1]]

    for other in priors:
        rough[other] = [
            screened(product_scores(*block(other, k), unit), -np.inf) for k in (1, 2, 3)
        ]
    ranking = list(priors)
    if screens or len(ranking) > 3:
        ranking.sort(key=lambda other: min(rough[other]) - np.log(priors[other]))

    def is_close(other):
        share = min(1, 5 * priors[other] / sum(priors.values()))
        scores = (product_scores(*block(other, k), unit) for k in (1, 2, 3))
        return not screens or any(_is_worth_a_look(each, so_far, share) for each in scores)

    close = list(filter(is_close, ranking))[:3]
    for other in ranking:
        pairs = {}
        for order, share in enumerate([0.5, 0.3, 0.2], 1):
            weight = 0.16 * share * priors[other] / sum(priors.values())
            first, second = block(other, order)
            for a, b in itertools.product(range(first.shape[1]), range(second.shape[1])):
                pairs.setdefault((a, b), first[:, a] * second[:, b])
            if other in close:
                add(list(pairs.values())[:most], weight, INTERACTION, other)
            else:
                log_p = max(rough[other][order - 1], np.log(0.2))
                looks.append(Look(log_p, 0, 0, log_p, weight, INTERACTION, place, other))
    return looks


def _weighted(looks, total):
    scale = total / sum(look.weight for look in looks)
    return [look._replace(weight=scale * look.weight) for look in looks]


def look_at(table, tested, null, adjustments):
    """`adjustments` starts with the nuisance, the trend and its nuisance, for each place."""
    looks, trends = [], []
    for place, (nuisance, trend, plain, *_) in zip(tested, adjustments, strict=True):
        looks += _weighted(_at_column(table, place, tested, null, nuisance, trend, plain), 1)
        trends += [] if table.nominal[place] else [trend]
    if len(trends) < 2:
        return _weighted(looks, 1)
    joint = calibration.score(trends, null.nuisance, null.residuals, table.members, table.step)
    return [*_weighted(looks, 0.7), Look(*joint, 0.3, TREND, -1)]
