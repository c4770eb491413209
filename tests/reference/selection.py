"""R's searches and the papers' variants, stated plainly. A member is a variable or a group."""

import functools

import numpy as np
from scipy import stats

from tests.reference import window_test


def passes(p, alpha, stop):
    ranks = np.arange(1, len(p) + 1)
    limits = ranks * alpha / (len(p) * np.sum(1 / ranks))
    if stop == "step-up":
        return max(ranks[np.sort(p) <= limits], default=0) == len(p)
    return np.all(np.sort(p) < limits)


def search(statistic, count, method, alpha=0.05, stop="all"):
    """The members selected, and their p-values. statistic(member, others) is a test's z."""
    statistic = functools.cache(statistic)

    def p_value(member, model):
        return 1 - stats.norm.cdf(statistic(member, tuple(k for k in model if k != member)))

    def p_values(model):
        return np.array([p_value(member, model) for member in model])

    members = list(range(count))
    if method == "fdr":
        kept = stats.false_discovery_control(p_values(members), method="by") <= alpha
        return np.flatnonzero(kept).tolist(), p_values(members)[kept]
    if method == "backward":
        while members and not passes(p := p_values(members), alpha, stop):
            del members[len(p) - 1 - np.argmax(p[::-1])]
        return members, p_values(members)
    marginal = [p_value(member, []) for member in members]
    model = [int(np.argmin(marginal))] if min(marginal) <= alpha else []
    while model:
        scores = {k: p_value(k, model) for k in members if k not in model}
        if method == "forward2":
            larger = {k: p_values([*model, k]) for k in scores if scores[k] <= alpha}
            scores = {k: p.max() for k, p in larger.items() if passes(p, alpha, stop)}
        if not scores:
            break
        larger = [*model, min(scores, key=scores.get)]
        if not passes(p_values(larger), alpha, stop):
            break
        model = larger
    return model, p_values(model)


def as_given(blocks, y, p, fit_spc):
    """What stands for each group of columns in a null fit."""
    if not fit_spc:
        return blocks
    return [
        window_test.supervised_components(x, [window_test.rounded_p(c, y, p) for c in x.T], 1)
        for x in blocks
    ]
