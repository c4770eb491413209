"""independence with no Z: four tests of a mean, on the looks of significance, joined by Cauchy's
rule. The fits on Z have their own statement, in `engine`."""

import numpy as np
from scipy import stats

from tests.reference.engine import calibration


def _looks(x, response):
    """The ln p and the weight of each look along x."""
    constant = np.full((len(x), 1), len(x) ** -0.5)
    waves = np.cos(np.pi * np.outer(stats.norm.cdf(x / np.sqrt(2)), np.arange(1, 33)))
    waves[:, 0] = x
    rough = (np.linalg.qr(np.c_[constant, waves])[0][:, 1:].T @ stats.zscore(response, ddof=1)) ** 2
    # The finer scales get a close look only if a rough one shows something.
    close = 32
    while close > 4:
        part = rough[close // 2 : close]
        if stats.chi2.sf(part.sum(), len(part)) < 0.05 and part.sum() > 0.15 * (rough.sum() - 32):
            break
        close //= 2

    def score(directions):
        return calibration.score(list(directions.T), constant, response, None).log_p

    log_ps = [
        score(waves[:, :k]) if k <= close else np.log(max(0.2, stats.chi2.sf(rough[:k].sum(), k)))
        for k in (1, 2, 4, 8, 16, 32)
    ]
    bend = waves[:, 1:2] - np.polyval(np.polyfit(x, waves[:, 1], 1), x)[:, None]
    log_ps += [score(bend), calibration.window(x, len(x), constant, response - response.mean())[0]]
    weights = np.array([0.34, 0.08, 0.11, 0.09, 0.06, 0.05, 0.08, 0.03])
    return np.array(log_ps), weights / weights.sum()


def log_p_without_z(x, y):
    x, y = (stats.norm.ppf((stats.rankdata(each) - 0.5) / len(each)) for each in (x, y))
    total = 0
    for tested, other in ((x, y), (y, x)):
        for response, share in ((other, 0.35), (np.abs(other), 0.15)):
            log_ps, weights = _looks(tested, response)
            total += share * weights @ (1 / np.tan(np.pi * np.exp(log_ps).clip(max=0.99)))
    return stats.cauchy.logsf(total / (1 + 0.4 * (1 - weights[0])))
