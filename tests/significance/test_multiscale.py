"""The test itself: its invariances, its size and its power."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.contest import designs, hard_nulls
from benchmarks.contest.significance import WINDOW_NULLS, ours, p_values
from nonpmodelcheck import significance
from tests.sizes import has_rate, holds_its_level, keeps_its_power


@pytest.fixture
def mixed(rng):
    n = 300
    frame = pd.DataFrame(rng.normal(size=(n, 4)) + rng.normal(size=(n, 1)), columns=list("abcd"))
    frame = frame.assign(b=np.exp(frame.b), c=frame.c.round(), e=rng.choice(list("uvwxyz"), n))
    y = np.sin(frame.a) * frame.c + np.log(frame.b) + (frame.e == "u") + rng.normal(size=n)
    return frame, y.round(1)


@pytest.mark.parametrize("clustered", [False, True])
def test_order_labels_and_units_do_not_matter(clustered, mixed, rng):
    X, y = mixed
    labels = pd.Series(rng.integers(60, size=300)) if clustered else None
    expected = significance(X, y, cluster=labels).to_pandas().set_index("name")
    rows = rng.permutation(300)
    moved = X.assign(a=1e9 * X.a, b=5 - X.b, d=1e-9 * X.d, e=X.e.replace({"u": "zz", "y": "a"}))
    found = significance(
        moved.iloc[rows, ::-1], 7 - 1e-3 * y[rows], cluster=-labels[rows] if clustered else None
    )
    found = found.to_pandas().set_index("name").loc[expected.index]
    assert_allclose(found.p_value, expected.p_value, rtol=1e-4)
    assert_allclose(found.effect, expected.effect, atol=1e-6)
    assert_array_equal(found.kind, expected.kind)


@pytest.mark.large
def test_many_rows_give_the_same_bits_on_any_threads_and_the_right_answer(rng):
    X = rng.normal(size=(30_000, 3))
    X[:, 1] = X[:, 0] * np.cos(X[:, 2]) + 0.5 * X[:, 1]
    y = 2 * X[:, 0] * np.cos(X[:, 2]) + rng.normal(size=30_000)
    one, three = (significance(X, y, [1, 2], n_jobs=jobs).p_values for jobs in (1, 3))
    assert_array_equal(one, three)
    assert one[0] > 0.01 > 1e-20 > one[1]


@pytest.mark.simulation
def test_size_from_both_sides():
    """Of 1,800 p-values, 90 are expected below 0.05, with a standard deviation of 9."""
    found = np.array([p_values(*item, 200) for item in designs.nulls(200).items()])
    assert 0.03 <= np.mean(found < 0.05) <= 0.068


@pytest.mark.parametrize(("size", "passes"), [(0.05, range(98, 101)), (0.1, range(9))])
def test_the_quick_check_tells_sizes_apart(size, passes):
    assert (
        sum(holds_its_level(str(k), lambda rng: rng.random() < size) for k in range(100)) in passes
    )


@pytest.mark.parametrize(("power", "passes"), [(0.8, range(98, 101)), (0.72, range(9))])
def test_the_quick_check_tells_powers_apart(power, passes):
    assert (
        sum(keeps_its_power(str(k), lambda rng: rng.random() < power, 0.8) for k in range(100))
        in passes
    )


QUICK_NULLS = designs.nulls(200) | hard_nulls.DESIGNS


@pytest.mark.simulation
@pytest.mark.parametrize(
    "name",
    # A colon follows the name of a real table.
    [pytest.param(k, marks=pytest.mark.large if ": " in k else []) for k in QUICK_NULLS],
)
def test_size_roughly(name):
    assert holds_its_level(name, lambda rng: ours(*QUICK_NULLS[name](rng)) < 0.05)


@pytest.mark.simulation
def test_power():
    rates = [np.mean(p_values(*item, 50) < 0.05) for item in designs.alternatives(400).items()]
    assert np.mean(rates) >= 0.77
    assert min(rates) >= 0.55


@pytest.mark.simulation
@pytest.mark.parametrize("name", designs.alternatives(400))
def test_no_design_lacks_power(name):
    """The least in the manual is 0.73."""
    draw = designs.alternatives(400)[name]
    assert has_rate(name, lambda rng: ours(*draw(rng)) < 0.05, 0.73, 0.6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "draw"),
    [
        *(item for n in (60, 400, 10_000) for item in designs.nulls(n).items()),
        *hard_nulls.DESIGNS.items(),
        *WINDOW_NULLS.items(),
    ],
)
def test_size(name, draw):
    assert (
        0.015
        <= np.mean(p_values(name, draw, 1000) < 0.05)
        <= (0.09 if "clusters" in name else 0.075)
    )


@pytest.mark.slow
def test_the_far_tail():
    assert np.mean([p_values(*item, 2000) < 0.001 for item in designs.nulls(400).items()]) <= 0.002


@pytest.mark.slow
@pytest.mark.parametrize("n", [400, 4000])
def test_power_closely(n):
    rates = [np.mean(p_values(*item, 400) < 0.05) for item in designs.alternatives(n).items()]
    assert np.mean(rates) >= 0.8
    assert min(rates) >= 0.7
