"""The tests of one hypothesis in many blocks of rows, as one test.

Each look is pooled over the blocks, and only then are the looks combined: a weak effect shows in
the same look of every block, long before it decides any block's own p-value.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from .._engine.multiscale import FEW_PERIODS, Clues, Outcome
from .._engine.sizes import Size
from .._support.types import Floats

_Key = TypeVar("_Key", bound=Hashable)

# All blocks have the same bias, which no mean over them removes. Beside what the null fits report,
# it is taken to be so many of a block's standard errors: for a line's score; for the other looks,
# which feel only its square; for a slope, whose fit is penalised; and for any other estimate, which
# is also smoothed.
_BIAS_OF_A_LINE, _BIAS_OF_A_LOOK, _BIAS_OF_A_SLOPE, _BIAS_OF_AN_ESTIMATE = 0.15, 0.07, 0.25, 0.5
# The weight of the blocks' own p-values, which hold the looks that cannot be pooled.
_WHOLE_WEIGHT = 0.05
# A look counts in the blocks where its p-value is below this, the floor of the core's screens.
_COUNTED = 0.2


def _worth(outcomes: Sequence[Outcome], bias: float, are_dependent: bool) -> float:
    """The number of unbiased, independent blocks whose mean would be as good."""
    if are_dependent or any(each.caveat == FEW_PERIODS for each in outcomes):
        return 1
    reported = float(np.mean([each.bias for each in outcomes]))
    return max(1, 1 / (1 / len(outcomes) + bias**2 + reported**2))


def worth_of_slopes(outcomes: Sequence[Outcome], are_dependent: bool) -> float:
    return _worth(outcomes, _BIAS_OF_A_SLOPE, are_dependent)


def worth_of_estimates(outcomes: Sequence[Outcome], are_dependent: bool) -> float:
    return _worth(outcomes, _BIAS_OF_AN_ESTIMATE, are_dependent)


def _excess(log_ps: Floats) -> Floats:
    return np.maximum(0, math.log(_COUNTED) - log_ps)


def _truncated_product(means: Floats, worth: float) -> Floats:
    """ln p for mean excesses (Zaykin, Zhivotovsky, Westfall and Weir, 2002). A binomial number k of
    them is positive, and their sum then has the tail of k - 1 Poisson events."""
    from scipy.special import bdtrc, gammaln, logsumexp, xlogy

    count = round(worth)
    sums, events = count * means[:, None], np.arange(count)
    terms = (
        xlogy(events, sums) - sums - gammaln(events + 1) + np.log(bdtrc(events, count, _COUNTED))
    )
    return np.where(means > 0, logsumexp(terms, axis=1), 0)


def _line(trends: Floats, worth: float) -> float:
    """ln p for the mean of signed normal scores (Stouffer and others, 1949)."""
    from scipy.special import log_ndtr, ndtri_exp

    scores = np.sign(trends) * ndtri_exp(-np.abs(trends) - math.log(2))
    return float(log_ndtr(-abs(scores.mean()) * math.sqrt(worth))) + math.log(2)


def _least_of(log_ps: Floats, weights: Floats) -> float:
    """ln p for the least p-value beside its weight, by Sidak's rule."""
    with np.errstate(divide="ignore"):
        rates = np.where(log_ps > -30, np.log(-np.log1p(-np.exp(log_ps.clip(max=0)))), log_ps)
    least = float(np.min(rates - np.log(weights / max(1, weights.sum()))))
    return least if least < -30 else math.log(-math.expm1(-math.exp(min(least, 30))))


def _pooled_clues(
    outcomes: Sequence[Outcome], clues: Sequence[Clues], are_dependent: bool
) -> float:
    looks = np.vstack([each.looks for each in clues])
    places = np.unique(looks[:, 0], return_inverse=True)[1]
    weights = np.bincount(places, looks[:, 1]) / np.bincount(places)
    log_ps = _truncated_product(
        np.bincount(places, _excess(looks[:, 2])) / len(clues),
        _worth(outcomes, _BIAS_OF_A_LOOK, are_dependent),
    )
    if weight := np.mean([each.trend_weight for each in clues]):
        trends = np.array([each.trend for each in clues])
        line = _line(trends, _worth(outcomes, _BIAS_OF_A_LINE, are_dependent))
        log_ps, weights = np.r_[log_ps, line], np.r_[weights, weight]
    return _least_of(log_ps, weights) if len(log_ps) else 0.0


