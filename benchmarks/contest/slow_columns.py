"""Size and power for steps, trends and panels.

python -m benchmarks.contest.slow_columns [table ...] [--runs N]
"""

import numpy as np
import statsmodels.api as sm

from benchmarks.contest import slow_designs as designs
from benchmarks.contest.command_line import print_tables
from nonpmodelcheck import lack_of_fit, significance
from parity.papers.simulation import heading, row, simulate

SWITCHES = ["step", "pulse", "ramp", "switches"]
SLOW_REGRESSORS = ["a line in time", "a random walk", "AR(1) at 0.9"]
ROWS = (60, 200, 2000)


def p_value(X, y, options):
    return significance(X, y, 1, **options, n_jobs=1).p_values[0]


def misfit(frame):
    fit = sm.OLS(frame.y.to_numpy(), sm.add_constant(frame.x.to_numpy())).fit()
    return lack_of_fit(fit, time=np.arange(len(frame)), n_jobs=1)


def one_of(names, rng):
    return list(names)[rng.integers(len(names))]


def _share(name, runs, once):
    return " / ".join(f"{each:.3f}" for each in np.ravel(simulate(name, runs, once).mean(axis=0)))


def _of_interventions(shapes, errors, n, runs, strength=0.0):
    def rejects(rng):
        draw = designs.intervention(one_of(shapes, rng), one_of(errors, rng), n, strength)
        return p_value(*draw(rng)) < 0.05

    return _share(f"{shapes} {errors}", runs, rejects)


def shapes(options):
    heading("Size, with errors of any kind", "column", *(f"n = {n:,}" for n in ROWS))
    for shape in designs.SHAPES:
        row(shape, *(_of_interventions([shape], [*designs.ERRORS], n, options.runs) for n in ROWS))


def errors(options):
    heading("By the errors", "errors", "size, n = 60", "n = 200", "power for a step of 4, n = 200")
    for name in designs.ERRORS:
        sizes = (_of_interventions(SWITCHES, [name], n, options.runs) for n in ROWS[:2])
        row(name, *sizes, _of_interventions(["step"], [name], 200, 2 * options.runs // 5, 4))


def _of_trends(regressor, errors, n, runs, bend=0.0):
    def outcome(rng):
        found = misfit(designs.trend(regressor, one_of(errors, rng), n, bend)(rng))
        return found.p_value < 0.05, bool(found.warnings)

    return _share(f"{regressor} {errors}", runs, outcome)


def trends(options):
    heading("lack_of_fit: size / calls that warn", "regressor", *(f"n = {n:,}" for n in ROWS))
    for name in SLOW_REGRESSORS:
        row(name, *(_of_trends(name, [*designs.ERRORS], n, options.runs) for n in ROWS))
    heading("A line in time, on 200 rows", "errors", "right", "a parabola of 1")
    for name in designs.ERRORS:
        runs = {0: options.runs, 1: 2 * options.runs // 5}
        row(name, *(_of_trends("a line in time", [name], 200, runs[k], k) for k in runs))


def panels(options):
    heading("Panels: ours / clustered t", "column", "units", "time=", "size", "power")
    for name in designs.WITHIN:
        for units, timed in ((40, False), (100, True)):
            cells = []
            for strength, runs in ((0, options.runs), (3.5, 2 * options.runs // 5)):
                draw = designs.panel(name, units, 8, strength, timed)

                def rejects(rng, draw=draw):
                    table = draw(rng)
                    return p_value(*table) < 0.05, designs.clustered_t(*table) < 0.05

                cells.append(_share(name, runs, rejects))
            row(name, units, "yes" if timed else "no", *cells)


if __name__ == "__main__":
    tables = {each.__name__: each for each in (shapes, errors, trends, panels)}
    print_tables(__doc__, tables, 1000)
