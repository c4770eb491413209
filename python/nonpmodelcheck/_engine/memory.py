"""A regression whose errors have the memory.

The errors are autoregressive, and are given by their partial autocorrelations r1, r2, ... The later
ones are Burg's, or those of a level that wanders beneath noise, whose many small ones no short
series shows. The first decides what can be said of slow columns, and few rows cannot tell it
from 1. So each p-value is averaged over r1 by its restricted likelihood, under a prior that keeps a
share for a random walk. Whitening is linear in r1, so all its values cost one pass over the rows.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.types import Floats, Ints
from .forecasts import Timeline, order_of
from .rows import with_ties_kept

# The prior's share for a random walk, which stands at 1 less the second over the rows.
_WALKING, _NEARLY_ONE = 0.25, 0.01
_GRID_POINTS, _LEAST_FIRST = 60, -0.98
# Taking out a mean, a line and a step lowers a partial autocorrelation by about this over the rows.
_BIAS = 3
# The share of its squares that a column always keeps, as in an exact fit.
_ROUNDING = 1e-12
# The changes of a level beneath noise are a moving average with one of these coefficients. They
# have this share of the prior, and lags until those fall to the third. From so many rows on, Burg's
# lags can show it.
_AVERAGES, _LEVELS_SHARE, _NEGLIGIBLE, _ROWS_FOR_LAGS = (0.5, 0.75, 0.9), 0.25, 0.03, 5000
# Weights follow the errors if their shocks are correlated by so many standard errors. Dropping them
# wrongly, once in twenty times, costs only power.
_FOLLOWING = 2


def filter_of(partials: Sequence[float], timeline: Timeline) -> Any:
    """The sparse matrix that gives each row's innovation, by the recursion of Levinson and Durbin.
    The first rows of a unit have a shorter past, and are scaled to the same variance (Prais and
    Winsten, 1954). So is the row after a long gap, in which a walk has gone on."""
    from scipy.sparse import csr_array

    taps = np.zeros((len(partials) + 1, len(partials) + 1))
    taps[:, 0] = 1
    for order, partial in enumerate(partials):
        taps[order + 1, 1 : order + 2] = (
            taps[order, 1 : order + 2] - partial * taps[order, order::-1]
        )
    taps[:-1] *= np.sqrt(np.cumprod(1 - np.square(partials[::-1])))[::-1, None]
    orders = timeline.ages.clip(max=len(partials))
    starts = np.append(0, np.cumsum(orders + 1))
    rows = timeline.rows.repeat(orders + 1)
    lags = np.arange(len(rows)) - starts[rows]
    entries = taps[orders[rows], lags] / np.sqrt(timeline.strides)[rows]
    return csr_array((entries, rows - lags, starts), shape=(len(orders),) * 2)


def _partials(errors: Floats, timeline: Timeline) -> list[float]:
    """Burg's, up to the order that Akaike's rule picks, and at least the first."""
    forward, backward, found = errors, errors, []
    for lag in range(1, timeline.most_lags + 1):
        before, is_old = np.roll(backward, 1), timeline.ages >= lag
        ahead, behind = forward[is_old], before[is_old]
        found.append(2 * ahead @ behind / (ahead @ ahead + behind @ behind + 1e-300))
        forward, backward = forward - found[-1] * before, before - found[-1] * forward
    partials = np.clip(found, _LEAST_FIRST, -_LEAST_FIRST)
    counts = [np.count_nonzero(timeline.ages >= lag) for lag in range(2, len(found) + 1)]
    order = 1 + order_of(np.cumsum(-np.log1p(-(partials[1:] ** 2)) * counts))
    partials[1:] += _BIAS / len(errors) * (1 - np.abs(partials[1:]))
    return [float(each) for each in partials[:order]]


class Posterior(NamedTuple):
    """Over the values of r1, for each set of later ones."""

    firsts: Floats
    later: list[list[float]]
    # 1 less the sum of the filter's coefficients, and how many later ones were estimated.
    fading: Floats
    lags: Floats
    # The Cholesky factors of the whitened columns' cross-products.
    factors: Floats
    # The ln of the prior times the whitening's determinant.
    log_priors: Floats
    rows: int

    def left(self, count: int) -> Floats:
        """The sum of squares that so many columns leave of the last."""
        return np.asarray(np.sum(self.factors[:, -1, count:] ** 2, axis=1))

    def log_weights(self, count: int) -> Floats:
        sizes = np.log(np.einsum("gkk->gk", self.factors)[:, :count]).sum(axis=1)
        fits = (self.rows - count) / 2 * np.log(self.left(count))
        logs = self.log_priors - sizes - fits
        return np.asarray(logs - np.logaddexp.reduce(logs))

    def coefficients(self, first: int, count: int) -> tuple[Floats, Floats]:
        """Of the columns from `first` to `count`, and their covariance."""
        weights = np.exp(self.log_weights(count))
        inverses = np.linalg.inv(self.factors[:, first:count, first:count])
        each = np.einsum("gjk,gj->gk", inverses, self.factors[:, -1, first:count])
        apart, variances = each - weights @ each, weights * self.left(count) / (self.rows - count)
        within = np.einsum("g,gjk,gjm->km", variances, inverses, inverses)
        return weights @ each, within + (weights * apart.T) @ apart

    def partials(self, count: int, share: float = 0.5) -> list[float]:
        """At that quantile of the memory."""
        order = np.argsort(-self.fading)
        place = np.searchsorted(np.cumsum(np.exp(self.log_weights(count))[order]), share)
        chosen = order[min(int(place), len(order) - 1)]
        return [float(self.firsts[chosen]), *self.later[chosen]]

    def wanders(self, count: int) -> bool:
        weights = np.exp(self.log_weights(count))
        return bool(weights[self.firsts == self.firsts.max()].sum() > 0.5)


def _posterior(columns: Floats, later: list[float], timeline: Timeline) -> Posterior:
    n, heads = len(columns), columns[~timeline.has_past]
    ends = np.arctanh([_LEAST_FIRST, 1 - _NEARLY_ONE / n])
    firsts = np.tanh(np.linspace(ends[0], ends[1], _GRID_POINTS))
    priors = np.gradient(firsts)
    priors *= (1 - _WALKING) / priors.sum()
    priors[-1] += _WALKING
    # About a walk, where the constant all but vanishes and its digits matter.
    walk = filter_of([1, *later], timeline) @ columns
    change = (filter_of([0, *later], timeline) @ columns - walk) * timeline.has_past[:, None]
    gaps, mixed = (1 - firsts)[:, None, None], walk.T @ change
    grams = walk.T @ walk + gaps * (mixed + mixed.T) + gaps**2 * (change.T @ change)
    grams += gaps * (2 - gaps) * np.prod(1 - np.square(later)) * (heads.T @ heads)
    # An exact fit keeps a trace of its variance, and a nearly repeated column of its length.
    grams *= 1 + _ROUNDING * np.eye(columns.shape[1])
    log_priors = np.log(priors) + len(heads) / 2 * np.log1p(-(firsts**2))
    young = np.cumsum(np.bincount(timeline.ages, minlength=len(later) + 1))[1 : len(later) + 1]
    log_priors += young @ np.log1p(-np.square(later)) / 2
    factors = np.linalg.cholesky(grams)
    fading = (1 - firsts) * np.prod(1 - np.array(later))
    return Posterior(firsts, [later] * len(firsts), fading, 0 * firsts, factors, log_priors, n)


def _beneath_noise(average: float, timeline: Timeline) -> list[float]:
    count = min(np.log(_NEGLIGIBLE) / np.log(average), timeline.ages.max() - 1)
    lags = np.arange(1, int(count) + 1)
    return list(average**lags * (1 - average**2) / (1 - average ** (2 * lags + 2)))


def errors_of(columns: Floats, timeline: Timeline) -> Floats:
    """Of the last column on the others, fitted as if they were of the first order."""
    count = columns.shape[1] - 1
    slopes = _posterior(columns, [], timeline).coefficients(0, count)[0]
    return np.asarray(columns[:, -1] - columns[:, :-1] @ slopes)


def are_precisions(errors: Floats, roots: Floats, timeline: Timeline) -> bool:
    """Whether errors are likelier to have their memory once scaled by the roots of their weights.
    Sampling weights would only hide it. Nor may the weights follow the errors, as a count does
    those of its logarithm: the whitened constant would then fit the shocks, and any effect too."""

    def shocks(values: Floats) -> Floats:
        later, earlier = values[timeline.has_past], np.roll(values, 1)[timeline.has_past]
        return np.asarray(later - earlier * (later @ earlier) / (earlier @ earlier + 1e-300))

    def cost(values: Floats) -> float:
        return float(np.log(np.mean(shocks(values) ** 2) + 1e-300))

    if not np.ptp(roots):
        return True
    logs = np.log(roots)
    products = shocks(errors - errors.mean()) * shocks(logs - logs.mean())
    if abs(products.sum()) > _FOLLOWING * np.linalg.norm(products):
        return False
    return bool(cost(roots * errors) - 2 * logs[timeline.has_past].mean() <= cost(errors))


def posterior_of(columns: Floats, timeline: Timeline, spent: int = 0) -> Posterior:
    """The columns are independent. The first is the constant, and the last is y. So many further
    directions were `spent`, and are out of all of them."""
    later = _partials(errors_of(columns, timeline), timeline)[1:]
    own = _posterior(columns, later, timeline)
    # Each estimated lag pays Akaike's price.
    each = [own._replace(lags=own.lags + len(later), log_priors=own.log_priors - len(later))]
    odds = _LEVELS_SHARE / (1 - _LEVELS_SHARE) / len(_AVERAGES)
    for average in _AVERAGES if len(columns) < _ROWS_FOR_LAGS else ():
        level = _posterior(columns, _beneath_noise(average, timeline), timeline)
        each.append(level._replace(log_priors=level.log_priors + np.log(odds)))
    firsts, sets, fading, lags, factors, log_priors, _ = zip(*each, strict=True)
    return Posterior(
        np.concatenate(firsts),
        [one for some in sets for one in some],
        np.concatenate(fading),
        np.concatenate(lags),
        np.concatenate(factors),
        np.concatenate(log_priors),
        len(columns) - spent,
    )


class Verdict(NamedTuple):
    log_p: float
    coefficients: Floats
    covariance: Floats
    # Of the covariance, where that is fewer than the rows give.
    freedom: float = np.inf


def _log_f_tails(gains: Any, left: Floats, above: int, below: Floats) -> Floats:
    """Where the tail underflows, the likelihood ratio's takes over."""
    from scipy.special import fdtrc

    tails, ratios = (
        fdtrc(above, below, gains / above / (left / below)),
        below * np.log1p(gains / left),
    )
    found = np.log(tails.clip(1e-300))
    for k in np.flatnonzero(tails < 1e-300):
        found[k] = min(found[k], _core.log_chi_square_tail(ratios[k], above))
    return np.asarray(found)


