"""The canonical order, and the functions of one column."""

import numpy as np
from scipy import stats

from tests.reference.engine.directions import beyond


def floor_cbrt(value):
    return max(root for root in range(int(value ** (1 / 3)) + 2) if root**3 <= value)


def rank_bins(values, count):
    return (2 * stats.rankdata(values) - 1).astype(int) * count // (2 * len(values))


def normal_scores(values):
    return stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))


def indicators(labels):
    return 1.0 * np.equal.outer(labels, np.unique(labels))


def waves(values, count):
    angles = np.pi * stats.norm.sf(normal_scores(values) / np.sqrt(2))
    return np.cos(np.outer(angles, range(1, count + 1)))


def smooth_functions(fitted, count):
    fitted = np.round(fitted * 2**24 + 0.37)
    scores, angles = normal_scores(fitted), np.pi * (stats.rankdata(fitted) - 0.5) / len(fitted)
    return [scores, scores**2, *(np.cos(k * angles) for k in range(1, count - 1))]


def level_means(table, place, values):
    members = indicators(table.x[:, place])
    means = members @ (values @ members / members.sum(axis=0))
    size = np.sqrt(np.mean(means**2))
    return means / size if size > 1e-6 else table.features[place][0].values


def serial_structure(cells, count, residuals):
    """The z score of the correlation of neighbouring cells, at the best resolution."""
    strongest = 0
    while count >= 32:
        sizes = np.bincount(cells)
        scores = np.bincount(cells, residuals)[sizes > 0] / np.sqrt(sizes[sizes > 0])
        strongest = max(
            strongest, len(scores) ** 0.5 * scores[1:] @ scores[:-1] / (scores @ scores)
        )
        cells, count = cells // 2, -(-count // 2)
    return strongest


class Feature:
    def __init__(self, values, place):
        n, self.place, self.count = len(values), place, min(len(values), 256)
        self.values, self.bins = stats.zscore(values), rank_bins(values, self.count)
        sizes, angles = np.bincount(self.bins).clip(1), np.pi * (self.bins + 0.5) / self.count
        trends = [(np.bincount(self.bins, self.values**k) / sizes)[self.bins] for k in range(3)]
        trends += [np.cos(k * angles) for k in range(2, 2 + min(64, floor_cbrt(8 * n)))]
        self.waves = beyond(np.empty((n, 0)), trends, 1e-10, n)[:, 2:]
        self.shapes = np.c_[self.values, n**0.5 * self.waves[:, :2]]

    def nonlinear_trend(self, residuals):
        squares = (residuals @ self.waves) ** 2
        sets = [squares[: 2**b] for b in range(7) if 2**b < 2 * len(squares)]
        return min([0, *(stats.chi2.logsf(s.sum(), len(s)) for s in sets if s.sum() > len(s))])

    def fine_structure(self, residuals):
        return serial_structure(self.bins, self.count, residuals) * (self.waves.shape[1] >= 6)


class Table:
    """`rows` and `columns` hold the original one at each place."""

    def __init__(self, x, y, levels, clusters=()):
        x, y = np.array(x, dtype=float), -y if stats.skew(y) < 0 else y
        self.n, y_ranks = len(y), stats.rankdata(y) - (len(y) + 1) / 2
        nominal = np.greater(levels, 2)
        for j in np.flatnonzero(nominal):
            members = indicators(x[:, j])
            sizes = members.sum(axis=0)
            order = np.lexsort([y_ranks**2 @ members, sizes, y_ranks @ members / sizes])
            x[:, j] = members @ np.argsort(order)
        signs = np.where(y_ranks @ stats.rankdata(x, axis=0) < 0, -1, 1)
        ranks = stats.rankdata(x * signs, axis=0)
        signatures = [
            (*own[np.lexsort([own, y_ranks])], skew)
            for own, skew in zip(ranks.T, stats.skew(x * signs), strict=True)
        ]
        self.columns = sorted(range(x.shape[1]), key=signatures.__getitem__)
        self.rows = np.lexsort([*ranks.T[self.columns[::-1]], y_ranks])
        self.x = (x * np.where(nominal, 1, signs))[self.rows][:, self.columns]
        self.y, self.nominal = stats.zscore(y[self.rows], ddof=1), nominal[self.columns]
        self.step = np.diff(np.unique(self.y)).min()
        self.members = indicators(np.take(clusters, self.rows)) if len(clusters) else None
        self.features = [self._features(place) for place in range(x.shape[1])]
        units = self.n if self.members is None else self.members.shape[1]
        self.smooth_count = min(12, (floor_cbrt(8 * units) + 1) // 2)

    def _features(self, place):
        x = self.x[:, place]
        if self.nominal[place]:
            return [
                Feature(each, place) for each in sorted(indicators(x).T, key=lambda v: -v.sum())
            ]
        is_skewed = np.corrcoef(x, normal_scores(x))[0, 1] < 0.95 and len(np.unique(x)) >= 6
        return [Feature(each, place) for each in [x, normal_scores(x)][: 1 + is_skewed]]

    def places(self, columns):
        return sorted(map(self.columns.index, columns))

    def side(self, place):
        """The shapes by which a column enters an interaction."""
        if self.nominal[place]:
            return np.transpose([each.values for each in self.features[place][:-1][:6]])
        return self.features[place][-1].shapes
