"""Times are read and shown as pandas has them."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nonpmodelcheck import localpoly_reg, significance
from nonpmodelcheck._inputs.columns import RawColumn, split
from nonpmodelcheck._inputs.levels import encode, factorise
from nonpmodelcheck._inputs.tables import read_times

pytestmark = pytest.mark.usefixtures("quiet")


def read(values):
    return read_times(split(values, "X").columns[0](), "X")


@pytest.mark.parametrize("as_objects", [False, True])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Australia/Adelaide", "2024-04-06"),
        ("Australia/Adelaide", "2024-10-05"),
        ("Australia/Lord_Howe", "2024-10-05"),
        ("America/St_Johns", "2010-03-14"),
        ("Europe/Paris", "2024-03-31"),
    ],
)
def test_the_clock_on_the_day_of_a_change(zone, day, as_objects):
    when = pd.date_range(day, periods=288, freq="5min", tz="UTC").tz_convert(zone)
    assert when[0].utcoffset() != when[-1].utcoffset()
    days, scale = read(when.astype(object) if as_objects else when)
    assert_array_equal(scale.on_the_clock(days), when.tz_localize(None))


@pytest.mark.parametrize(("seconds", "name"), [(18_000, "PKT"), (3600, "CET"), (-1234, "local")])
@pytest.mark.parametrize("as_objects", [False, True])
def test_a_named_offset_is_no_zone_of_that_name(seconds, name, as_objects, rng):
    zone = datetime.timezone(datetime.timedelta(seconds=seconds), name)
    when = pd.Series(pd.date_range("2024-07-01", periods=60, tz=zone), name="when")
    fit = localpoly_reg(when.astype(object) if as_objects else when, rng.normal(size=60))
    assert [each.isoformat() for each in fit.to_pandas().when] == [
        each.isoformat() for each in when
    ]


STEPS = pd.to_timedelta(7 * np.arange(60), "ns")
FINE = {
    "durations": STEPS,
    "dates": pd.Timestamp("2024-01-01") + STEPS,
    "zoned": pd.Timestamp("2024-01-01", tz="Europe/London") + STEPS,
}


@pytest.mark.parametrize("kind", FINE)
def test_objects_keep_their_nanoseconds(kind):
    days = read(np.array([*FINE[kind], None], dtype=object))[0]
    assert_allclose(days * 86_400e9, [*7 * np.arange(60), np.nan])


def test_nanoseconds_beside_a_far_date_do_not_overflow():
    far = datetime.datetime(1500, 1, 1)
    days = read(np.array([far, FINE["dates"][1]], dtype=object))[0]
    assert_allclose(days, [0, (datetime.datetime(2024, 1, 1) - far).days])


@pytest.mark.parametrize("kind", ["durations", "dates"])
def test_levels_a_few_nanoseconds_apart_stay_apart(kind, rng):
    labels = FINE[kind].repeat(3)
    assert significance(*rng.normal(size=(2, 180)), cluster=labels).n_clusters == 60
    levels, codes = factorise(RawColumn(labels.insert(0, pd.NaT).to_numpy()))
    again, unseen = encode(RawColumn(np.array([None, *labels], dtype=object)), levels)
    assert_array_equal(again, codes)
    assert (len(levels), unseen) == (60, [])
