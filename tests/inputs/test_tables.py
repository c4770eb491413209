"""The data that users bring."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import nonpmodelcheck as npm
from nonpmodelcheck import localpoly_reg, npmodelcheck, npvarselect
from tests.functions import FUNCTIONS, numbers, result

NAMES = ["a", "b", "c", "d"]
every_function = pytest.mark.parametrize("function", FUNCTIONS)


def read_only(array):
    array = np.asfortranarray(array)
    array.flags.writeable = False
    return array


FORMS = {
    "lists": lambda X, y: (X.tolist(), y.tolist()),
    "integers": lambda X, y: (X.astype(np.int16), y.astype(np.int64)),
    "float32": lambda X, y: (X.astype(np.float32), y.astype(np.float32)),
    "big-endian": lambda X, y: (X.astype(">f8"), y.astype(">i4")),
    "read-only": lambda X, y: (read_only(X), read_only(y)),
    "strided": lambda X, y: (X.repeat(2, axis=1)[:, ::2], y[::-1].copy()[::-1]),
    "column y": lambda X, y: (X, y[:, None]),
    "objects": lambda X, y: (X.astype(object), [decimal.Decimal(v) for v in y]),
    "masked": lambda X, y: (np.ma.masked_invalid(X), np.ma.masked_invalid(y)),
    "pandas": lambda X, y: (pd.DataFrame(X, columns=NAMES), pd.Series(y)),
    "nullable": lambda X, y: (pd.DataFrame(X).astype("Int64"), pd.DataFrame(y, dtype="Float64")),
    "polars": lambda X, y: (pl.DataFrame(X, schema=NAMES).cast(pl.Int32), pl.Series(y)),
}


@every_function
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_data_gives_the_result_of_its_float64_form(function, form, table):
    X, y = (np.round(100 * each) for each in table)
    assert_array_equal(numbers(function, *FORMS[form](X, y)), numbers(function, X, y))


@every_function
@pytest.mark.usefixtures("quiet")
def test_booleans_and_heavy_ties(function, table):
    X, y = table[0] > 0, table[1] > 0
    expected = numbers(function, 1.0 * X, 1.0 * y)
    assert np.isfinite(expected).all()
    assert_array_equal(numbers(function, X, y), expected)
    assert_array_equal(numbers(function, pd.DataFrame(X, dtype="boolean"), y), expected)


@every_function
def test_inputs_are_neither_changed_nor_kept(function, table):
    X, y = np.asfortranarray(table[0]), table[1]
    before = X.copy(), y.copy()
    fields = vars(result(function, X, y)).values()
    assert_array_equal(X, before[0])
    assert_array_equal(y, before[1])
    arrays = [field for field in fields if isinstance(field, np.ndarray)]
    assert arrays
    assert not any(np.shares_memory(array, given) for array in arrays for given in (X, y))


@pytest.mark.parametrize(
    "frame", [lambda X: pd.DataFrame(X, columns=NAMES), lambda X: pl.DataFrame(X, schema=NAMES)]
)
def test_names_work_wherever_an_index_does(frame, table):
    X, y = table
    assert npmodelcheck(frame(X), y, ["d", 1]).p_value == npmodelcheck(X, y, [3, 1]).p_value
    assert npmodelcheck(frame(X), y, "c").names == ["c"]
    assert npvarselect(frame(X), y).names == ["a", "c"]
    assert npm.group_npvarselect(frame(X), y, ["a", ["b", "d"], ["c"]]).names == ["a", "c"]

    fit = localpoly_reg(frame(X)[["a", "c"]], y)
    assert_allclose(fit.predict(frame(X)[["d", "c", "a"]]), fit.predicted)
    with pytest.raises(ValueError, match=r"lacks the column.*'c'"):
        fit.predict(frame(X)[["a", "b"]])


def test_a_row_of_a_frame_is_matched_by_name(table):
    frame = pd.DataFrame(table[0], columns=NAMES)
    fit = localpoly_reg(frame[["a", "c"]], table[1])
    assert_allclose(fit.predict(frame[["c", "a"]].iloc[7]), fit.predicted[7])


def test_integer_labels_are_matched_too(table):
    frame = pd.DataFrame(table[0][:, :2])
    fit = localpoly_reg(frame, table[1])
    assert_allclose(fit.predict(frame[[1, 0]]), fit.predicted)


@every_function
def test_row_indexes_must_agree(function, table):
    with pytest.raises(ValueError, match="row indexes of X and Y differ"):
        result(function, pd.DataFrame(table[0]), pd.Series(table[1])[::-1])


@pytest.mark.parametrize("function", list(FUNCTIONS)[:6])
@pytest.mark.parametrize("column", [["u", "v"] * 75, pd.Categorical([1, 2] * 75), ["1", "2"] * 75])
def test_strings_and_categories_are_refused(function, column, table):
    frame = pd.DataFrame(table[0], columns=NAMES).assign(b=column)
    with pytest.raises(TypeError, match=r"column 'b' of X holds strings.*get_dummies"):
        result(function, frame, table[1])


@pytest.mark.parametrize(
    "make", [pd.Categorical, pd.CategoricalIndex, lambda v: pd.Series(v, dtype="category")]
)
def test_numbers_declared_as_categories_are_not_read_as_numbers(make, table):
    with pytest.raises(TypeError, match="X holds strings or categories"):
        localpoly_reg(make([1, 2, 3] * 50), table[1])


MISSING = {
    "NaN": lambda X: X,
    "None": lambda X: np.where(np.isnan(X), None, X).tolist(),
    "pd.NA": lambda X: pd.DataFrame(X).astype("Float64"),
    "object pd.NA": lambda X: np.where(np.isnan(X), pd.NA, X),
    "masked": lambda X: np.ma.array(np.nan_to_num(X), mask=np.isnan(X)),
    "polars null": lambda X: pl.DataFrame(X).fill_nan(None),
}


@every_function
@pytest.mark.parametrize("form", MISSING)
def test_missing_values(function, form, table):
    X, y = table
    X[[3, 9], 2] = y[[9, 20]] = np.nan
    given = MISSING[form](X)
    with pytest.raises(ValueError, match=r"X has 2 missing.*2 in column .*2.*Y has 2.*omit"):
        result(function, given, y)
    complete = np.delete(X, [3, 9, 20], 0), np.delete(y, [3, 9, 20])
    assert_array_equal(numbers(function, given, y, nan_policy="omit"), numbers(function, *complete))
    assert result(function, given, y, nan_policy="omit").n_omitted == 3


def test_omitted_rows_take_their_bandwidths_with_them(table):
    x, y, h = table[0][:, 0], table[1], np.linspace(1, 2, 150)
    y[0] = np.nan
    fit = localpoly_reg(x, y, bandwidth=h, nan_policy="omit")
    assert_array_equal(fit.predicted, localpoly_reg(x[1:], y[1:], bandwidth=h[1:]).predicted)


@every_function
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (np.where(X > 1.99, np.inf, X), y), "of X holds infinite"),
        (lambda X, y: (X, np.where(y > 2, -np.inf, y)), "Y holds infinite"),
        (lambda X, y: (X + 0j, y), "complex"),
        (lambda X, y: (X[:0], y[:0]), "no rows"),
        (lambda X, y: (X[:, :0], y), "no columns"),
        (lambda X, y: (X, y[1:]), "150 rows and Y has 149"),
        (lambda X, y: (X, X), "Y must be a single column"),
        (lambda X, y: (X[None], y), "one or two dimensions"),
        (lambda X, y: (1.0, y), "one or two dimensions"),
        (lambda X, y: ([[1, 2], [3]], [1, 2]), "unequal lengths"),
        (lambda X, y: (pl.DataFrame(X).lazy(), y), "got LazyFrame"),
        (lambda X, y: (None, y), "got NoneType"),
        (lambda X, y: ({"a": X}, y), "got dict"),
        (lambda X, y: (sparse.csr_matrix(X), y), "toarray"),
        (lambda X, y: (X * 1e200, y), "rescale"),
        (lambda X, y: (X, y * 1e-200), "rescale"),
        (lambda X, y: (X, ["yes"] * 150), "Y holds strings"),
        (lambda X, y: (pd.DataFrame(X, columns=list("abca")), y), "several columns named 'a'"),
        (lambda X, y: (X, y * np.nan), "no rows are left"),
    ],
)
def test_unusable_data(function, spoil, message, table):
    with pytest.raises((ValueError, TypeError), match=message):
        result(function, *spoil(*table), nan_policy="omit")


@pytest.mark.parametrize("degree", range(6))
@pytest.mark.parametrize("kernel", ["epanech", "gaussian"])
@pytest.mark.parametrize(
    ("shift", "unit", "y_shift"),
    [(1e9, 1, 0), (1e12, 1, 0), (0, 1e-9, 0), (0, 1e9, 0), (0, 1, 1e9), (0, 1e-90, 0)],
)
def test_shifts_and_units(degree, kernel, shift, unit, y_shift, table):
    X, y = np.round(table[0][:, : 2 if degree == 1 else 1] * 2**12), table[1]
    options = {"degree_pol": degree, "kernel_type": kernel, "gridsize": 8}
    moved = localpoly_reg(X * unit + shift, y + y_shift, **options)
    assert_allclose(
        moved.predicted - y_shift,
        localpoly_reg(X, y, **options).predicted,
        rtol=0,
        atol=1e-6 * y.std(),
    )


@pytest.mark.parametrize(("shift", "unit"), [(1e12, 1), (0, 1e-9), (0, 1e90), (0, 1e-90)])
@pytest.mark.parametrize("dim_red", [(1, 10), (2, 2)])
def test_the_test_ignores_shifts_and_common_units(shift, unit, dim_red, table):
    X, y = (np.round(each * 2**20) for each in table)
    moved = npmodelcheck(X * unit + shift, y * unit + shift, 1, dim_red=dim_red)
    assert_allclose(moved.p_value, npmodelcheck(X, y, 1, dim_red=dim_red).p_value, rtol=1e-7)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("rule", ["CV", "GCV", "CV2", "Adp"])
@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("gridsize", [1, 2, 30])
@pytest.mark.parametrize("x", [[0, 1] * 50, [7] * 100, [0] * 99 + [1], [3], [3, 4]])
def test_no_bandwidth_is_ever_zero(rule, degree, gridsize, x, rng):
    X = np.column_stack([x, x[::-1]]) if rule == "CV2" else x
    fit = localpoly_reg(X, rng.normal(size=len(x)), None, rule, gridsize, degree)
    assert np.all(np.asarray(fit.bandwidth) > 0)
    assert np.isfinite(fit.predicted).all()


@every_function
@pytest.mark.usefixtures("quiet")
def test_constant_duplicated_and_collinear_columns(function, table):
    X, y = table
    wider = np.column_stack([X, np.ones(150), X[:, 0], X[:, 0] + X[:, 2]])
    assert np.isfinite(numbers(function, wider, y)).all()


@pytest.mark.parametrize("method", ["backward", "forward", "forward2", "fdr"])
def test_a_constant_column_is_never_selected(method, table):
    X, y = table
    order = np.argsort(y)
    selected = npvarselect(np.column_stack([np.ones(150), X[order]]), y[order], method).selected
    assert 0 not in selected
    assert selected.size
    assert npvarselect(np.ones((150, 2)), y[order], method).selected.size == 0


@pytest.mark.usefixtures("quiet")
def test_more_columns_than_rows(rng):
    X = rng.normal(size=(60, 700))
    y = 3 * X[:, 650] + rng.normal(0, 0.3, 60)
    assert npvarselect(X, y, "forward").selected[0] == 650
    assert 650 in npvarselect(X, y, screen=10).selected
    for call in (lambda: npvarselect(X, y), lambda: npmodelcheck(X, y, 0)):
        with pytest.raises(ValueError, match=r"SIR needs more rows.*forward.*screen="):
            call()
