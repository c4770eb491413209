"""ssanova against gss::ssanova: recorded answers, and live ones where gss is installed."""

import pytest

from parity import compare, gss


@pytest.mark.parametrize("case", compare.load("gss.json")["cases"], ids=lambda case: case["name"])
def test_recorded_fit(case):
    assert gss.gap(case, case["fitted"]) <= gss.TOLERANCE


@pytest.mark.live
@pytest.mark.parametrize("name", gss.MODELS)
def test_live_fit(name, r_with):
    case = gss.draw(name, seed=100)
    assert gss.gap(case, gss.ask(r_with("gss"), case)) <= gss.TOLERANCE
