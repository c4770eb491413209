"""Testing whether a fitted model's mean is right."""

from typing import Any

import numpy as np

from .. import _inputs
from .._engine.diagnostics import USUAL_LEVEL, diagnose
from .._engine.multiscale import KINDS, MultiscaleTests, Outcome, bounds_of, holm, shrunk
from .._engine.rows import FEWEST_ROWS, dense_labels, recode_factors
from .._engine.sample import Sample, count_clusters, distinct_rows, require_rows, rows_in_time
from .._engine.sizes import read_min_effect
from .._engine.views import views_of
from .._inputs.copies import read_copies
from .._inputs.interpolated import warn_if_interpolated
from .._support import arguments
from .._support.execution import Runner
from .._support.results import SHOCKS_ALIKE
from .._support.types import Columns, CopiesPolicy, Floats, KeepingPolicy, TableLike
from . import cells, table
from .curves import Residuals
from .forms.contrasts import Contrast
from .looks import look_at, loudest
from .past import given_the_past
from .readers import read_model
from .readers.subject import Given
from .result import LackOfFitResult, in_words

# Residuals below this share of y's spread are rounding error.
_EXACT = 1e-9
# The plot's means have this many bins per root of the rows.
_BINS_PER_ROOT = 1
# The test needs so many rows beyond the coefficients.
_FEWEST_SPARE = 3


def _is_exact(contrast: Contrast, spread: float) -> bool:
    return bool(np.abs(contrast.y - contrast.fit.means).max() <= _EXACT * spread)


def _without_residuals(contrast: Contrast) -> Contrast:
    return contrast._replace(fit=contrast.fit._replace(residuals=np.zeros(len(contrast.y))))


def _shown(contrast: Contrast, left: Floats, has_clusters: bool) -> Floats:
    """The residuals of the plot. Predictions keep their mean residual, which may be the fault.
    Correlated ones stay whitened, unless clusters can give their band."""
    is_plain = contrast.design.size if contrast.root is None else not has_clusters
    return left if is_plain and contrast.name is None else contrast.y - contrast.fit.means


def _kind(outcome: Outcome, schema: _inputs.Schema) -> str:
    kind = KINDS[outcome.kind]
    if outcome.column == schema.width - 1 and kind == "levels":
        return "shift"
    return "levels" if kind == "trend" and outcome.column in schema.levels else kind


def _named(column: int, schema: _inputs.Schema) -> str | None:
    return schema.name(column) if column >= 0 else None


def _gain(whole: Outcome, effects: Floats) -> float:
    """Where the model is rejected, mending all of it gains at least what one row would."""
    share = shrunk(whole, max(0, whole.size.seen.share, whole.size.gain.share))
    return max(share, float(effects.max())) if whole.p_value < USUAL_LEVEL else share


def _place(found: cells.Cells, schema: _inputs.Schema) -> str:
    """A curve along a few fitted values can pass through any cell, so the columns come first."""
    *columns, link = (found.rows[j] for j in schema.used())
    ranked = [*sorted(columns, key=lambda each: each.log_p), link]
    if (best := next((each for each in ranked if each.p_value < USUAL_LEVEL), None)) is None:
        return "it lies along no one column or pair"
    partners = (_named(column, schema) for column in (best.partner, best.third))
    return in_words(schema.name(best.column), _kind(best, schema), *partners)