def _label_free(shocks: Floats, directions: Floats, timeline: Timeline) -> Ints:
    """The rows, with the units in an order that their values alone decide, whatever their sign."""
    units, ages = np.cumsum(~timeline.has_past), np.sqrt(timeline.ages + 2)
    # Units of two rows have mirrored shocks, and so no skewness.
    odd = with_ties_kept(np.array([shocks**3, shocks * ages, shocks**3 * ages]).mean(axis=1))
    signed = shocks * np.sign([*odd[odd != 0], 1][0])
    keys = signed * ages, np.sum(directions**2, axis=1) * ages, shocks**2 * ages
    return np.lexsort(
        [units, *(with_ties_kept(np.bincount(units, key) / 1e3)[units] for key in keys)]
    )


def verdict_on(
    found: Posterior,
    columns: Floats,
    first: int,
    count: int,
    timeline: Timeline,
    movers: Ints | None = None,
    step: float = 0.0,
) -> Verdict:
    """The F test of the columns from `first` to `count`, beside those before them.

    It takes all shocks to be alike, which is all that can be done where one row carries a column.
    But the variance is at least the sandwich's, and in a panel that of the rows of the units that
    move. And the p-value is at least the share of times at which the same shape would have fitted
    the shocks as well. A y on a grid of some `step` hides the variance of rounding to it.
    """
    from scipy.special import chdtri

    n, tested, spare = len(columns), count - first, found.rows - count
    white = filter_of(found.partials(count), timeline) @ columns[:, [*range(count), -1]]
    basis = np.linalg.qr(white[:, :-1])[0]
    shocks = white[:, -1] - basis @ (white[:, -1] @ basis)
    shocks /= np.sqrt((1 - np.sum(basis**2, axis=1)).clip(0.05))
    directions, pooled = (
        basis[:, first:],
        max(np.mean(shocks**2), _ROUNDING * np.mean(white[:, -1] ** 2)),
    )
    swelling = max(1.0, shocks**2 @ np.sum(directions**2, axis=1) / tested / pooled)
    # Each later lag adds 4 / n to the squared relative error of a long-run variance (Berk, 1974).
    freedom = 1 / (1 / spare + 2 * found.lags / n)
    if movers is not None and (own := np.mean(shocks[movers] ** 2) / pooled) > 1:
        swelling, freedom = max(swelling, own), freedom.clip(max=max(1, len(movers) - 1 - tested))
    swelling = max(swelling, step**2 / 12 / pooled)
    gains = np.sum(found.factors[:, -1, first:count] ** 2, axis=1) / swelling
    log_ps = _log_f_tails(gains, found.left(count) * freedom / spare, tested, freedom)
    log_p = min(0.0, float(np.logaddexp.reduce(found.log_weights(count) + log_ps)))
    coefficients, covariance = found.coefficients(first, count)

    order = _label_free(shocks / np.sqrt(pooled), directions, timeline)
    spectra = np.fft.rfft(shocks[order])[:, None] * np.fft.rfft(directions[order], axis=0).conj()
    elsewhere = np.sum(np.fft.irfft(spectra, n, axis=0) ** 2, axis=1)
    as_large = np.mean(elsewhere > (1 + 1e-9) * np.sum((white[:, -1] @ directions) ** 2))
    if as_large > np.exp(log_p):
        # The errors grow to match, so that the band tells the same story.
        log_p, statistic = (
            np.log(as_large),
            coefficients @ np.linalg.solve(covariance, coefficients),
        )
        swelling = max(swelling, statistic / max(chdtri(tested, as_large), 1.0))
    return Verdict(log_p, coefficients, swelling * covariance)
