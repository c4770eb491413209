import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.contest import selection as contest
from benchmarks.workloads import WORKLOADS
from nonpmodelcheck import select, significance
from parity.papers.simulation import simulate
from tests.sizes import known_miss


@pytest.fixture
def frame(rng):
    X = pd.DataFrame(rng.normal(size=(300, 5)), columns=list("abcde"))
    X["site"] = rng.choice(["east", "north", "west"], 300)
    return X.assign(y=X.a + np.cos(2 * X.c) + (X.site == "west") + rng.normal(0, 0.7, 300))


def test_the_p_values_are_those_of_significance(frame):
    result = select(frame, "y")
    assert result.names == ["a", "c", "site"]
    assert result.selected.tolist() == [0, 2, 5]
    inside = significance(frame[[*result.names, "y"]], "y")
    assert_allclose(result.p_values, inside.p_values, rtol=0.5)
    assert sorted(result.left_out) == ["b", "d", "e"]
    for name, p_value in result.left_out.items():
        outside = significance(frame[[*result.names, name, "y"]], "y", name)
        assert_allclose(p_value, outside.p_values[0], rtol=0.2)
    assert list(result.left_out.values()) == sorted(result.left_out.values())
    assert result.path[-1].names == result.names
    assert f"left out: {next(iter(result.left_out))} (p = " in str(result)


def test_the_order_of_rows_and_columns_does_not_matter(frame, rng):
    expected, moved = select(frame, "y"), select(frame.iloc[rng.permutation(300), ::-1], "y")
    assert moved.names == expected.names[::-1] != []
    assert moved.left_out == expected.left_out != {}


def test_kept_columns_stay_and_are_held_fixed(frame):
    frame["copy"] = frame.a + 1e-3 * frame.b
    result = select(frame, "y", keep=["e", "copy"])
    assert result.names == ["c", "e", "site", "copy"]
    assert result.p_values[1] > 0.05
    assert select(frame, "y", keep=range(7)).left_out == {}


def test_groups(frame):
    groups = {"first": ["a", "b"], "second": ["d", "e"], "site": "site"}
    result = select(frame, "y", groups=groups, keep="c")
    assert result.names == ["first", "site", "c"]
    assert result.columns.tolist() == [0, 1, 5, 2]
    assert list(result.left_out) == ["second"]
    assert "second" in select(frame, "y", groups=groups, keep="second").names


@pytest.mark.large
def test_columns_that_act_only_together(rng):
    X, y, active = contest.only_together(rng)
    assert set(active) <= set(select(X, y).selected)


def test_a_difference_of_close_columns(rng):
    X = rng.normal(size=(200, 12))
    X[:, 1] = X[:, 0] + 0.05 * X[:, 1]
    assert select(X, X[:, 1] - X[:, 0] + rng.normal(0, 0.01, 200)).selected.tolist() == [0, 1]


def test_a_sum_of_columns_hides_none_and_is_named_as_a_twin(rng):
    school, work = rng.normal(13, 2.5, 500), rng.uniform(0, 40, 500)
    X = pd.DataFrame({"school": school, "work": work, "age": school + work + 6})
    result = select(X, school + 0.1 * work + rng.normal(0, 4, 500))
    ((twin, sources),) = result.twins.items()
    assert sources == result.names
    assert result.left_out == {twin: 1}


@pytest.mark.simulation
def test_the_true_column_beats_its_noisy_copy():
    """A rate of 0.95 would pass one time in twenty."""
    found = simulate("copy", 60, lambda rng: contest.tally(contest.ours, contest.noisy_copy, rng))
    assert found[:, 0].all()


@pytest.mark.large
def test_more_columns_than_rows(rng):
    X = rng.normal(size=(80, 400))
    y = 2 * np.cos(2 * X[:, 7]) + 2 * X[:, 200] + rng.normal(0, 0.3, 80)
    assert select(X, y).selected.tolist() == [7, 200]


