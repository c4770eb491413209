"""The searches, against their statement in terms of npmodelcheck."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nonpmodelcheck
from nonpmodelcheck import group_npvarselect, npmodelcheck, npvarselect
from nonpmodelcheck._selection import searches
from nonpmodelcheck._window_test.evidence import Evidence
from tests.reference import selection as reference
from tests.reference import window_test

pytestmark = pytest.mark.usefixtures("quiet")

METHODS = ["backward", "forward", "forward2", "fdr"]


def tails(statistic, members, model):
    """The reference rounds its p-values as R does, which takes the smallest to 0."""
    return [stats.norm.sf(statistic(j, [k for k in model if k != j])) for j in members]


def correlated_table(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(120, 6)) + 0.5 * rng.normal(size=(120, 1))
    return X, seed / 4 * (X[:, 1] + np.sin(2 * X[:, 3]) + X[:, 4]) + rng.normal(size=120)


@pytest.mark.parametrize("stop", ["all", "step-up"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_search_follows_its_definition(method, stop, seed):
    (X, y), alpha = correlated_table(seed), [0.05, 0.3][seed % 2]

    def statistic(member, others):
        return npmodelcheck(X[:, [member, *others]], y, 0, gridsize=10).statistic

    members, p_values = reference.search(statistic, 6, method, alpha, stop)
    result = npvarselect(X, y, method, alpha=alpha, stop=stop)
    assert result.selected.tolist() == result.path[-1].model == members
    assert_allclose(result.p_values, p_values, atol=2.0**-52)
    model = range(6) if method == "fdr" else members
    assert_allclose(result.p_values, tails(statistic, members, model))
    assert members or seed < 4


def test_step_up_keeps_a_model_whose_smallest_p_value_misses_its_threshold():
    evidence = [Evidence(0, p, p, p) for p in (0.02, 0.03)]  # the thresholds are 1/60 and 1/30
    assert searches.Stop(0.05, step_up=True).passes(evidence)
    assert not searches.Stop(0.05).passes(evidence)


@pytest.mark.parametrize("groups", [[[j] for j in range(6)], [[0, 1, 2], [3, 5], [4]]])
@pytest.mark.parametrize("directions", [1, 2])
def test_sir_once_deletes_coefficients(groups, directions):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(120, 6))
    y = (X[:, 1] + X[:, 2]) * (1 if directions == 1 else np.exp(X[:, 3])) + X[:, 4] * (
        2 - directions
    )
    y += rng.normal(0, 0.1, 120)
    B = window_test.sir_directions(X, y, 10)
    assert B.shape[1] == directions

    def part(columns):
        return X[:, columns] @ B[columns] if len(columns) > directions else X[:, columns]

    def statistic(member, others):
        null = part([j for k in others for j in groups[k]])
        return window_test.residual_test(part(groups[member]), null, y, 7, 0, "epanech", "CV", 10)

    members, p_values = reference.search(statistic, len(groups), "backward")
    result = group_npvarselect(X, y, groups, fitSPC=False, sir="once")
    assert result.selected.tolist() == members != []
    assert_allclose(result.p_values, p_values, atol=2.0**-52)
    assert_allclose(result.p_values, tails(statistic, members, members))
    assert result.path[0].p_values != group_npvarselect(X, y, groups, fitSPC=False).path[0].p_values


def test_sir_once_follows_the_screening_and_copes_with_awkward_columns():
    X, y = correlated_table(6)
    kept = npvarselect(X, y, screen=4).path[0].model
    screened, alone = (
        npvarselect(X, y, screen=4, sir="once"),
        npvarselect(X[:, kept], y, sir="once"),
    )
    assert screened.selected.tolist() == [kept[j] for j in alone.selected] != []
    assert_allclose(screened.p_values, alone.p_values)
    padded = npvarselect(np.c_[X, np.ones(120)], y, sir="once")
    assert padded.names == npvarselect(X, y, sir="once").names != []
    assert npvarselect(np.ones((120, 2)), y, sir="once").names == []
    assert "a" in group_npvarselect(X, y, {"a": [1, 4], "b": [0, 2], "c": [2, 5]}, sir="once").names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sir": "once", "dim_red": 0}, "needs SIR"),
        ({"sir": "once", "robust": True}, "does not use sir"),
        ({"sir": "twice"}, "sir must be"),
        ({"stop": "stepup"}, "stop must be"),
    ],
)
def test_bad_variants(options, message, table):
    with pytest.raises(ValueError, match=message):
        npvarselect(*table, **options)


def test_body_fat(body_fat):
    result = npvarselect(*body_fat, p=9)
    assert result.names == ["weight", "abdom", "hip", "knee", "biceps"]
    expected = [5.082965e-06, 0, 7.294098e-03, 2.189736e-02, 1.452145e-04]
    assert_allclose(result.p_values, expected, rtol=1e-6, atol=2.0**-53)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fitSPC", [True, False])
def test_a_variable_is_a_group_of_one(method, fitSPC, table):
    variables = npvarselect(*table, method)
    groups = group_npvarselect(*table, [[0], [1], [2], [3]], method, fitSPC=fitSPC)
    assert groups.selected.tolist() == variables.selected.tolist() != []
    assert groups.p_values.tolist() == variables.p_values.tolist()


def test_groups_may_overlap_omit_columns_and_have_names(table):
    X, y = table
    X = np.column_stack([X, X[:, 0] + X[:, 3] / 10, X[::-1, 0]])
    result = group_npvarselect(
        X, y, {"left": [1, 5], "noise": [2], "right": 3, "more": [2, 4]}, index_base=1
    )
    assert result.names == ["left", "right"]
    assert result.selected.tolist() == [1, 3]
    assert result.columns.tolist() == [1, 5, 3]


def test_path_and_summary_show_the_iterations(table):
    result = npvarselect(*table, "forward", index_base=1)
    assert [(step.model, step.added) for step in result.path] == [([1], [1]), ([1, 3], [3])]
    assert result.summary().splitlines()[-2:] == ["1          x1", "2          x1 x3"]
    assert "indices count from 1" in str(result)


def test_screening_by_threshold_and_by_count(rng):
    X = rng.normal(size=(100, 20))
    y = X[:, 3] + X[:, 11] + rng.normal(0, 0.5, 100)
    marginal = np.array([npmodelcheck(column, y, 0).p_value for column in X.T])
    for screen, kept in [
        (True, marginal < 0.5),
        (0.2, marginal < 0.2),
        (4, marginal.argsort()[:4]),
    ]:
        assert npvarselect(X, y, screen=screen).path[0].model == sorted(np.arange(20)[kept])
    assert npvarselect(X, y, screen=0.0).selected.size == 0


def test_screening_opens_backward_selection_to_wide_data(rng):
    X = rng.normal(size=(100, 600))
    y = 2 * X[:, 300] + 2 * X[:, 500] + rng.normal(0, 0.5, 100)
    result = npvarselect(X, y, screen=0.5)
    assert len(result.path[0].model) == int(100 / np.log(100))
    assert {300, 500} <= set(result.selected)


def test_r_spellings(table):
    package = nonpmodelcheck
    assert package.npvarselec is npvarselect
    assert package.localpoly.reg is package.localpoly_reg
    assert package.plot3d.localpoly.reg is package.plot3d_localpoly_reg
    for alias in (package.group_npvarselec, package.group.npvarselect, package.group.npvarselec):
        assert alias is group_npvarselect
    dotted = npvarselect(*table, p=7.0, **{"degree.pol": 1, "dim.red": [1.0, 5.0]})
    assert (
        dotted.p_values.tolist()
        == npvarselect(*table, degree_pol=1, dim_red=(1, 5)).p_values.tolist()
        != []
    )