@_inputs.public_call
def lack_of_fit(
    model: Any,
    X: TableLike = None,
    Y: TableLike = None,
    *,
    refit: bool | None = None,
    weights: TableLike = None,
    offset: TableLike = None,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    time: TableLike = None,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    min_effect: float = 0.0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LackOfFitResult:
    """Test whether a fitted model's mean is right, and say along which column it is not.

    The test looks for curves along each column and along the fitted values, differences between
    levels, and interactions. A changing variance or overdispersion is no misfit. Nothing in it is
    random.

    Parameters
    ----------
    model : fitted model, or array_like
        A result of statsmodels or pyfixest, an estimator of glum or a linear one of scikit-learn:
        the hypothesis is that some coefficients make this form right. A booster, anything else with
        ``predict`` or ``predict_proba``, or an array of predictions: the hypothesis is that this
        very function is the mean, and X and Y must be rows that it was not trained on. A learner's
        own error is then misfit, so read `effects` beside the p-value. Predictions for several
        classes have a column for each, by name or in sorted order.
    X : array_like or data frame, shape (n, d)
        The columns. For a result that holds its own, any further ones to look along.
    Y : array_like or str
        The response, or the name of its column in X. Such a result holds its own.
    refit : bool, optional
        True tests the form, also of a pipeline or a search that ends in a linear model. False tests
        the very function, also of a linear model; a result then takes other rows as X and Y.
    weights : array_like or str, optional
        As the model's ``sample_weight``: precisions, trials behind a share, or the exposure behind
        a rate. A result holds its own.
    offset : array_like or str, optional
        Added on the link's scale, such as the logarithm of an exposure. A result holds its own.
    categorical : int, str, or sequence of them, optional
        Numeric columns to treat as categorical too.
    cluster, time : array_like or str, optional
        As in `significance`. They may also name a column of a formula's frame. With `time`, the
        errors may depend on their own past. The defaults are the groups of a mixed model or of
        clustered errors, and the order of HAC errors.
    nan_policy : {"raise", "keep", "omit"}
        Whether a missing value in X is an error, stays, or drops its row. With ``"keep"``, being
        missing is looked at too. Rows that statsmodels dropped stay dropped.
    copies : {"auto", "keep", "drop"}
        What becomes of rows that are equal in every column. ``"auto"`` drops them, with a warning,
        only where the table proves them to be copies. ``"drop"`` leaves one of each set.
    min_effect : float
        A share of the residual variance. The hypothesis is then that mending the model, or one row
        of the result, would remove at most this.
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
    policy, least = read_copies(copies), read_min_effect(min_effect)
    refit = None if refit is None else arguments.flag(refit, "refit")
    subject = read_model(model, Given(X, Y, cluster, time, weights, offset, refit))
    data = table.read(subject, categorical, nan_policy)
    form, y, remark = subject.complete(data)
    data = table.without_the_response(subject, data)
    x, levels, schema = table.with_flags(data)
    names, labels, times = list(schema.labels or ()), data.column("cluster"), data.column("time")
    classes = list(subject.classes)

    warn_if_interpolated(x, levels, y, data.response)
    rows, timeline, lags, omitted = np.arange(len(y)), None, 0, dict[int, list[float]]()
    if times is not None:
        rows, timeline = rows_in_time([*x.T, y], labels, times, policy)
    elif policy == "drop" or not subject.has_counts:
        rows = distinct_rows([*x.T, y], [*levels, len(classes)], labels, data.weights, policy)
    n_copies, spread = len(y) - len(rows), float(np.ptp(y) or abs(y[0]))
    prior = np.ones(len(y)) if data.weights is None else data.weights
    contrasts = form.at(rows).contrasts(y[rows], prior[rows])
    is_refitted = contrasts[0].design.size > 0
    if timeline is not None:
        contrasts, kept, lags, omitted = given_the_past(contrasts, x[rows], levels, timeline)
        rows = rows[kept]
    y, prior, levels = y[rows], prior[rows], [*levels, 0]

    trials = prior if (given := data.column("weights")) is None else given[rows]
    are_cells = labels is times is None and cells.are_few_cells(contrasts[0], trials)
    if not are_cells:
        require_rows(len(data.y))
    if not is_refitted and all(_is_exact(each, spread) for each in contrasts):
        raise ValueError(
            f"{subject.name} gives {data.response} exactly, as a learner may on the rows that "
            "it was trained on; check it on others"
        )
    rank = max(each.rank for each in contrasts)
    is_testable = len(rows) - rank >= _FEWEST_SPARE and len(data.y) >= FEWEST_ROWS
    if not (is_testable or are_cells):
        raise ValueError(
            f"{subject.name} has {rank} coefficients for {len(rows)} rows, which leaves nothing "
            "to test"
        )

    columns = np.zeros((len(rows), len(names)), order="F")
    columns[:, :-1] = x if np.array_equal(rows, np.arange(len(x))) else x[rows]
    coded = columns.copy("F") if lags else columns  # the rows with no past may have held a level
    own_levels = recode_factors(coded, levels)[0] if lags else levels
    clusters = [] if labels is None else dense_labels(labels[rows])
    n_clusters = count_clusters(clusters)
    tested = [
        each if is_testable and not _is_exact(each, spread) else _without_residuals(each)
        for each in contrasts
    ]
    with Runner(n_jobs, progress, None, "columns", len(names) * len(contrasts)) as runner:
        seen = look_at(tested, coded, own_levels, clusters, runner, omitted)
        split = are_cells and cells.if_independent(contrasts[0], trials, coded, levels, runner)
    doubt = ""
    if split and split.are_in_doubt and seen.whole.p_value >= USUAL_LEVEL:
        cells.warn_about(split, len(rows))
        doubt = _place(split, schema)

    # From here on, in the units of y.
    lefts = seen.left if is_testable else [y - contrasts[0].fit.means]
    shown = [_shown(*pair, bool(clusters)) for pair in zip(contrasts, lefts, strict=True)]
    scaled = [each * np.sqrt(prior) for each in shown]
    outcomes = [seen.rows[j] for j in schema.used()]
    outcomes = [each._replace(residuals=scaled[each.loudest], rows=len(y)) for each in outcomes]
    columns[:, -1] = contrasts[outcomes[-1].loudest].fit.means
    kept_weights = prior[: len(rows) * (data.weights is not None)]
    tests = MultiscaleTests(columns, y, levels, clusters, kept_weights, len(classes))
    if timeline is not None:
        tests.past = [[] for _ in range(len(names) + 1)]
    left = seen.left[seen.whole.loudest]
    drawn = outcomes
    if split and doubt:
        drawn = [split.rows[j]._replace(residuals=scaled[0]) for j in schema.used()]
    else:
        diagnose(
            Sample(tests, schema, {}, data, rows, names, np.empty(0, np.intp), {}),
            [names[each.column] for each in outcomes],
            [each.to_diagnose(least) for each in outcomes],
            [],
            (left - np.average(left, weights=prior)) * np.sqrt(prior),
            runner.threads,
            0,
            # The order of counted cells is no order of their trials.
            subject.has_counts
            or (timeline is not None and contrasts[0].root is not None and not clusters),
        )
    p_values = np.array([each.beyond(least).p_value for each in outcomes])
    effects = np.array([shrunk(each, each.explained) for each in outcomes])
    gain = _gain(seen.whole, effects)
    # Cells that leave no residuals to test could hide anything.
    *sized, whole = (each._replace(rows=len(y) * is_testable) for each in (*outcomes, seen.whole))
    bounds, gain_bounds = bounds_of(sized, effects), bounds_of([whole], np.array([gain]))[0]
    gain_bounds[1] = max(gain_bounds[1], bounds.max())
    return LackOfFitResult(
        p_value=seen.whole.beyond(least).p_value,
        names=[names[each.column] for each in outcomes],
        p_values=p_values,
        adjusted=holm(p_values),
        effects=effects,
        effect_bounds=bounds,
        gain=gain,
        gain_bounds=gain_bounds,
        min_effect=least,
        kinds=[_kind(each, schema) for each in outcomes],
        partners=[_named(each.partner, schema) for each in outcomes],
        second_partners=[_named(each.third, schema) for each in outcomes],
        loudest=names[loudest(outcomes).column],
        model=subject.name,
        is_refitted=is_refitted,
        n_rows=len(rows),
        n_copies=n_copies,
        n_clusters=n_clusters,
        lags={} if times is None else {data.response: lags},
        classes=classes,
        loudest_classes=[str(contrasts[each.loudest].name) for each in outcomes if classes],
        if_independent=split.p_value if split else None,
        **data.provenance(),
        _schema=schema,
        _views=views_of(tests, drawn, runner.threads, _BINS_PER_ROOT),
        _parts=[str(contrasts[each.loudest].name) for each in outcomes if contrasts[0].name],
        _doubt=doubt,
        _remarks=[remark] * bool(remark) + [SHOCKS_ALIKE] * bool(omitted),
        _residuals=Residuals(
            columns[:, :-1],
            [each.fit.means for each in contrasts],
            shown,
            kept_weights,
            np.array(clusters, np.intp),
        ),
        _contrasts=[each.loudest for each in outcomes],
    )
