"""Size and power of lack_of_fit, beside RESET, and GRPtests where it is installed.

python -m benchmarks.contest.lack_of_fit [table ...] [--runs N] [--peer-runs N]
"""

import warnings
import zlib

import numpy as np
import statsmodels.api as sm
from scipy import special, stats

from benchmarks.contest import misfit_designs as designs
from benchmarks.contest.command_line import print_tables
from benchmarks.contest.options import SERIES
from nonpmodelcheck import lack_of_fit
from parity.papers.simulation import correlated, heading, row, simulate
from parity.r_process import RError, RProcess

FAMILIES = {
    "gaussian": sm.families.Gaussian,
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}
# The rows of the result that a departure lies along. The last is the link.
COLUMNS = {
    "square": [1],
    "wave": [0],
    "step": [2],
    "product": [0, 4],
    "wrong link": [0, 2, 3],
    "logistic, square": [1],
    "logistic, product": [0, 4],
    "Poisson, hinge": [0],
}


def fitted(family, X, y):
    design = sm.add_constant(X)
    return (
        sm.OLS(y, design) if family == "gaussian" else sm.GLM(y, design, FAMILIES[family]())
    ).fit()


def check(draw, rng):
    X, y, *options = draw(rng)
    return lack_of_fit(fitted(draw.family, X, y), **dict(*options), n_jobs=1)


def reset(draw, rng):
    """Wald's test of the linear predictor's square and cube, as in statsmodels' linear_reset."""
    X, y = draw(rng)
    eta = stats.zscore(sm.add_constant(X) @ fitted(draw.family, X, y).params)
    larger = fitted(draw.family, np.c_[X, eta**2, eta**3], y)
    return larger.wald_test(np.eye(X.shape[1] + 3)[-2:], scalar=True).pvalue


_GRP = 'set.seed(1); list(p = GRPtests::GRPtest(X, Y, fam = "{}", nsplits = 1, penalize = FALSE))'


def grp_rate(r, name, draw, runs):
    rejections = 0
    for run in range(runs):
        X, y = draw(np.random.default_rng([zlib.crc32(name.encode()), run]))
        try:
            rejections += r.evaluate(_GRP.format(draw.family), X=X, Y=y)["p"][0] < 0.05
        except RError:
            continue
    return f"{rejections / runs:.2f}"


def rate(name, draw, runs, test=lambda draw, rng: check(draw, rng).p_value):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of separation, in statsmodels' own fits
        return f"{np.mean(simulate(name, runs, lambda rng: test(draw, rng)) < 0.05):.3f}"


def contest(options):
    with RProcess() as r:
        reason = r.missing("GRPtests") if options.peer_runs else "no runs were asked for"
        if reason:
            print(f"\nGRPtests is skipped: {reason}")
        _contest(options, None if reason else r)


def _contest(options, r):
    heading("At n = 400", "design", "`lack_of_fit`", "names the place", "RESET", "GRPtests")
    for name, draw in (designs.NULLS | designs.ALTERNATIVES).items():

        def once(rng, name=name, draw=draw):
            found = check(draw, rng)
            return found.p_value < 0.05, found.names.index(found.loudest) in [
                *COLUMNS.get(name, ()),
                5,
            ]

        runs = options.runs * 2 // 5
        rejects, is_named = simulate(name, runs if name in COLUMNS else options.runs, once).T
        place = f"{is_named[rejects > 0].mean():.2f}" if name in COLUMNS else ""
        peer = grp_rate(r, name, draw, options.peer_runs) if r else ""
        row(name, f"{rejects.mean():.3f}", place, rate(name, draw, runs, reset), peer)


def of_family(family, draw):
    draw.family = family
    return draw


def shifted(family, intercept, n):
    def draw(rng):
        X = correlated(rng, n, 5, 0.5)
        eta = intercept + designs.index(X)
        return X, (
            rng.poisson(np.exp(eta)) if family == "poisson" else rng.random(n) < special.expit(eta)
        ) + 0.0

    return of_family(family, draw)


def with_factors(n):
    def draw(rng):
        X, codes = correlated(rng, n, 4, 0.5), rng.choice(4, n, p=[0.5, 0.3, 0.15, 0.05])
        X = np.c_[X[:, :3], X[:, 3] > 0.5, codes[:, None] == [1, 2, 3]]
        return X, designs.index(X) + codes + (1 + codes / 2) * rng.normal(size=n)

    return of_family("gaussian", draw)


