"""The tested column's own regression, for a column that the others do not determine."""

from tests.reference.engine.directions import extended
from tests.reference.engine.table import indicators, smooth_functions


def adjust(table, place, null):
    """The nuisance, and the trend."""
    key, basis = table.features[place][-1].values, null.nuisance
    if table.nominal[place]:
        members = indicators(table.x[:, place])
        key = members @ (null.fitted @ members / members.sum(axis=0))
        key = key / key.std() if key.std() > 1e-6 else table.features[place][0].values
    search = null.search(key) if hasattr(null, "search") else None
    trend, used = (search.fit.residuals, search.used) if search else null.regress(key)
    if used and table.n >= (40 if table.nominal[place] else 20):
        functions = [key - trend, *smooth_functions(key - trend, table.smooth_count)]
        basis = extended(basis, functions, 3 * table.n // 4)
    if search and search.cut_short:
        basis = null.with_products(basis, trend, min(32, table.n // 16))
    return basis, trend
