"""Replays answers recorded from NonpModelCheck 4.1. Needs no R."""

import pytest

from parity import compare

CASES = compare.load("cases.json")
RECORDINGS = {"cases": CASES, "drawn": compare.load("drawn.json")}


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
    assert compare.differences(result, case["expect"], data["Y"]) == {}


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
