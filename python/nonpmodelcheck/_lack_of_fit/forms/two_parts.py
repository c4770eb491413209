"""Counts whose zeros have a model of their own.

The zeros are noise to the mean, and hide a misfit of the counts. So each part is tested by its own
score. That needs the model's distribution, and where the counts are more or less spread than it
says, the mean alone is tested. As for classes, only the lines are projected off, and the fit must
be the likeliest.
"""

from typing import NamedTuple

import numpy as np

from ..._support.types import Floats, Ints
from .contrasts import Contrast, Linearised, SingleIndex
from .families import POISSON, bernoulli
from .scoring import floored, span_of

# Of the test's weight: what goes to the counts.
_COUNTS_SHARE = 0.7
# The z scores between which the counts are spread as the model says. Their squares are skewed, so
# chance goes further down than up.
_LEAST_SPREAD, _MOST_SPREAD = -3, 1.65


class TwoParts(NamedTuple):
    # The chance of a count above 0, and the mean and the variance of such a count.
    chances: Floats
    means: Floats
    variances: Floats
    # The derivatives of the first two by the predictor of the counts.
    chance_slopes: Floats
    mean_slopes: Floats
    of_counts: Floats
    of_zeros: Floats

    def at(self, rows: Ints) -> "TwoParts":
        return TwoParts(*(each[rows] for each in self))

    def _of_the_mean(self) -> SingleIndex:
        means = self.chances * self.means
        variances = self.chances * self.variances + bernoulli(self.chances) * self.means**2
        design = np.c_[self.of_counts, self.of_zeros]
        return SingleIndex(
            POISSON._replace(counts=""), np.log(means), design, (), means / variances
        )

    def contrasts(self, y: Floats, weights: Floats) -> list[Contrast]:
        is_count, variances = y > 0, floored(self.variances)
        excess = ((y - self.means) ** 2 / variances - 1)[is_count]
        size = np.sqrt(len(excess)) * (excess.std() if len(excess) else 0)
        if not _LEAST_SPREAD * size < excess.sum() < _MOST_SPREAD * size:
            return self._of_the_mean().contrasts(y, weights)

        def contrast(
            scores: Floats, information: Floats, along: Floats, design: Floats
        ) -> Contrast:
            masses = floored(information)
            means = self.chances * self.means
            fit = Linearised(along, means, masses, scores / masses, weights * masses)
            return Contrast(y, fit, span_of(design))

        surprises, spreads = is_count - self.chances, floored(bernoulli(self.chances))
        counts = contrast(
            is_count * (y - self.means) * self.mean_slopes / variances
            + surprises * self.chance_slopes / spreads,
            self.chances * self.mean_slopes**2 / variances + self.chance_slopes**2 / spreads,
            np.log(self.means),
            self.of_counts,
        )
        zeros = contrast(surprises, spreads, self.chances, np.c_[self.of_counts, self.of_zeros])
        return [
            counts._replace(name="the counts", share=_COUNTS_SHARE),
            zeros._replace(name="the chance of a zero", share=1 - _COUNTS_SHARE),
        ]
