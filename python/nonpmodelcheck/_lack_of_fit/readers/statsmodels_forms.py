"""The form of each of statsmodels' models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._support.types import Floats
from ..._support.warnings import ConvergenceWarning, warn
from ..forms import families
from ..forms.classes import Multinomial, Ordered
from ..forms.contrasts import SingleIndex
from ..forms.families import Family
from ..forms.metric import Correlation
from ..forms.scoring import floored
from ..forms.two_parts import TwoParts

AnyForm = SingleIndex | Multinomial | Ordered | TwoParts
# Of a central difference, on the scale of a logarithm.
_STEP = 1e-4


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


def offset_of(model: Any) -> Any:
    """0 if there is none. The exposure is held as its logarithm."""
    parts = (getattr(model, name, None) for name in ("offset", "exposure"))
    return sum(_floats(each) for each in parts if each is not None)


def _scores(result: Any, design: Floats) -> Floats:
    slopes = _floats(result.params)[: design.shape[1]]
    if not np.isfinite(slopes).all():
        kind = type(result.model).__name__.removesuffix("Model")
        raise ValueError(f"the coefficients of this {kind} model are not numbers; fit it again")
    return design @ slopes


def _index(result: Any, family: Family) -> SingleIndex:
    design = _floats(result.model.exog)
    predictor = _scores(result, design) + offset_of(result.model)
    fixed = getattr(getattr(result, "constraints", None), "coefs", None)
    fixed = getattr(getattr(result.model, "constraint", None), "lhs", fixed)
    if fixed is not None:
        from scipy.linalg import null_space

        design = design @ null_space(_floats(fixed)[:, : design.shape[1]])
    return SingleIndex(family, predictor, design)


def _glm(result: Any) -> SingleIndex:
    own = result.model.family
    family = Family(own.link.inverse, own.link.inverse_deriv, own.variance)
    if type(own).__name__ == "Binomial":
        family = family._replace(counts="successes")
    elif type(own).__name__ == "Poisson":
        family = family._replace(counts="events")
    return _index(result, family)


def _negative_binomial(result: Any) -> SingleIndex:
    method = getattr(result.model, "loglike_method", "")
    alpha = 1 if method == "geometric" else max(_floats(result.params)[-1], 0)
    power = getattr(result.model, "parameterization", 1 if method == "nb1" else 2)
    return _index(result, Family(np.exp, np.exp, lambda mean: mean + alpha * mean**power))


def _beta(result: Any) -> SingleIndex:
    model, link = result.model, result.model.link
    form = _index(result, Family(link.inverse, link.inverse_deriv, families.bernoulli))
    return form._replace(precisions=1 + model.predict(_floats(result.params), which="precision"))


def _generalised_poisson(result: Any) -> SingleIndex:
    form = _index(result, families.POISSON._replace(counts=""))
    variances = result.model.predict(_floats(result.params), which="var")
    return form._replace(precisions=np.exp(form.predictor) / variances)


def _likeliest(result: Any) -> tuple[Floats, bool]:
    """The coefficients without a penalty, and whether they settled. A hurdle model's own fit()
    would change the model."""
    from scipy.optimize import minimize

    model, params = result.model, _floats(result.params)
    if not hasattr(result, "trimmed"):  # which fit_regularized leaves
        return params, bool(np.all(getattr(result, "mle_retvals", {}).get("converged", True)))

    def loss(coefficients: Floats) -> float:
        return -float(model.loglike(coefficients)) / len(model.endog)

    with np.errstate(all="ignore"):
        best = minimize(loss, params, jac="3-point")
    return best.x, bool(best.success)


def _two_parts(result: Any) -> TwoParts:
    model, (params, has_settled) = result.model, _likeliest(result)
    if not has_settled:
        warn(
            f"the fit of this {type(model).__name__} did not converge, which may pass for "
            "misfit. Fit it again with a larger maxiter",
            ConvergenceWarning,
        )

    def parts(shift: float) -> Floats:
        """The chance of a count and its mean, with the counts' predictor moved by so much."""
        offset = np.zeros(len(model.endog)) + shift + getattr(model, "offset", 0)
        mean, zero = (model.predict(params, offset=offset, which=k) for k in ("mean", "prob-zero"))
        chances = floored(1 - zero)
        return np.array([chances, mean / chances])

    with np.errstate(all="ignore"):
        (chances, means), slopes = parts(0), (parts(_STEP) - parts(-_STEP)) / (2 * _STEP)
        variances = model.predict(params, which="var") / chances - (1 - chances) * means**2
    if not (np.all(means > 0) and np.isfinite([*slopes, variances]).all()):
        raise ValueError(
            f"this {type(model).__name__} gives means or variances that are not positive "
            "numbers; fit it again"
        )
    designs = _floats(model.exog), _floats(getattr(model, "exog_infl", model.exog[:, :0]))
    return TwoParts(chances, means, variances, slopes[0], slopes[1], *designs)


