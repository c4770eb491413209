"""Fisher scoring, and the least squares of its steps."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._support.types import Floats, Ints
from ..._support.warnings import ConvergenceWarning, warn

# Scoring ends when a step gains less than this share of the residuals' squares. The test projects
# the rest off, so only the square of what is left matters.
_SETTLED, _MOST_STEPS, _MOST_HALVINGS = 1e-8, 50, 30
# A row whose mean is at an end of its range keeps this slope and variance, and so nearly no weight.
LEAST = 1e-10
# A singular value below this share of the largest is rounding.
_ALIASED = 1e-11


class Step(NamedTuple):
    move: Floats  # of the predictor
    gain: float  # the quasi-likelihood's slope along it
    squares: float  # of the Pearson residuals


def floored(values: Floats) -> Floats:
    """If every row is at an end of the range, they count alike."""
    return values.clip(LEAST * (values.max() or 1))


def span_of(design: Floats) -> Floats:
    """An orthonormal basis. The triangle of a QR keeps the digits of the powers of a year."""
    design = design[:, design.any(axis=0)]
    if not design.shape[1]:
        return design
    design = design / np.sqrt(np.einsum("ij,ij->j", design, design))
    _, sizes, turn = np.linalg.svd(np.linalg.qr(design, "r"), full_matrices=False)
    kept = sizes > _ALIASED * sizes[0]
    return np.asarray(design @ (turn[kept].T / sizes[kept]))


def solved(gram: Floats, score: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(gram, score, rcond=1e-14)[0]) if len(score) else score


def fit_beside_levels(
    basis: Floats, factors: Sequence[Ints], weights: Floats, values: Floats
) -> Floats:
    """Weighted least squares on a basis and on factors. The first factor, which may have very many
    levels, is eliminated by its means (Frisch and Waugh, 1933)."""
    from scipy import sparse

    roots, rows = np.sqrt(weights), np.arange(len(values))
    first, *others = (sparse.csr_array((roots, (rows, codes))) for codes in factors)
    first = first @ sparse.diags(np.bincount(factors[0], weights) ** -0.5)
    rest = sparse.hstack([*others, sparse.csr_array(roots[:, None] * basis)], "csr")
    shared, scaled = first.T @ rest, roots * values
    fitted = rest @ solved(
        (rest.T @ rest - shared.T @ shared).toarray(),
        rest.T @ scaled - shared.T @ (first.T @ scaled),
    )
    return np.asarray((fitted + first @ (first.T @ (scaled - fitted))) / roots)


def best_predictor(
    predictor: Floats,
    step_from: Callable[[Floats], Step | None],
    slope_at: Callable[[Floats, Floats], float],
) -> Floats:
    """From the model's own, which a penalty or dropped rows may have moved. There is no step where
    no row has any weight left. The slope is along a move, and NaN beyond the form's range."""
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if (step := step_from(predictor)) is None:
                break
            move, gain, squares = step
            if not gain > _SETTLED * squares:
                return predictor
            for _ in range(_MOST_HALVINGS):
                # The step has overshot if the slope has turned.
                if slope_at(predictor + move, move) > -gain / 2:
                    break
                move, gain = move / 2, gain / 2
            else:
                break
            predictor = predictor + move
    warn(
        "the model's coefficients do not settle without a penalty, as when its columns separate "
        "the responses. The test then rests on the rows that are not fitted exactly",
        ConvergenceWarning,
    )
    return predictor
