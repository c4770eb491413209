"""A quick check of a test's size that can fail."""

import itertools
import warnings
import zlib

import numpy as np

import nonpmodelcheck


def holds_its_level(name, rejects):
    """Wald's sequential test of a size of 0.05 against 0.10, on seeded calls of rejects(rng).

    It passes a true size of 0.10 at most once in twenty, and fails one of 0.05 once in a thousand.
    That takes 170 runs on average.
    """
    evidence = 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
        for run in itertools.count():
            rng = np.random.default_rng([zlib.crc32(name.encode()), run])
            evidence += np.log(0.10 / 0.05 if rejects(rng) else 0.90 / 0.95)
            if not np.log(0.05) < evidence < np.log(1000):
                return evidence < 0
