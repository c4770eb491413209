"""time=."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.contest.options import SERIES, in_time
from nonpmodelcheck import ReliabilityWarning, significance
from nonpmodelcheck._engine.forecasts import Timeline, forecast


def own_forecast(series):
    timeline = Timeline(np.zeros(len(series), np.intp), np.arange(len(series)))
    return forecast(series / series.std(), np.empty((len(series), 0)), timeline)


def test_a_forecast_is_least_squares_at_akaike_s_order(rng):
    series = SERIES["moving averages of five"](rng, 400, 1)[:, 0]
    z = series / series.std()
    lags = np.column_stack(
        [np.ones(400), *(z[(np.arange(400) - k).clip(0)] for k in range(1, 27))]
    )[1:]
    fits = [
        lags[:, : p + 1] @ np.linalg.lstsq(lags[:, : p + 1], z[1:], rcond=None)[0]
        for p in range(27)
    ]
    order = np.argmin([399 * np.log(np.var(z[1:] - fit)) + 2 * p for p, fit in enumerate(fits)])
    found = own_forecast(series)
    assert (found.season, found.lags) == (1, order)
    assert_allclose(found.values[1:], fits[order], atol=1e-9)


def test_a_season_is_found_and_white_noise_has_no_past(rng):
    assert own_forecast(SERIES["monthly seasons"](rng, 3000, 1)[:, 0]).season == 12
    assert np.mean([own_forecast(rng.normal(size=200)).reach > 0 for _ in range(100)]) < 0.1


def test_it_is_the_remedy_that_the_warning_names(rng):
    X, y, options = in_time(SERIES["AR(1) at 0.8"], 0.4)(rng)
    with pytest.warns(ReliabilityWarning, match="pass their order as time="):
        significance(X, y)
    found = significance(X, y, **options)
    assert found.n_rows == 399
    assert found.lags["Y"] >= 1
    assert abs(found.slopes[1] - 0.4) < 3 * found.slope_errors[1]


def test_a_cause_in_the_past_is_no_effect_of_the_present(rng):
    z, u, e = rng.normal(size=(3, 1001))
    X, y = np.c_[z[1:], z[:-1] ** 2 + u[1:]], z[:-1] ** 2 + e[1:]
    assert significance(X, y, 1).p_values[0] < 1e-20
    assert significance(X, y, 1, time=range(1000)).p_values[0] > 1e-3


def test_dates_give_the_order(rng):
    X, y, _ = in_time(SERIES["AR(1) at 0.8"], 0.2, 200)(rng)
    months = pd.date_range("2001-01-01", periods=200, freq="MS", tz="Europe/Paris")
    assert_array_equal(
        significance(X, y, time=months).p_values, significance(X, y, time=range(200)).p_values
    )
    with pytest.raises(TypeError, match=r"numbers or dates.*to_datetime"):
        significance(X, y, time=pd.Series(months.strftime("%Y-%m-%d")))


@pytest.mark.parametrize(
    ("time", "cluster", "message"),
    [
        (np.arange(150) % 3, None, "repeats in 147 row.*pass its units as cluster="),
        (np.arange(150) % 2, np.arange(150) // 3, "within a unit of cluster="),
        (np.arange(150), np.arange(150), "no past; leave out time="),
    ],
)
def test_ties_are_refused(time, cluster, message, table):
    with pytest.raises(ValueError, match=message):
        significance(*table, time=time, cluster=cluster)
