"""Size and power of independence, and the PC algorithm with it, beside the tests of causal-learn.

python -m benchmarks.contest.independence [table ...] [--runs N] [--peer-runs N]
"""

import importlib.util
import time
import warnings

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.baselines import pc_search
from benchmarks.contest import dependence_designs as designs
from benchmarks.contest.command_line import print_tables
from benchmarks.timing import peak_megabytes
from nonpmodelcheck import NonpModelCheckWarning, causal, independence
from parity.papers.simulation import correlated, heading, joined, row, simulate

# name: causal-learn's name, and the share of --peer-runs that it gets
PEERS = {"KCI": ("kci", 0.4), "RCIT": ("rcit", 1), "Fisher's z": ("fisherz", 1)}


def ours(x, y, Z, options=None):
    return independence(x, y, Z, **(options or {}), n_jobs=1).p_value


def peer(method):
    from causallearn.utils.cit import CIT

    return lambda x, y, Z: CIT(np.c_[x, y, Z], method)(0, 1, range(2, 2 + Z.shape[1]))


def rate(name, draw, runs, test=ours):
    return f"{np.mean(simulate(name, runs, lambda rng: test(*draw(rng))) < 0.05):.3f}"


def has_peers():
    if not (is_installed := importlib.util.find_spec("causallearn") is not None):
        print("\nThe peers are skipped: causal-learn is not installed")
    return is_installed


