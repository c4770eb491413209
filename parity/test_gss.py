"""ssanova against gss::ssanova: recorded answers, and live ones where gss is installed."""

import numpy as np
import pytest

from parity import compare, gss, gssanova


@pytest.mark.parametrize("case", compare.load("gss.json")["cases"], ids=lambda case: case["name"])
def test_recorded_fit(case):
    assert gss.gap(case, case["fitted"]) <= gss.TOLERANCE
    assert gss.error_gap(case, case) <= gss.ERROR_TOLERANCE


@pytest.mark.live
@pytest.mark.parametrize("name", gss.MODELS)
@pytest.mark.parametrize("has_weights", [False, True])
def test_live_fit(name, has_weights, r_with):
    case = gss.draw(name, seed=100)
    case = gss.weighted(case) if has_weights else case
    answer = gss.ask(r_with("gss"), case)
    assert gss.gap(case, answer["fitted"]) <= gss.TOLERANCE
    assert gss.error_gap(case, answer) <= gss.ERROR_TOLERANCE


@pytest.mark.parametrize("name", gssanova.MODELS)
def test_recorded_shares_and_counts(name):
    cases = [case for case in compare.load("gssanova.json")["cases"] if case["name"] == name]
    assert (
        np.median([gssanova.gap(case, case["predictor"]) for case in cases]) <= gssanova.TOLERANCE
    )


@pytest.mark.live
@pytest.mark.parametrize("name", gssanova.MODELS)
def test_live_shares_and_counts(name, r_with):
    cases = [gssanova.draw(name, seed) for seed in range(100, 103)]
    gaps = [gssanova.gap(case, gssanova.ask(r_with("gss"), case)) for case in cases]
    assert np.median(gaps) <= gssanova.TOLERANCE
