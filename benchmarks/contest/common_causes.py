"""Size and power where y and the tested column share a rule or a ridge of the other columns.

python -m benchmarks.contest.common_causes [table ...] [--runs N]

Tables of more than 4,000 rows, and all powers, get half of the runs.
"""

import numpy as np

from benchmarks.contest.cause_designs import CAUSES, FURTHER_CAUSES, VARIANTS, shared
from benchmarks.contest.command_line import print_tables
from benchmarks.contest.silent import outcome
from benchmarks.contest.small_tables import shared_curves
from nonpmodelcheck import independence, select
from parity.papers.simulation import heading, row, simulate


def is_selected(X, y, options):
    """Like `outcome`, with 0 in place of a p-value if the column is taken."""
    result = select(X, y, n_jobs=1, **options)
    return 1 not in result.selected, bool(result.warnings)


def is_dependent(X, y, _):
    result = independence(X[:, 1], y, np.delete(X, 1, axis=1), n_jobs=1)
    return result.p_value, bool(result.warnings)


def rates(name, draw, runs, ask=outcome):
    """Of all rejections, and of those with no warning."""
    p, warned = simulate(name, runs, lambda rng: ask(*draw(rng))).T
    return np.mean(p < 0.05), np.mean((p < 0.05) & (warned == 0))


def table(title, causes, columns, runs, shown=1):
    """A column is the rows, and the other arguments of `shared`, with the question to `ask`."""
    heading(title, "cause", *columns)
    for name, cause in causes.items():
        cells = []
        for n, given in columns.values():
            options = {key: each for key, each in given.items() if key != "ask"}
            count = runs // 2 if n > 4000 or "strength" in given else runs
            found = rates(name, shared(cause, n, **options), count, given.get("ask", outcome))
            cells.append(" / ".join(f"{rate:.3f}" for rate in found[:shown]))
        row(name, *cells)


def by_rows(*rows, **options):
    return {f"n = {n:,}": (n, options) for n in rows}


def variants(options):
    columns = {name: (500, {"variant": name}) for name in VARIANTS}
    table("Size on 500 rows", CAUSES, columns, options.runs)


def long_variants(options):
    def any_cause(rng, z):
        return list(CAUSES.values())[rng.integers(len(CAUSES))](rng, z)

    columns = {name: (5000, {"variant": name}) for name in VARIANTS}
    table("Size on 5,000 rows", {"any of them": any_cause}, columns, options.runs)


def questions(options):
    asked = {"`select`": is_selected, "`independence`": is_dependent}
    columns = {name: (500, {"ask": ask}) for name, ask in asked.items()}
    table("The column is taken, on 500 rows", CAUSES, columns, options.runs)


def weighted(draw):
    def with_weights(rng):
        X, y, _ = draw(rng)
        return X, y, {"weights": rng.lognormal(0, 0.5, len(y))}

    return with_weights


def curves(options):
    rows = (60, 99, 100, 200)
    heading("Silent size: no weights / weights", "design", *(f"n = {n}" for n in rows))
    for name in shared_curves(0):
        pairs = ((draw, weighted(draw)) for draw in (shared_curves(n)[name] for n in rows))
        row(
            name,
            *(" / ".join(f"{rates(name, d, options.runs)[1]:.3f}" for d in pair) for pair in pairs),
        )


SILENT = "Size: all / with no warning"
TABLES = {
    "size": lambda o: table("Size", CAUSES, by_rows(300, 2000, 30_000), o.runs),
    "variants": variants,
    "long_variants": long_variants,
    "short": lambda o: table(SILENT, CAUSES, by_rows(60, 100, 200), o.runs, 2),
    "curves": curves,
    "power": lambda o: table("Power", CAUSES, by_rows(500, 10_000, strength=3.5), o.runs),
    "questions": questions,
    "further": lambda o: table(SILENT, FURTHER_CAUSES, by_rows(500, 5000), o.runs, 2),
}


if __name__ == "__main__":
    print_tables(__doc__, TABLES, 400)
