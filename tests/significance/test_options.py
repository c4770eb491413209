"""Classes, missing cells, weights and time: what holds for each, and for each pair."""

import itertools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.contest.options import DESIGNS, OPTIONS, together
from benchmarks.contest.significance import ours, p_values
from nonpmodelcheck import select, significance
from tests.sizes import any_of, holds_its_level, keeps_its_power, with_misses

pytestmark = pytest.mark.usefixtures("quiet")
SETS = [names for count in (1, 2, 5) for names in itertools.combinations(OPTIONS, count)]
EVERY = {f"{kind}: {name}": design for kind, own in DESIGNS.items() for name, design in own.items()}
ON_BOTH_BUILDS = [
    "classes: 3 classes",
    "keep: a cause missing in a fifth, correlated at 0.7",
    "keep: two measures of the cause, missing together",
    "pairs: keep and time",
    "weights: sampling weights",
    "time: random walks",
    "time: monthly seasons",
]
# The means of the manual's tables.
POWERS = {"classes": 0.84, "keep": 0.93, "weights": 0.48, "time": 0.9, "pairs": 0.82}


@pytest.mark.parametrize("n", [100, 400])
@pytest.mark.parametrize("names", SETS, ids=" ".join)
def test_order_labels_units_and_threads_do_not_matter(names, n, rng):
    X, y, options = together(names, 0.3, n)(rng)
    expected = significance(X, y, **options, n_jobs=1)
    rows = rng.permutation(n)
    moved = {k: 7 * v[rows] if isinstance(v, np.ndarray) else v for k, v in options.items()}
    found = significance(1 - 1e3 * X[rows, ::-1], 5 - 2 * y[rows], **moved, n_jobs=3)
    assert_allclose(found.p_values[::-1], expected.p_values, rtol=1e-4)
    assert found.kinds[::-1] == expected.kinds


@pytest.mark.parametrize("names", SETS, ids=" ".join)
def test_select_finds_the_causes_and_the_results_print_plot_and_pickle(names, rng):
    # With every option, half of the rows cannot count.
    X, y, options = together(names, 0.6, 2000 if names == OPTIONS else 800)(rng)
    chosen = select(X, y, **options, alpha=0.001)
    assert chosen.selected.tolist() == [0, 1]
    for result in (chosen, significance(X, y, **options)):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
        assert result.plot().has_data()
    assert result.plot(residuals=True).has_data()
    plt.close("all")


def test_an_executor_gives_the_same_bits(rng):
    X, y, options = together(OPTIONS, 0.3)(rng)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        found = significance(X, y, **options, executor=pool).p_values
    assert_array_equal(found, significance(X, y, **options).p_values)


def test_each_may_name_a_column(rng):
    X, y, options = together(OPTIONS, 0.3)(rng)
    rows = {name: options.pop(name) for name in ("cluster", "time", "weights")}
    frame = pd.DataFrame(X, columns=list("abc")).assign(y=y, **rows)
    found = significance(frame, "y", **options, **{name: name for name in rows})
    assert found.names == list("abc")
    assert_array_equal(found.p_values, significance(X, y, **options, **rows).p_values)


@pytest.mark.simulation
@pytest.mark.parametrize("name", with_misses(EVERY, {}, ON_BOTH_BUILDS, pytest.mark.large))
def test_size_roughly(name):
    assert holds_its_level(name, lambda rng: ours(*EVERY[name][0](0)(rng)) < 0.05)


@pytest.mark.simulation
@pytest.mark.large
@pytest.mark.parametrize("kind", DESIGNS)
def test_power(kind):
    def rejects(rng):
        make, strength = any_of(DESIGNS[kind].values(), rng)
        return ours(*make(strength)(rng)) < 0.05

    assert keeps_its_power(kind, rejects, POWERS[kind])


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_size(name):
    """On the data sets of the manual's tables."""
    found = p_values(name.partition(": ")[2], EVERY[name][0](0), 1000)
    assert 0.015 <= np.mean(found < 0.05) <= 0.075
