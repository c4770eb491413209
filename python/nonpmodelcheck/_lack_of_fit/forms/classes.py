"""Forms for three classes or more. Here y holds the classes' codes.

Each contrast has only its own directions projected off. At the maximum of the likelihood the other
coefficients can only lower a score's variance (Pierce, 1982), so that errs on the safe side. To
project theirs off too would take the products of the columns with them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._inputs.calls import shortage
from ..._inputs.schema import listing
from ..._support.types import Floats, Ints
from ..._support.warnings import ConvergenceWarning, warn
from .contrasts import Contrast, Linearised, linearised, one_function
from .families import LOGISTIC, bernoulli
from .scoring import LEAST, Step, best_predictor, floored, solved, span_of

# Of an ordered model's weight: what goes to its scale, along which all the classes move together.
_SCALE_SHARE = 0.7
# A class whose probabilities all lie this near to its indicators is separated from the rest.
_SEPARATED = 1e-3


def _in_doubt(contrasts: list[Contrast]) -> list[Contrast]:
    """Without the separated classes, whose residuals only show where the scoring stopped."""
    kept = [each for each in contrasts if np.abs(each.y - each.fit.means).max() > _SEPARATED]
    if apart := [str(each.name) for each in contrasts if not any(each is k for k in kept)]:
        warn(
            f"the model's columns tell the class(es) {listing(dict.fromkeys(apart))} from the rest "
            "without error, so there is nothing to test in their probabilities",
            ConvergenceWarning,
        )
    if not kept:
        return [each._replace(fit=each.fit._replace(means=each.y)) for each in contrasts]
    total = sum(each.share for each in kept)
    return [each._replace(share=each.share / total) for each in kept]


def _present(y: Floats, names: list[str]) -> tuple[Ints, Floats]:
    """The classes that occur, and their indicators. The best fit gives the others no chance."""
    present = np.unique(y).astype(np.intp)
    if len(present) < 2:
        raise shortage(f"every row is of the class {names[present[0]]!r}; there is no fit to test")
    return present, (y[:, None] == present).astype(np.float64)


class Probabilities(NamedTuple):
    """One function for each class."""

    names: list[str]
    chances: Floats

    def at(self, rows: Ints) -> "Probabilities":
        return self._replace(chances=self.chances[rows])

    def contrasts(self, y: Floats, weights: Floats) -> list[Contrast]:
        return [
            contrast._replace(name=name, share=1 / len(self.names))
            for k, name in enumerate(self.names)
            for contrast in one_function(self.chances[:, k]).contrasts(1.0 * (y == k), weights)
        ]


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


class Multinomial(NamedTuple):
    """The chances are softmax(scores + design @ B), for any B."""

    names: list[str]
    scores: Floats
    design: Floats

    def at(self, rows: Ints) -> "Multinomial":
        return Multinomial(self.names, self.scores[rows], self.design[rows])

    def contrasts(self, y: Floats, weights: Floats) -> list[Contrast]:
        from scipy.special import logsumexp

        present, hits = _present(y, self.names)
        basis = span_of(self.design)
        free, width = len(present) - 1, basis.shape[1]

        def step_from(scores: Floats) -> Step | None:
            chances = softmax(scores)
            if (bernoulli(chances) < LEAST).all():
                return None
            gram = np.empty((free, width, free, width))
            for k, m in zip(*np.triu_indices(free), strict=True):
                masses = weights * chances[:, k] * ((k == m) - chances[:, m])
                gram[k, :, m] = gram[m, :, k] = (basis.T * masses) @ basis
            score = (weights * (hits - chances).T[:free]) @ basis
            step = solved(gram.reshape(score.size, score.size), score.ravel())
            return Step(
                np.c_[basis @ step.reshape(free, width).T, np.zeros(len(y))],
                float(step @ score.ravel()),
                weights @ ((hits - chances) ** 2 / floored(chances)).sum(axis=1),
            )

        def slope_at(scores: Floats, move: Floats) -> float:
            return float(weights @ ((hits - softmax(scores)) * move).sum(axis=1))

        scores = best_predictor(self.scores[:, present], step_from, slope_at)
        found = []
        for k, code in enumerate(present):
            odds = scores[:, k] - logsumexp(np.delete(scores, k, axis=1), axis=1)
            fit = linearised(LOGISTIC, odds, hits[:, k], weights)
            found.append(
                Contrast(hits[:, k], fit, basis, name=self.names[code], share=1 / len(present))
            )
        return _in_doubt(found)


class Ordered(NamedTuple):
    """The chance of class k or a lower one is cdf(thresholds[k] - predictor - design @ b), for any
    thresholds and any b."""

    names: list[str]
    cdf: Callable[[Floats], Floats]
    pdf: Callable[[Floats], Floats]
    thresholds: Floats
    predictor: Floats
    design: Floats

    def at(self, rows: Ints) -> "Ordered":
        return self._replace(predictor=self.predictor[rows], design=self.design[rows])

    def _chances(self, cuts: Floats) -> tuple[Floats, Floats, Floats]:
        """Also the densities at the cuts, and the chances' derivatives along the scale."""
        densities = self.pdf(cuts)
        chances = np.diff(self.cdf(cuts), axis=1, prepend=0, append=1)
        return floored(chances), densities, -np.diff(densities, axis=1, prepend=0, append=0)

    def _best_cuts(self, cuts: Floats, basis: Floats, hits: Floats, weights: Floats) -> Floats:
        def scores_at(cuts: Floats) -> Floats:
            chances, densities, _ = self._chances(cuts)
            return np.asarray(-weights[:, None] * densities * np.diff(hits / chances, axis=1))

        def step_from(cuts: Floats) -> Step:
            chances, densities, slopes = self._chances(cuts)
            scores, count = scores_at(cuts), cuts.shape[1]
            # The information of the thresholds is tridiagonal.
            beside = -weights @ (densities[:, 1:] * densities[:, :-1] / chances[:, 1:-1])
            own = weights @ (densities**2 * (1 / chances[:, 1:] + 1 / chances[:, :-1]))
            mixed = -(weights * (densities * np.diff(slopes / chances, axis=1)).T) @ basis
            of_slopes = (basis.T * (weights * (slopes**2 / chances).sum(axis=1))) @ basis
            of_thresholds = np.diag(own) + np.diag(beside, 1) + np.diag(beside, -1)
            score = np.r_[scores.sum(axis=0), -scores.sum(axis=1) @ basis]
            step = solved(np.block([[of_thresholds, mixed], [mixed.T, of_slopes]]), score)
            return Step(
                step[:count] - (basis @ step[count:])[:, None],
                step @ score,
                weights @ ((hits - chances) ** 2 / chances).sum(axis=1),
            )

        def slope_at(cuts: Floats, move: Floats) -> float:
            return float(np.sum(scores_at(cuts) * move)) if (np.diff(cuts[0]) > 0).all() else np.nan

        return best_predictor(cuts, step_from, slope_at)

    def contrasts(self, y: Floats, weights: Floats) -> list[Contrast]:
        """The score along the scale sees a wrong predictor. What it leaves of each class sees odds
        that are not proportional, much as the test of Brant (1990) does."""
        present, hits = _present(y, self.names)
        basis = span_of(self.design)
        cuts = self._best_cuts(
            self.thresholds[present[:-1]] - self.predictor[:, None], basis, hits, weights
        )
        chances, _, slopes = self._chances(cuts)
        information = floored((slopes**2 / chances).sum(axis=1))
        along = (hits * slopes / chances).sum(axis=1) / information
        ones = np.ones((len(y), 1))

        def contrast(k: int, residuals: Floats, masses: Floats, design: Floats) -> Contrast:
            fit = Linearised(-cuts.mean(axis=1), chances[:, k], masses, residuals, weights * masses)
            return Contrast(hits[:, k], fit, design, name=self.names[present[k]])

        # The scale is shown by the larger of the classes at its ends.
        end = 0 if hits[:, 0].sum() > hits[:, -1].sum() else -1
        scale = contrast(end, along, information, span_of(np.c_[ones, basis]))
        if len(present) == 2:
            return [scale]
        left = hits - chances - slopes * along[:, None]
        variances = floored(bernoulli(chances) - slopes**2 / information[:, None])
        each = [
            contrast(k, left[:, k] / variances[:, k], variances[:, k], ones)._replace(
                share=(1 - _SCALE_SHARE) / len(present)
            )
            for k in range(len(present))
        ]
        if np.abs(hits - chances).max() <= _SEPARATED:
            return _in_doubt(each)
        return [scale._replace(share=_SCALE_SHARE), *each]
