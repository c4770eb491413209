"""Today's values against stored ones, which are lists and dicts of numbers and text."""

import math

import pytest

P_VALUES = {"p_value", "p_values", "adjusted", "left_out"}
# However small a p-value is, it keeps to this share of itself.
MOST_SHARE = 0.002


def assert_kept(today, stored, tolerance, path=()):
    """Fields may have been added. P-values are compared on logs, so 0 is not a small one."""
    if isinstance(stored, dict):
        if path and path[-1] in ("left_out", "twins"):
            assert list(today) == list(stored), path
        for key, each in stored.items():
            assert_kept(today[key], each, tolerance, (*path, key))
    elif isinstance(stored, list):
        assert len(today) == len(stored), path
        for position, each in enumerate(stored):
            assert_kept(today[position], each, tolerance, (*path, position))
    elif not isinstance(stored, float):
        assert today == stored, path
    elif P_VALUES.intersection(path):
        assert (today > 0) == (stored > 0), path
        if stored > 0:
            allowed = min(tolerance * (1 - math.log(stored)), MOST_SHARE)
            assert abs(math.log(today) - math.log(stored)) <= allowed, (path, today, stored)
    else:
        assert today == pytest.approx(stored, rel=tolerance, abs=tolerance / 10, nan_ok=True), path
