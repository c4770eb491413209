"""Penalised likelihood at given smoothing parameters: the equations that its maximum satisfies."""

import numpy as np


def cubic_kernel(u, v):
    """The reproducing kernel of the cubic spline on the unit interval."""
    a, b, gap = u - 0.5, v - 0.5, np.abs(np.subtract.outer(u, v)) - 0.5
    return np.outer(a**2 - 1 / 12, b**2 - 1 / 12) / 4 - (gap**4 - gap**2 / 2 + 7 / 240) / 24


def maximum(x, y, knots, theta, mean, trials, offset):
    """The fitted means for one covariate, by Newton's method on dense columns."""
    u, z = ((each - x.min()) / np.ptp(x) / 1.1 + 0.05 / 1.1 for each in (x, knots))
    design = np.c_[np.ones(len(u)), u, theta * cubic_kernel(u, z)]
    penalty, b = np.pad(theta * cubic_kernel(z, z), (2, 0)), np.zeros(design.shape[1])
    for _ in range(50):
        eta = offset + design @ b
        slopes = (mean(eta + 1e-6) - mean(eta - 1e-6)) / 2e-6
        information = design.T @ ((trials * slopes)[:, None] * design) + penalty
        step = np.linalg.solve(information, (trials * (y - mean(eta))) @ design - penalty @ b)
        b += step / max(1, np.abs(design @ step).max())
    return mean(offset + design @ b)
