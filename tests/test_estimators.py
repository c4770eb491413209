import functools
import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import nonpmodelcheck as npm
from nonpmodelcheck.estimators import (
    BEAMSSelector,
    LocalPolynomialRegressor,
    MEKRORegressor,
    SignificanceSelector,
    SSANOVAClassifier,
    SSANOVARegressor,
)

ESTIMATORS = [
    LocalPolynomialRegressor(),
    BEAMSSelector(),
    BEAMSSelector(robust=True),
    MEKRORegressor(),
    SignificanceSelector(),
    SignificanceSelector(min_features_to_select=1),
    SSANOVAClassifier(),
    SSANOVARegressor(),
]
# The checks feed tiny and degenerate data, about which this package and scikit-learn both warn.
degenerate_data = pytest.mark.filterwarnings(
    "ignore::nonpmodelcheck.NonpModelCheckWarning", "ignore:No features were selected"
)


@degenerate_data
# parametrize_with_checks passes pytest a generator in scikit-learn 1.7, and pytest warns of that.
@pytest.mark.parametrize(
    ("estimator", "check"),
    [pair for each in ESTIMATORS for pair in estimator_checks.estimator_checks_generator(each)],
    ids=lambda item: getattr(item, "func", item).__name__ if callable(item) else repr(item),
)
def test_scikit_learn_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    if "sample_weight_equivalence" in getattr(check, "func", check).__name__:
        # Weights are inverse variances. They equal repeated rows only at a given amount of
        # smoothing: cross-validation would predict a row from its own copies, and GCV counts rows.
        if isinstance(estimator, SSANOVARegressor | SSANOVAClassifier):
            pytest.skip(
                "cannot apply: GCV counts repeated rows, and the check has more columns than rows"
            )
        if isinstance(estimator, SignificanceSelector):
            pytest.skip("cannot apply: a test takes a repeated row, but not a weight, as evidence")
        estimator = LocalPolynomialRegressor(bandwidth=5.0)
    check(estimator)


@degenerate_data
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_feature_names(estimator):
    estimator_checks.check_dataframe_column_names_consistency(repr(estimator), estimator)
    if hasattr(estimator, "transform"):
        estimator_checks.check_transformer_get_feature_names_out_pandas(repr(estimator), estimator)


@pytest.mark.parametrize(
    ("estimator", "function"),
    [
        (LocalPolynomialRegressor, npm.localpoly_reg),
        (BEAMSSelector, npm.group_npvarselect),
        (MEKRORegressor, npm.mekro),
        (SignificanceSelector, npm.select),
        (SSANOVAClassifier, npm.ssanova),
        (SSANOVARegressor, npm.ssanova),
    ],
)
def test_defaults_are_those_of_the_function(estimator, function):
    defaults = inspect.signature(function).parameters
    for name, value in estimator().get_params().items():
        assert name in ("groups", "min_features_to_select") or value == defaults[name].default


def test_a_pipeline_keeps_names_and_can_be_tuned(table):
    frame, y = pd.DataFrame(table[0], columns=list("abcd")), table[1]
    pipeline = make_pipeline(BEAMSSelector(robust=True), SSANOVARegressor()).set_output(
        transform="pandas"
    )
    grid = {
        "beamsselector__method": ["backward", "forward"],
        "ssanovaregressor__terms": [["a"], ["a", "c"]],
    }
    search = GridSearchCV(pipeline, grid, cv=3).fit(frame, y)
    assert search.best_estimator_[-1].result_.names == ["a", "c"]
    assert search.best_score_ > 0.8


def test_groups_select_their_columns(table):
    selector = BEAMSSelector(groups={"u": [0, 2], "v": [1, 3]}, robust=True).fit(*table)
    assert_array_equal(selector.transform(table[0]), table[0][:, [0, 2]])


def test_an_option_that_would_be_ignored_is_an_error(table):
    with pytest.raises(ValueError, match="does not use degree_pol"):
        BEAMSSelector(degree_pol=1, robust=True).fit(*table)
    with pytest.raises(ValueError, match="only when groups"):
        BEAMSSelector(fitSPC=False).fit(*table)


def test_categories_pass_through(table):
    X, y = table
    frame = pd.DataFrame(
        {"a": X[:, 0], "b": X[:, 1], "sign": np.where(np.sin(2 * X[:, 2]) > 0, "+", "-")}
    )
    estimator = MEKRORegressor(tau=4).fit(frame, y)
    assert_array_equal(estimator.predict(frame), npm.mekro(frame, y, tau=4).predict(frame))
    assert estimator.set_output(transform="pandas").transform(frame).columns.tolist() == [
        "a",
        "sign",
    ]


def test_object_arrays_of_numbers_as_text_are_converted(table):
    X, y = (each.astype(str).astype(object) for each in table)
    assert_array_equal(
        SSANOVARegressor().fit(X, y).predict(X), SSANOVARegressor().fit(*table).predict(table[0])
    )


