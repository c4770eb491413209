"""A short run of the live comparison. `python -m parity.live` makes a long one."""

import numpy as np
import pytest

from parity import compare, excuses, live, original
from parity.r_process import allocator_notice

pytestmark = pytest.mark.live


def test_drawn_calls_agree_or_have_an_excuse(r_with, capsys):
    r = r_with("NonpModelCheck")
    if notice := allocator_notice():
        pytest.skip(notice)
    comparisons = live.run(r, seed=0, count=200)
    with capsys.disabled():
        print("\n" + live.report(comparisons))
    assert sum(each.verdict == live.AGREES for each in comparisons) >= 100
    assert [each.detail for each in comparisons if each.verdict == live.UNEXPLAINED] == []


@pytest.mark.parametrize(
    ("function", "args", "field"),
    [
        ("localpoly_reg", {}, "predicted"),
        ("localpoly_reg", {}, "bandwidth"),
        ("npmodelcheck", {"ind_test": [2], "p": 7, "dim_red": [1, 10]}, "p_value"),
        ("npvarselect", {"method": "forward", "p": 7, "dim_red": [1, 10]}, "p_values"),
    ],
)
def test_a_wrong_number_has_no_excuse(function, args, field, r_with):
    r, rng = r_with("NonpModelCheck"), np.random.default_rng(0)
    X = rng.uniform(size=(60, 2))
    Y = 3 * X[:, 0] + rng.normal(0, 0.3, 60)
    args = {**args, "bandwidth": "CV", "degree_pol": 0, "kernel_type": "epanech", "gridsize": 10}
    answer = original.ask(r, function, X, Y, args)
    answer[field] += 1e-3
    ours = compare.call(function, X, Y, args)
    assert excuses.explain(r, function, X, Y, args, answer, ours) is None
