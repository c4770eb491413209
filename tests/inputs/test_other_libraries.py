"""Zones, integers and executors as other libraries make them."""

import datetime
import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from dateutil import tz
from numpy.testing import assert_array_equal

from nonpmodelcheck import localpoly_reg, significance
from nonpmodelcheck._support.execution import Runner


@pytest.mark.parametrize("as_objects", [False, True])
@pytest.mark.parametrize(
    "zone",
    [
        tz.tzoffset(None, 3600),
        tz.tzoffset("BRT", -10800),
        tz.gettz("Europe/Paris"),
        tz.tzutc(),
        datetime.timezone(-datetime.timedelta(hours=3.5)),
    ],
    ids=str,
)
@pytest.mark.usefixtures("quiet")
def test_a_zone_comes_back(zone, as_objects, rng):
    when = pd.Series(pd.date_range("2024-03-01", periods=60, tz=zone), name="when")
    back = localpoly_reg(
        when.astype(object) if as_objects else when, rng.normal(size=60)
    ).to_pandas()["when"]
    assert [each.isoformat() for each in back] == [each.isoformat() for each in when]


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this polars has no Int128")
def test_wide_integers_are_numbers(table):
    counts, y = (100 * table[0][:, 0]).astype(int), table[1]
    wide = pl.DataFrame({"count": pl.Series([*counts.tolist(), None], dtype=pl.Int128)})
    assert_array_equal(
        significance(wide, np.r_[y, 0], nan_policy="omit").p_values,
        significance(counts, y).p_values,
    )


def test_a_thread_pool_lets_go_of_the_data():
    class Work:
        def run(self, tasks, threads, progress):
            return list(tasks)

    work = Work()
    watched = weakref.ref(work)
    with ThreadPoolExecutor(2) as pool, Runner(1, False, pool, "tests") as runner:
        assert runner.map(work, [1, 2, 3], 1) == [1, 2, 3]
    del work, runner
    gc.collect()
    assert watched() is None


@pytest.mark.parametrize("series", [pl.Series, lambda cells: pd.Series(cells, dtype="Int64")])
def test_wide_integers_beside_a_missing_cell_stay_apart(series, rng):
    labels = series([None, *(2**60 + k // 4 for k in range(1, 200))])
    X, y = rng.normal(size=(200, 2)), rng.normal(size=200)
    assert significance(X, y, cluster=labels, nan_policy="omit").n_clusters == 50
