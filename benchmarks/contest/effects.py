"""Coverage and width of effects' bounds, tests of a least effect, and three columns together.

python -m benchmarks.contest.effects [table ...] [--runs N] [--peer-runs N]

A width is the mean, as a share of 1.5 times the range that holds 95% of the estimates, plus 10 / n.
"""

import contextlib
import io
import time
import warnings

import numpy as np
from sklearn.linear_model import LinearRegression

from benchmarks.contest import effect_peers, large_tables, selection
from benchmarks.contest.command_line import print_tables
from benchmarks.contest.effect_designs import (
    AT_THE_LEAST,
    DESIGNS,
    FURTHER_DESIGNS,
    MISFITS,
    TRIPLES,
    of_size,
    three_together,
    true_misfit,
    truth,
)
from nonpmodelcheck import NonpModelCheckWarning, independence, lack_of_fit, select, significance
from parity.papers.simulation import heading, joined, row, simulate

LEAST = 0.01


def bounded(design, n, least=0.0):
    """Draws a table, and gives the effect, its bounds and the p-value."""

    def once(rng):
        X, y, options = design.draw(rng, n)
        found = significance(X, y, 0, **options, min_effect=least, n_jobs=1)
        return found.effects[0], *found.effect_bounds[0], found.p_values[0]

    return once


def judged(found, true, n):
    """The coverage and the width, of rows that start with an estimate and its bounds."""
    estimates, lower, upper = found.T[:3]
    allowed = 1.5 * np.ptp(np.quantile(estimates, [0.025, 0.975])) + 10 / n
    return np.mean((lower <= true) & (true <= upper)), np.mean(upper - lower) / allowed


def coverage(designs, runs, rows=(400, 5000)):
    title = "Coverage / width / size, with the truth as the least effect"
    heading(title, "design", "truth", *(f"n = {n:,}" for n in rows))
    for name, design in designs.items():
        true, cells = truth(design), []
        for n in rows:
            found = simulate(name, runs, bounded(design, n, true))
            covered, width = judged(found, true, n)
            cells.append(f"{covered:.3f} / {width:.2f} / {np.mean(found[:, 3] < 0.05):.3f}")
        row(name, f"{true:.3f}", *cells)


def checked(design, n, least=0.0):
    """The same for a linear model: of its first row, and then of the whole."""

    def once(rng):
        X, y, options = design.draw(rng, n)
        model = LinearRegression().fit(X, y, options.get("weights"))
        found = lack_of_fit(model, X, y, **options, min_effect=least, n_jobs=1)
        first = found.effects[0], *found.effect_bounds[0]
        return *first, found.gain, *found.gain_bounds, found.p_value

    return once


def misfits(options, rows=(400, 5000)):
    columns = [f"{part}, n = {n:,}" for n in rows for part in ("its row", "gain")]
    heading("A linear model: coverage / width", "misfit", "truth", *columns, "size")
    for name, (design, of_row) in MISFITS.items():
        true, cells, sizes = true_misfit(design), [], []
        for n in rows:
            found = simulate(name, options.runs, checked(design, n, true))
            cells.append(joined(judged(found, of_row * true, n), 2))
            cells.append(joined(judged(found[:, 3:], true, n), 2))
            sizes.append(np.mean(found[:, -1] < 0.05))
        row(name, f"{true:.3f}", *cells, joined(sizes, 3))


def least(options, n=10_000):
    title = f"Rejections of an effect of at most {LEAST}, on {n:,} rows"
    heading(title, "design", "at that effect", "at twice that")
    for name, family in AT_THE_LEAST.items():
        found = [
            simulate(name, options.runs, bounded(of_size(family, k * LEAST), n, LEAST))
            for k in (1, 2)
        ]
        row(name, *(f"{np.mean(each[:, 3] < 0.05):.3f}" for each in found))


def finds_three(name, columns):
    """Whether each of the four questions does."""

    def once(rng):
        X, y, options = three_together(name, rng, columns)
        model = LinearRegression().fit(X, y)
        return (
            significance(X, y, 0, **options, n_jobs=1).p_values[0] < 1e-3,
            {0, 1, 2} <= set(select(X, y, **options, n_jobs=1).selected),
            lack_of_fit(model, X, y, **options, n_jobs=1).p_value < 1e-3,
            independence(
                0, columns, range(1, columns), data=np.c_[X, y], **options, n_jobs=1
            ).p_value
            < 1e-3,
        )

    return once


def triples(options):
    questions = "`significance`", "`select`", "`lack_of_fit`", "`independence`"
    heading("Three columns that explain a fifth, in 1,600 rows", "design", "columns", *questions)
    for name in TRIPLES:
        for columns, runs in ((20, options.runs), (64, options.runs // 20)):
            found = simulate(name, runs, finds_three(name, columns)).mean(axis=0)
            row(name, columns, *(f"{rate:.2f}" for rate in found))


REAL = [
    ("ggplot2", "diamonds", "price", []),
    ("modeldata", "ames", "Sale_Price", []),
    ("nycflights13", "flights", "arr_delay", ["tailnum", "time_hour"]),
]


def real(_, least=0.005, forest_rows=10_000):
    heading(
        "`select`: columns / seconds / a forest's R^2", "table", "default", f"`min_effect={least}`"
    )
    for table in REAL:
        X, y = large_tables.real_table(*table)
        rows, cells = np.random.default_rng(0).permutation(len(y))[:forest_rows], []
        for each in (0, least):
            start = time.perf_counter()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NonpModelCheckWarning)
                chosen = select(X, y, min_effect=each).selected
            seconds = time.perf_counter() - start
            score = selection.forest_score(X.iloc[rows], y.iloc[rows], chosen)
            cells.append(f"{len(chosen)} / {seconds:.1f} / {score:.3f}")
        row(table[1], *cells)


def peers(options, n=1000):
    methods = {"`significance`": effect_peers.ours, **effect_peers.installed()}
    heading(f"On {n:,} rows: coverage / width / power / seconds", "design", *methods)
    for name in effect_peers.DESIGNS:
        design, cells = DESIGNS[name], []
        for method in methods.values():
            start = time.process_time()
            with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
                warnings.simplefilter("ignore")
                # One after another, as vimpy shares one generator.
                tables = (
                    design.draw(np.random.default_rng(k), n) for k in range(options.peer_runs)
                )
                lower, upper, p = np.transpose([method(X, y) for X, y, _ in tables])
            seconds = (time.process_time() - start) / options.peer_runs
            covered = np.mean((lower <= truth(design)) & (truth(design) <= upper))
            cells.append(
                f"{covered:.2f} / {np.mean(upper - lower):.3f} / {np.mean(p < 0.05):.2f} / "
                f"{seconds:.2g}"
            )
        row(name, *cells)


TABLES = {
    "coverage": lambda options: coverage(DESIGNS, options.runs),
    "further": lambda options: coverage(FURTHER_DESIGNS, options.runs),
    "misfits": misfits,
    "least": least,
    "real": real,
    "triples": triples,
    "peers": peers,
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 400, 40, "data sets per cell beside the peers")
