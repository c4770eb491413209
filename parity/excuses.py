"""Shows, for one mismatch, that our answer is right and that a listed difference from R applies.

Each check rests on R's own output and the NumPy statements in tests/reference. A function returns
the number of the difference, or None.
"""

import numpy as np
from scipy import stats

from nonpmodelcheck._selection import searches
from nonpmodelcheck._window_test.evidence import Evidence
from parity import compare, expected, original
from parity.r_process import RError
from tests.reference import localpoly, window_test

KINDS = (2, 3, 4, 7, 8, 9, 13)


def our_faults(function, X, Y, args, ours):
    """The fields in which our result departs from tests/reference."""
    alike = []
    for answer in expected.answers(function, X, Y, args, getattr(ours, "bandwidth", None)):
        if "selected" in answer and answer["selected"].tolist() == list(ours.selected):
            # Each p-value is a test of its own, with its own rounding at the edges.
            alike.append(answer["p_values"])
            if np.shape(ours.p_values) == np.shape(alike[0]):
                nearest = np.abs(np.subtract(alike, ours.p_values)).argmin(axis=0)
                answer["p_values"] = np.choose(nearest, alike)
        if not (faults := compare.differences(ours, answer, Y)):
            break
    return faults


def explain(r, function, X, Y, args, answer, ours):
    """`answer` is R's, or the RError that it gave."""
    if our_faults(function, X, Y, args, ours):
        return None
    if function == "localpoly_reg":
        return None if isinstance(answer, RError) else _fit(r, X, Y, args, answer)
    if function == "npmodelcheck":
        return _test(r, X, Y, args, answer)
    return _selection(r, X, Y, args, answer)


def _other_bandwidth(x, y, chosen, args):
    """2 if R chose an inadmissible candidate, and 13 if it chose one of several exact fits."""
    x, settings = localpoly.as_matrix(x), (args["degree_pol"], args["kernel_type"], "CV")
    searches = [(x, chosen)] if args["bandwidth"] == "CV2" else zip(x.T, chosen, strict=True)
    scores = [localpoly.score(columns, y, h, *settings) for columns, h in searches]
    return 2 if np.inf in scores else 13 if 0 in scores else None


def _troubled_windows(x, y, points, h, args):
    """Per point: 4 if its window is empty, 3 if it is underdetermined, and otherwise 0."""
    x, points = localpoly.as_matrix(x), localpoly.as_matrix(points)
    # R returns a matrix of bandwidths transposed, so its flat order is ours.
    h = np.broadcast_to(np.reshape(h, (-1, x.shape[1])), points.shape)
    fits = [
        localpoly.window(x, y, at, width, args["degree_pol"], args["kernel_type"])
        for at, width in zip(points, h, strict=True)
    ]
    return np.array([4 if np.isnan(value) else 0 if whole else 3 for value, _, whole in fits])


def _fit(r, X, Y, args, answer):
    ours = compare.call("localpoly_reg", X, Y, args)
    if "bandwidth" in compare.differences(ours, answer, Y):
        if not isinstance(args["bandwidth"], str):
            return None
        if args["bandwidth"] == "Adp":
            return _adaptive(r, ours, args, answer)
        return _other_bandwidth(X, Y, answer["bandwidth"], args)
    if str(args["bandwidth"]) == "Adp":
        # The bandwidths agree up to rounding. That can still move a row across a window's edge.
        redone = compare.call(
            "localpoly_reg", ours.x, ours.y, {**args, "bandwidth": answer["bandwidth"]}
        )
        if not compare.differences(redone, answer, Y):
            return (
                13 if np.allclose(ours.bandwidth, answer["bandwidth"], rtol=1e-14, atol=0) else None
            )
    differing = ~np.isclose(ours.predicted, answer["predicted"], rtol=0, atol=1e-8 * Y.std(ddof=1))
    trouble = _troubled_windows(ours.x, ours.y, ours.points, answer["bandwidth"], args)[differing]
    return trouble.min() or None


