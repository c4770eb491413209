"""Wrote the files of 0.2.0 in tests/stored, with that release installed. It overwrites nothing.

python -m tests.release.record_2 FOLDER
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import nonpmodelcheck as npm
from nonpmodelcheck import estimators
from tests.release import calls_2, surface
from tests.release.calls_2 import GROUPS, NUMBERS, dated, gaps, plain, table, weighted


def _results(curve, spline, mekro):
    """Every kind, with dates, zones, levels, groups, interactions, clusters, weights and gaps."""
    numeric, zoned = table(120)[[*NUMBERS, "y"]], dated("Europe/Paris")
    shared = ["groups", "cluster", "categorical", "nan_policy", "index_base", "binary y", "dates"]
    shared += ["fine structure", "redundant columns"]
    return [
        *(calls_2.CALLS[f"{f}, {name}"]() for f in ("significance", "select") for name in shared),
        curve,
        curve.interval(),
        npm.localpoly_reg(dated()[["day", "y"]], "y"),
        npm.localpoly_reg(numeric[["a", "y"]], "y", bandwidth="Adp"),
        npm.localpoly_reg(weighted()[["a", "d", "w", "y"]], "y", bandwidth="auto", weights="w"),
        spline,
        spline.interval(zoned[:20], simultaneous=True, term="day"),
        npm.ssanova(weighted(), "y", terms=["a", "d"], weights="w"),
        npm.npmodelcheck(zoned[["a", "day", "y"]], "y", "day"),
        npm.npmodelcheck(gaps()[[*NUMBERS, "y"]], "y", ["b", "c"], robust=True, nan_policy="omit"),
        npm.window_test(numeric.a, numeric.y),
        npm.npvarselect(numeric, "y", stop="step-up", sir="once"),
        npm.group_npvarselect(numeric, "y", {"u": ["a", "d"], "v": ["e"]}, robust=True),
        mekro,
        npm.hsic_gof(table(120)[["a", "kind", "y"]], "y", n_resamples=19, rng=0),
    ]


def _pickled():
    frame, days = weighted(), dated("Europe/Paris")
    zoned = [
        npm.localpoly_reg(days[["day", "y"]], "y", bandwidth="auto", degree_pol=1),
        npm.ssanova(days, "y", terms=["a", "day*kind", "b*c"]),
        npm.mekro(days, "y", subsample=60),
    ]
    results = _results(*zoned)
    X, y = frame[NUMBERS].to_numpy(), frame.y.to_numpy()
    mekro = estimators.MEKRORegressor(subsample=60, min_features_to_select=5).fit(X, y)
    regressors = [
        estimators.LocalPolynomialRegressor("auto").fit(X, y, sample_weight=frame.w),
        estimators.SSANOVARegressor(terms=[0, 3, (1, 2)]).fit(X, y, sample_weight=frame.w),
        mekro,
    ]
    selectors = [
        estimators.SignificanceSelector(groups=GROUPS).fit(table().drop(columns="y"), y),
        estimators.SignificanceSelector(min_features_to_select=5).fit(X, y),
        estimators.BEAMSSelector(stop="step-up", min_features_to_select=3).fit(X, y),
        mekro,
    ]
    later = calls_2.in_another_zone()
    return {
        "results": results,
        "fields": [plain(each) for each in results],
        "printed": [str(each) for each in results],
        "X": np.array(X[:20]),
        "predictions": [(each, each.predict(X[:20])) for each in regressors],
        "predictions by date": [(each, each.predict(later)) for each in zoned],
        "supports": [(each, each.get_support()) for each in selectors],
    }


def record(folder, number, calls, pickled):
    warnings.simplefilter("ignore", npm.NonpModelCheckWarning)
    numbers = {name: calls.values(name) for name in calls.CALLS}
    names = {name: item for name in npm.__all__ if callable(item := getattr(npm, name))}
    names["summary"] = npm.select(table(), "y").summary()
    pin = {"names": surface.names(), "numbers": numbers}
    contents = {
        f"release-{number}.json": json.dumps(pin).encode(),
        f"format-{number}.pickle": pickle.dumps(pickled(), protocol=4),
        f"names-{number}.pickle": pickle.dumps(names, protocol=4),
    }
    for name, content in contents.items():
        with Path(folder, name).open("xb") as file:
            file.write(content)


if __name__ == "__main__":
    record(sys.argv[1], 2, calls_2, _pickled)
