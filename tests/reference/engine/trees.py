"""Boosted trees on the dictionary's cells, by trying every split of every node."""

import numpy as np

from tests.reference.engine.dictionary import knots_of, scattered_bits

TREES = 32


def best_split(cells, residuals):
    best = (0, 64, 0)
    for j, column in enumerate(cells.T):
        for last in np.unique(column):
            left = column <= last
            if min(left.sum(), np.sum(~left)) >= 5:
                gap = residuals[left].mean() - residuals[~left].mean()
                gain = gap**2 * left.sum() * np.mean(~left)
                best = (j, last, gain) if gain > (1 + 1e-6) * best[2] else best
    return best[:2]


def boosted_fit(table, places, residuals):
    n, d = table.n, len(places)
    knots = [knots_of(table, j) for j in places]
    cells = np.column_stack(
        [
            (np.searchsorted(k, table.x[:, j], "right") - 1) * 64 // len(k)
            for k, j in zip(knots, places, strict=True)
        ]
    )
    levels, stride = min(6, int(np.log2(n / 250))), -(-n // 16384)
    left, bits = residuals.copy(), scattered_bits(TREES * d).reshape(TREES, d).tolist()
    for tree in range(TREES if levels >= 3 else 0):
        chosen, nodes = [], np.ones(n, dtype=int)
        for j in range(d):
            chosen += [j] * (bits[tree][j] % (d - j) < max(4, -(-d // 2)) - len(chosen))
        own, is_growing = cells[:, chosen], np.arange(n) % stride == tree % stride
        for node in range(1, 2**levels):
            rows = nodes == node
            j, last = best_split(own[rows & is_growing], left[rows & is_growing])
            nodes[rows] = 2 * node + (own[rows, j] > last)
        variance = np.mean(left**2)
        for rows in (nodes == leaf for leaf in np.unique(nodes)):
            score = left[rows].sum() ** 2 / rows.sum() / variance
            left[rows] -= 0.8 * max(0, 1 - 3 / score) * left[rows].mean()
    return residuals - left


def unseen_bias(residuals, found):
    """The found part's score, and the bias beyond chance. Each has y's column first."""
    seen = found @ np.linalg.lstsq(found, residuals, rcond=None)[0]
    (y_seen, x_seen), (y_rest, x_rest) = seen.T, (residuals - seen).T
    gap = y_seen @ x_seen / (x_seen @ x_seen) - y_rest @ x_rest / (x_rest @ x_rest)
    deviation = np.sqrt(np.mean(y_rest**2) * (x_rest @ x_rest))
    return abs(y_seen @ x_seen) / deviation, max(0, abs(gap) * (x_seen @ x_seen) / deviation - 3)