def skewed_columns(n):
    def draw(rng):
        X = np.exp(correlated(rng, n, 5, 0.5))
        return X, designs.index(X) + np.sqrt(X[:, 0]) * rng.standard_t(5, n)

    return of_family("gaussian", draw)


def dependent(name):
    def draw(rng):
        if name == "cluster":
            labels = np.arange(400) // 8
            parts = rng.normal(size=(50, 6))[labels] + rng.normal(size=(400, 6))
        else:
            labels, parts = np.arange(400), SERIES["AR(1) at 0.8"](rng, 400, 6)
        return parts[:, :5], designs.index(parts) + parts[:, 5], {name: labels}

    return of_family("gaussian", draw)


def nulls(n):
    return {
        "normal errors": designs.design("gaussian", n=n),
        "lognormal errors": designs.design(
            "gaussian", noise=lambda X, rng: rng.lognormal(size=n), n=n
        ),
        "skewed columns": skewed_columns(n),
        "factors, with unequal variances": with_factors(n),
        "logistic": designs.design("binomial", n=n),
        "rare events": shifted("binomial", -2 if n < 400 else -3.5, n),
        "overdispersed counts": designs.design(
            "poisson", noise=lambda X, rng: rng.gamma(1, 1, n), n=n
        ),
        "rare counts": shifted("poisson", -1.5 if n < 400 else -3, n),
    }


def sizes(options, rows=(50, 120, 400, 5000)):
    heading("Size", "design", *(f"n = {n:,}" for n in rows))
    for name in nulls(50):
        row(name, *(rate(f"{name} {n}", nulls(n)[name], options.runs) for n in rows))
    for name in ("cluster", "time") if 400 in rows else ():
        row(
            f"dependent errors, with `{name}=`",
            *(rate(name, dependent(name), options.runs) if n == 400 else "" for n in rows),
        )


def with_mean(family, departure, strength, n=400, warp=lambda X: X):
    def draw(rng):
        X = warp(correlated(rng, n, 5, 0.3))
        eta = designs.index(stats.zscore(X)) + strength * departure(X)
        if family == "gaussian":
            return X, eta + rng.standard_t(6, n)
        return X, (
            rng.poisson(np.exp(eta.clip(max=4)))
            if family == "poisson"
            else rng.random(n) < special.expit(eta)
        ) + 0.0

    return of_family(family, draw)


# Drawn up after the method was fixed.
HELD_OUT = {
    "a logarithm of a skewed column": with_mean(
        "gaussian", lambda X: np.log(X[:, 1]), 0.5, warp=np.exp
    ),
    "a ratio": with_mean(
        "gaussian", lambda X: X[:, 1] / X[:, 4], 0.2, warp=lambda X: np.exp(X / 2)
    ),
    "a slope that differs between two groups": with_mean(
        "gaussian", lambda X: X[:, 0] * X[:, 4], 0.6, warp=lambda X: np.c_[X[:, :4], X[:, 4] > 0]
    ),
    "a dip in a uniform column": with_mean(
        "gaussian", lambda X: np.abs(X[:, 1] - 0.4) < 0.06, -1, warp=special.ndtr
    ),
    "a cube, on 60 rows": with_mean("gaussian", lambda X: X[:, 2] ** 3, 0.5, 60),
    "logistic, a plateau": with_mean("binomial", lambda X: X[:, 1].clip(max=0), 2.5),
    "Poisson, a rating taken as a line": with_mean(
        "poisson",
        lambda X: X[:, 1] == 3,
        0.5,
        warp=lambda X: np.c_[X[:, :1], np.floor(5 * special.ndtr(X[:, 1])), X[:, 2:]],
    ),
    "a product of three, on 2,000 rows": with_mean(
        "gaussian", lambda X: X[:, 0] * X[:, 1] * X[:, 4], 0.2, 2000
    ),
}


def held_out(options):
    heading("Power on held-out designs", "design", "`lack_of_fit`", "RESET")
    for name, draw in HELD_OUT.items():
        row(
            name,
            rate(name, draw, options.runs * 2 // 5),
            rate(name, draw, options.runs * 2 // 5, reset),
        )


TABLES = {
    "held_out": held_out,
    "contest": contest,
    "sizes": sizes,
    "long": lambda options: sizes(options, (100_000,)),
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 1000, 25, "data sets for GRPtests")
