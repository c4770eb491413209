"""Each adapter through its own library, on a known graph. They need the "causal" extra."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nonpmodelcheck import causal, independence

# The libraries warn of their own deprecations, and of those of their dependencies.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
ARROWS = {("a", "c"), ("b", "c"), ("c", "d"), ("d", "e")}


@pytest.fixture(scope="module")
def frame():
    """No arrow is a line: there is a square, a spread, a wave, and a category."""
    a, b, u, v, w = np.random.default_rng(0).normal(size=(5, 800))
    c = a**2 + np.exp(b / 2) * u
    d = 2 * np.sin(c) + v
    return pd.DataFrame(
        {"a": a, "b": b, "c": c, "d": d, "e": np.array([1, 0, 2])[np.digitize(d + w, [-0.5, 1])]}
    )


def library(name):
    return pytest.importorskip(name, reason=f'{name} is not installed; it is in the "causal" extra')


def test_pc_of_causal_learn_recovers_the_graph(frame):
    pc = library("causallearn.search.ConstraintBased.PC").pc
    found = pc(
        frame.to_numpy(), 0.01, causal.for_causal_learn(categorical=[4]), show_progress=False
    )
    assert {(frame.columns[i], frame.columns[j]) for i, j in found.find_fully_directed()} == ARROWS
    assert pickle.loads(pickle.dumps(found.test))(0, 4, [3]) == found.test(0, 4, [3])


def test_fci_and_cdnod_take_the_name_too(frame):
    fci, cdnod = (
        library("causallearn.search.ConstraintBased.FCI").fci,
        library("causallearn.search.ConstraintBased.CDNOD").cdnod,
    )
    name, data = causal.for_causal_learn(categorical=[4]), frame.to_numpy()
    graphs = (
        fci(data, name, 0.01, show_progress=False)[0],
        cdnod(data, np.arange(800)[:, None] // 400, 0.01, name, show_progress=False).G,
    )
    for graph in graphs:
        assert {
            (frame.columns[i], frame.columns[j])
            for i, j in np.argwhere(np.triu(graph.graph[:5, :5]))
        } == ARROWS


@pytest.mark.parametrize(
    "options",
    [
        {"variant": "stable"},
        {"variant": "parallel", "n_jobs": 2},
        {"variant": "stable", "orient_rule": "pvalue"},
    ],
)
def test_pc_of_pgmpy_recovers_the_graph(options, frame):
    table = frame.assign(e=frame.e.astype("category"))
    search = library("pgmpy.causal_discovery").PC(
        ci_test=causal.for_pgmpy(table), significance_level=0.01, show_progress=False, **options
    )
    assert set(search.fit(table).causal_graph_.edges()) == ARROWS


def test_dowhy_accepts_the_graph_and_sees_a_wrong_one(frame):
    falsify, networkx = library("dowhy.gcm.falsify"), library("networkx")
    tests = {"independence_test": causal.p_value, "conditional_independence_test": causal.p_value}
    options = {
        "significance_ci": 0.01,
        "n_permutations": 30,
        "show_progress_bar": False,
        "n_jobs": 1,
        **tests,
    }

    def violations(arrows):
        found = falsify.falsify_graph(networkx.DiGraph(sorted(arrows)), frame, **options)
        return found.falsified, found.summary[falsify.FalsifyConst.VALIDATE_LMC][
            falsify.FalsifyConst.GIVEN_VIOLATIONS
        ]

    assert violations(ARROWS) == (False, 0)
    assert violations(ARROWS - {("c", "d")} | {("a", "d")})[1] > 0


@pytest.fixture(scope="module")
def holey(frame):
    return frame.mask(np.random.default_rng(1).random(frame.shape) < 0.04)


def test_the_metrics_of_pgmpy_judge_a_graph(frame):
    metrics, dag = library("pgmpy.metrics"), library("pgmpy.base").DAG
    right, wrong = dag(sorted(ARROWS)), dag(sorted(ARROWS - {("c", "d")} | {("a", "d")}))
    options = {"ci_test": causal.for_pgmpy(frame, categorical="e")}
    fisher = metrics.FisherC(show_progress=False, **options)
    assert fisher.evaluate(frame, wrong) < 1e-3 < fisher.evaluate(frame, right)
    implied = metrics.ImpliedCIs(show_progress=False, **options)
    assert implied.evaluate(frame, wrong)["p-value"].min() < 1e-6
    score = metrics.CorrelationScore(**options)
    assert score.evaluate(frame, wrong) < score.evaluate(frame, right)
    assert min(right.edge_strength(frame, **options).values()) > 0.01


def test_pgmpy_searches_a_frame_with_missing_cells(holey):
    test = causal.for_pgmpy(holey, categorical="e", nan_policy="omit")
    search = library("pgmpy.causal_discovery").PC(
        variant="stable", ci_test=test, significance_level=0.01, show_progress=False
    )
    assert set(search.fit(holey.notna()).causal_graph_.edges()) == ARROWS


def test_causal_learn_needs_no_mvpc_for_missing_cells(holey):
    pc = library("causallearn.search.ConstraintBased.PC").pc
    name = causal.for_causal_learn(categorical=[4], nan_policy="omit")
    found = pc(holey.to_numpy(), 0.01, name, show_progress=False)
    assert {(holey.columns[i], holey.columns[j]) for i, j in found.find_fully_directed()} == ARROWS
    swapped = pc(holey.to_numpy(), 0.01, name, mvpc=True, show_progress=False)
    assert not swapped.G.graph[0, 2]


def test_dowhy_holds_a_factor_fixed_if_it_is_text():
    falsify, networkx = library("dowhy.gcm.falsify"), library("networkx")
    rng = np.random.default_rng(0)
    site, (z, u, v) = rng.integers(80, size=600), rng.normal(size=(3, 600))
    shared = rng.normal(size=80)[site] + z
    table = pd.DataFrame({"site": pd.Categorical(site), "z": z, "u": shared + u, "v": shared + v})
    graph = networkx.DiGraph([(cause, effect) for cause in ("site", "z") for effect in "uv"])

    def violations(data):
        tests = dict.fromkeys(
            ["independence_test", "conditional_independence_test"], causal.p_value
        )
        found = falsify.validate_lmc(graph, data, significance_level=0.01, n_jobs=1, **tests)
        return found[falsify.FalsifyConst.N_VIOLATIONS]

    assert violations(table) > 0
    assert violations(table.astype({"site": str})) == 0


@pytest.fixture(scope="module")
def repeated():
    """Independent columns, of which every row comes eight times."""
    return pd.DataFrame(np.tile(np.random.default_rng(0).normal(size=(100, 2)), (8, 1)))


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("copies", ["keep", "drop"])
def test_copies_are_passed_on(copies, repeated):
    found = causal.p_value(repeated[0], repeated[1], copies=copies)
    assert found == independence(repeated[0], repeated[1], copies=copies).p_value
    assert (found > 0.01) == (copies == "drop")
    assert causal.for_pgmpy(repeated, copies=copies)(0, 1, [], 0.01) == (copies == "drop")


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("copies", ["keep", "drop"])
def test_copies_stay_with_a_test_of_causal_learn(copies, repeated):
    cit = library("causallearn.utils.cit")
    test = cit.CIT(repeated.to_numpy(), causal.for_causal_learn(copies=copies))
    assert (pickle.loads(pickle.dumps(test))(0, 1) > 0.01) == (copies == "drop")
