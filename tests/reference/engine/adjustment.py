"""The tested column's own regression, for a column that the others do not determine."""

from typing import NamedTuple

import numpy as np

from tests.reference.engine.common_causes.stage import common_causes
from tests.reference.engine.directions import extended, off
from tests.reference.engine.table import level_means, smooth_functions


class Adjustment(NamedTuple):
    nuisance: np.ndarray
    trend: np.ndarray
    beside_trend: np.ndarray
    causes: np.ndarray
    bias: float


def adjust(table, place, null, given=None):
    """`given` takes the place of what the search for common causes would find."""
    key, basis, most = table.features[place][-1].values, null.nuisance, 3 * table.n // 4
    if table.nominal[place]:
        key = level_means(table, place, null.fitted)
    search = null.search(key) if hasattr(null, "search") else None
    trend, used = (search.fit.residuals, search.used) if search else null.regress(key)
    used = [each.place for each in used] if search else used
    if used and table.n >= (40 if table.nominal[place] else 20):
        functions = [key - trend, *smooth_functions(key - trend, table.smooth_count)]
        basis = extended(basis, functions, most)
    if search and search.cut_short:
        basis = null.with_products(basis, trend, min(32, table.n // 16))
    plain = null.nuisance if table.n < 100 else basis
    causes, bias = given or common_causes(table, null, key, trend, used, plain)
    basis, plain = (extended(each, causes.T, most) for each in (basis, plain))
    return Adjustment(basis, off(plain, key) if causes.size else trend, plain, causes, bias)
