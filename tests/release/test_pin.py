"""Programs written against a release keep working, with the same defaults and numbers.

Each file of tests/stored was written by an earlier release, and must never be rewritten.
"""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.release import surface

RELEASE = json.loads((Path(__file__).parents[1] / "stored/release-1.json").read_text())
TODAY = surface.names()
# These end in an iterative search, which rounding steers within its tolerance.
SEARCHED = ("mekro", "MEKRO", "ssanova", "SSANOVA", "hsic_gof")


@pytest.mark.parametrize("name", RELEASE["names"])
def test_a_released_name_keeps_its_signature(name):
    released, today = RELEASE["names"][name], TODAY[name]
    for part in ("bases", "fields"):
        assert set(released.get(part, ())) <= set(today.get(part, ()))
    for method, before in released["calls"].items():
        now = today["calls"][method]
        assert [each for each in now if each in before] == before
        for added, kind, default in (each for each in now if each not in before):
            assert kind == "KEYWORD_ONLY", added
            assert default is not None, added


@pytest.mark.parametrize("name", RELEASE["numbers"])
def test_a_released_call_keeps_its_numbers(name):
    tolerance = 1e-5 if name.startswith(SEARCHED) else 1e-8
    assert_allclose(surface.numbers(name), RELEASE["numbers"][name], tolerance, tolerance)
