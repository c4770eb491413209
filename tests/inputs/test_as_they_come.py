"""Tables from pandas, polars and Arrow, with what such tables hold."""

import datetime
import pickle
import re

import dask.dataframe as dd
import numpy as np
import pandas
import pandas as pd
import polars
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import nonpmodelcheck as npm
from nonpmodelcheck import estimators
from tests.functions import FUNCTIONS, numbers, result

FRAMES = {"pandas": lambda frame: frame, "polars": pl.from_pandas, "arrow": pa.Table.from_pandas}
TABLES = {
    **FRAMES,
    "dict": lambda frame: frame.to_dict("list"),
    "records": lambda frame: frame.to_records(index=False),
}
every_frame = pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
every_table = pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
every_function = pytest.mark.parametrize("function", FUNCTIONS)
TAKE_CATEGORIES = ["significance", "select", "mekro", "ssanova", "hsic_gof"]
FITS = ["localpoly_reg", "mekro", "ssanova"]


@pytest.fixture
def frame(table):
    return pd.DataFrame(table[0], columns=list("abcd"))


@every_function
@every_table
def test_y_may_name_a_column(function, make, frame, table):
    made = result(function, make(frame.assign(height=table[1])[["height", *"abcd"]]), "height")
    assert made.response == "height"
    assert_array_equal(FUNCTIONS[function][1](made), numbers(function, *table))


@every_table
@pytest.mark.parametrize("function", FITS)
def test_new_columns_are_matched_by_name(function, make, frame, table):
    fit = result(function, make(frame), table[1])
    assert_array_equal(fit.predict(make(frame.iloc[:, ::-1])), fit.predict(table[0]))


def test_other_arguments_may_name_columns(frame, table):
    assert npm.hsic(frame, "a") == npm.hsic(frame[list("bcd")], frame.a)
    y, labels = table[1], np.arange(150) // 3
    by_name = npm.hsic_gof(frame, y, Z=["b", "d"], n_resamples=5, rng=0)
    apart = npm.hsic_gof(frame[["a", "c"]], y, Z=frame[["b", "d"]], n_resamples=5, rng=0)
    assert_array_equal(by_name.null_distribution, apart.null_distribution)
    named = npm.significance(frame.assign(school=labels.astype(str)), y, cluster="school")
    assert_allclose(named.p_values, npm.significance(frame, y, cluster=labels).p_values)


@every_frame
def test_a_linear_fit_takes_categories_as_dummies(make, frame, table):
    X = frame[["a"]].assign(site=np.resize(list("uvw"), 150), late=frame.b > 0)
    terms, options = ["a", "site", "late", "a:site"], {"smoother": "linear", "n_resamples": 3}
    test = npm.hsic_gof(make(X), table[1], terms=terms, **options)
    dummies = pd.get_dummies(X.site).to_numpy(float)
    design = np.c_[dummies, dummies * X.a.to_numpy()[:, None], X.late]
    assert_allclose(test.predicted, design @ np.linalg.lstsq(design, table[1], rcond=None)[0])
    assert test.df == 7
    assert npm.significance(make(X), table[1]).categorical == ["site", "late"]


def code_in(error):
    return re.search(r"(?:: |Pass )((?:pandas\.|X[.\[]).*\))(?:\. If.*)?$", str(error.value))[1]


@every_frame
def test_the_advice_on_dummies_runs(make, frame, table):
    X = make(frame.assign(site=np.resize(list("uvw"), 150), kind=pd.Categorical(["p", "q"] * 75)))
    with pytest.raises(TypeError, match=r"'site' of X.*select.*drop one level") as error:
        npm.localpoly_reg(X, table[1])
    dummies = eval(code_in(error), {"X": X, "pandas": pandas, "polars": polars})
    assert npm.localpoly_reg(dummies, table[1], bandwidth=9).x.shape == (150, 7)


@pytest.mark.parametrize(
    "lazy", [lambda X: pl.from_pandas(X).lazy(), lambda X: dd.from_pandas(X, 2)]
)
def test_the_advice_on_lazy_frames_runs(lazy, frame, table):
    for call in (npm.npvarselect, estimators.SignificanceSelector().fit):
        with pytest.raises(TypeError, match=r"lazy.*dask\.dataframe\.read_parquet") as error:
            call(X := lazy(frame), table[1])
    assert npm.select(eval(code_in(error), {"X": X}), table[1]).names == ["a", "c"]