def _gls(result: Any) -> SingleIndex:
    form, sigma = _index(result, families.GAUSSIAN), result.model.sigma
    if np.ndim(sigma) < 2:
        return form
    roots = np.sqrt(np.diag(sigma))
    correlation = Correlation([np.arange(len(roots))], [sigma / np.outer(roots, roots)])
    return form._replace(precisions=roots**-2, correlation=correlation)


def _mixed(result: Any) -> SingleIndex:
    model, factors = result.model, []
    members = [np.asarray(model.row_indices[label]) for label in model.group_labels]
    values, vectors = np.linalg.eigh(_floats(result.cov_re) if model.k_re else np.eye(0))
    root = vectors * np.sqrt(np.clip(values, 0, None))
    for g, rows in enumerate(members):
        parts = [model.exog_re[rows] @ root] if model.k_re else []
        for variance, matrices in zip(result.vcomp, model.exog_vc.mats, strict=True):
            own = matrices[g].toarray() if hasattr(matrices[g], "toarray") else matrices[g]
            parts.append(np.sqrt(max(variance, 0)) * own)
        factors.append(np.column_stack(parts))
    if not (result.scale > 0 and all(np.isfinite(each).all() for each in factors)):
        raise ValueError("the variances of this MixedLM model are not numbers; fit it again")
    correlation = Correlation(members, factors, 1 / result.scale)
    return _index(result, families.GAUSSIAN)._replace(correlation=correlation)


def _gee(result: Any) -> SingleIndex:
    model, form = result.model, _glm(result)
    members, own = [model.group_indices[label] for label in model.group_labels], model.cov_struct
    if type(own).__name__ == "Independence":
        return form
    if type(own).__name__ == "Exchangeable":
        ones, rho = [np.ones((len(rows), 1)) for rows in members], float(own.dep_params)
        return form._replace(correlation=Correlation(members, ones, rho / max(1 - rho, 1e-9)))
    means, matrices = form.family.mean(form.predictor), []
    for g, rows in enumerate(members):
        matrix = own.covariance_matrix(means[rows], g)[0]
        matrices.append(matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))))
    return form._replace(correlation=Correlation(members, matrices))


def _label(value: Any) -> str:
    """A formula turns whole numbers into floats."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _multinomial(result: Any) -> Multinomial:
    model, design = result.model, _floats(result.model.exog)
    scores = np.c_[np.zeros(len(design)), _scores(result, design)]
    return Multinomial([_label(model._ynames_map[k]) for k in range(model.J)], scores, design)


def _ordered(result: Any) -> Ordered:
    model, form = result.model, _index(result, families.GAUSSIAN)
    thresholds = model.transform_threshold_params(_floats(result.params))[1:-1]
    names = list(map(_label, model.labels))
    return Ordered(names, model.cdf, model.pdf, thresholds, form.predictor, form.design)


def _of(family: Family) -> Callable[[Any], SingleIndex]:
    return lambda result: _index(result, family)


FORMS: dict[str, Callable[[Any], AnyForm]] = {
    **dict.fromkeys(("OLS", "WLS"), _of(families.GAUSSIAN)),
    "GLS": _gls,
    "GLM": _glm,
    "Logit": _of(families.LOGISTIC),
    "Probit": _of(families.PROBIT),
    "Poisson": _of(families.POISSON),
    **dict.fromkeys(("NegativeBinomial", "NegativeBinomialP"), _negative_binomial),
    "GeneralizedPoisson": _generalised_poisson,
    "ZeroInflatedPoisson": _two_parts,
    "ZeroInflatedNegativeBinomialP": _two_parts,
    "ZeroInflatedGeneralizedPoisson": _two_parts,
    "HurdleCountModel": _two_parts,
    "BetaModel": _beta,
    "MixedLM": _mixed,
    "GEE": _gee,
    "MNLogit": _multinomial,
    "OrderedModel": _ordered,
}