def _adaptive(r, ours, args, answer):
    """Go through the searches that make up "Adp", for the one in which R departs."""
    n = len(ours.x)
    bins = int(0.15 * n / np.log(n))
    searched, steps = {**args, "bandwidth": "CV"}, np.empty(n)
    for rows in np.arange(bins * (n // bins)).reshape(bins, -1):
        x, y = ours.x[rows], ours.y[rows]
        steps[rows[0] :] = chosen = original.ask(r, "localpoly_reg", x, y, searched)["bandwidth"]
        if compare.differences(
            compare.call("localpoly_reg", x, y, searched), {"bandwidth": chosen}, y
        ):
            return _other_bandwidth(x, y, chosen, searched)
    ranks = np.arange(1.0, n + 1)
    for pilot in np.linspace(1, n / 2, args["gridsize"]):
        smoothed = localpoly.fit(ranks, steps, pilot, args["degree_pol"], args["kernel_type"])
        if np.allclose(smoothed, answer["bandwidth"]) and (
            excuse := _other_bandwidth(ranks, steps, [pilot], searched)
        ):
            return excuse
    differing = ~np.isclose(ours.bandwidth, answer["bandwidth"], rtol=1e-9, atol=0)
    return 8 if (answer["bandwidth"][differing] <= 0).all() else None


def _test(r, X, Y, args, answer):
    tested = [j - 1 for j in args["ind_test"]]
    null = window_test.null_covariates(X, Y, tested, args["p"], args["dim_red"])
    if isinstance(answer, RError):
        too_many = (
            args["dim_red"] != 0 and args["dim_red"][0] == 2 and null.shape[1] < args["dim_red"][1]
        )
        return 9 if too_many else None
    if not null.size:
        return None
    chosen, fitted = original.ask(
        r, "npmodelcheck", X, Y, args, ["bandwidth", "predicted"]
    ).values()
    ours = compare.call("npmodelcheck", X, Y, args)
    if not np.allclose(np.ravel(ours.bandwidth), chosen, rtol=1e-9, atol=0):
        return _other_bandwidth(null, Y, chosen, args)
    if _troubled_windows(null, Y, null, chosen, args).any():
        return 3
    # R's fit is ours up to rounding, and that rounding alone must lead to R's p-value.
    residuals, p = Y - fitted, args["p"]
    z = window_test.window_statistic(window_test.key(X[:, tested], residuals, p), residuals, p)
    is_our_fit = np.allclose(fitted, ours.predicted, rtol=0, atol=1e-10 * Y.std())
    return 13 if is_our_fit and compare.same_p_values(stats.norm.sf(z), answer["p_value"]) else None


def _selection(r, X, Y, args, answer):
    """Rerun our search on R's p-values. It must give R's selection, and every test on the way
    must match ours or have an excuse."""
    blocks, given_as = expected.members(X, Y, args)
    options = {
        key: value for key, value in args.items() if key not in ("method", "groups", "fitSPC")
    }
    excuses = []

    def ask(member, given):
        columns = np.column_stack([blocks[member], *(given_as[k] for k in given)])
        test = {"ind_test": list(range(1, blocks[member].shape[1] + 1)), **options}
        try:
            theirs = original.ask(r, "npmodelcheck", columns, Y, test)
        except RError as error:
            excuses.append(_test(r, columns, Y, test, error))
            raise
        if compare.differences(compare.call("npmodelcheck", columns, Y, test), theirs, Y):
            excuses.append(_test(r, columns, Y, test, theirs))
        return Evidence(np.nan, *[float(theirs["p_value"][0])] * 3)

    search = searches.SEARCHES[args["method"]]
    try:
        trace = search(
            lambda questions: [ask(*q) for q in questions],
            list(range(len(blocks))),
            searches.Stop(0.05),
        )
    except RError:
        return excuses[-1] if isinstance(answer, RError) and all(excuses) else None
    members, evidence = trace.models[-1]
    if not members and (isinstance(answer, RError) or answer["selected"].tolist() == [-1]):
        excuses.append(7)
    elif isinstance(answer, RError) or not (
        np.array_equal(np.add(members, 1), answer["selected"])
        and compare.same_p_values([item.p_value for item in evidence], answer["p_values"])
    ):
        return None
    return excuses[0] if excuses and all(excuses) else None
