"""Programs written against a release keep working, with the same defaults and numbers.

Each file of tests/stored was written by an earlier release, and must never be rewritten. Those
numbered 1 are from 0.1.0 (commit 7d154b4), 2 from 0.2.0 (678667d), and 3 from 0.3.0 (3f0289e).
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.release import calls_2, calls_3, surface
from tests.release.agreement import MOST_SHARE, assert_kept

RELEASES = {
    f"0.{number}.0": json.loads(
        (Path(__file__).parents[1] / "stored" / f"release-{number}.json").read_text()
    )
    for number in (1, 2, 3)
}
TODAY = surface.names()
# These end in an iterative search, which rounding steers within its tolerance.
SEARCHED = ("mekro", "MEKRO", "ssanova", "SSANOVA", "hsic_gof", "significance", "select")
SEARCHED += ("independence", "lack_of_fit")


@pytest.mark.parametrize(
    ("version", "name"),
    [(version, name) for version in RELEASES for name in RELEASES[version]["names"]],
)
def test_a_released_name_keeps_its_signature(version, name):
    released, today = RELEASES[version]["names"][name], TODAY[name]
    for part in ("bases", "fields"):
        assert set(released.get(part, ())) <= set(today.get(part, ()))
    for method, before in released["calls"].items():
        now = today["calls"][method]
        assert [each for each in now if each in before] == before
        for added, kind, default in (each for each in now if each not in before):
            # scikit-learn's sample_weight comes by position too, after all that was released.
            is_last = [added, kind, default] in now[len(before) :] and added == "sample_weight"
            assert kind == "KEYWORD_ONLY" or is_last, added
            assert default is not None, added


def tolerance(name):
    return 1e-5 if name.startswith(SEARCHED) else 1e-8


@pytest.mark.parametrize("name", RELEASES["0.1.0"]["numbers"])
def test_a_call_of_0_1_0_keeps_its_numbers(name):
    today, released = surface.numbers(name), RELEASES["0.1.0"]["numbers"][name]
    assert_allclose(today, released, rtol=tolerance(name), atol=tolerance(name))
    # Some are p-values far below that absolute tolerance.
    assert_allclose(today, released, rtol=1000 * tolerance(name))


@pytest.mark.parametrize("name", RELEASES["0.2.0"]["numbers"])
def test_a_call_of_0_2_0_keeps_its_numbers(name):
    assert_kept(calls_2.values(name), RELEASES["0.2.0"]["numbers"][name], tolerance(name))


# Where the search for common causes acts, or a remedy did that it has replaced: the rows of the
# result that move, and the most by which their ln p does.
MOVED = {
    # The spline took over from the model for few rows.
    "significance, 99 rows, groups": ([1], 4.3),
    "select, 99 rows, groups": ([2], 3.9),
    "select, classes on few rows": ([], 0),
    # A curve that both fits need had a doubled basis.
    "significance, 6,000 rows": ([0], 0.2),
    "select, 6,000 rows": ([0], 0.4),
    "independence, 6,000 rows": ([0], 0.1),
    # The search holds a term.
    "significance, 80 columns": ([64], 0.2),
    "significance, classes on few rows": ([1], 1.6),
    "independence, 60 rows": ([0], 0.1),
}


@pytest.mark.parametrize("name", [k for k in RELEASES["0.3.0"]["numbers"] if k not in MOVED])
def test_a_call_of_0_3_0_keeps_its_numbers(name):
    assert_kept(calls_3.values(name), RELEASES["0.3.0"]["numbers"][name], tolerance(name))


@pytest.mark.parametrize("name", MOVED)
def test_a_corrected_call_of_0_3_0_keeps_its_selection_and_its_other_p_values(name):
    today, released = calls_3.values(name), RELEASES["0.3.0"]["numbers"][name]
    rows, most = MOVED[name]
    field = "p_values" if "p_values" in released else "p_value"
    moves = abs(np.log(np.ravel(today[field]) / np.ravel(released[field])))
    assert np.flatnonzero(moves > MOST_SHARE).tolist() == rows
    assert np.all(moves[rows] <= most)
    assert set(released) <= set(today)
    assert [today.get(key) for key in ("names", "selected")] == [
        released.get(key) for key in ("names", "selected")
    ]


@pytest.mark.parametrize(
    ("field", "corrupt"),
    [
        ("p_values", lambda values: [0.0 if p == min(values) else p for p in values]),
        ("p_values", lambda values: [1.002 * p if p == min(values) else p for p in values]),
        ("p_values", lambda values: values[:-1]),
        ("effects", lambda values: [1.001 * effect for effect in values]),
        ("kinds", lambda values: values[::-1]),
    ],
)
def test_the_pin_notices(field, corrupt):
    name = "significance, default"
    released = RELEASES["0.2.0"]["numbers"][name]
    with pytest.raises(AssertionError, match=field):
        assert_kept({**released, field: corrupt(released[field])}, released, tolerance(name))
