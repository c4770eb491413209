"""Asks the installed NonpModelCheck for its answer."""

_FUNCTIONS = {
    "localpoly_reg": ("localpoly.reg", ["bandwidth", "predicted"]),
    "npmodelcheck": ("npmodelcheck", ["p_value"]),
    "npvarselect": ("npvarselec", ["selected", "p_values"]),
    "group_npvarselect": ("group.npvarselec", ["selected", "p_values"]),
}


def ask(r, function, X, Y, args, fields=None):
    name, usual = _FUNCTIONS[function]
    if "groups" in args:
        args = {**args, "groups": tuple(args["groups"])}
    passed = ", ".join(
        f"{key if key == 'ind_test' else key.replace('_', '.')} = {key}" for key in args
    )
    returned = ", ".join(f"{field} = fit${field}" for field in fields or usual)
    code = f"library(NonpModelCheck); fit <- {name}(X, Y, {passed}); list({returned})"
    return r.evaluate(code, X=X, Y=Y, **args)
