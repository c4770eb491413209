"""Testing whether two variables are independent, given others."""

from .. import _inputs
from .._engine.multiscale import KINDS, MultiscaleTests
from .._engine.views import View, views_of
from .._inputs.columns import split
from .._inputs.schema import Schema
from .._support import arguments
from .._support.types import Columns, CopiesPolicy, KeepingPolicy, TableLike
from .diagnostics import diagnose
from .reading import Variables, joined, located, read_variables
from .result import IndependenceResult
from .table import Dependence


def _shown(variables: Variables, found: Dependence) -> tuple[View | None, str]:
    """What the strongest look saw, and of what."""
    table, schema = variables.table, variables.schema
    if not found.outcome.kind:
        return None, ""
    name = schema.name(found.response)
    label = (
        f"spread of {name}"
        if found.is_of_spread
        else f"score of {name}"
        if found.level < 0
        else f"share of {name} = {schema.levels[found.response][found.level]}"
    )
    tests = MultiscaleTests(table.x, table.x[:, found.response], table.levels, table.clusters)
    return views_of(tests, [found.outcome], 1)[0], label


@_inputs.public_call
def independence(
    X: TableLike,
    Y: TableLike,
    Z: TableLike = None,
    *,
    data: TableLike = None,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    n_jobs: int | None = None,
) -> IndependenceResult:
    """Test whether X and Y are independent, given Z.

    The test looks for dependence in the mean and in the spread of each, at several scales and in
    interaction with Z. It is symmetric in X and Y, and uses only the ranks of numbers. Nothing in
    it is random.

    Parameters
    ----------
    X, Y : array_like or data frame, or names
        One column or several, of numbers or categories. With `data`, their names or indices there.
    Z : array_like or data frame, or names, optional
        The columns to hold fixed.
    data : data frame or array_like, optional
        The table that holds X, Y and Z.
    categorical : int, str, or sequence of them, optional
        Numeric columns to treat as categorical too. Without `data`, indices count through X, Y and
        Z.
    cluster : array_like or str, optional
        A label per row, or the name of the column that holds them. Rows with the same label may
        depend on each other. There should be at least 40 labels.
    nan_policy : {"raise", "keep", "omit"}
        Whether a missing value in X, Y or Z is an error, is treated as in `significance`, or drops
        its row.
    copies : {"auto", "keep", "drop"}
        What becomes of rows that are equal in every column. ``"auto"`` drops them, with a warning,
        only where the table proves them to be copies. ``"drop"`` leaves one of each set.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.

    Returns
    -------
    IndependenceResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import independence
    >>> rng = np.random.default_rng(0)
    >>> z, u, e = rng.normal(size=(3, 500))
    >>> x, y = z**2 + u, np.abs(z) + e
    >>> independence(x, y).p_value < 0.001, independence(x, y, z).p_value > 0.05
    (True, True)
    >>> independence(x, e * np.exp(u / 2), z).kind
    'spread'
    """
    threads = arguments.threads(n_jobs)
    if data is None:
        source, places = joined(X, Y, Z)
    else:
        source = split(data, "data")
        places = located(Schema(len(source.columns), source.labels), X, Y, Z)
    first, second, given = places
    named = first + second + given * (data is not None)
    variables = read_variables(
        source, named, first + second + given, categorical, cluster, nan_policy, copies=copies
    )
    schema = variables.schema
    given = [j for j in given if j not in schema.ignored]
    found = variables.table.test(first, second, given, threads, True)
    diagnose(variables, [first, second], found)
    outcome, kind = found.outcome, KINDS[found.outcome.kind]
    if kind and (found.is_of_holes or found.is_of_spread):
        kind = KINDS[-1] if found.is_of_holes else "spread"
    elif kind == "trend" and outcome.column in schema.levels:
        kind = "levels"
    view, label = _shown(variables, found)
    return IndependenceResult(
        p_value=outcome.p_value,
        kind=kind,
        partner=schema.name(outcome.partner) if kind and outcome.partner >= 0 else None,
        second_partner=schema.name(outcome.third) if kind and outcome.third >= 0 else None,
        x_names=[schema.name(j) for j in first],
        y_names=[schema.name(j) for j in second],
        z_names=[schema.name(j) for j in given],
        n_rows=outcome.rows,
        **variables.provenance,
        _schema=schema,
        _view=view,
        _label=label,
    )
