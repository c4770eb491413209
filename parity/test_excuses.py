"""No excuse covers a wrong answer of ours. R's side is replayed, so this needs no R."""

import platform
from types import SimpleNamespace

import numpy as np
import pytest

from parity import compare, excuses, live
from parity.r_process import allocator_notice
from parity.transcripts import Replay

CASES = compare.load("excused.json")["cases"]
FIELDS = {"localpoly_reg": ["predicted", "bandwidth"], "npmodelcheck": ["p_value"]}
GROSS = {
    "predicted": lambda values: values + 1e6,
    "bandwidth": lambda values: 2 * values,
    "p_value": lambda _: 7,
    "p_values": lambda _: [7],
    "selected": lambda _: [99],
}


def slightly(values):
    return np.add(values, 1e-5) if np.size(values) else [1]


def fields_of(case):
    return FIELDS.get(case["function"], ["selected", "p_values"])


def name(case):
    return f"{case['verdict']}-{case['function']}"


def verdict(case, monkeypatch, field=None, corrupt=None):
    """Of the live comparison, with one field of our answer to the call corrupted."""
    honest = compare.call

    def first_call(*arguments):
        monkeypatch.setattr(compare, "call", honest)
        result = honest(*arguments)
        values = {each: getattr(result, each) for each in fields_of(case)}
        return SimpleNamespace(**values | {field: corrupt(values[field])})

    if field:
        monkeypatch.setattr(compare, "call", first_call)
    X, Y = np.array(case["X"]), np.array(case["Y"])
    return live.compare_call(Replay(case["replies"]), case["function"], X, Y, case["args"]).verdict


def test_every_kind_of_excuse_is_recorded():
    kinds = {f"difference {number}" for number in excuses.KINDS}
    assert {case["verdict"] for case in CASES} == kinds | {live.GCV}


@pytest.mark.parametrize("case", CASES, ids=name)
def test_only_the_right_answer_is_excused(case, monkeypatch):
    assert verdict(case, monkeypatch) == case["verdict"]
    for field in fields_of(case):
        for corrupt in (GROSS[field], slightly):
            assert verdict(case, monkeypatch, field, corrupt) == live.UNEXPLAINED, field


@pytest.mark.parametrize("case", CASES, ids=name)
def test_it_is_the_reference_that_catches_them(case, monkeypatch):
    monkeypatch.setattr(excuses, "our_faults", lambda *_: {})
    field = fields_of(case)[0]
    assert verdict(case, monkeypatch, field, GROSS[field]) == case["verdict"]


@pytest.mark.parametrize(("libc", "says_so"), [("glibc", False), ("musl", True), ("", True)])
def test_a_system_without_glibc_is_told(libc, says_so, monkeypatch):
    monkeypatch.setattr(platform, "libc_ver", lambda: (libc, ""))
    assert ("no glibc" in (allocator_notice() or "")) == says_so
