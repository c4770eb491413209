"""What tests/reference answers to a call with R's arguments. It uses neither R nor the package."""

import numpy as np
from scipy import stats

from tests.reference import localpoly, selection, window_test


def answer(function, X, Y, args, widths=None):
    """The fields that R gives. With "Adp", the fit is made at `widths`, because their last digit
    can move a row across the edge of a window."""
    if function == "localpoly_reg":
        return _fit(localpoly.as_matrix(X), Y, args, widths)
    if function == "npmodelcheck":
        return {"p_value": stats.norm.sf(_statistic(X, Y, np.subtract(args["ind_test"], 1), args))}
    blocks, given = members(X, Y, args)

    def statistic(member, others):
        columns = np.column_stack([blocks[member], *(given[k] for k in others)])
        return _statistic(columns, Y, np.arange(blocks[member].shape[1]), args)

    selected, p_values = selection.search(statistic, len(blocks), args["method"])
    return {"selected": np.array(selected, dtype=int) + 1, "p_values": p_values}


def answers(function, X, Y, args, widths=None):
    """The answer, and then those with a row on the very edge of a window taken as inside it, or as
    outside. Two kernels jump there, and for a reduced covariate rounding decides the side."""
    yield answer(function, X, Y, args, widths)
    if args["kernel_type"] in ("box", "trun.normal") and "dim_red" in args:
        kernel = localpoly.KERNELS[args["kernel_type"]]
        for factor in (1 - 1e-14, 1 + 1e-14):
            yield answer(function, X, Y, {**args, "kernel_type": lambda u, f=factor: kernel(u * f)})


def members(X, Y, args):
    """Each candidate's columns when it is tested, and when it is in a null fit."""
    groups = args.get("groups", np.arange(1, X.shape[1] + 1)[:, None])
    blocks = [X[:, np.subtract(group, 1)] for group in groups]
    return blocks, selection.as_given(blocks, Y, args["p"], args.get("fitSPC"))


def _statistic(X, Y, tested, args):
    options = ("p", "degree_pol", "kernel_type", "bandwidth", "gridsize", "dim_red")
    return window_test.model_check(X, Y, list(tested), *(args[name] for name in options))


def _fit(x, y, args, widths):
    smoother, rule = (args["degree_pol"], args["kernel_type"]), args["bandwidth"]
    if not isinstance(rule, str):
        chosen = widths = rule
    elif rule == "Adp":
        order = np.argsort(x[:, 0], kind="stable")
        x, y = x[order], y[order]
        chosen = localpoly.adaptive_bandwidths(x[:, 0], y, *smoother, args["gridsize"])
    else:
        chosen = widths = localpoly.bandwidth(x, y, *smoother, rule, args["gridsize"])
    deriv = (args.get("deriv", 0), *[0] * (x.shape[1] - 1))
    h = np.reshape(widths, (-1, x.shape[1]))
    return {
        "bandwidth": chosen,
        "predicted": localpoly.fit(x, y, h, *smoother, args.get("points"), deriv),
    }