@every_frame
@pytest.mark.parametrize("cell", [[1, 2], {"u": 1}])
def test_nested_columns_are_named(make, cell, frame, table):
    with pytest.raises(TypeError, match="column 'b' of X holds several values a row"):
        npm.select(make(frame.assign(b=[cell] * 150)), table[1])


@every_function
@every_frame
@pytest.mark.usefixtures("quiet")
def test_a_response_with_two_levels(function, make, frame, table):
    is_up = table[1] > 0
    made = result(function, make(frame.assign(y=np.where(is_up, "up", "down"))), "y")
    assert_array_equal(FUNCTIONS[function][1](made), numbers(function, frame, is_up))
    assert "y is 1 for 'up'" in str(made)
    amounts = {"classes": False} if function in ("significance", "select") else {}
    with pytest.raises(TypeError, match=r"Y \('y'\) holds .* 3 level"):
        result(function, make(frame.assign(y=np.resize(list("uvw"), 150))), "y", **amounts)


DAYS = pd.to_timedelta(np.arange(150) * 37 % 150, "D")
TIMES = {
    "dates": pd.Timestamp("2020-03-01") + DAYS,
    "nanoseconds": (pd.Timestamp("2020-03-01") + DAYS).as_unit("ns"),
    "zoned": (pd.Timestamp("2020-03-01", tz="UTC") + DAYS).tz_convert("Europe/Paris"),
    "date objects": (pd.Timestamp("2020-03-01") + DAYS).date,
    "durations": DAYS,
}


@every_function
@every_table
@pytest.mark.parametrize("times", TIMES)
def test_times_are_days(function, make, times, frame, table):
    expected = numbers(function, frame.assign(b=DAYS.days), table[1])
    assert_array_equal(numbers(function, make(frame.assign(b=TIMES[times])), table[1]), expected)


