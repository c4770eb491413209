"""The looks of lack_of_fit along a number's waves and powers, on a GLM's own score equations."""

import numpy as np
from scipy import stats

from tests.reference.engine import calibration
from tests.reference.engine.directions import beyond


def curve_scores(x, design, residuals, weights, correlations=None):
    """The ln p of a parabola, of a cubic, and of the first 1, 3, 7, 15 and 31 waves after the
    line."""
    roots, z = np.sqrt(weights)[:, None], stats.zscore(x)
    values, vectors = np.linalg.eigh(np.eye(len(x)) if correlations is None else correlations)
    white = (vectors / np.sqrt(values)) @ vectors.T * roots.T
    nuisance = beyond(np.empty((len(x), 0)), [roots[:, 0], *(white @ design).T])
    scores = stats.norm.ppf((stats.rankdata(x) - 0.5) / len(x))
    waves = np.cos(np.pi * np.outer(stats.norm.cdf(scores / np.sqrt(2)), np.arange(2, 33)))
    sets = [z[:, None] ** [2], z[:, None] ** [2, 3], *(waves[:, :k] for k in (1, 3, 7, 15, 31))]
    left = white @ residuals - nuisance @ (nuisance.T @ white @ residuals)
    return [calibration.score(list((white @ each).T), nuisance, left, None).log_p for each in sets]


def log_p_of_a_lone_column(x, *fit):
    """With weights there are no windows, and a lone column has no partners."""
    shares = np.array([0.16, 0.11, 0.09, 0.06, 0.05])
    shares = np.r_[0.07, 0.07, 0.86 * shares / shares.sum()] / 1.4
    p = np.exp(curve_scores(x, *fit)).clip(max=0.99)
    return stats.cauchy.logsf(shares @ (1 / np.tan(np.pi * p)))
