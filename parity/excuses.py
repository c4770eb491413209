"""Shows, for one mismatch, that a listed difference from R applies.

Each check rests on R's own output and the NumPy statements in tests/reference. A function returns
the number of the difference, or None.
"""

import numpy as np

from nonpmodelcheck._selection import searches
from nonpmodelcheck._window_test.evidence import Evidence
from parity import compare, original
from parity.r_process import RError
from tests.reference import localpoly, window_test


def explain(r, function, X, Y, args, answer):
    """`answer` is R's, or the RError that it gave."""
    if str(args.get("bandwidth")).startswith("GCV"):
        # R was asked for GCV and did CV: it must then match our CV, or have an excuse there.
        args = {**args, "bandwidth": args["bandwidth"][1:]}
        if not isinstance(answer, RError) and not compare.differences(
            compare.call(function, X, Y, args), answer, Y
        ):
            return 1
    if function == "localpoly_reg":
        return None if isinstance(answer, RError) else _fit(r, X, Y, args, answer)
    if function == "npmodelcheck":
        return _test(r, X, Y, args, answer)
    return _selection(r, function, X, Y, args, answer)


def _inadmissible(x, y, chosen, args):
    """Whether R chose an inadmissible candidate."""
    x, settings = localpoly.as_matrix(x), (args["degree_pol"], args["kernel_type"], "CV")
    searches = [(x, chosen)] if args["bandwidth"] == "CV2" else zip(x.T, chosen, strict=True)
    return any(localpoly.score(columns, y, h, *settings) == np.inf for columns, h in searches)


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
        return 2 if _inadmissible(X, Y, answer["bandwidth"], args) else None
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
            return 2 if _inadmissible(x, y, chosen, searched) else None
    ranks = np.arange(1.0, n + 1)
    for pilot in np.linspace(1, n / 2, args["gridsize"]):
        smoothed = localpoly.fit(ranks, steps, pilot, args["degree_pol"], args["kernel_type"])
        if np.allclose(smoothed, answer["bandwidth"]) and _inadmissible(
            ranks, steps, [pilot], searched
        ):
            return 2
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
    chosen = original.ask(r, "npmodelcheck", X, Y, args, ["bandwidth"])["bandwidth"]
    ours = compare.call("npmodelcheck", X, Y, args)
    if not np.allclose(np.ravel(ours.bandwidth), chosen, rtol=1e-9, atol=0):
        return 2 if _inadmissible(null, Y, chosen, args) else None
    return 3 if _troubled_windows(null, Y, null, chosen, args).any() else None


def _selection(r, function, X, Y, args, answer):
    """Rerun our search on R's p-values. It must give R's selection, and every test on the way
    must match ours or have an excuse."""
    groups = [np.subtract(g, 1) for g in args.get("groups", np.arange(1, X.shape[1] + 1)[:, None])]
    given_as = [X[:, group] for group in groups]
    if args.get("fitSPC"):
        given_as = [
            window_test.supervised_components(
                x, [window_test.rounded_p(c, Y, args["p"]) for c in x.T], 1
            )
            for x in given_as
        ]
    options = {
        key: value for key, value in args.items() if key not in ("method", "groups", "fitSPC")
    }
    excuses = []

    def ask(member, given):
        columns = np.column_stack([X[:, groups[member]], *(given_as[k] for k in given)])
        test = {"ind_test": list(range(1, len(groups[member]) + 1)), **options}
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
            lambda questions: [ask(*q) for q in questions], list(range(len(groups))), 0.05
        )
    except RError:
        return excuses[-1] if isinstance(answer, RError) and all(excuses) else None
    members, evidence = trace.models[-1]
    if not members and (isinstance(answer, RError) or answer["selected"].tolist() == [-1]):
        excuses.append(7)
    elif isinstance(answer, RError) or not (
        np.array_equal(np.add(members, 1), answer["selected"])
        and np.allclose([item.p_value for item in evidence], answer["p_values"], rtol=0, atol=1e-8)
    ):
        return None
    return excuses[0] if excuses and all(excuses) else None
