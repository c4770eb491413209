"""Each public function as (X, y, **options) to numbers, for tests that cover them all."""

import numpy as np

import nonpmodelcheck as npm


def _selection(result):
    return [*result.selected, *result.p_values]


# name: (the call, the numbers to compare)
FUNCTIONS = {
    "localpoly_reg": (lambda X, y, **k: npm.localpoly_reg(X, y, **k), lambda r: r.predicted),
    "npmodelcheck": (lambda X, y, **k: npm.npmodelcheck(X, y, 1, **k), lambda r: r.statistic),
    "npvarselect": (lambda X, y, **k: npm.npvarselect(X, y, **k), _selection),
    "group_npvarselect": (
        lambda X, y, **k: npm.group_npvarselect(X, y, [[0, 1], [2]], **k),
        _selection,
    ),
    "robust test": (
        lambda X, y, **k: npm.npmodelcheck(X, y, 1, robust=True, **k),
        lambda r: r.p_value,
    ),
    "robust selection": (lambda X, y, **k: npm.npvarselect(X, y, robust=True, **k), _selection),
    "significance": (
        lambda X, y, **k: npm.significance(X, y, **k),
        lambda r: [*r.p_values, *r.effects],
    ),
    "select": (
        lambda X, y, **k: npm.select(X, y, **k),
        lambda r: [*_selection(r), *r.left_out.values()],
    ),
    "mekro": (
        lambda X, y, **k: npm.mekro(X, y, **k),
        lambda r: [*r.inverse_bandwidths, *r.predicted],
    ),
    "ssanova": (lambda X, y, **k: npm.ssanova(X, y, **k), lambda r: r.predicted),
    "hsic_gof": (
        lambda X, y, **k: npm.hsic_gof(X, y, **{"n_resamples": 5, "rng": 0, **k}),
        lambda r: [r.statistic, *r.null_distribution],
    ),
}


def result(name, X, y, **options):
    return FUNCTIONS[name][0](X, y, **options)


def numbers(name, X, y, **options):
    """Never none, nor all NaN, which would equal any other such answer."""
    found = FUNCTIONS[name][1](result(name, X, y, **options))
    assert not np.isnan(found).all(), name
    return found
