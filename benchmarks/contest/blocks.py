"""Size, power and coverage of tests in 20 small blocks, beside the test in memory.

python -m benchmarks.contest.blocks [table ...] [--runs N]
"""

import dask.dataframe as dd
import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.linear_model import LinearRegression

from benchmarks.contest import cause_designs, designs, effect_designs, hard_nulls, misfit_designs
from benchmarks.contest.command_line import print_tables
from nonpmodelcheck import lack_of_fit, select, significance
from parity.papers.simulation import heading, row, simulate

BLOCKS, BLOCK_ROWS = 20, 200
ROWS = BLOCKS * BLOCK_ROWS


def in_blocks(X, y, options=None):
    """The arguments of a call on a dask frame. Options with a value per row become columns."""
    options = dict(options or {})
    own = {name: options.pop(name) for name in ("cluster", "weights") if name in options}
    frame = dd.from_pandas(pd.DataFrame(X).add_prefix("x").assign(y=y, **own), 1)
    size = -(-len(y) // BLOCKS)
    return options | {name: name for name in own} | {"X": frame, "Y": "y", "block_rows": size}


def found_in(design, column=1):
    return lambda rng: significance(columns=column, n_jobs=1, **in_blocks(*design(rng)))


def sorted_by_y(design):
    def draw(rng):
        X, y = design(rng)
        return X[np.argsort(y)], np.sort(y)

    return draw


def rare_events(rate, n=ROWS):
    return designs.drawn(lambda rng, x: rng.random(n) < expit(np.log(rate) - 0.5 + x[0]), n, 0.5)


NULLS = designs.nulls(ROWS) | {
    "sorted by y": sorted_by_y(designs.nulls(ROWS)["square of a correlate"]),
    "800 clusters of 5": hard_nulls.clustered(ROWS // 5, 5, 0.5),
    "160 clusters of 25": hard_nulls.clustered(ROWS // 25, 25, 0.5),
    "events in 2% of the rows": rare_events(0.02),
    "events in 0.5% of the rows": rare_events(0.005),
}
CAUSES = {name: cause_designs.shared(own, ROWS) for name, own in cause_designs.CAUSES.items()}
# With the share of the rows on which the test in memory is run.
ALTERNATIVES = {
    "a line": (designs.alternative(lambda x: x[1], 4.5, ROWS), 2),
    "a line, correlated": (designs.alternative(lambda x: x[1], 6, ROWS, rho=0.6), 2),
    "a square": (designs.alternative(lambda x: x[1] ** 2, 8, ROWS), 5),
    "a wave": (designs.alternative(lambda x: np.sin(3 * x[1]), 9, ROWS), 5),
    "a product": (designs.alternative(lambda x: x[1] * x[3], 9, ROWS), 5),
}
# The true slope of each, where it has one.
SLOPES = {"none": 0, "a faint line": 0.1, "a line": 0.3, "a strong line": 1.3} | {
    "a faint square": 0,
    "a wave": 1.5 * np.exp(-4.5),
    "a line and two products": 0.3,
    "six levels": None,
    "binary y, strong": None,
    "clusters, faint": 0.2,
}


def rejects(design):
    return lambda rng: found_in(design)(rng).p_values[0] < 0.05


def sizes(title, nulls, runs):
    heading(title, "design", "size")
    for name, design in nulls.items():
        row(name, f"{simulate(name, runs, rejects(design)).mean():.3f}")


def power(options):
    heading("Power", "effect", "in blocks", "in memory", "on rows")
    for name, (design, parts) in ALTERNATIVES.items():

        def once(rng, design=design, rows=ROWS // parts):
            X, y = design(rng)
            whole = significance(columns=1, n_jobs=1, **in_blocks(X, y))
            return (
                np.r_[whole.p_values, significance(X[:rows], y[:rows], 1, n_jobs=1).p_values] < 0.05
            )

        rates = simulate(name, options.runs, once).mean(axis=0)
        row(name, *(f"{rate:.3f}" for rate in rates), f"{ROWS // parts:,}")


def coverage(options):
    heading("Coverage of 95% bounds", "design", "effect", "slope")
    for name, slope in SLOPES.items():
        design = effect_designs.DESIGNS[name]
        true = effect_designs.truth(design)

        def once(rng, design=design, true=true, slope=slope):
            found = found_in(lambda rng: design.draw(rng, ROWS), 0)(rng)
            lower, upper = found.effect_bounds[0]
            error = abs(found.slopes[0] - (slope or 0))
            return lower <= true <= upper, error <= 1.96 * found.slope_errors[0]

        effects, slopes = simulate(name, options.runs, once).mean(axis=0)
        row(name, f"{effects:.3f}", "" if slope is None else f"{slopes:.3f}")


def checked(design):
    def once(rng):
        X, y = design(rng)
        return lack_of_fit(LinearRegression().fit(X, y), n_jobs=1, **in_blocks(X, y)).p_value < 0.05

    return once


def selected(rng):
    """Whether a line and a product are found among six columns, and the false share."""
    X = rng.normal(size=(ROWS, 6))
    y = 0.1 * X[:, 0] + 0.5 * X[:, 1] * X[:, 2] + rng.normal(size=ROWS)
    found = set(select(n_jobs=1, **in_blocks(X, y)).selected.tolist())
    return {0, 1, 2} <= found, len(found - {0, 1, 2}) / max(1, len(found))


def other_calls(options):
    heading("lack_of_fit and select", "design", "rate")
    for name, design in {
        "a right line": misfit_designs.design("gaussian", n=ROWS),
        "a right line, lognormal errors": misfit_designs.design(
            "gaussian", noise=lambda X, rng: rng.lognormal(size=len(X)), n=ROWS
        ),
        "a missed square": misfit_designs.design("gaussian", lambda X: X[:, 1] ** 2, 10, n=ROWS),
    }.items():
        row(f"{name} is rejected", f"{simulate(name, options.runs, checked(design)).mean():.3f}")
    found, false = simulate("select", options.runs, selected).mean(axis=0)
    row("select finds a faint line and a product", f"{found:.3f}")
    row("its share of false selections", f"{false:.3f}")


TABLES = {
    "size": lambda options: sizes("Size", NULLS, options.runs),
    "causes": lambda options: sizes("Size beside a common cause", CAUSES, options.runs),
    "power": power,
    "coverage": coverage,
    "others": other_calls,
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 200)
