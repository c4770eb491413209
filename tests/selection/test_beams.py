"""The searches, against their statement in terms of npmodelcheck."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nonpmodelcheck
from nonpmodelcheck import group_npvarselect, npmodelcheck, npvarselect

pytestmark = pytest.mark.usefixtures("quiet")

METHODS = ["backward", "forward", "forward2", "fdr"]


def p_values(X, y, model):
    tests = [npmodelcheck(X[:, model], y, i, gridsize=10) for i in range(len(model))]
    return 1 - stats.norm.cdf([test.statistic for test in tests])


def passes(p, alpha):
    ranks = np.arange(1, len(p) + 1)
    return np.all(np.sort(p) < ranks * alpha / (len(p) * np.sum(1 / ranks)))


def plain_search(X, y, method, alpha):
    columns = list(range(X.shape[1]))
    if method == "fdr":
        adjusted = stats.false_discovery_control(p_values(X, y, columns), method="by")
        return np.flatnonzero(adjusted <= alpha).tolist()
    if method == "backward":
        while columns and not passes(p := p_values(X, y, columns), alpha):
            del columns[len(p) - 1 - np.argmax(p[::-1])]
        return columns
    marginal = [p_values(X, y, [j])[0] for j in columns]
    model = [int(np.argmin(marginal))] if min(marginal) <= alpha else []
    while model:
        larger = {j: p_values(X, y, [*model, j]) for j in columns if j not in model}
        if method == "forward2":
            scores = {j: p.max() for j, p in larger.items() if passes(p, alpha)}
        else:
            scores = {j: p[-1] for j, p in larger.items()}
        if not scores or not passes(larger[best := min(scores, key=scores.get)], alpha):
            break
        model.append(best)
    return model


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_search_follows_its_definition(method, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(120, 6)) + 0.5 * rng.normal(size=(120, 1))
    y = seed / 4 * (X[:, 1] + np.sin(2 * X[:, 3]) + X[:, 4]) + rng.normal(size=120)
    alpha = [0.05, 0.3][seed % 2]
    result = npvarselect(X, y, method, alpha=alpha)
    assert result.selected.tolist() == plain_search(X, y, method, alpha)
    assert result.path[-1].model == result.selected.tolist()
    if method != "fdr":
        assert_allclose(result.p_values, p_values(X, y, result.selected), atol=1e-12)


def test_body_fat(body_fat):
    result = npvarselect(*body_fat, p=9)
    assert result.names == ["weight", "abdom", "hip", "knee", "biceps"]
    expected = [5.082965e-06, 0, 7.294098e-03, 2.189736e-02, 1.452145e-04]
    assert_allclose(result.p_values, expected, rtol=1e-6, atol=1e-15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fitSPC", [True, False])
def test_a_variable_is_a_group_of_one(method, fitSPC, table):
    variables = npvarselect(*table, method)
    groups = group_npvarselect(*table, [[0], [1], [2], [3]], method, fitSPC=fitSPC)
    assert groups.selected.tolist() == variables.selected.tolist()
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
    )
