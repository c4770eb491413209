"""Right, or it says so: on the least and the most rows, and for each kind of sound table."""

import pytest

from benchmarks.contest import silent
from tests.sizes import has_rate, holds_its_level, known_miss, with_misses

pytestmark = [pytest.mark.simulation, pytest.mark.large]
# The other designs are in tests/engine/test_diagnostics.py.
EXTREMES = [name for name in silent.BROKEN if name.endswith(("50", "30", "2,000"))]
FEW_COSTS = "costs, a fifth more spread, n = 50"


def rejects_silently(name):
    def once(rng):
        p_value, warned = silent.outcome(*silent.BROKEN[name](rng))
        return p_value < 0.05 and not warned

    return once


@pytest.mark.parametrize("name", with_misses(EXTREMES, {FEW_COSTS: "the silent size is 0.173"}))
def test_silent_size_roughly(name):
    assert holds_its_level(name, rejects_silently(name))


def test_skewed_errors_on_few_rows_are_no_worse_than_documented():
    assert has_rate(FEW_COSTS, rejects_silently(FEW_COSTS), 0.173, 0.26)


@pytest.mark.parametrize("n", [30, 150])
@pytest.mark.parametrize("name", silent.sound(30))
def test_each_sound_table_seldom_warns(name, n, request):
    if (name, n) == ("Poisson", 30):
        request.applymarker(known_miss("0.07 of the calls warn, mostly of a rule found by chance"))
    draw = silent.sound(n)[name]
    assert has_rate(name, lambda rng: silent.outcome(*draw(rng), columns=None)[1], 0.03, 0.08)
