"""Quick checks of a size, a power or a coverage that fail at a wrong value."""

import itertools
import warnings
import zlib

import numpy as np
import pytest

import nonpmodelcheck

# A wrong rate may slip through now and then, since other designs would show the same fault. A right
# one must hardly ever fail, since there are hundreds of these checks.
WRONG_PASSES, RIGHT_FAILS = 0.05, 0.001
# The loss that a check of power must notice. Half of it would take four times the runs.
POWER_LOST = 0.08


def has_rate(name, happens, right, wrong):
    """Wald's sequential test of the rate `right` against `wrong`, on seeded calls of happens(rng).

    A rate between the two may go either way, and one beyond `right` passes.
    """
    evidence = 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
        for run in itertools.count():
            rng = np.random.default_rng([zlib.crc32(name.encode()), run])
            evidence += np.log(wrong / right if happens(rng) else (1 - wrong) / (1 - right))
            if not np.log(WRONG_PASSES) < evidence < -np.log(RIGHT_FAILS):
                return evidence < 0


def holds_its_level(name, rejects):
    """A size of 0.05 against 0.10, which takes 170 runs on average."""
    return has_rate(name, rejects, 0.05, 0.10)


def keeps_its_power(name, rejects, documented):
    return has_rate(name, rejects, documented, documented - POWER_LOST)


def any_of(designs, rng):
    """One of them at random, so that a rate over such draws is the mean of their rates."""
    designs = list(designs)
    return designs[rng.integers(len(designs))]


def known_miss(reason):
    """The mark for a check that the product fails. It must go when the product is mended."""
    return pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason)


def with_misses(names, misses, plain=(), mark=None):
    """Parameters for all the names, where `misses` gives the measured figure of those that fail.

    All but the `plain` ones get `mark` too.
    """
    assert {*misses, *plain} <= set(names)

    def marks(name):
        if name in misses:
            yield known_miss(misses[name])
        if mark and name not in plain:
            yield mark

    return [pytest.param(name, marks=[*marks(name)]) for name in names]
