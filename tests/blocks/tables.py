"""What the tests of tables in blocks share."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

import nonpmodelcheck as npm

ROWS, BLOCK_ROWS = 1200, 300


def ordinary(rows=ROWS, seed=0):
    """A line in a, a curve in b, and a level of `site` that differs."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("abc"))
    frame["site"] = rng.choice(list("uvw"), rows)
    mean = 0.5 * frame.a + 0.5 * frame.b**2 + 1.0 * (frame.site == "v")
    return frame.assign(y=mean + rng.normal(size=rows))


def line(X):
    return 0.8 + 0.5 * X["a"]


def check_line(*given, **options):
    return npm.lack_of_fit(line, *given, **options)


CALLS = {"significance": npm.significance, "select": npm.select, "lack_of_fit": check_line}


def in_blocks(call, frame, partitions=3, **options):
    return call(dd.from_pandas(frame, partitions), "y", **{"block_rows": BLOCK_ROWS} | options)


def of_parts(*parts):
    """A frame whose partitions are just these, whatever their types."""
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(
            lambda k: parts[k], range(len(parts)), meta=parts[0][:0], enforce_metadata=False
        )


def assert_same(first, second):
    assert first.summary() == second.summary()
    for name in ("p_values", "effects", "effect_bounds"):
        assert_array_equal(getattr(first, name), getattr(second, name))
