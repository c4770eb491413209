"""Testing whether a fitted model's mean is right."""

import dataclasses
from typing import Any

import numpy as np

from .. import _core, _inputs
from .._engine.diagnostics import diagnose
from .._engine.forecasts import Timeline, forecast
from .._engine.holes import filled
from .._engine.multiscale import KINDS, MultiscaleTests, Outcome, holm, shrunk
from .._engine.rows import dense_labels, recode_factors, standardised, with_ties_kept
from .._engine.sample import (
    Sample,
    count_clusters,
    distinct_rows,
    refuse_too_many_levels,
    require_rows,
    rows_in_time,
)
from .._engine.views import views_of
from .._inputs.copies import read_copies
from .._inputs.groups import listed
from .._inputs.interpolated import warn_if_interpolated
from .._support.execution import Runner
from .._support.hypotheses import normal_quantiles
from .._support.types import Columns, CopiesPolicy, Floats, KeepingPolicy, TableLike
from .forms import Linearised, refit
from .from_estimators import read_estimator
from .from_statsmodels import is_from_statsmodels, read_result
from .result import FITTED, LackOfFitResult
from .subject import Subject

# Residuals below this share of y's spread are rounding error.
_EXACT = 1e-9
# The plot is all that shows a misfit's shape, so it has this many bins per root of the rows.
_BINS_PER_ROOT = 1
# The fitted values echo a curve in any strong column, so a column with this share of their ln p is
# named in their place.
_NEARLY_AS_LOUD = 0.75


def _read(subject: Subject, categorical: Any, nan_policy: str) -> _inputs.Data:
    declared = listed(categorical)
    if subject.categorical:
        names = _inputs.Schema(len(subject.X.columns), subject.X.labels)
        given = names.locate(declared, "categorical") if _inputs.is_given(declared) else []
        declared = sorted({*given, *names.locate(sorted(set(subject.categorical)), "categorical")})
    data = _inputs.read_data(
        subject.X,
        subject.Y,
        nan_policy,
        _inputs.AS_IT_COMES,
        categorical=declared,
        cluster=subject.cluster,
        time=subject.time,
        weights=subject.weights,
        can_keep=True,
    )
    require_rows(len(data.y))
    refuse_too_many_levels(data.x.schema, 0)
    return data


def _step(y: Floats, fit: Linearised) -> float:
    """The least distance between two values of y, if the residuals are in its units; or else 0."""
    gaps = np.diff(np.unique(y))
    return float(gaps.min()) if len(gaps) and np.all(fit.slopes == 1) else 0.0


def _past(fit: Linearised, basis: Floats, timeline: Timeline) -> tuple[Floats, int]:
    """Columns that whiten the errors: their forecast, and what an error in the coefficients would
    add to that. Also the furthest lag."""
    roots = np.sqrt(fit.weights)[:, None]
    errors = standardised(roots * fit.residuals[:, None])[:, 0]
    found = forecast(errors, basis[:, :0], timeline) if errors.any() else None
    if found is None or not found.reach:
        return basis[:, :0], 0
    whole = roots * np.c_[basis, np.ones(len(basis))]
    echoes = sum(
        (slope * whole[timeline.back(k + 1)] for k, slope in enumerate(found.filter)), 0 * whole
    )
    # Without a design the constant is under test, and the forecast must not hold it.
    return np.c_[found.values, echoes[:, : basis.shape[1]]] / roots, found.reach


def _loudest(outcomes: list[Outcome]) -> int:
    *columns, link = outcomes
    best = min(columns, key=lambda each: each.log_p, default=link)
    return (best if best.log_p <= _NEARLY_AS_LOUD * link.log_p else link).column


def _kind(outcome: Outcome, schema: _inputs.Schema) -> str:
    kind = KINDS[outcome.kind]
    if outcome.column == schema.width - 1 and kind == "levels":
        return "shift"
    return "levels" if kind == "trend" and outcome.column in schema.levels else kind


