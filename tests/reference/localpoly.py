"""Local polynomial regression and its bandwidth rules, stated plainly in NumPy."""

import itertools
import math

import numpy as np

KERNELS = {
    "box": lambda u: 1.0 * (abs(u) <= 1),
    "epanech": lambda u: np.maximum(1 - u**2, 0),
    "biweight": lambda u: np.maximum(1 - u**2, 0) ** 2,
    "triweight": lambda u: np.maximum(1 - u**2, 0) ** 3,
    "triangular": lambda u: np.maximum(1 - abs(u), 0),
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "trun.normal": lambda u: np.exp(-(u**2) / 2) * (abs(u) <= 3),
}


def as_matrix(x):
    return np.asarray(x, dtype=float).reshape(len(x), -1)


def exponents(columns, degree):
    """The powers of each term, in the order of the terms."""
    return [
        tuple(factors.count(j) for j in range(columns))
        for order in range(degree + 1)
        for factors in itertools.combinations_with_replacement(range(columns), order)
    ]


def identified(design):
    """The columns that lm keeps: those with 1e-7 of their length left after the ones before."""
    kept = []
    for k in range(design.shape[1]):
        if len(kept) < len(design):
            left = np.linalg.qr(design[:, [*kept, k]], mode="r")[-1, -1]
            if abs(left) > 1e-7 * np.linalg.norm(design[:, k]):
                kept.append(k)
    return kept


def window(x, y, point, h, degree, kernel, deriv=None):
    """The estimate at one point, the leverage of a row there, and whether every term was kept."""
    centred = x - point
    weights = KERNELS.get(kernel, kernel)(centred / h).prod(axis=1)
    rows = np.argsort(-weights)[: np.count_nonzero(weights > 1e-260)]
    if not len(rows):
        return np.nan, np.nan, False
    powers = exponents(x.shape[1], degree)
    root = np.sqrt(weights[rows])
    design = np.column_stack([root * (centred[rows] ** power).prod(axis=1) for power in powers])
    kept = identified(design)
    q, r = np.linalg.qr(design[:, kept])
    inverse = np.linalg.inv(r)
    coefficients = np.full(len(powers), np.nan)
    coefficients[kept] = inverse @ (q.T @ (root * (y[rows] - y.mean())))
    coefficients[0] += y.mean()
    deriv = deriv or powers[0]
    estimate = coefficients[powers.index(deriv)] * math.prod(map(math.factorial, deriv))
    return estimate, inverse[0] @ inverse[0], len(kept) == len(powers)


def fit(x, y, h, degree, kernel, points=None, deriv=None):
    """`h` is a scalar, a value per column, or a row per point."""
    x = as_matrix(x)
    points = x if points is None else as_matrix(points)
    widths = np.broadcast_to(h, points.shape)
    return np.array(
        [
            window(x, y, at, h, degree, kernel, deriv)[0]
            for at, h in zip(points, widths, strict=True)
        ]
    )


def grid(column, size):
    distances = np.abs(np.subtract.outer(column, column))[np.triu_indices(len(column), 1)]
    return np.linspace(np.quantile(distances, 0.01), np.ptp(column) / 2, size)


def whole_windows(x, y, h, degree, kernel):
    """The fit and the leverage at every row at once, or None if some window would drop a term."""
    centred, powers = x - x[:, None], exponents(x.shape[1], degree)
    weights = KERNELS.get(kernel, kernel)(centred / h).prod(axis=2)
    weights[weights <= 1e-260] = 0
    if np.count_nonzero(weights, axis=1).min() < len(powers):
        return None
    rows = np.argsort(-weights, axis=1)
    root = np.sqrt(np.take_along_axis(weights, rows, axis=1))
    centred = np.take_along_axis(centred, rows[:, :, None], axis=1)
    design = np.stack([root * (centred**power).prod(axis=2) for power in powers], axis=2)
    q, r = np.linalg.qr(design)
    if np.any(abs(np.diagonal(r, axis1=1, axis2=2)) <= 1e-7 * np.linalg.norm(design, axis=1)):
        return None
    first = np.linalg.inv(r)[:, 0]
    fitted = np.einsum("ik,ijk,ij->i", first, q, root * (y[rows] - y.mean())) + y.mean()
    return fitted, np.sum(first**2, axis=1)


def score(x, y, h, degree, kernel, rule):
    """Infinite for an inadmissible candidate, and 0 for a fit that is exact but for rounding."""
    value = _raw_score(x, y, h, degree, kernel, rule)
    return 0.0 if value <= 1e-20 * np.sum((y - y.mean()) ** 2) else value


def _raw_score(x, y, h, degree, kernel, rule):
    x = as_matrix(x)
    fits = None if np.any(np.equal(h, 0)) else whole_windows(x, y, h, degree, kernel)
    if fits is None or (rule == "CV" and fits[1].max() >= 1 - 1e-12):
        return np.inf
    fitted, leverage = fits
    if rule == "CV":
        errors = (y - fitted) / (1 - leverage)
        for i in np.flatnonzero(leverage > 0.99):  # here the shortcut above has lost its digits
            errors[i] = (
                y[i] - window(np.delete(x, i, 0), np.delete(y, i), x[i], h, degree, kernel)[0]
            )
        return np.sum(errors**2)
    slack = 1 - leverage.mean()
    return np.sum((y - fitted) ** 2) / slack**2 if slack > 1e-12 else np.inf


def best(x, y, candidates, degree, kernel, rule):
    scores = np.array([score(x, y, h, degree, kernel, rule) for h in candidates])
    if np.isinf(scores).all():
        return candidates[-1]
    return candidates[np.argmax(scores <= scores.min() * (1 + 1e-11))]


def bandwidth(x, y, degree, kernel, rule, size):
    x = as_matrix(x)
    grids = [grid(column, size) for column in x.T]
    if rule.endswith("2"):
        combinations = [np.array(each[::-1]) for each in itertools.product(*grids[::-1])]
        return best(x, y, combinations, degree, kernel, rule[:-1])
    return np.array([best(c, y, g, degree, kernel, rule) for c, g in zip(x.T, grids, strict=True)])


def adaptive_bandwidths(x, y, degree, kernel, size):
    """For sorted x."""
    n = len(x)
    bins = int(0.15 * n / np.log(n))
    rows = np.arange(bins * (n // bins)).reshape(bins, -1)
    chosen = np.array([bandwidth(x[each], y[each], degree, kernel, "CV", size)[0] for each in rows])
    steps = chosen[np.minimum(np.arange(n) // (n // bins), bins - 1)]
    ranks = np.arange(1.0, n + 1)
    pilot = best(ranks, steps, np.linspace(1, n / 2, size), degree, kernel, "CV")
    smoothed, narrowest = fit(ranks, steps, pilot, degree, kernel), steps[steps > 0].min()
    return np.where(smoothed > 1e-6 * narrowest, smoothed, narrowest)
