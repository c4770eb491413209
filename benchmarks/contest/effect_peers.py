"""Bounds and a p-value for column 0's effect, by this package and by the peers that are installed.

The peers' regressions are LightGBM's, of 100 trees with 8 leaves.
"""

import functools
import importlib.util

import numpy as np
from lightgbm import LGBMRegressor
from scipy import stats
from sklearn.model_selection import KFold

from nonpmodelcheck import significance

DESIGNS = ["none", "a faint square", "a line", "a wave", "Friedman's first function"]
DESIGNS += ["a box in three columns", "a product of three"]
FOLDS = 5


def _learner():
    return LGBMRegressor(num_leaves=8, n_jobs=1, verbose=-1)


def ours(X, y):
    found = significance(X, y, 0, n_jobs=1)
    return *found.effect_bounds[0], found.p_values[0]


def _hidimstat(name, halved, X, y):
    """It gives no bounds. These are from its folds, with Nadeau and Bengio's variance, as its
    p-value is. Drawing a column again loses twice its effect."""
    import hidimstat

    options = {"random_state": 0, "n_permutations": 10} if halved else {}
    found = getattr(hidimstat, name)(
        _learner(), KFold(FOLDS), features_groups={"first": [0]}, **options
    )
    found.fit_importance(X, y)
    shares = np.ravel(found.importances_) / y.var() / (1 + halved)
    error = shares.std(ddof=1) * np.sqrt(1 / FOLDS + 1 / (FOLDS - 1))
    bounds = stats.t.interval(0.95, FOLDS - 1, shares.mean(), error)
    return *np.clip(bounds, 0, 1), np.ravel(found.pvalues_)[0]


def _vimpy(X, y):
    import vimpy

    # It draws its folds from NumPy's global generator.
    np.random.seed(0)  # noqa: NPY002
    found = vimpy.cv_vim(y, X, 0, "r_squared", FOLDS, _learner())
    for step in ("point_est", "influence_function", "se", "ci"):
        getattr(found, f"get_{step}")()
    found.hypothesis_test(0.05, 0)
    return *np.clip(np.ravel(found.ci_), 0, 1), float(np.ravel(found.p_value_)[0])


def installed():
    peers = {
        "hidimstat's CFI": functools.partial(_hidimstat, "CFICV", True),
        "hidimstat's LOCO": functools.partial(_hidimstat, "LOCOCV", False),
        "vimpy": _vimpy,
    }
    found = {k: each for k, each in peers.items() if importlib.util.find_spec(k.split("'")[0])}
    for name in (k for k in peers if k not in found):
        print(f"skipped: {name} is not installed")
    return found
