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
from tests.release import calls_2
from tests.release.agreement import assert_kept

STORED = Path(__file__).parents[1] / "stored"


pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def load(number):
    """Each file was written by an earlier release, and must never be rewritten."""
    return pickle.loads((STORED / f"format-{number}.pickle").read_bytes())


@pytest.mark.parametrize("number", [1, 2, 3])
def test_stored_results_still_open(number):
    stored = load(number)
    assert all(stored[part] for part in ("results", "predictions", "supports"))
    for each in stored["results"]:
        assert set(vars(each)) == {field.name for field in dataclasses.fields(each)}
        assert each.summary()
        assert each._repr_html_()
        assert len(each.to_pandas().columns)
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


@pytest.mark.parametrize(("number", "kinds"), [(2, 8), (3, 6)])
def test_stored_results_give_their_fields_and_their_text(number, kinds):
    stored = load(number)
    assert len({type(each) for each in stored["results"]}) == kinds
    for each, fields, printed in zip(
        stored["results"], stored["fields"], stored["printed"], strict=True
    ):
        assert_kept(calls_2.plain(each), fields, tolerance=0)
        # A later version may print more.
        assert set(printed.split()) <= set(str(each).split())


def test_fits_of_0_2_0_keep_their_dates_zones_and_levels():
    pairs = load(2)["predictions by date"]
    assert len(pairs) == 3
    for each, expected in pairs:
        assert_allclose(each.predict(calls_2.in_another_zone()), expected, atol=1e-9)


def test_stored_tests_for_a_graph_search_still_answer():
    searches = load(3)["searches"]
    assert len(searches) == 2
    for stored, is_independent, p_value in searches:
        test = pickle.loads(stored)
        assert test("e", "y", ["a"]) == is_independent
        assert_allclose(test.p_value_, p_value, rtol=2e-3)


@pytest.mark.parametrize(
    ("number", "search", "count"), [(1, "Backward", 29), (2, "Stepwise", 36), (3, "Stepwise", 40)]
)
def test_stored_names_open_before_the_package_is_imported(number, search, count):
    """The file holds each public name of the release, and a summary, by their paths there."""
    script = """
import pickle, sys
stored = pickle.load(open(sys.argv[1], "rb"))
import nonpmodelcheck
assert repr(stored.pop("summary")).startswith(sys.argv[2] + " selection")
print(sum(item is getattr(nonpmodelcheck, name) for name, item in stored.items()), len(stored))
"""
    file = STORED / f"names-{number}.pickle"
    printed = subprocess.check_output([sys.executable, "-c", script, file, search])
    assert list(map(int, printed.split())) == [count, count]


@pytest.mark.parametrize("function", [*FUNCTIONS, "a model"])
def test_new_pickles_name_only_stable_paths(function, table):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    X, y = table
    made = npm.lack_of_fit(X[:, 0], X, y) if function == "a model" else result(function, X, y)
    Recorder(io.BytesIO(pickle.dumps([made, made.summary(), npm.mekro]))).load()
    ours = {module for module in modules if module.startswith("nonpmodelcheck")}
    assert ours == {"nonpmodelcheck", "nonpmodelcheck._stored"}


def test_a_newer_format_is_refused(table):
    made = npm.npvarselect(*table)
    with pytest.raises(ValueError, match="newer nonpmodelcheck"):
        made.__setstate__({**made.__getstate__(), "format": 99})
