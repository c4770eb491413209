"""Size and power of lack_of_fit for each kind of model, through its own library.

python -m benchmarks.contest.models [table ...] [--runs N]
"""

import functools
import warnings

import numpy as np
from scipy import optimize, stats

from benchmarks.contest.command_line import print_tables
from benchmarks.contest.model_designs import COLUMNS, KINDS, TERMS, fitted, frame_of
from nonpmodelcheck import lack_of_fit
from parity.papers.simulation import heading, row, simulate


def check(name, rng, term="square", strength=0.0):
    kind = KINDS[name]
    frame = frame_of(kind, rng, term, strength)
    return lack_of_fit(fitted(kind, frame), **kind.arguments(frame), n_jobs=1)


def found_by_wald(errors):
    """The coefficient that a Wald test at 0.05 finds 99 times in 100, at these errors."""

    def power(strength):
        return np.mean(stats.norm.cdf(strength / errors - stats.norm.ppf(0.975)))

    return optimize.brentq(lambda strength: power(strength) - 0.99, 0, 10 * errors.max())


@functools.cache
def strength_of(name, term):
    """The standard errors depend on the strength, so it is found in two rounds."""
    kind, rng, strength = KINDS[name], np.random.default_rng(0), 0.0
    for count in (3, 30):
        frames = (frame_of(kind, rng, term, strength) for _ in range(count))
        errors = np.array([kind.error(fitted(kind, each, [*COLUMNS, "term"])) for each in frames])
        strength = found_by_wald(errors[np.isfinite(errors)])
    return strength


def rates(name, runs, *departure):
    """Of rejections, and of calls that warn."""

    def outcome(rng):
        found = check(name, rng, *departure)
        return found.p_value < 0.05, bool(found.warnings)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the libraries' own, in every thread
        return simulate(name, runs, outcome).mean(axis=0)


def kinds(options, names=KINDS):
    heading("Each kind of model", "model", "size", "calls that warn", *(f"a {k}" for k in TERMS))
    for name in names:
        powers = [rates(name, options.runs // 2, k, strength_of(name, k))[0] for k in TERMS]
        row(name, *(f"{rate:.3f}" for rate in (*rates(name, options.runs), *powers)))


if __name__ == "__main__":
    print_tables(__doc__, {"kinds": kinds}, 400)
