"""The warnings that say why a p-value may not be trusted."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._inputs.schema import listing
from .._support.results import show_p_value
from .._support.types import Floats
from .._support.warnings import (
    SKEWNESS,
    BasisWarning,
    CollinearityWarning,
    ConstantColumnWarning,
    DataWarning,
    ReliabilityWarning,
    warn,
)
from .additive import FEWEST_MOVERS
from .holes import filled
from .multiscale import FEW_MOVERS, FEW_PERIODS, FULLY, LARGELY, NEARLY, Outcome
from .row_order import depend_in_order, describes_units, units_differ, warn_about_dependent_rows
from .sample import Sample

# The level at which a p-value is commonly read as a finding.
USUAL_LEVEL = 0.05
# Skewness matters if it multiplies a finding's p-value by the factor, and lifts it above the level.
_SKEWNESS_MATTERS = ((2, 0.02), (10, 1e-5))
# A p-value that nobody would call marginal.
_STILL_CLEAR = 0.02
# The L-skewness beyond which errors have a long tail; that of an exponential is 1/3. On few rows,
# symmetric errors reach the second over the root of their number.
_SKEWED, _SKEWED_BY_CHANCE = 0.19, 1.5
# A slope of so many standard errors reads as a finding, whatever its p-value. Three come by
# chance in a tenth of the tables whose columns describe 40 clusters.
_CLEAR_SLOPE = 4
# A factor cycles if this share of its rows has the level that mostly follows the one before. That
# allows for missing rows.
_IN_TURN = 0.75
_DEGREES = {LARGELY: "largely ", NEARLY: "nearly ", FULLY: ""}


def diagnose(
    sample: Sample,
    names: Sequence[str],
    outcomes: Sequence[Outcome],
    model: Sequence[int],
    residuals: Floats,
    threads: int,
    base: int,
    are_white: bool = False,
) -> bool:
    """`residuals` are those of y on the columns of the `model`, times the roots of the weights.
    They `are_white` if their own memory was taken out of them. Says whether they have a long
    tail."""
    tests = sample.tests
    y = tests.y * np.sqrt(tests.weights) if len(tests.weights) else tests.y
    is_amount = not tests.classes and bool(
        ((tests.y > tests.y.min()) & (tests.y < tests.y.max())).any()
    )
    if (is_amount or not (tests.classes or len(tests.weights))) and (
        wild := _core.wild_rows(residuals, y)
    ):
        _warn_about_wild_rows(sample, sample.rows[wild].tolist(), base)
    if starved := [name for name, each in zip(names, outcomes, strict=True) if not each.rows]:
        warn(
            f"too few rows are left to test the values of {listing(starved, 10)}, beside the "
            "missing cells of the columns that they depend on. Drop the emptiest columns",
            DataWarning,
        )
    if lone := [
        name for name, each in zip(names, outcomes, strict=True) if each.caveat == FEW_MOVERS
    ]:
        warn(
            f"{listing(lone, 10)} varies within fewer than {FEWEST_MOVERS} clusters, so the test "
            "has hardly any power, and the errors are too small. With time=, and up to 100 units, "
            "it is judged by the errors' memory",
            ReliabilityWarning,
        )
    if shared := [k for k, each in zip(names, outcomes, strict=True) if each.caveat == FEW_PERIODS]:
        warn(
            f"{listing(shared, 10)} moves in all units at once, and there are too few periods to "
            "tell its effect from any shock that the units share. The p-value holds only if there "
            "is none; add units that it does not reach",
            ReliabilityWarning,
        )
    _warn_about_steep_slopes(sample, names, outcomes)
    if not are_white and _rows_depend(sample, model, residuals, threads):
        warn_about_dependent_rows(
            bool(tests.clusters),
            "The past is held fixed already"
            if tests.past
            else "If they are a time series, pass their order as time=",
        )
    elif any(outcome.too_stiff for outcome in outcomes):
        warn_about_stiffness()
    # The errors of a binary y are skewed too, but they have no long tail.
    is_skewed = abs(_core.l_skewness(residuals)) > max(_SKEWED, _SKEWED_BY_CHANCE / len(y) ** 0.5)
    if has_long_tail := is_skewed and is_amount:
        warn_about_skewness(names, outcomes)
    return has_long_tail


def _warn_about_steep_slopes(
    sample: Sample, names: Sequence[str], outcomes: Sequence[Outcome]
) -> None:
    """An error may itself be so unsure that no multiple of it is a finding."""
    if steep := [
        name
        for name, each in zip(names, outcomes, strict=True)
        if (sample.tests.clusters or name in sample.provenance.get("slow", ()))
        and each.p_value > USUAL_LEVEL
        and not each.caveat
        and any(abs(own.slope) > _CLEAR_SLOPE * own.slope_error for own in each.effects)
    ]:
        reason = (
            "a few clusters carry most of the column's variation"
            if sample.tests.clusters
            else "the series is too short to say how long its errors last"
        )
        warn(
            f"the slope of {listing(steep, 10)} is over {_CLEAR_SLOPE} times its error, and yet "
            f"its p-value is large. That happens where {reason}: the error is then itself unsure, "
            "and the test has little power. An effect is neither shown nor ruled out",
            ReliabilityWarning,
        )


def warn_about_stiffness() -> None:
    warn(
        "the residuals vary along some columns more finely than the null fit can follow, so the "
        "p-values may be too small: read the effects beside them. If rows that are close in those "
        "columns depend on each other, pass their units as cluster=",
        BasisWarning,
    )


def _rows_depend(sample: Sample, model: Sequence[int], residuals: Floats, threads: int) -> bool:
    tests = sample.tests
    is_in_order = (tests.past and not tests.clusters) or (sample.rows[1:] > sample.rows[:-1]).all()
    order = slice(None) if is_in_order else np.argsort(sample.rows)
    width, y = sample.schema.width, tests.y[order]
    x = filled(np.asfortranarray(tests.x[order, :width]), tests.levels[:width])[0][:, :width]
    if tests.classes:  # numbered as they come, so that rows sorted by class are seen to be
        _, firsts, labels_of_y = np.unique(y, return_index=True, return_inverse=True)
        y = firsts[labels_of_y].astype(np.float64)
    labels = np.array(tests.clusters)[order].tolist() if tests.clusters else []
    # If the weights depend on y, it is the errors times the weights whose mean is 0.
    roots = np.sqrt(tests.weights) if len(tests.weights) else 1.0
    if depend_in_order((residuals * roots)[order], x, tests.levels[:width], y, labels):
        return True
    of_units = [j for j in model if not tests.levels[j] and describes_units(x[:, j])]
    if labels or tests.past or not of_units:
        return False
    # A curve along a column that describes units can pass through each unit's own error. So such
    # columns get a parabola in its place, and the units' means are compared.
    others = [j for j in model if j not in of_units]
    left = (tests.residuals(others, threads) * roots)[order]
    z = x[:, of_units] - x[:, of_units].mean(axis=0)
    return units_differ(left, z / z.std(axis=0))


def _warn_about_wild_rows(sample: Sample, rows: list[int], base: int) -> None:
    data, named = sample.data, []
    for row in rows:
        position = row if data.kept is None else int(np.flatnonzero(data.kept)[row])
        label = position if data.index is None else data.index[row]
        if isinstance(data.index, np.ndarray):  # positions, in a larger table
            position = label
        also = "" if str(label) == str(position) else f", labelled {label}"
        named.append(f"{data.y[row]:g} in row {position + base}{also}")
    warn(
        f"{data.response} has wild values that hold most of its unexplained variance, and can hide "
        f"every effect: {listing(named, 5, '; ')}. If they are errors or codes for a missing "
        "value, drop those rows. If they are real, test its logarithm or its ranks",
        ReliabilityWarning,
    )


def warn_about_skewness(names: Sequence[str], outcomes: Sequence[Outcome]) -> None:
    doubted = [
        f"{name} {show_p_value(allowed, 2)}"
        for name, outcome in zip(names, outcomes, strict=True)
        if outcome.p_value < USUAL_LEVEL
        and (allowed := math.exp(outcome.skewed_log_p))
        > min(max(factor * outcome.p_value, level) for factor, level in _SKEWNESS_MATTERS)
    ]
    if doubted:
        warn(
            "the errors are skewed, and a few large ones weigh on the test, so some p-values may "
            f"be far too small. Go by these, which allow for the skewness: {listing(doubted, 10)}",
            ReliabilityWarning,
            SKEWNESS,
        )


def _cycles(sample: Sample, column: int) -> bool:
    """Whether a factor of rows in time goes round its levels in order, as the month does."""
    tests = sample.tests
    if not tests.past or (count := tests.levels[column]) <= 2:
        return False
    pairs = tests.x[:-1, column] + 1j * tests.x[1:, column]
    pairs = pairs[np.diff(tests.clusters) == 0] if tests.clusters else pairs
    moves, sizes = np.unique(pairs[pairs == pairs], return_counts=True)
    commonest = np.argsort(-sizes)[:count]
    turns = moves[commonest]
    return bool(
        len(set(turns.real)) == len(set(turns.imag)) == count
        and (turns.real != turns.imag).all()
        and sizes[commonest].min() > 1
        and sizes[commonest].sum() >= _IN_TURN * sizes.sum()
    )


def warn_about_redundancy(
    sample: Sample, names: list[str], tested: list[list[int]], outcomes: list[Outcome]
) -> None:
    constant, reasons, seasons = [], [], []
    for name, columns, outcome in zip(names, tested, outcomes, strict=True):
        # A column that is only largely determined needs no excuse if it was found all the same.
        is_doubtful = outcome.redundancy > LARGELY or (
            outcome.redundancy and outcome.p_value > _STILL_CLEAR
        )
        if outcome.redundancy == FULLY or (is_doubtful and not sample.is_persistent(outcome)):
            sources = sample.names_of(outcome.sources)
            reasons.append(
                f"{name} is {_DEGREES[outcome.redundancy]}a function of "
                + (listing(sources, 6) or "the other columns")
                + (", so its p-value is 1" if outcome.redundancy == FULLY else "")
            )
        elif not outcome.kind and all(len(np.unique(sample.tests.x[:, j])) == 1 for j in columns):
            constant.append(name)
        elif outcome.p_value > _STILL_CLEAR and any(_cycles(sample, j) for j in columns):
            seasons.append(name)
    if seasons:
        warn(
            f"the levels of {listing(seasons, 10)} come round in a fixed order, and time= holds "
            "such a season fixed as part of the past. So the p-value does not say whether there "
            "is one. For that, test the changes of the response from step to step, without time=",
            CollinearityWarning,
        )
    if constant:
        warn(
            f"the tested column(s) {listing(constant)} are constant, so the p-value is 1",
            ConstantColumnWarning,
        )
    if reasons:
        warn(
            f"some columns determine one another, or nearly: {listing(reasons, 10, '; ')}. Such a "
            "column has little or nothing to add to the others, whatever its own effect. Drop one "
            "of them, or test them together with groups=",
            CollinearityWarning,
        )