def _beside_the_whole(parts: Sequence[float], whole: Sequence[float], worth: float) -> float:
    """ln p from those of some parts, pooled already, and from each block's own for them all."""
    own = _truncated_product(_excess(np.array(whole)).mean(keepdims=True), worth)
    if not parts:
        return float(own[0])
    weights = np.r_[np.full(len(parts), (1 - _WHOLE_WEIGHT) / len(parts)), _WHOLE_WEIGHT]
    return _least_of(np.r_[parts, own], weights)


def most_heard(keys: Iterable[_Key], outcomes: Sequence[Outcome]) -> _Key:
    """The blocks with the most evidence have the most votes."""
    votes: Counter[_Key] = Counter()
    for key, each in zip(keys, outcomes, strict=True):
        votes[key] += bool(each.kind) + round(each.log_p**2)
    return votes.most_common(1)[0][0]


def _eased(outcome: Outcome) -> Outcome:
    """With every p-value raised as its own is by the allowance for skewness."""
    more = max(0, outcome.skewed_log_p - outcome.log_p)
    clues = [
        Clues(
            math.copysign(max(0, abs(trend) - more), trend),
            weight,
            looks.reshape(-1, 3) + np.array([0, 0, more]),
        )
        for trend, weight, looks in outcome.clues
    ]
    return outcome._replace(log_p=outcome.log_p + more, clues=clues)


def _log_ps(
    outcomes: Sequence[Outcome],
    classes: Sequence[Sequence[int]],
    are_dependent: bool,
    parts: Sequence[float],
) -> tuple[float, dict[int, float]]:
    """Of the hypothesis, and of each class."""
    by_class: dict[int, tuple[list[Outcome], list[Clues]]] = defaultdict(lambda: ([], []))
    for each, places in zip(outcomes, classes, strict=True):
        for place, clues in zip(places, () if parts else each.clues, strict=False):
            by_class[place][0].append(each)
            by_class[place][1].append(clues)
    log_ps = {place: _pooled_clues(*by_class[place], are_dependent) for place in sorted(by_class)}
    own, worth = [each.log_p for each in outcomes], _worth(outcomes, _BIAS_OF_A_LINE, are_dependent)
    return _beside_the_whole(parts or list(log_ps.values()), own, worth), log_ps


def pooled(
    outcomes: Sequence[Outcome],
    classes: Sequence[Sequence[int]],
    are_dependent: bool = False,
    parts: Sequence[Outcome] = (),
    count: int = 0,
) -> Outcome:
    """Each block's `classes` are its places among all, in the order of its clues. The `parts` of a
    hypothesis take the place of its clues. If the blocks are more than the outcomes, `count` says
    how many. The strongest look is left unnamed."""
    count, rows = count or len(outcomes), sum(each.rows for each in outcomes)
    width = 1 + max(k for places in classes for k in places)
    # A block in which the column is constant says nothing of it.
    heard = [k for k, each in enumerate(outcomes) if each.kind] or range(len(outcomes))
    outcomes, classes = [outcomes[k] for k in heard], [classes[k] for k in heard]
    log_p, log_ps = _log_ps(outcomes, classes, are_dependent, [each.log_p for each in parts])
    eased = [*map(_eased, outcomes)], classes, are_dependent, [each.skewed_log_p for each in parts]
    size = Size.mean([each.size for each in outcomes], worth_of_estimates(outcomes, are_dependent))
    return Outcome(
        log_p,
        float(np.mean([each.log_ratio_p for each in outcomes])),
        max(each.kind for each in outcomes),
        -1,
        -1,
        float(np.mean([max(0, each.explained) for each in outcomes])),
        _log_ps(*eased)[0],
        redundancy=int(np.median([each.redundancy for each in outcomes])),
        log_ps=[log_ps.get(k, 0.0) for k in range(width)],
        rows=rows,
        size=size.times(len(outcomes) / count),
    )
