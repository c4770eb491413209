"""Factors whose levels are taken out by their means, in turn (Guimaraes and Portugal, 2010)."""

from collections.abc import Sequence

import numpy as np

from .._support.types import Floats, Ints

# A balanced panel needs one round, and a poorly connected one many.
_MOST_ROUNDS, _SETTLED = 2000, 1e-12


def absorb(values: Floats, factors: Sequence[Ints], roots: Floats) -> tuple[Floats, list[Floats]]:
    """What the levels leave of values that are scaled by the roots, and each factor's effects."""
    masses = [np.bincount(codes, roots**2).clip(1e-300) for codes in factors]
    effects, size = [0 * each for each in masses], np.abs(values).max()
    for _ in range(_MOST_ROUNDS if len(factors) > 1 else 1):
        moved = 0.0
        for codes, mass, own in zip(factors, masses, effects, strict=True):
            means = np.bincount(codes, roots * values) / mass
            values, moved = values - roots * means[codes], max(moved, np.abs(means).max())
            own += means
        if moved <= _SETTLED * size:
            break
    return values, effects


def without_levels(columns: Floats, factors: Sequence[Ints], roots: Floats) -> Floats:
    if not factors:
        return columns
    return np.column_stack([absorb(each, factors, roots)[0] for each in columns.T])