@pytest.mark.simulation
def test_clusters_keep_their_own_noise_out():
    labels = np.repeat(np.arange(50), 8)

    def rate(cluster, runs):
        def once(rng):
            X, shared = rng.normal(size=(50, 5))[labels], rng.normal(size=50)[labels]
            return (
                len(select(X, shared + rng.normal(size=400), cluster=cluster, n_jobs=1).selected)
                > 0
            )

        return simulate("clusters", runs, once).mean()

    # A true rate of 0.10 would pass one time in fifty.
    assert rate(labels, 400) <= 0.07
    assert rate(None, 20) >= 0.8


@pytest.mark.large
def test_many_rows_find_a_faint_effect(rng):
    X = rng.normal(size=(12_000, 4))
    y = X[:, 0] + 0.045 * X[:, 2] + rng.normal(size=12_000)
    result, rows = select(X, y), rng.permutation(12_000)
    assert result.selected.tolist() == [0, 2]
    assert_array_equal(select(X[rows], y[rows]).p_values, result.p_values)


@pytest.mark.simulation
def test_noise_and_false_discoveries_roughly():
    """True rates of 0.10 would pass each bound about one time in fifty, or less."""
    assert contest.anything_from_noise(contest.ours, 10, 400) <= 0.07
    draw = contest.friedman(200, 10, 0.5)
    found, false = simulate("quick", 80, lambda rng: contest.tally(contest.ours, draw, rng)).mean(0)
    assert found >= 4.9
    assert false <= 0.07


@pytest.mark.slow
@pytest.mark.parametrize("d", [5, 20, 100, 1000])
def test_nothing_from_noise(d):
    assert contest.anything_from_noise(contest.ours, d, 400) <= 0.07


@pytest.mark.slow
@pytest.mark.parametrize(("name", "draw"), contest.SIMULATIONS.items())
def test_the_false_discovery_rate(name, draw):
    assert (
        simulate(name, 200, lambda rng: contest.tally(contest.ours, draw, rng))[:, 1].mean() <= 0.06
    )


each_table = pytest.mark.parametrize("table", contest.TABLES, ids=lambda table: table[1])


@pytest.mark.slow
@pytest.mark.usefixtures("quiet")
@each_table
def test_real_tables(table, request):
    if table[1] == "Credit":
        request.applymarker(known_miss("R^2 is 0.841, and 0.891 with all columns"))
    if table[1] == "penguins":
        request.applymarker(known_miss("R^2 is 0.832, and 0.863 with all columns"))
    X, y = contest.real_table(*table)
    everything = contest.forest_score(X, y, list(range(X.shape[1])))
    assert contest.forest_score(X, y, contest.ours(X, y)) >= everything - 0.03


@pytest.mark.slow
@each_table
def test_shuffled_copies_of_real_columns_stay_out(table):
    assert contest.copies_selected(table[1], *contest.real_table(*table), 20) <= 0.5


@pytest.mark.large
@pytest.mark.usefixtures("quiet")
def test_a_pilot_on_many_rows_loses_no_weak_column(rng):
    X = rng.normal(size=(100_000, 4))
    y = X[:, 2] + 0.02 * X[:, 0] + rng.normal(size=100_000)
    found = select(X, y)
    assert found.selected.tolist() == [0, 2]
    assert select(X[::-1], y[::-1]).p_values.tolist() == found.p_values.tolist()


@pytest.mark.usefixtures("quiet")
def test_a_chosen_group_may_hold_a_constant_column(rng):
    X = np.c_[rng.normal(size=(200, 3)), np.ones(200)]
    result = select(X, X[:, 0] + rng.normal(size=200), groups=[[0, 3], [1], [2]])
    assert result.selected.tolist() == [0]


@pytest.mark.large
@pytest.mark.usefixtures("quiet")
def test_a_column_that_no_test_can_see_stays_if_the_fit_needs_it():
    """A delay is the difference of two times, which are close but for the flights at midnight."""
    X, y = WORKLOADS["flights"].data(1)
    assert {"arr_time", "sched_arr_time"} <= set(select(X[::20], y[::20]).names)


@pytest.mark.large
@pytest.mark.usefixtures("quiet")
def test_a_column_that_sums_up_many_is_not_replaced_by_them():
    assert select(*WORKLOADS["ames"].data(1)).p_values.max() < 0.05
