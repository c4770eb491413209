"""Runs a recorded call through this package, and compares the answer with R's."""

import json
import warnings
from pathlib import Path

import numpy as np

import nonpmodelcheck

RECORDED = Path(__file__).parent / "recorded"
# Relative and absolute. R forms 1 - pnorm(z), so its p-values are multiples of 2^-53.
P_TOLERANCE = (1e-8, 2.0**-53)


def load(name):
    return json.loads((RECORDED / name).read_text())


def save(recording, path):
    path.write_text(json.dumps(recording, default=np.ndarray.tolist, separators=(",", ":")) + "\n")


def call(function, X, Y, args):
    """Our result for R's arguments, which count from 1."""
    base = {} if function == "localpoly_reg" else {"index_base": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
        return getattr(nonpmodelcheck, function)(X, Y, **args, **base)


def same_p_values(ours, theirs):
    return np.allclose(ours, theirs, *P_TOLERANCE)


def differences(result, expected, Y):
    """The fields in which a result departs from an answer, each with a description."""
    tolerances = {
        "bandwidth": (1e-9, 0),
        "predicted": (0, 1e-8 * np.std(Y, ddof=1)),
        "p_value": P_TOLERANCE,
        "p_values": P_TOLERANCE,
        "selected": (0, 0),
    }
    found = {}
    for field, value in expected.items():
        ours = np.ravel(getattr(result, field))
        theirs = np.ravel(np.array(value, dtype=float))
        if ours.shape != theirs.shape:
            found[field] = f"ours {ours[:8]}, theirs {theirs[:8]}"
        elif not (close := np.isclose(ours, theirs, *tolerances[field], equal_nan=True)).all():
            found[field] = f"ours {ours[~close][:4]}, theirs {theirs[~close][:4]}"
    return found
