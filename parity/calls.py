"""Seeded calls that cover every function, kernel, degree, bandwidth rule, reduction and method."""

import numpy as np

from tests.reference.localpoly import KERNELS

# From R's `datasets`, each with its response. All have ties.
REAL_DATA = {
    "faithful": "waiting",
    "iris[, 1:4]": "Petal.Width",
    "mtcars[, c(1, 3:7)]": "mpg",
    "na.omit(airquality)[, 1:4]": "Ozone",
    "quakes": "stations",
    "swiss": "Fertility",
}


def _data(rng, r, rows, columns):
    """One time in six, the response is binary."""
    X, Y = _measurements(rng, r, rows, columns)
    if rng.random() < 1 / 6:
        return X, 1.0 * (np.median(Y) < Y + rng.logistic(0, Y.std() / 4, len(Y)))
    return X, Y


def _measurements(rng, r, rows, columns):
    """Made-up data, or one time in four a sample of real data."""
    if rng.random() < 0.25:
        name = rng.choice(list(REAL_DATA))
        table = r.evaluate(f"as.list({name})")
        Y = table.pop(REAL_DATA[name])
        X = np.column_stack(list(table.values()))
        if X.shape[1] >= min(columns, 3):
            kept = np.sort(rng.permutation(len(Y))[:rows])
            return X[kept][:, rng.permutation(X.shape[1])[:columns]], Y[kept]
    X = (
        rng.normal(size=(rows, columns))
        if rng.random() < 0.5
        else rng.uniform(-2, 2, (rows, columns))
    )
    X += rng.choice([0, 0.6]) * rng.uniform(-1, 1, (rows, 1))
    effects = [lambda x: x, lambda x: np.sin(2 * x), lambda x: x**2 / 2, lambda x: 0 * x]
    Y = sum(effects[rng.integers(4)](column) for column in X.T[:3]) + rng.normal(0, 0.5, rows)
    return X.round(6), Y.round(6)


def _pick(rng, *options):
    return options[rng.integers(len(options))]


def _smoothing(rng):
    return {"kernel_type": _pick(rng, *KERNELS), "degree_pol": _pick(rng, 0, 0, 1, 2)}


def _localpoly(rng, r):
    X, Y = _data(rng, r, rng.integers(40, 170), _pick(rng, 1, 1, 2, 3))
    (n, d), args = X.shape, _smoothing(rng)
    rules = ["CV", "CV", "GCV", "given", "per point", *(["Adp"] if d == 1 else ["CV2", "GCV2"])]
    rule = _pick(rng, *rules)
    if rule == "Adp" and n < 60:
        rule = "CV"
    if rule != "Adp" and rng.random() < 0.4:
        args["points"] = X[rng.integers(n, size=20)] + rng.normal(0, 0.05, (20, d)) * X.std(axis=0)
    if rule in ("given", "per point"):
        shape = d if rule == "given" else (len(args.get("points", X)), d)
        args["bandwidth"] = rng.uniform(0.3, 0.9, shape) * np.ptp(X, axis=0)
        args["degree_pol"] = int(rng.integers(6 if d == 1 else 3))
        args["deriv"] = int(rng.integers(min(args["degree_pol"], 3 if d == 1 else 1) + 1))
    else:
        args |= {"bandwidth": rule, "gridsize": 5 if rule.endswith("2") else _pick(rng, 10, 17, 30)}
    if d == 1:
        X = X[:, 0]
        args |= {name: value.ravel() for name, value in args.items() if np.ndim(value)}
    return X, Y, args


def _test_options(rng, columns):
    return _smoothing(rng) | {
        "p": _pick(rng, 3, 5, 7, 9, 15),
        "bandwidth": _pick(
            rng, "CV", "CV", "CV", "GCV", *(["CV2", "GCV2"] if columns <= 4 else [])
        ),
        "gridsize": _pick(rng, 4, 6) if columns <= 4 else 10,
        "dim_red": _pick(
            rng, [1, 10], [1, 10], [1, 4], [2, 1], [2, 2], *([0] if columns <= 4 else [])
        ),
    }


def _modelcheck(rng, r):
    X, Y = _data(rng, r, rng.integers(40, 130), rng.integers(2, 9))
    tested = rng.permutation(X.shape[1])[: _pick(rng, 1, 1, 1, 2, 3)] + 1
    return X, Y, {"ind_test": tested.tolist(), **_test_options(rng, X.shape[1])}


def _varselect(rng, r):
    X, Y = _data(rng, r, rng.integers(40, 100), rng.integers(3, 7))
    return (
        X,
        Y,
        {"method": _pick(rng, "backward", "forward", "forward2"), **_test_options(rng, X.shape[1])},
    )


def _group_varselect(rng, r):
    X, Y, args = _varselect(rng, r)
    groups = np.array_split(rng.permutation(X.shape[1]) + 1, _pick(rng, 2, 3))
    return X, Y, {"groups": [g.tolist() for g in groups], "fitSPC": _pick(rng, True, False), **args}


_DRAWERS = [
    *[("localpoly_reg", _localpoly)] * 4,
    *[("npmodelcheck", _modelcheck)] * 4,
    ("npvarselect", _varselect),
    ("group_npvarselect", _group_varselect),
]


def draw(r, seed, index):
    """A function's name, X, Y and arguments, with indices from 1."""
    function, drawer = _DRAWERS[index % len(_DRAWERS)]
    return function, *drawer(np.random.default_rng([seed, index]), r)
