"""Records all that R says about some excused calls, so that the excuses can be tested without it.

python -m parity.transcripts
"""

import numpy as np

from parity import calls, compare, live
from parity.r_process import RError, RProcess

# Calls of the live comparison, with its default seed, that between them meet its verdicts.
DRAWS = [*range(30), 39, 59, 453, 548, 725, 891, 986, 1252, 1828]


class Recorder:
    def __init__(self, r):
        self._r, self.replies = r, []

    def evaluate(self, code, **variables):
        try:
            self.replies.append(self._r.evaluate(code, **variables))
        except RError:
            self.replies.append(None)
            raise
        return {name: values.copy() for name, values in self.replies[-1].items()}


class Replay:
    """Stands in for R, with the recorded replies in order."""

    def __init__(self, replies):
        self._replies = iter(replies)

    def evaluate(self, code, **variables):
        reply = next(self._replies)
        if reply is None:
            raise RError("as recorded")
        return {name: np.array(values, dtype=float) for name, values in reply.items()}


def transcribe(r, drawn):
    """The first call of each function under each verdict but agreement."""
    found = {}
    for function, X, Y, args in drawn:
        recorder = Recorder(r)
        verdict = live.compare_call(recorder, function, X, Y, args).verdict
        if verdict not in (live.AGREES, live.UNEXPLAINED):
            call = {"function": function, "X": X, "Y": Y, "args": args, "verdict": verdict}
            found.setdefault((verdict, function), {**call, "replies": recorder.replies})
    return [found[key] for key in sorted(found)]


def rare_calls():
    """For the differences that the draws avoid, or seldom meet."""
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(60, 3)).round(6)
    Y = (np.sin(6 * X[:, 0]) + rng.normal(0, 0.3, 60)).round(6)
    smoothing = {"kernel_type": "epanech", "degree_pol": 0}
    points = np.append(np.linspace(0, 1, 19), 9)
    yield "localpoly_reg", X[:, 0], Y, {**smoothing, "bandwidth": [0.3], "points": points}
    test = {"ind_test": [3], "p": 7, "bandwidth": "CV", "gridsize": 10, "dim_red": [2, 3]}
    yield "npmodelcheck", X, Y, {**smoothing, **test}

    # Seed 3 gives residuals that are 0 but for rounding, and "Adp" bandwidths below 0.
    rng = np.random.default_rng(3)
    X = rng.uniform(size=(60, 4)).round(6)
    Y = 1.0 * (X[:, 0] + rng.normal(0, 0.1, 60) > 0.5)
    yield "npmodelcheck", X, Y, {**smoothing, **test, "ind_test": [2, 3, 4], "dim_red": 0}
    x = rng.lognormal(0, 1.5, 150).round(6)
    adaptive = {"kernel_type": "gaussian", "degree_pol": 2, "bandwidth": "Adp", "gridsize": 10}
    yield "localpoly_reg", x, (np.sin(x) + rng.normal(0, 0.3, 150)).round(6), adaptive


def main():
    with RProcess() as r:
        drawn = [*rare_calls(), *(calls.draw(r, 1, index) for index in DRAWS)]
        recording = {"source": r.describe("NonpModelCheck"), "cases": transcribe(r, drawn)}
    compare.save(recording, compare.RECORDED / "excused.json")


if __name__ == "__main__":
    main()
