"""The means in bins that the plots of residuals draw."""

import numpy as np
import pytest
from scipy import stats

from nonpmodelcheck import _core, significance


def plain_means(x, residuals, weights, clusters, count):
    if len(set(x)) > count:
        bins = (2 * stats.rankdata(x) - 1).astype(int) * count // (2 * len(x))
    else:
        bins = x
    rows = []
    for each in np.unique(bins):
        own = bins == each
        terms = (residuals * np.sqrt(weights))[own]
        sums = [terms[clusters[own] == unit].sum() for unit in set(clusters[own])]
        totals = [weights[own] @ x[own], terms.sum(), np.linalg.norm(sums)]
        rows.append(np.array(totals) / weights[own].sum())
    return rows


@pytest.mark.parametrize("digits", [0, 1, 9])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("is_clustered", [False, True])
def test_the_means_are_the_plain_ones(digits, is_weighted, is_clustered, rng):
    n = 200
    x, residuals = rng.normal(size=n).round(digits), rng.normal(size=n)
    weights = rng.uniform(0.5, 2, n) if is_weighted else np.ones(n)
    clusters = rng.integers(15, size=n) if is_clustered else np.arange(n)
    found = _core.binned_means(
        x, residuals, weights[: n * is_weighted], clusters[: n * is_clustered].tolist(), 9
    )
    np.testing.assert_allclose(found, plain_means(x, residuals, weights, clusters, 9), atol=1e-13)


def test_views_made_side_by_side_are_the_same(rng):
    X = rng.normal(size=(20_000, 3))
    y = X[:, 0] * X[:, 1] + rng.normal(size=len(X))
    alone, together = (significance(X, y, n_jobs=threads)._views for threads in (1, 3))
    assert [view.column for view in together] == [0, 1, 2]
    for first, second in zip(alone, together, strict=True):
        np.testing.assert_equal(first.strata, second.strata)