def contest(options):
    peers = PEERS if options.peer_runs and has_peers() else {}
    heading("At n = 500", "", "design", "`independence`", *peers)
    for kind, table, runs in (
        ("size", designs.NULLS, options.runs),
        ("power", designs.ALTERNATIVES, options.runs * 2 // 5),
    ):
        for name, draw in table.items():
            others = (
                rate(kind + name, draw, int(share * options.peer_runs), peer(method))
                for method, share in peers.values()
            )
            row(kind, name, rate(kind + name, draw, runs), *others)


def further(n, k, pair):
    def draw(rng):
        Z = correlated(rng, n, k, 0.3)
        return *pair(Z, *rng.normal(size=(2, n)), rng), Z

    return draw


def _levels(values, count):
    return np.take(
        list("abcdefgh"),
        np.floor(count * special.ndtr(values / values.std())).astype(int).clip(max=count - 1),
    )


def _shared_spread(Z, u, e, rng):
    return np.exp(0.6 * Z[:, 0]) * u + Z[:, 1], np.exp(0.6 * Z[:, 0]) * e


def _heavy_tails(Z, u, e, rng):
    return Z[:, 0] ** 2 + rng.standard_cauchy(len(u)), np.abs(Z[:, 0]) + Z[:, 1] + rng.standard_t(
        2, len(u)
    )


def nulls(n):
    return {
        "categories on both sides": further(
            n, 2, lambda Z, u, e, _: (_levels(Z[:, 0] + u, 3), _levels(Z.sum(1) + e, 4))
        ),
        "two levels and a count": further(
            n, 2, lambda Z, u, e, rng: (Z[:, 0] + u > 0.5, rng.poisson(np.exp(np.sin(2 * Z[:, 0]))))
        ),
        "a shared spread": further(n, 2, _shared_spread),
        "heavy tails": further(n, 2, _heavy_tails),
        "post-nonlinear, 4 given": designs.post_nonlinear(4, 0, n),
        "additive, 10 given": designs.additive(10, 0, n),
    }


def sizes(options, rows=(100, 500)):
    heading("Size", "design", *(f"n = {n:,}" for n in rows))
    for name in nulls(100):
        row(name, *(rate(f"{name} {n}", nulls(n)[name], options.runs) for n in rows))


def _ring(Z, u, e, rng):
    angle = rng.uniform(0, 2 * np.pi, len(u))
    return Z[:, 0] + 1.5 * np.cos(angle) + 0.7 * u, np.abs(Z[:, 1]) + 1.5 * np.sin(angle) + 0.7 * e


# Drawn up after the method was fixed.
HELD_OUT = {
    "a ring": further(500, 2, _ring),
    "a slope whose sign follows Z": further(
        500, 3, lambda Z, u, e, _: (Z[:, 1] + u, 0.25 * np.sign(Z[:, 0]) * u + e)
    ),
    "a fast wave": further(
        500,
        2,
        lambda Z, u, e, _: (u + 0.3 * Z[:, 0], Z[:, 0] + 0.4 * np.sin(6 * (u + 0.3 * Z[:, 0])) + e),
    ),
    "a common cause of the spreads": further(
        500,
        2,
        lambda Z, u, e, rng: tuple(Z.T + np.array([u, e]) * np.exp(0.35 * rng.normal(size=len(u)))),
    ),
    "a rating and a count": further(
        500,
        2,
        lambda Z, u, e, rng: (
            np.round(Z[:, 0] + u).clip(-2, 2),
            rng.poisson(np.exp(0.5 * Z[:, 0] + 0.18 * u)),
        ),
    ),
    "a line, on 80 rows": further(80, 2, lambda Z, u, e, _: (Z[:, 0] + u, Z[:, 0] + 0.45 * u + e)),
}


def held_out(options):
    peers = list(PEERS.items())[1:] if options.peer_runs and has_peers() else []
    heading("Power on held-out designs", "design", "`independence`", *dict(peers))
    for name, draw in HELD_OUT.items():
        others = (rate(name, draw, options.peer_runs, peer(method)) for _, (method, _) in peers)
        row(name, rate(name, draw, options.runs * 2 // 5), *others)


def skeleton(X, method):
    start = time.perf_counter()
    found = pc_search(X, method)
    return found, time.perf_counter() - start


def _f1(found, truth):
    return 2 * np.sum(found & truth) / (found.sum() + truth.sum())


def graphs(options):
    if not has_peers():
        return
    heading(
        "PC at 0.01 on 600 x 10, on one thread", "test", "graphs", "F1 of the skeleton", "seconds"
    )
    methods = {"`independence`": (causal.for_causal_learn(n_jobs=1), 1), **PEERS}
    for name, (method, share) in methods.items():
        drawn = [
            designs.graph(np.random.default_rng(seed)) for seed in range(8 if share == 1 else 1)
        ]
        runs = [(*skeleton(X, method), truth) for X, truth in drawn]
        scores, seconds = np.mean(
            [(_f1(found, truth), took) for found, took, truth in runs], axis=0
        )
        row(name, len(runs), f"{scores:.2f}", f"{seconds:.2f}")


def factors(options):
    title = (
        "Factors alone: the size of single tests, and PC at 0.01 on 20 graphs of 15, ours / chisq"
    )
    heading(title, "rows", "size", "size at 0.01", "F1 of the skeleton", "seconds")
    for n in (500, 5000):

        def p_value(rng, n=n):
            X, x, y, given = designs.separated(rng, n)
            test = causal.for_pgmpy(pd.DataFrame(X), categorical=range(15))
            return test.run_test(x, y, given)[1]

        p_values, cells = simulate("factors", 2 * options.runs, p_value), []
        if has_peers():
            drawn = [designs.factor_graph(np.random.default_rng(seed), n) for seed in range(20)]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NonpModelCheckWarning)
                found = [
                    [
                        (_f1(edges, truth), took)
                        for X, truth in drawn
                        for edges, took in [skeleton(X, k)]
                    ]
                    for k in (causal.for_causal_learn(categorical=range(15)), "chisq")
                ]
            cells = [joined(each, 3) for each in np.mean(found, axis=1).T]
        row(f"{n:,}", *(f"{np.mean(p_values < level):.3f}" for level in (0.05, 0.01)), *cells)


def large_graph(options):
    if has_peers():
        X, truth = designs.graph(np.random.default_rng(0), 20_000, 15, 18)
        found, seconds = skeleton(X, causal.for_causal_learn())
        print(
            f"\nPC on 20,000 x 15: F1 {_f1(found, truth):.2f}, {seconds:.0f} s, "
            f"{peak_megabytes():.0f} MB"
        )


TABLES = {
    "held_out": held_out,
    "contest": contest,
    "sizes": sizes,
    "long": lambda o: sizes(o, (20_000,)),
    "pc": graphs,
    "factors": factors,
    "large_pc": large_graph,
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 1000, 200, "data sets for RCIT and Fisher's z; KCI gets fewer")
