"""Looks to one p-value, a kind and an effect."""

import numpy as np

from tests.reference.engine.looks import CURVE, FINE
from tests.reference.sign_flip import cauchy


def combine(looks, has_few_rows):
    """The fields of the core's Verdict."""

    def rank(look):
        return look.log_ratio_p - np.log(look.weight)

    overlapping = sum(look.weight for look in looks if look.kind in (CURVE, FINE))
    weights = [look.weight / (1 + 0.4 * overlapping * (not has_few_rows)) for look in looks]
    log_p = np.log(cauchy(np.exp([look.log_p for look in looks]), weights))
    skewed = np.log(cauchy(np.exp([look.skewed_log_p for look in looks]), weights))
    best, column = min(looks, key=rank), min((k for k in looks if k.place >= 0), key=rank).place
    kinds = [
        look.kind
        for look in looks
        if look.place == best.place and look.explained > 0.85 * best.explained > 0
    ]
    kind = min([best.kind, *kinds]) if best.kind <= FINE else best.kind
    return log_p, rank(best), kind, column, best.partner, best.explained, skewed, -1