def test_periods_times_of_day_and_missing_dates(table):
    y, expected = table[1], npm.ssanova(range(150), table[1]).predicted
    minutes = [datetime.time(k // 60, k % 60) for k in range(150)]
    for x in (
        pd.period_range("2020", periods=150, freq="W"),
        minutes,
        pl.Series(minutes),
        pa.array(minutes),
    ):
        assert_allclose(npm.ssanova(x, y).predicted, expected, atol=1e-6)
    for x in (TIMES["zoned"].insert(0, pd.NaT), [None, *TIMES["date objects"]]):
        assert npm.ssanova(x, [0, *y], nan_policy="omit").omitted_rows.tolist() == [0]


@pytest.mark.parametrize("function", FITS)
def test_a_fit_on_dates_takes_dates_in_any_form(function, table):
    fit = pickle.loads(pickle.dumps(result(function, TIMES["dates"], np.sin(DAYS.days / 20))))
    expected, day = fit.predicted[DAYS.days == 31], datetime.date(2020, 4, 1)
    for given in (
        day,
        [day],
        "2020-04-01",
        np.datetime64(day, "ns"),
        pd.Timestamp(day),
        pl.Series([day]),
        pa.array([day]),
    ):
        assert_allclose(fit.predict(given), expected)
    for given in ([31.0], pd.Timestamp(day, tz="UTC"), DAYS):
        with pytest.raises(TypeError, match="the fit had dates"):
            fit.predict(given)


def test_points_show_dates_in_their_zone(table):
    fit = npm.localpoly_reg(TIMES["zoned"], table[1], TIMES["zoned"][:3].tz_convert("Asia/Tokyo"))
    assert fit.to_pandas().x0.tolist() == TIMES["zoned"][:3].tolist()
    assert str(fit.to_pandas().x0.dt.tz) == "Europe/Paris"
    assert fit.points[0] == np.datetime64("2020-03-01")


@every_frame
def test_unused_columns_are_ignored(make, frame, table):
    junk = frame.assign(b=np.where(frame.a > 0, None, "ok"), d=np.inf, e=[[1]] * 150)
    y, groups = table[1], [["a"], ["c"]]
    for call in (
        lambda X: npm.ssanova(X, y, terms=iter(["a", "c"])).predict(make(frame[["c", "a"]])),
        lambda X: npm.group_npvarselect(X, y, iter(groups)).p_values,
        lambda X: npm.select(X, y, groups=groups).p_values,
        lambda X: (
            npm.hsic_gof(X, y, Z=frame.b, terms=["a"], n_resamples=3, rng=0).null_distribution
        ),
    ):
        assert_array_equal(call(make(junk)), call(make(frame[["a", "c"]])))


MOMENTS = pd.date_range("2020-01-01", periods=3)
LEVELS = [
    (["1", "2", "3"], [1, 2, 3]),
    ([1, 2, 3], ["1", "2", "3.0"]),
    ([0.1, 0.2, 0.3], np.float32([0.1, 0.2, 0.3])),
    (np.float32([0.1, 0.2, 0.3]), [0.1, 0.2, 0.3]),
    ([True, False], ["True", "false"]),
    ([2**53 + 1, 2**53 + 3, 5], ["9007199254740993", "9007199254740995", "5"]),
    (MOMENTS.as_unit("ns"), MOMENTS.as_unit("ms")),
    (MOMENTS.date, MOMENTS),
    (MOMENTS, MOMENTS.astype(str)),
]


@every_frame
@pytest.mark.parametrize(("before", "after"), LEVELS)
@pytest.mark.filterwarnings("ignore:Y has two levels")
def test_levels_come_back_in_another_type(make, before, after):
    codes = np.resize(range(len(before)), 60)
    X = make(pd.DataFrame({"g": pd.Series(before)[codes].reset_index(drop=True)}))
    for fit in (npm.ssanova(X, codes, categorical="g"), npm.mekro(X, codes, categorical="g")):
        assert_allclose(
            fit.predict(make(pd.DataFrame({"g": after}))), range(len(before)), atol=0.01
        )


def test_unseen_levels_give_one_warning_that_names_them(table):
    X = {"g": np.resize(["01", "1", "x"], 150), "h": np.resize(list("uv"), 150)}
    with pytest.warns(
        npm.DataWarning, match="1, 7 in column 'g' of X; 'w' in column 'h'"
    ) as caught:
        npm.ssanova(X, table[1]).predict({"g": [1, 7, 7], "h": list("uww")})
    assert [each.filename for each in caught] == [__file__]


@every_function
@pytest.mark.parametrize("make", [FRAMES["pandas"], FRAMES["polars"]])
@pytest.mark.parametrize("digits", [0, 3])
def test_stray_strings_are_shown_and_the_advice_runs(function, make, digits, frame, table):
    text = frame.c.round(digits).astype(str)
    text[[4, 9]] = "?", "n/a"
    with pytest.raises(ValueError, match=r"'c' of X holds numbers.* 2 row.*'\?', 'n/a'") as error:
        result(function, X := make(frame.assign(c=text)), table[1])
    mended = eval(code_in(error), {"X": X, "pandas": pandas})
    assert npm.ssanova(mended, table[1], nan_policy="omit").omitted_rows.tolist() == [4, 9]


def test_codes_with_a_word_among_them_are_categories(table):
    assert npm.ssanova(np.resize(["1", "2", "3", "4+"], 150), table[1]).categorical == ["x0"]
    assert npm.ssanova(np.resize(["1", "2", "?"], 150), table[1], categorical=0).categorical == [
        "x0"
    ]


@every_frame
@pytest.mark.parametrize("function", TAKE_CATEGORIES)
def test_an_identifier_is_left_out_aloud(function, make, frame, table):
    people = make(frame.assign(person=[None, *(f"p{i}" for i in range(149))]))
    with pytest.warns(npm.DataWarning, match="left out column 'person' of X.*categorical="):
        made = result(function, people, table[1])
    plain = result(function, frame, table[1])
    for field in ("predicted", "p_values", "null_distribution", "names"):
        assert_array_equal(getattr(made, field, 0), getattr(plain, field, 0))


def test_an_identifier_keeps_the_positions_and_can_be_forced(frame, table):
    frame.insert(0, "person", [f"p{i // 1.6}" for i in range(150)])
    with pytest.warns(npm.DataWarning):
        chosen, fit = npm.select(frame, table[1]), npm.mekro(frame, table[1])
    assert chosen.selected.tolist() == chosen.path[-1].model == fit.selected.tolist() == [1, 3]
    assert_allclose(fit.predict(frame.drop(columns="person")), fit.predicted)
    assert npm.ssanova(frame, table[1], categorical="person").names[0] == "person"
    with pytest.raises(ValueError, match=r"'person'.*no other column"):
        npm.select(frame[["person"]], table[1])


@every_function
def test_omitted_rows_are_named(function, frame, table):
    frame.loc[[3, 9], "a"] = np.nan
    assert result(function, frame, table[1], nan_policy="omit").omitted_rows.tolist() == [3, 9]


@pytest.mark.parametrize("rule", ["CV", "Adp"])
def test_a_table_of_rows_keeps_the_index_and_the_order(rule, frame, table):
    X = frame.assign(y=table[1]).set_axis([f"row {i}" for i in range(150)])
    X.loc["row 3", "a"] = np.nan
    fit = npm.localpoly_reg(X[["a", "y"]], "y", bandwidth=rule, nan_policy="omit")
    pd.testing.assert_series_equal(fit.to_pandas().a, X.a.dropna())
    predicted = fit.predict(X, nan_policy="omit")
    assert_allclose(predicted, fit.to_pandas().predicted.reindex(X.index))


@pytest.mark.parametrize("function", FITS)
def test_predict_can_omit(function, frame, table):
    fit = result(function, frame, table[1])
    frame.loc[3, "a"] = np.nan
    with pytest.raises(ValueError, match='nan_policy="omit"'):
        fit.predict(frame)
    assert_allclose(fit.predict(frame, nan_policy="omit"), fit.predicted + 0 * frame.a)


@pytest.mark.parametrize(
    "function", ["npmodelcheck", "npvarselect", "select", "ssanova", "hsic_gof"]
)
def test_an_error_after_omitting_says_how_many_rows_went(function, frame, table):
    frame.loc[3:, "b"] = np.nan
    said = r"dropped 147 of the 150 rows.*column 'b'"
    with pytest.warns(npm.DataWarning, match=said), pytest.raises(ValueError, match=said):
        result(function, frame, table[1], nan_policy="omit")


@pytest.mark.parametrize("outlier", [-50, 99, 1e12])
def test_a_far_outlier_leaves_hsic_its_power(outlier, frame, table, rng):
    z = rng.random(150)
    y, z[0] = table[1] + 2 * z, outlier
    assert npm.hsic_gof(frame[["a", "c"]], y, Z=z, n_resamples=99, rng=0).p_value == 0.01


def test_hsic_warns_of_a_binary_response(frame, table):
    with pytest.warns(npm.ReliabilityWarning, match="significance"):
        result("hsic_gof", frame, table[1] > 0)


@pytest.mark.parametrize(
    "function", ["npmodelcheck", "npvarselect", "robust test", "robust selection"]
)
def test_the_window_tests_warn_of_copies(function, table, rng):
    rows = rng.integers(150, size=150)
    with pytest.warns(npm.ReliabilityWarning, match="copies.*significance"):
        result(function, table[0][rows], table[1][rows])


@pytest.mark.parametrize(
    "estimator", ["LocalPolynomialRegressor", "MEKRORegressor", "SSANOVARegressor"]
)
def test_an_estimator_reads_integer_labels_by_position(estimator, table):
    fitted = getattr(estimators, estimator)().fit(pd.DataFrame(table[0]), table[1])
    relabelled = pd.DataFrame(table[0], columns=[3, 2, 1, 0])
    assert_array_equal(fitted.predict(relabelled), fitted.predict(table[0]))


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("selector", ["SignificanceSelector", "BEAMSSelector", "MEKRORegressor"])
def test_a_selector_can_keep_a_least_number_of_columns(selector, rng):
    X = rng.normal(size=(200, 4))
    y = 0.25 * X[:, 2] + rng.normal(size=200)
    nothing = {"tau": 0} if selector == "MEKRORegressor" else {"alpha": 1e-9}
    step = getattr(estimators, selector)(min_features_to_select=1, **nothing)
    make_pipeline(step, LinearRegression()).fit(X, y)
    assert (len(step.result_.selected), step.get_support(indices=True).tolist()) == (0, [2])


@every_table
def test_the_selector_takes_strings(make, frame, table):
    X = make(frame.assign(c=np.where(np.sin(2 * frame.c) > 0, "+", "-")))
    selector = estimators.SignificanceSelector().fit(X, np.where(table[1] > 0, "up", "down"))
    assert selector.get_support(indices=True).tolist() == [0, 2]
    assert selector.transform(X).shape == (150, 2)
    pipeline = make_pipeline(selector, estimators.SSANOVARegressor()).fit(X, table[1])
    assert pipeline.score(X, table[1]) > 0.8


def test_what_is_printed(frame, table):
    X = frame.assign(site=np.resize(list("uvw"), 150))
    assert "categorical: site" in str(npm.ssanova(X, table[1]))
    printed = str(npm.npmodelcheck(range(2000), np.arange(2000) ** 2, 0))
    assert printed.endswith("<1e-300")
    assert not re.search(r"\.\d{5}", str(npm.ssanova(X, 100 * table[1])))


def test_a_p_value_that_underflowed_is_stated_as_a_bound():
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    result = npm.lack_of_fit(lambda X: X[:, 0], x[:, None], x + np.cos(2 * x) + noise / 10)
    assert str(result).splitlines()[0].endswith(": p < 1e-300")
