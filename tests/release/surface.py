"""The public names and signatures, and the numbers of seeded calls.

`python -m tests.release.surface FILE` records them for the installed package.
"""

import dataclasses
import importlib
import inspect
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import nonpmodelcheck as npm
from nonpmodelcheck import estimators

MODULES = ["", ".causal", ".estimators", ".group", ".localpoly", ".plot3d"]


def parameters(function):
    """Per parameter: its name, its kind and its default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _class(item):
    own = [base for base in item.__mro__ if base.__module__.startswith("nonpmodelcheck")]
    methods = {
        name
        for base in own
        for name, member in vars(base).items()
        if name[0] != "_" and inspect.isfunction(member) and not name.endswith("_request")
    }
    if issubclass(item, BaseEstimator):
        methods.add("__init__")
    fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
    return {
        "bases": sorted(
            base.__name__ for base in item.__mro__[1:] if issubclass(base, UserWarning)
        ),
        "fields": [field.name for field in fields if field.name[0] != "_"],
        "calls": {name: parameters(getattr(item, name)) for name in sorted(methods)},
    }


def names():
    found = {"plot3d.localpoly.reg": {"calls": {"": parameters(npm.plot3d.localpoly.reg)}}}
    for suffix in MODULES:
        module = importlib.import_module("nonpmodelcheck" + suffix)
        for name in module.__all__:
            item, path = getattr(module, name), f"{suffix}.{name}".lstrip(".")
            if inspect.isclass(item):
                found[path] = _class(item)
            else:
                found[path] = {"calls": {"": parameters(item)} if callable(item) else {}}
    return found


def _data():
    # RandomState's streams are frozen, and those of Generator are not.
    rng = np.random.RandomState(7)
    X = rng.uniform(-2, 2, (160, 4))
    y = X[:, 0] + np.sin(2 * X[:, 2]) + 0.4 * X[:, 0] * X[:, 2] + rng.normal(0, 0.4, 160)
    frame = pd.DataFrame(X, columns=list("abcd")).assign(kind=rng.choice(list("uvw"), 160))
    return X, y, frame


def _fields(result, *wanted):
    return np.concatenate([np.ravel(getattr(result, name)) for name in wanted])


def _test(result):
    return _fields(result, "statistic", "p_value", "predicted")


def _selection(result):
    return np.r_[result.selected, np.log(np.maximum(result.p_values, 1e-300))]


def _surface(X, y):
    from matplotlib.figure import Figure

    ax, seen = Figure().add_subplot(projection="3d"), []
    ax.plot_surface = lambda *mesh, **_: seen.extend(mesh)
    npm.plot3d_localpoly_reg(X[:, [0, 2]], y, gridsurface=5, ax=ax)
    return np.ravel(seen)


GROUPS = [[0, 1], [2], [3]]
CALLS = {
    "localpoly_reg": lambda X, y, _: _fields(
        npm.localpoly_reg(X[:, 2], y), "bandwidth", "predicted"
    ),
    "localpoly_reg, two columns": lambda X, y, _: _fields(
        npm.localpoly_reg(X[:, [0, 2]], y, degree_pol=1), "bandwidth", "predicted"
    ),
    "plot3d_localpoly_reg": lambda X, y, _: _surface(X, y),
    "npmodelcheck": lambda X, y, _: _test(npm.npmodelcheck(X, y, 1)),
    "npmodelcheck, robust": lambda X, y, _: _test(npm.npmodelcheck(X, y, 1, robust=True)),
    "window_test": lambda X, y, _: _test(npm.window_test(X[:, 2], y)),
    "window_test, robust": lambda X, y, _: _test(npm.window_test(X[:, 2], y, robust=True)),
    "npvarselect": lambda X, y, _: _selection(npm.npvarselect(X, y)),
    "npvarselect, robust": lambda X, y, _: _selection(npm.npvarselect(X, y, robust=True)),
    "group_npvarselect": lambda X, y, _: _selection(npm.group_npvarselect(X, y, GROUPS)),
    "group_npvarselect, robust": lambda X, y, _: _selection(
        npm.group_npvarselect(X, y, GROUPS, robust=True)
    ),
    "mekro": lambda X, y, frame: _fields(
        npm.mekro(frame, y), "tau", "inverse_bandwidths", "predicted"
    ),
    "ssanova": lambda X, y, frame: npm.ssanova(frame, y, terms=["a", "c", "kind", "a:c"]).predicted,
    "hsic": lambda X, y, _: [npm.hsic(X, y)],
    "hsic_gof": lambda X, y, _: _fields(
        npm.hsic_gof(X, y, n_resamples=39, rng=3), "p_value", "statistic", "null_distribution"
    ),
    "LocalPolynomialRegressor": lambda X, y, _: (
        estimators.LocalPolynomialRegressor().fit(X[:, :2], y).predict(X[:40, 2:] / 2)
    ),
    "BEAMSSelector": lambda X, y, _: _selection(estimators.BEAMSSelector().fit(X, y).result_),
    "BEAMSSelector, robust": lambda X, y, _: _selection(
        estimators.BEAMSSelector(robust=True).fit(X, y).result_
    ),
    "MEKRORegressor": lambda X, y, _: estimators.MEKRORegressor().fit(X, y).predict(X[:40] / 2),
    "SSANOVARegressor": lambda X, y, _: estimators.SSANOVARegressor().fit(X, y).predict(X[:40] / 2),
}


def numbers(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", npm.NonpModelCheckWarning)
        return np.asarray(CALLS[name](*_data()), dtype=float).tolist()


if __name__ == "__main__":
    record = {"names": names(), "numbers": {name: numbers(name) for name in CALLS}}
    Path(sys.argv[1]).write_text(json.dumps(record) + "\n")
