"""Compares ssanova with R's gss::ssanova on the same basis rows, and can record gss's answers.

python -m parity.gss --repeats 30
python -m parity.gss --repeats 1 --record parity/recorded/gss.json
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from nonpmodelcheck import ssanova
from parity import compare
from parity.papers.simulation import heading, row
from parity.r_process import RProcess

TOLERANCE = 0.02  # of sd(y)
ERROR_TOLERANCE = 0.05  # of a standard error

# name: terms, and the number of levels of each categorical column
MODELS = {
    "one covariate": ([[0]], {}),
    "two main effects": ([[0], [1]], {}),
    "four main effects": ([[0], [1], [2], [3]], {}),
    "an interaction": ([[0], [1], [0, 1]], {}),
    "two interactions": ([[0], [1], [2], [3], [0, 1], [2, 3]], {}),
    "a three-way interaction": ([[0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]], {}),
    "a factor": ([[0], [1], [2]], {2: 4}),
    "a factor interaction": ([[0], [2], [0, 2]], {2: 3}),
    "a binary interaction": ([[0], [2], [0, 2]], {2: 2}),
    "a factor and an interaction": ([[0], [1], [2], [0, 1]], {2: 3}),
}


def draw(name, seed):
    terms, levels = MODELS[name]
    rng, n = np.random.default_rng([seed, list(MODELS).index(name)]), 300
    X = rng.uniform(size=(n, 4)).round(5)
    for column, count in levels.items():
        X[:, column] = rng.integers(count, size=n)
    mains = [5 * np.sin(np.pi * X[:, 0]), 2 * X[:, 1] ** 2, 2 * np.sin(3 * X[:, 2]), X[:, 3] ** 2]
    Y = sum(
        mains[t[0]] if len(t) == 1 else np.cos(np.pi * (X[:, t[0]] - X[:, t[-1]])) for t in terms
    )
    args = {"terms": terms, "categorical": list(levels), "basis_rows": rng.permutation(n)[:36]}
    return {"name": name, "X": X, "Y": (Y + rng.normal(size=n)).round(5), "args": args}


def ask(r, case):
    args = case["args"]
    formula = " + ".join(":".join(f"V{j + 1}" for j in term) for term in args["terms"])
    weighting = ", weights = w" * ("weights" in args)
    code = f"""
        library(gss)
        frame <- as.data.frame(X)
        for (j in factors) frame[[j]] <- factor(frame[[j]])
        frame$y <- Y
        frame$w <- weights
        fit <- ssanova(y ~ {formula}, data = frame, id.basis = rows{weighting})
        whole <- predict(fit, frame, se.fit = TRUE)
        list(fitted = whole$fit, se = whole$se.fit,
             term_se = predict(fit, frame, se.fit = TRUE, include = "V1")$se.fit)
    """
    factors, rows = np.add(args["categorical"], 1), args["basis_rows"] + 1
    return r.evaluate(
        code, X=case["X"], Y=case["Y"], factors=factors, rows=rows, weights=args.get("weights", 1)
    )


def weighted(case):
    """The same case with seeded weights, and errors to match."""
    rng = np.random.default_rng(len(case["name"]))
    weights = rng.uniform(0.2, 3, len(case["Y"])).round(2)
    Y = (case["Y"] + rng.normal(size=len(weights)) / np.sqrt(weights)).round(5)
    return {**case, "Y": Y, "args": {**case["args"], "weights": weights}}


def error_gap(case, answer):
    """The largest relative difference in the standard errors, of the fit and of its first term."""
    fit = ssanova(case["X"], case["Y"], **case["args"])
    whole, first = (fit.interval(term=term).se for term in (None, case["args"]["terms"][0]))
    return max(np.abs(whole / answer["se"] - 1).max(), np.abs(first / answer["term_se"] - 1).max())


def gap(case, fitted):
    """The largest difference in the fitted values, in units of sd(y)."""
    ours = ssanova(case["X"], case["Y"], **case["args"]).predicted
    return np.abs(ours - fitted).max() / np.std(case["Y"], ddof=1)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=30)
    parser.add_argument("--record", type=Path, help="save gss's answers to this JSON file")
    options = parser.parse_args()
    recorded = []
    with RProcess() as r:
        if reason := r.missing("gss"):
            sys.exit(f"cannot run: {reason}")
        source = r.describe("gss")
        print(source)
        heading(
            "Against gss",
            "model",
            "median gap",
            "largest",
            f"within {TOLERANCE}",
            "standard errors within 5%",
        )
        for name in MODELS:
            cases = [draw(name, seed) for seed in range(options.repeats)]
            cases += list(map(weighted, cases))
            cases = [case | {k: v.round(7) for k, v in ask(r, case).items()} for case in cases]
            gaps = np.array([gap(case, case["fitted"]) for case in cases])
            close = [gaps <= TOLERANCE, [error_gap(c, c) <= ERROR_TOLERANCE for c in cases]]
            row(
                name,
                f"{np.median(gaps):.1e}",
                f"{gaps.max():.1e}",
                *(f"{np.sum(each)} of {len(cases)}" for each in close),
            )
            recorded += cases
    if options.record:
        compare.save({"source": source, "cases": recorded}, options.record)


if __name__ == "__main__":
    main()
