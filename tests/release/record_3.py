"""Wrote the files of 0.3.0 in tests/stored, with that release installed. It overwrites nothing.

python -m tests.release.record_3 FOLDER
"""

import pickle
import sys

import numpy as np

import nonpmodelcheck as npm
from nonpmodelcheck import causal, estimators
from tests.release import calls_3
from tests.release.calls_2 import NUMBERS, binary, dated, plain, table
from tests.release.record_2 import record


def _pickled():
    made = [
        call()
        for name, call in calls_3.CALLS.items()
        if name.startswith(("significance", "select", "independence", "lack_of_fit"))
        and not any(size in name for size in ("6,000", "80 columns", "150 levels"))
    ]
    results = [
        *(each for each in made if not isinstance(each, dict)),
        npm.significance(dated("Europe/Paris"), "y"),
        npm.ssanova(binary(), "y", terms=["a", "d"], family="binomial"),
        npm.ssanova(calls_3.exposed(), "y", terms=["a"], family="poisson", offset="log_years"),
    ]
    X, y, panel = table()[NUMBERS].to_numpy(), table().y.to_numpy(), calls_3.series(40)
    classifier = estimators.SSANOVAClassifier(terms=[0, 3]).fit(X, y > 0.5)
    selectors = [
        estimators.SignificanceSelector(classes=True, nan_policy="keep").fit(X, y // 2 % 3),
        estimators.SignificanceSelector(min_features_to_select=2).fit(
            panel[["t", "a", "unit", "b"]], panel.y, cluster="unit", time="t"
        ),
    ]
    searches = [causal.for_pgmpy(table()), causal.for_pgmpy(calls_3.holey(), nan_policy="keep")]
    return {
        "results": results,
        "fields": [plain(each) for each in results],
        "printed": [str(each) for each in results],
        "X": np.array(X[:20]),
        "predictions": [(classifier, classifier.predict(X[:20]))],
        "supports": [(each, each.get_support()) for each in selectors],
        # Each is pickled before it is asked, so that it must work the answer out again.
        "searches": [
            (pickle.dumps(each, protocol=4), each("e", "y", ["a"]), each.p_value_)
            for each in searches
        ],
    }


if __name__ == "__main__":
    record(sys.argv[1], 3, calls_3, _pickled)
