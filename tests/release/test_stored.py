"""Pickles: those of earlier releases open, and new ones do not depend on the layout."""

import dataclasses
import io
import pickle
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nonpmodelcheck as npm
from tests.functions import FUNCTIONS, result

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize("path", sorted(STORED.glob("format-*.pickle")), ids=lambda path: path.stem)
def test_stored_results_still_open(path):
    """Each file was written by an earlier release, and must never be rewritten."""
    stored = pickle.loads(path.read_bytes())
    for each in stored["results"]:
        assert set(vars(each)) == {field.name for field in dataclasses.fields(each)}
        assert each.summary()
        ax = each.plot()
        ax.figure.canvas.draw()
        assert ax.has_data()
        plt.close("all")
    for each, expected in stored["predictions"]:
        assert_allclose(each.predict(stored["X"]), expected, atol=1e-9)
    fits = [each for each in stored["results"] if hasattr(each, "interval")]
    assert len(fits) >= 2
    for each in fits:
        bounds = each.interval()
        assert_allclose(bounds.predicted, each.predicted, atol=1e-9)
        assert (bounds.lower < bounds.upper).all()
    for each, expected in stored["supports"]:
        assert_array_equal(each.get_support(), expected)


def test_stored_names_open_before_the_package_is_imported():
    """The file holds each public name of the release, and a summary, by their paths there."""
    script = """
import pickle, sys
stored = pickle.load(open(sys.argv[1], "rb"))
import nonpmodelcheck
assert repr(stored.pop("summary")).startswith("Backward selection")
print(sum(item is getattr(nonpmodelcheck, name) for name, item in stored.items()), len(stored))
"""
    printed = subprocess.check_output([sys.executable, "-c", script, STORED / "names-1.pickle"])
    assert printed.split() == [b"29", b"29"]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_new_pickles_name_only_stable_paths(function, table):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    made = result(function, *table)
    Recorder(io.BytesIO(pickle.dumps([made, made.summary(), npm.mekro]))).load()
    ours = {module for module in modules if module.startswith("nonpmodelcheck")}
    assert ours == {"nonpmodelcheck", "nonpmodelcheck._stored"}


def test_a_newer_format_is_refused(table):
    made = npm.npvarselect(*table)
    with pytest.raises(ValueError, match="newer nonpmodelcheck"):
        made.__setstate__({**made.__getstate__(), "format": 99})
