"""Replays answers recorded from NonpModelCheck 4.1. Needs no R."""

from types import SimpleNamespace

import numpy as np
import pytest

from parity import compare
from parity import expected as reference

CASES = compare.load("cases.json")
RECORDINGS = {"cases": CASES, "drawn": compare.load("drawn.json")}
# In these two selections a listed difference moves one p-value, to below 1e-8 on both sides. They
# have tests of their own. Per data set: the position of that p-value.
DEPARTURES = {"drawn78": 0, "drawn98": 1}


def drawn(name):
    (case,) = (case for case in RECORDINGS["drawn"]["cases"] if case["data"] == name)
    data = RECORDINGS["drawn"]["data"][name]
    return np.array(data["X"]), np.array(data["Y"]), case["args"], case["expect"]


def by_numpy(name):
    return reference.answer("npvarselect", *drawn(name)[:3])["p_values"][DEPARTURES[name]]


@pytest.mark.parametrize(
    ("case", "data"),
    [
        pytest.param(case, recording["data"][case["data"]], id=f"{name}-{i}-{case['function']}")
        for name, recording in RECORDINGS.items()
        for i, case in enumerate(recording["cases"])
    ],
)
def test_recorded_case(case, data):
    result = compare.call(case["function"], data["X"], data["Y"], case["args"])
    expected = dict(case["expect"])
    if case["data"] in DEPARTURES:
        expected["p_values"] = list(expected["p_values"])
        expected["p_values"][DEPARTURES[case["data"]]] = by_numpy(case["data"])
    assert expected
    assert compare.differences(result, expected, data["Y"]) == {}


def test_asked_for_gcv_r_did_cv():
    """Difference 1."""
    X, Y, args, answer = drawn("drawn78")
    assert args["bandwidth"] == "GCV"
    result = compare.call("npvarselect", X, Y, {**args, "bandwidth": "CV"})
    assert compare.differences(result, answer, Y) == {}


def test_r_chose_an_inadmissible_bandwidth():
    """Difference 2: of all the candidates, only one that has no CV score gives R's p-value."""
    X, Y, args, answer = drawn("drawn98")
    smoother = {name: args[name] for name in ("degree_pol", "kernel_type", "gridsize")}
    fit = compare.call("localpoly_reg", X[:, 1], Y, smoother)
    test = {"ind_test": 1, "p": args["p"], **smoother}
    tests = [compare.call("npmodelcheck", X[:, :2], Y, {**test, "bandwidth": h}) for h in fit.grid]
    matching = [compare.same_p_values(each.p_value, answer["p_values"][1]) for each in tests]
    assert fit.scores[matching, 0].tolist() == [np.inf]


@pytest.mark.parametrize("field", ["p_value", "p_values"])
@pytest.mark.parametrize(("theirs", "ours"), [(2.0**-52, 0), (0, 1e-15), (1e-9, 1.000001e-9)])
def test_a_small_p_value_can_be_wrong(field, theirs, ours):
    assert field in compare.differences(SimpleNamespace(**{field: ours}), {field: theirs}, [0, 1])


def test_backward_drops_in_the_order_of_the_2017_paper():
    result = compare.call(
        "npvarselect", **CASES["data"]["jss_backward"], args={"p": 9, "degree_pol": 1}
    )
    dropped = [member for step in result.path for member in step.removed]
    assert dropped == [25, 9, 24, 3, 4, 14, 23, 8, 22, 16, 18, 6, 11, 10, 21, 12, 20, 19, 13, 15]
    assert result.selected.tolist() == [1, 2, 5, 7, 17]


@pytest.mark.parametrize(
    ("rule", "expected"), [("GCV", 0.3451234209169911), ("CV", 0.376850150982465)]
)
def test_window_example_of_the_2017_paper(rule, expected):
    args = {"ind_test": 3, "p": 15, "bandwidth": rule}
    result = compare.call("npmodelcheck", **CASES["data"]["jss_window"], args=args)
    assert result.p_value == pytest.approx(expected, abs=1e-12)
