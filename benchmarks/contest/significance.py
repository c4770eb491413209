"""Size and power of significance, beside robust=True and the R packages that are installed.

python -m benchmarks.contest.significance [table ...] [--runs N] [--peer-runs N]
"""

import zlib

import numpy as np

from benchmarks.contest import designs, hard_nulls
from benchmarks.contest.command_line import print_tables
from nonpmodelcheck import npmodelcheck, significance
from parity.papers import validity
from parity.papers.simulation import heading, row, simulate
from parity.r_process import RError, RProcess

# A column of few values, or a declared factor, enters gam as a factor.
_GAM = """
    frame <- data.frame(X, y = Y)
    few <- sapply(1:ncol(X), function(j) j %in% factors || length(unique(X[, j])) < 10)
    terms <- sprintf(ifelse(few, "factor(X%d)", "s(X%d)"), 1:ncol(X))
    family <- if (all(Y %in% 0:1)) binomial() else if (all(Y %% 1 == 0)) poisson() else gaussian()
    tests <- anova(mgcv::gam(reformulate(terms, "y"), family, frame, method = "REML"))
    list(p = if (few[2]) tests$pTerms.table[terms[2], "p-value"] else tests$s.table[terms[2], 4])
"""
_COMETS = "set.seed(seed); list(p = comets::{}(Y, X[, 2], as.data.frame(X[, -2]))$p.value)"
# name: the package, the code, and the share of --peer-runs that it gets
PEERS = {
    "gam": ("mgcv", _GAM, 1),
    "GCM": ("comets", _COMETS.format("gcm"), 0.5),
    "PCM": ("comets", _COMETS.format("pcm"), 0.5),
}


def ours(X, y, options=None):
    if np.ptp(y) == 0:
        return 1.0
    return significance(X, y, **{"columns": 1, **(options or {})}, n_jobs=1).p_values[0]


def robust(X, y, options=None):
    return npmodelcheck(X, y, 1, robust=True, n_jobs=1).p_value


def p_values(name, draw, runs, test=ours):
    return simulate(name, runs, lambda rng: test(*draw(rng)))


def as_a_group(design):
    """A design of parity.papers.validity, which names the tested columns."""

    def draw(rng):
        X, y, tested = design(rng)
        return X, y, {"columns": [], "groups": [tested]}

    return draw


WINDOW_NULLS = {
    name: as_a_group(draw) for name, draw in (validity.NULLS | validity.FURTHER_NULLS).items()
}


def peer_rate(r, code, name, draw, runs):
    """On the first data sets of ours. A call that fails does not reject."""
    rejections = 0
    for run in range(runs):
        X, y, *options = draw(np.random.default_rng([zlib.crc32(name.encode()), run]))
        factors = np.add(options[0]["categorical"], 1) if options else [0]
        try:
            rejections += r.evaluate(code, X=X, Y=y, factors=factors, seed=run)["p"][0] < 0.05
        except RError as error:
            print(f"{name}, run {run}: {error}")
    return rejections / runs


def contest(title, table, options, summary):
    with RProcess() as r:
        peers = {}
        for name, (package, code, share) in PEERS.items() if options.peer_runs else ():
            if reason := r.missing(package):
                print(f"\n{name} is skipped: {reason}")
            else:
                peers[name] = code, max(1, round(share * options.peer_runs))
        heading(title, "design", "`significance`", "`robust=True`", *peers)
        rates = []
        for name, draw in table.items():
            own = [
                np.mean(p_values(name, draw, options.runs, test) < 0.05) for test in (ours, robust)
            ]
            rates.append(
                own + [peer_rate(r, code, name, draw, runs) for code, runs in peers.values()]
            )
            row(name, *(f"{rate:.3f}" for rate in rates[-1]))
        row(f"**{summary.__name__}**", *(f"**{rate:.3f}**" for rate in summary(rates, axis=0)))


def alone(title, columns, runs):
    """`columns` maps a heading to designs, which have the same names under each heading."""
    heading(title, "design", *columns)
    pooled = []
    for name in next(iter(columns.values())):
        found = [p_values(name, table[name], runs) for table in columns.values()]
        pooled += found
        row(name, *(f"{np.mean(p < 0.05):.3f}" for p in found))
    levels = ", ".join(f"{np.mean(np.less(pooled, a)):.4f} at {a}" for a in (0.05, 0.01, 0.001))
    print(f"\nAll together: {levels}", flush=True)


TABLES = {
    "power": lambda o: contest("Power, n = 400", designs.alternatives(400), o, np.mean),
    "held-out": lambda o: contest("Power, held-out designs", designs.held_out(400), o, np.mean),
    "size": lambda o: contest("Size, n = 400", designs.nulls(400), o, np.max),
    "large-power": lambda o: alone("Power", {"n = 4,000": designs.alternatives(4000)}, o.runs),
    "sizes": lambda o: alone(
        "Size", {f"n = {n:,}": designs.nulls(n) for n in (60, 10_000)}, o.runs
    ),
    "hard": lambda o: alone("Size, hard cases", {"size": hard_nulls.DESIGNS}, o.runs),
    "window": lambda o: alone("Size, the window test's nulls", {"size": WINDOW_NULLS}, o.runs),
}


if __name__ == "__main__":
    print_tables(__doc__, TABLES, 1000, 100, "for gam; comets gets half")
