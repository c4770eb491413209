"""Compares freshly drawn calls with the installed NonpModelCheck, and can record R's answers.

python -m parity.live --calls 2000 --seed 1
python -m parity.live --calls 160 --seed 2 --record parity/recorded/drawn.json
"""

import argparse
import collections
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from parity import calls, compare, excuses, original
from parity.r_process import RError, RProcess, allocator_notice

AGREES, GCV, UNEXPLAINED = "agrees", "GCV, equal to NumPy", "unexplained"


@dataclass
class Comparison:
    function: str
    X: np.ndarray
    Y: np.ndarray
    args: dict
    answer: dict | RError | None
    verdict: str
    detail: str = ""


def is_gcv(args):
    return str(args["bandwidth"]).startswith("GCV")


def compare_call(r, function, X, Y, args):
    ours = compare.call(function, X, Y, args)
    if is_gcv(args):
        # R cannot be made to do GCV, so it has no say.
        detail = excuses.our_faults(function, X, Y, args, ours)
        return Comparison(function, X, Y, args, None, UNEXPLAINED if detail else GCV, str(detail))
    try:
        answer = original.ask(r, function, X, Y, args)
        detail = compare.differences(ours, answer, Y)
    except RError as error:
        answer = detail = error
    if not detail:
        return Comparison(function, X, Y, args, answer, AGREES)
    excuse = excuses.explain(r, function, X, Y, args, answer, ours)
    verdict = f"difference {excuse}" if excuse else UNEXPLAINED
    return Comparison(function, X, Y, args, answer, verdict, str(detail))


def run(r, seed, count):
    return [compare_call(r, *calls.draw(r, seed, index)) for index in range(count)]


def _column_order(verdict):
    number = verdict.removeprefix("difference ")
    return int(number) if number.isdecimal() else {AGREES: 0, GCV: 100, UNEXPLAINED: 101}[verdict]


def report(comparisons):
    verdicts = sorted({each.verdict for each in comparisons} | {UNEXPLAINED}, key=_column_order)
    rows = collections.defaultdict(collections.Counter)
    for each in comparisons:
        degree = "degree 0" if each.args["degree_pol"] == 0 else "degree 1 or more"
        binary = ["binary Y"] if len(set(each.Y)) == 2 else []
        for row in (each.function, degree, *binary, "all"):
            rows[row][each.verdict] += 1
    lines = ["| | calls | " + " | ".join(verdicts) + " |", "| --- " * (len(verdicts) + 2) + "|"]
    for row in sorted(rows, key=lambda row: (row == "all", " " in row, row)):
        counts = [rows[row].total(), *(rows[row][verdict] for verdict in verdicts)]
        lines.append(f"| {row} | " + " | ".join(map(str, counts)) + " |")
    for index, each in enumerate(comparisons):
        if each.verdict == UNEXPLAINED:
            short = {key: value for key, value in each.args.items() if len(str(value)) < 40}
            lines.append(f"call {index}: {each.function} {each.X.shape} {short}: {each.detail}")
    return "\n".join(lines)


def record(comparisons, source, path):
    """Save R's answers, leaving out the calls to which a listed difference applies."""
    kept = {
        f"drawn{i}": each
        for i, each in enumerate(comparisons)
        if each.verdict in (AGREES, UNEXPLAINED) and isinstance(each.answer, dict)
    }
    recording = {
        "source": source,
        "index_base": 1,
        "data": {name: {"X": each.X, "Y": each.Y} for name, each in kept.items()},
        "cases": [
            {"function": each.function, "data": name, "args": each.args, "expect": each.answer}
            for name, each in kept.items()
        ],
    }
    compare.save(recording, path)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--calls", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--record", type=Path, help="save R's answers to this JSON file")
    options = parser.parse_args()
    with RProcess() as r:
        if reason := r.missing("NonpModelCheck"):
            sys.exit(f"cannot run: {reason}")
        if notice := allocator_notice():
            print(notice, file=sys.stderr)
        comparisons = run(r, options.seed, options.calls)
        source = r.describe("NonpModelCheck")
    print(source, report(comparisons), sep="\n")
    if options.record:
        record(comparisons, source, options.record)
    sys.exit(any(each.verdict == UNEXPLAINED for each in comparisons))


if __name__ == "__main__":
    main()