@_inputs.public_call
def lack_of_fit(
    model: Any,
    X: TableLike = None,
    Y: TableLike = None,
    *,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    time: TableLike = None,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LackOfFitResult:
    """Test whether a fitted model's mean is right, and say along which column it is not.

    The test looks for curves along each column and along the fitted values, differences between
    levels, and interactions. A changing variance or overdispersion is no misfit. Nothing in it is
    random.

    Parameters
    ----------
    model : statsmodels result, estimator, or array_like
        A result of OLS, WLS, GLM, Logit, Probit, Poisson or NegativeBinomial, or a fitted linear
        estimator of scikit-learn: the hypothesis is that some coefficients make this form right.
        Anything else with ``predict`` or ``predict_proba``, or an array of predictions: the
        hypothesis is that this very function is the mean, and X and Y must be rows that it was not
        trained on. A learner's own error is then misfit, so read `effects` beside the p-value.
    X : array_like or data frame, shape (n, d)
        The columns. For a statsmodels result, which has its own, any further ones to look along.
    Y : array_like or str
        The response, or the name of its column in X. A statsmodels result has its own.
    categorical : int, str, or sequence of them, optional
        Numeric columns to treat as categorical too.
    cluster, time : array_like or str, optional
        As in `significance`. They may also name a column of a formula's frame. With `time`, the
        errors may depend on their own past.
    nan_policy : {"raise", "keep", "omit"}
        Whether a missing value in X is an error, stays, or drops its row. With ``"keep"``, being
        missing is looked at too. Rows that statsmodels dropped stay dropped.
    copies : {"auto", "keep", "drop"}
        What becomes of rows that are equal in every column. ``"auto"`` drops them, with a warning,
        only where the table proves them to be copies. ``"drop"`` leaves one of each set.
    n_jobs : int, optional
        Threads; by default the cores available, within ``OMP_NUM_THREADS`` and threadpoolctl.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, on a terminal or in a
        notebook.

    Returns
    -------
    LackOfFitResult

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck import lack_of_fit
    >>> from sklearn.linear_model import LinearRegression
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(400, 3))
    >>> y = X[:, 0] + 0.4 * X[:, 1] ** 2 + rng.normal(size=400)
    >>> result = lack_of_fit(LinearRegression().fit(X, y), X, y)
    >>> result.p_value < 0.001, result.loudest, result.kinds[1]
    (True, 'x1', 'curve')
    """
    policy = read_copies(copies)
    reader = read_result if is_from_statsmodels(model) else read_estimator
    subject = reader(model, X, Y, cluster, time)
    data = _read(subject, categorical, nan_policy)
    form, y = subject.complete(data)
    schema, labels, times = data.x.schema, data.column("cluster"), data.column("time")
    data.x.values[:, list(schema.ignored)] = 0
    x, levels, holey = filled(data.x.values, schema.level_counts())
    names = [schema.name(j) for j in range(schema.width)]
    names += [*(f"{names[j]} is missing" for j in holey), FITTED]
    prior = np.ones(len(y)) if data.weights is None else data.weights

    warn_if_interpolated(x, levels, y, data.response)
    rows, timeline, lags = np.arange(len(y)), None, 0
    if times is not None:
        rows, timeline = rows_in_time([*x.T, y], labels, times, policy)
    elif policy == "drop" or not subject.has_counts:
        rows = distinct_rows([*x.T, y], [*levels, 0], labels, data.weights, policy)
    n_copies = len(y) - len(rows)
    fit, design = refit(form.at(rows), y[rows], prior[rows])
    if timeline is not None:
        past, lags = _past(fit, design, timeline)
        kept = timeline.has_past | (not lags)
        rows, design, fit = (
            rows[kept],
            np.c_[design, past][kept],
            Linearised(*(each[kept] for each in fit)),
        )
    is_exact = np.abs(y[rows] - fit.means).max() <= _EXACT * np.ptp(y)
    if is_exact and not form.design.shape[1]:
        raise ValueError(
            f"{subject.name} gives {data.response} exactly, as a learner may on the rows that "
            "it was trained on; check it on others"
        )
    if len(rows) - design.shape[1] < 3:
        raise ValueError(
            f"{subject.name} has {design.shape[1]} coefficients for {len(rows)} rows, which "
            "leaves nothing to test"
        )

    design = np.asfortranarray(design)
    table = np.empty((len(rows), x.shape[1] + 1), order="F")
    table[:, :-1] = x if np.array_equal(rows, np.arange(len(x))) else x[rows]
    table[:, -1] = with_ties_kept(standardised(fit.predictor[:, None])[:, 0])
    coded = table.copy("F") if lags else table  # the rows with no past may have held a level
    own_levels = recode_factors(coded, [*levels, 0])[0] if lags else [*levels, 0]
    clusters = [] if labels is None else dense_labels(labels[rows])
    n_clusters = count_clusters(clusters)
    weights = fit.weights / fit.weights.mean()
    with Runner(n_jobs, progress, None, "columns", table.shape[1]) as runner:
        found, whole, left = _core.find_misfits(
            coded,
            own_levels,
            fit.residuals * (not is_exact),
            _step(y[rows], fit),
            design,
            clusters,
            weights if np.ptp(weights) else weights[:0],
            normal_quantiles(len(rows)),
            runner.threads,
            runner.report,
        )

    # From here on, in the units of y. Predictions keep their mean residual, which may be the fault.
    table[:, -1] = fit.means
    residuals = left * fit.slopes / np.sqrt(weights) if design.shape[1] else y[rows] - fit.means
    scaled = residuals * np.sqrt(prior[rows])
    tests = MultiscaleTests(
        table,
        y[rows],
        [*levels, 0],
        clusters,
        prior[rows][: len(rows) * (data.weights is not None)],
    )
    if timeline is not None:
        tests.past = [[] for _ in range(table.shape[1] + 1)]
    schema = dataclasses.replace(
        schema,
        width=len(names),
        labels=tuple(names),
        levels={j: (*own, "missing")[: levels[j]] for j, own in schema.levels.items()},
    )
    shown = schema.used()
    outcomes = [Outcome(*found[j], residuals=scaled, rows=len(rows)) for j in shown]
    sample = Sample(tests, schema, {}, data, rows, names, np.empty(0, np.intp), {})
    diagnose(
        sample,
        [names[j] for j in shown],
        outcomes,
        [],
        (residuals - np.average(residuals, weights=prior[rows])) * np.sqrt(prior[rows]),
        runner.threads,
        0,
    )
    p_values = np.array([each.p_value for each in outcomes])
    return LackOfFitResult(
        p_value=Outcome(*whole).p_value,
        names=[names[j] for j in shown],
        p_values=p_values,
        adjusted=holm(p_values),
        effects=np.array([shrunk(each, each.explained) for each in outcomes]),
        kinds=[_kind(each, schema) for each in outcomes],
        partners=[names[each.partner] if each.partner >= 0 else None for each in outcomes],
        loudest=names[_loudest(outcomes)],
        model=subject.name,
        is_refitted=form.design.shape[1] > 0,
        n_rows=len(rows),
        n_copies=n_copies,
        n_clusters=n_clusters,
        lags={} if times is None else {data.response: lags},
        **data.provenance(),
        _schema=schema,
        _views=views_of(tests, outcomes, runner.threads, _BINS_PER_ROOT),
    )
