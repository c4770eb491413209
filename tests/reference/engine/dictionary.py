"""The dictionary's bases as dense columns, its screen, and its leverages."""

import functools
import itertools

import numpy as np
from scipy import stats

from tests.reference.engine.effects import knots_along
from tests.reference.engine.table import indicators


def knots_of(table, place):
    x = table.x[:, place]
    pieces = min(512, 2 ** int(np.ceil(np.log2(table.n) / 2)))
    return np.unique(x) if table.nominal[place] else knots_along(x, pieces + 1)


def basis_of(table, places, pieces):
    """Every product of one function of each column."""
    product = np.ones((table.n, 1))
    for place in places:
        x, knots = table.x[:, place], knots_of(table, place)
        used = min(pieces, len(knots) - 1)
        knots = knots[np.floor(np.linspace(0, len(knots) - 1, used + 1) + 0.5 + 1e-9).astype(int)]
        hats = np.transpose([np.interp(x, knots, unit) for unit in np.eye(len(knots))])
        own = hats if used > 1 else stats.zscore(x)[:, None]
        product = (own[:, :, None] * product[:, None, :]).reshape(table.n, -1)
    return product


def span_of(table, choices, roots=1):
    """An orthonormal basis for the constant and these terms."""
    design = np.column_stack([basis_of(table, *choice) for choice in [([], 1), *choices]])
    design = (design.T * roots).T[:, design.any(axis=0)]
    left, sizes, _ = np.linalg.svd(design / np.linalg.norm(design, axis=0), full_matrices=False)
    return left[:, sizes > 1e-6]


def scattered_bits(rows):
    bits = np.arange(1, rows + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def scattered_signs(rows, count):
    bits = scattered_bits(rows)
    return 2.0 * (bits[:, None] >> np.arange(count, dtype=np.uint64) & np.uint64(1)) - 1


def leverages(span, absorbed=1):
    if len(span) * (span.shape[1] - absorbed) <= 100_000:
        return np.sum(span**2, axis=1)
    signs = scattered_signs(len(span), 16 if 50 * span.shape[1] > len(span) else 4)
    taken = span @ (span.T @ signs)
    return np.sum(taken**2, axis=1) / np.sum(taken**2 + (signs - taken) ** 2, axis=1)


def screen(table, places, residuals, pieces, level):
    """How much the residuals' cells exceed chance, and the pieces that should catch it."""
    n, ways = table.n, len(places)
    knots = [knots_of(table, place) for place in places]
    bins = [
        np.searchsorted(k, table.x[:, j], "right") - 1 for k, j in zip(knots, places, strict=True)
    ]
    finest = 2 ** int(np.ceil(np.log2(len(knots[0]))))
    if ways > 1:
        most = min(64 // (ways - 1), max(32 if ways == 2 else 8, 4 * pieces))
        finest = max(s for s in 2 ** np.arange(1, 7) if s <= most and 4 * s**ways <= n)

    def cells(side):
        return [own * side // len(k) for own, k in zip(bins, knots, strict=True)]

    def is_real(statistic, degrees):
        return (
            statistic > degrees + (8 * degrees) ** 0.5 and stats.chi2.sf(statistic, degrees) < level
        )

    size, found = basis_of(table, places, pieces).shape[1] if pieces else 0, [(-np.inf, 0, 0)]
    for side in itertools.takewhile(lambda s: s <= finest, 2 ** np.arange(1, 20)):
        if side < max(min(4 * pieces, finest), 2 * pieces):
            continue
        members = indicators(np.ravel_multi_index(cells(side), [side] * ways))
        count, statistic = (
            members.shape[1],
            np.sum((residuals @ members) ** 2 / (residuals**2 @ members)),
        )
        held = min(size, count) * (0.8 if side >= 4 * pieces else 0.5) * (1 - count / n)
        if is_real(statistic, degrees := max(1, count - held)):
            wanted = max(2, 2 * pieces, side // (2 if ways == 1 else 4))
            found.append((statistic - 2 * degrees, statistic - degrees, wanted))
    _, excess, wanted = max(found)
    means = [
        (np.bincount(own, stats.zscore(table.x[:, j])) / np.bincount(own).clip(1))[own]
        for own, j in zip(cells(finest), places, strict=True)
    ]
    terms = functools.reduce(np.multiply, means) * residuals
    lines = terms.sum() ** 2 / (terms @ terms)
    return (
        (lines, 1)
        if not pieces and lines > 0.7 * excess and is_real(lines, 1)
        else (excess, wanted)
    )
