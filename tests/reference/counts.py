"""The test of a search on factors, with the moments of each stratum found by all its shuffles."""

import itertools

import numpy as np
from scipy import stats


def _table(x, y, shape):
    table = np.zeros(shape)
    np.add.at(table, (x, y), 1)
    return table


def _expected(table):
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _pearson(table):
    due = _expected(table)
    return np.sum((table - due)[due > 0] ** 2 / due[due > 0])


def log_p(x, y, strata):
    """For codes from 0, in strata of a few rows each."""
    shape = x.max() + 1, y.max() + 1
    statistic = mean = variance = excess = covariance = 0
    for rows in (strata == each for each in np.unique(strata)):
        tables = [_table(x[rows], list(own), shape) for own in itertools.permutations(y[rows])]
        values = [_pearson(each) for each in tables]
        statistic, mean = statistic + values[0], mean + np.mean(values)
        variance += np.var(values)
        excess += np.ravel(tables[0] - _expected(tables[0]))
        covariance += np.cov(np.reshape(tables, (len(tables), -1)).T, bias=True)
    apart = stats.gamma.logsf(statistic, mean**2 / variance, scale=variance / mean)
    inverse = np.linalg.pinv(covariance, 1e-10)
    pooled = stats.chi2.logsf(excess @ inverse @ excess, round(np.trace(inverse @ covariance)))
    return min(min(apart, pooled) + np.log(2), max(apart, pooled))