@pytest.fixture
def survey(rng):
    frame = pd.DataFrame(rng.normal(size=(300, 4)), columns=list("abcd"))
    return frame, 2 * frame.b + 0.5 * frame.d + rng.normal(size=300)


def test_the_selector_passes_on_every_option(survey, rng):
    X, y = survey
    X, y = X.mask(rng.random(X.shape) < 0.05), pd.qcut(y, 3, labels=[1, 0, 2])
    rows = {"cluster": np.arange(300) // 5, "time": np.arange(300) % 5}
    weights = rng.uniform(1, 2, 300)
    selector = SignificanceSelector(nan_policy="keep").fit(X, y, weights, **rows)
    expected = npm.select(X, y, weights=weights, nan_policy="keep", **rows)
    assert selector.result_.classes == ["0", "1", "2"]
    assert_array_equal(selector.result_.p_values, expected.p_values)
    assert_array_equal(selector.transform(X), X[expected.names])
    as_arrays = SignificanceSelector(nan_policy="keep", classes=True).fit(
        X.to_numpy(), np.array(y), weights, **rows
    )
    assert_array_equal(as_arrays.result_.p_values, expected.p_values)


def test_clusters_are_routed_or_named(survey):
    X, y = survey
    labels = np.arange(300) // 5
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            SignificanceSelector().set_fit_request(cluster=True), SSANOVARegressor()
        )
        assert pipeline.fit(X, y, cluster=labels)[0].result_.n_clusters == 60
    X.insert(0, "unit", labels)
    assert SignificanceSelector().fit(X, y, cluster="unit").get_feature_names_out().tolist() == [
        "b",
        "d",
    ]


@pytest.mark.parametrize(
    "selector", [SignificanceSelector, functools.partial(BEAMSSelector, robust=True)]
)
def test_a_least_number_of_columns_comes_from_the_groups(selector, survey):
    groups = [["b"], ["a", "c"]]
    names = selector(groups=groups, min_features_to_select=2).fit(*survey).get_feature_names_out()
    assert names.tolist() == ["a", "b", "c"]
    with pytest.raises(ValueError, match="only 3 feature"):
        selector(groups=groups, min_features_to_select=4).fit(*survey)


def test_an_error_advises_only_what_the_estimator_has(survey):
    X, y = survey
    holey, fitted = X.mask(X > 2), SSANOVARegressor().fit(X, y)
    for call in (lambda: SSANOVARegressor().fit(holey, y), lambda: fitted.predict(holey)):
        with pytest.raises(ValueError, match="missing value") as caught:
            call()
        assert "nan_policy" not in str(caught.value)
    with pytest.raises(ValueError, match='nan_policy="keep"'):
        SignificanceSelector().fit(holey, y)


def test_an_object_array_is_read_whatever_its_first_row(survey):
    X = np.c_[survey[0].b.astype(object), np.resize(["1", "2", "3", "4+"], 300).astype(object)]
    assert SignificanceSelector().fit(X, survey[1]).result_.categorical == ["x1"]


@pytest.mark.parametrize("library", [pd, pl])
def test_polars_output_keeps_the_types_of_a_mixed_frame(library, survey):
    X, y = survey
    frame = library.DataFrame({"b": X.b.to_numpy(), "sign": np.where(X.d > 0, "+", "-").tolist()})
    kept = SignificanceSelector().set_output(transform="polars").fit_transform(frame, y)
    assert kept.schema == {"b": pl.Float64, "sign": pl.String}


@pytest.mark.parametrize("role", ["cluster", "time", "sample_weight"])
@pytest.mark.usefixtures("quiet")
def test_indices_count_the_named_columns_too(role, survey):
    X, y = survey
    X.insert(1, "aside", 1 + np.arange(300) // (1 if role == "time" else 5))
    X["code"] = np.arange(300) % 3

    def fitted(**options):
        return SignificanceSelector(**options).fit(X, y, **{role: "aside"})

    c, code = map(X.columns.get_loc, ["c", "code"])
    assert not fitted().get_support()[[0, c, code]].any()
    assert fitted(keep=[0, c]).get_support()[[0, c]].all()
    assert fitted(keep=np.array([code])).get_support()[code]
    assert fitted(categorical=code).result_.categorical == ["code"]
    for groups in ([[c, "code"]], {"both": (c, code)}):
        found = fitted(groups=groups, min_features_to_select=1).get_support(indices=True)
        assert found.tolist() == [c, code]
    with pytest.raises(ValueError, match="keep has the index 1, which is the column 'aside'"):
        fitted(keep=[1])


@pytest.mark.usefixtures("quiet")
def test_the_selector_passes_on_copies(survey):
    X, y = (each.iloc[np.r_[:300, :100]] for each in survey)
    for copies, count in [("keep", 0), ("drop", 100)]:
        assert SignificanceSelector(copies=copies).fit(X, y).result_.n_copies == count
    stored = SignificanceSelector()
    del stored.copies
    assert stored.get_params()["copies"] == "auto"
