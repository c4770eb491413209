"""The warnings of a test of independence, or of a whole search."""

import numpy as np

from .._engine.diagnostics import warn_about_stiffness
from .._engine.holes import filled
from .._engine.multiscale import FULLY, NEARLY
from .._engine.row_order import depend_in_order, warn_about_dependent_rows
from .._inputs.interpolated import warn_if_interpolated
from .._inputs.schema import listing
from .._support.warnings import CollinearityWarning, ConstantColumnWarning, DataWarning, warn
from .reading import Variables
from .table import Dependence


def warn_about_made_up_rows(variables: Variables, sides: list[list[int]]) -> bool:
    """Whether it did."""
    schema, values = variables.schema, variables.values
    return any(
        warn_if_interpolated(values, schema.level_counts(), values[:, j], schema.name(j))
        for j, *others in sides
        if not others
    )


def warn_if_untested(variables: Variables, sides: list[list[int]], found: Dependence) -> None:
    table, schema, outcome = variables.table, variables.schema, found.outcome
    constant = [side for side in sides if all(len(np.unique(table.x[:, j])) == 1 for j in side)]
    if constant:
        names = listing(schema.name(j) for side in constant for j in side)
        warn(f"the column(s) {names} are constant, so the p-value is 1", ConstantColumnWarning)
    elif not outcome.rows:
        warn("too few rows are left beside the missing cells, so the p-value is 1", DataWarning)
    elif outcome.redundancy >= NEARLY:
        is_whole = outcome.redundancy == FULLY
        warn(
            f"{schema.name(found.redundant)} is {'' if is_whole else 'nearly '}a function of "
            + (listing((schema.name(j) for j in sorted(set(outcome.sources))), 6) or "Z")
            + (", so the p-value is 1" if is_whole else ", so little of it is left to test"),
            CollinearityWarning,
        )


def rows_depend(variables: Variables, found: Dependence) -> bool:
    """The test must have been made in detail."""
    table, schema, outcome = variables.table, variables.schema, found.outcome
    order = np.argsort(variables.rows)
    order = order[~np.isnan(outcome.residuals[order] + table.x[order, found.response])]
    labels = np.take(table.clusters, order).tolist() if table.clusters else []
    others = [j for j in range(schema.width) if j != found.response]
    levels = [table.levels[j] for j in others]
    x = filled(np.asfortranarray(table.x[np.ix_(order, others)]), levels)[0][:, : len(others)]
    y = table.x[order, found.response]
    return depend_in_order(outcome.residuals[order], x, levels, y, labels)


def diagnose(variables: Variables, sides: list[list[int]], found: Dependence) -> None:
    warn_about_made_up_rows(variables, sides)
    warn_if_untested(variables, sides, found)
    if found.outcome.kind and rows_depend(variables, found):
        warn_about_dependent_rows(
            bool(variables.table.clusters), "In a time series, add the previous rows' values to Z"
        )
    elif found.outcome.kind and found.outcome.too_stiff:
        warn_about_stiffness()
