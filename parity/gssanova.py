"""Compares ssanova's binomial and Poisson fits with R's gss::gssanova, on the same basis rows.

python -m parity.gssanova --repeats 20
python -m parity.gssanova --repeats 3 --record parity/recorded/gssanova.json
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from scipy.special import expit

from nonpmodelcheck import ssanova
from parity import compare
from parity.papers.simulation import heading, row
from parity.r_process import RProcess

# For the median data set: the largest difference in probability, or in log mean over 4.
TOLERANCE = 0.02

# name: the family, the terms, and the trials of a row
MODELS = {
    "yes or no, one covariate": ("binomial", [[0]], 1),
    "yes or no, two covariates": ("binomial", [[0], [1]], 1),
    "yes or no, a factor": ("binomial", [[0], [2]], 1),
    "shares of ten, an interaction": ("binomial", [[0], [1], [0, 1]], 10),
    "counts with an offset": ("poisson", [[0], [1]], 1),
}


def draw(name, seed):
    family, terms, trials = MODELS[name]
    rng, n = np.random.default_rng([seed, list(MODELS).index(name)]), 500
    X = np.c_[rng.uniform(size=(n, 2)).round(4), rng.integers(3, size=n)]
    mains = [1.5 * np.sin(5 * X[:, 0]), 2 * X[:, 1] ** 2 - 1, X[:, 2] - 1]
    eta = sum(mains[t[0]] if len(t) == 1 else np.cos(3 * (X[:, 0] - X[:, 1])) for t in terms)
    args = {
        "terms": terms,
        "categorical": [2],
        "basis_rows": rng.permutation(n)[:40],
        "family": family,
    }
    if family == "poisson":
        args["offset"] = rng.uniform(0, 2, n).round(2)
        return {
            "name": name,
            "X": X,
            "Y": rng.poisson(np.exp(eta + args["offset"])) + 0.0,
            "args": args,
        }
    args["weights"] = np.full(n, float(trials))
    return {"name": name, "X": X, "Y": rng.binomial(trials, expit(eta)) / trials, "args": args}


def ask(r, case):
    """The fit on the scale of the link, with the offset."""
    args = case["args"]
    formula = " + ".join(":".join(f"V{j + 1}" for j in term) for term in args["terms"])
    response, offset = ("y", ", offset = o") if "offset" in args else ("cbind(y, w - y)", "")
    code = f"""
        library(gss)
        frame <- data.frame(as.data.frame(X), y = Y * weights, w = weights, o = offsets)
        frame$V3 <- factor(frame$V3)
        fit <- gssanova({response} ~ {formula}, "{args["family"]}", data = frame,
                        id.basis = rows{offset})
        list(predictor = fit$eta)
    """
    given = {"weights": args.get("weights", 1), "offsets": args.get("offset", 0)}
    return r.evaluate(code, X=case["X"], Y=case["Y"], rows=args["basis_rows"] + 1, **given)[
        "predictor"
    ]


def gap(case, predictor):
    """A quarter of a change in the logarithm is what a probability would move by at most."""
    ours = ssanova(case["X"], case["Y"], **case["args"]).predicted
    if case["args"]["family"] == "poisson":
        return np.abs(np.log(ours) - predictor).max() / 4
    return np.abs(ours - expit(predictor)).max()


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--record", type=Path, help="save gss's answers to this JSON file")
    options, recorded = parser.parse_args(), []
    with RProcess() as r:
        if reason := r.missing("gss"):
            sys.exit(f"cannot run: {reason}")
        source = r.describe("gss")
        heading(f"Against gssanova of {source}", "model", "median gap", "largest")
        for name in MODELS:
            cases = [draw(name, seed) for seed in range(options.repeats)]
            cases = [case | {"predictor": ask(r, case).round(4)} for case in cases]
            gaps = [gap(case, case["predictor"]) for case in cases]
            row(name, f"{np.median(gaps):.4f}", f"{max(gaps):.3f}")
            recorded += cases
    if options.record:
        compare.save({"source": source, "cases": recorded}, options.record)


if __name__ == "__main__":
    main()
