"""Bad arguments."""

import numpy as np
import pandas as pd
import pytest

import nonpmodelcheck as npm
from tests.functions import FUNCTIONS, result

BAD = {
    "localpoly_reg": [
        ({"kernel_type": "normal"}, "'box', 'epanech'.*'trun.normal'; got 'normal'"),
        ({"bandwidth": "cv"}, "'CV', 'GCV', 'CV2', 'GCV2', 'Adp'"),
        ({"bandwidth": 0}, "positive"),
        ({"bandwidth": [1, 1, -1, 1]}, "positive"),
        ({"bandwidth": np.nan}, "finite"),
        ({"bandwidth": np.inf}, "finite"),
        ({"bandwidth": None}, "bandwidth must be one of"),
        ({"bandwidth": True}, "bandwidth must be one of"),
        ({"bandwidth": []}, "bandwidth must be one of"),
        ({"bandwidth": [1, 2]}, "bandwidth has shape"),
        ({"bandwidth": np.ones((3, 4))}, "bandwidth has shape"),
        ({"bandwidth": "Adp"}, "one column"),
        ({"bandwidth": "CV2", "gridsize": 100}, r"100\^4 candidates exceeds the limit.*gridsize"),
        ({"gridsize": 0}, "gridsize must be at least 1"),
        ({"gridsize": 10**12}, "limit"),
        ({"degree_pol": 500}, "limit of 30"),
        ({"degree_pol": 3}, "0, 1 or 2"),
        ({"degree_pol": -1}, "at least 0"),
        ({"degree_pol": 1.5}, "whole number"),
        ({"degree_pol": "1"}, "must be an integer"),
        ({"degree_pol": 1, "degree.pol": 1}, "both"),
        ({"deriv": (0, 1), "degree_pol": 1}, "one order per column"),
        ({"points": np.ones((2, 3))}, "4 column.*points has 3"),
        ({"points": [1, 2]}, "vector of 2"),
        ({"points": [1, 2, np.nan, 4]}, "points has 1 missing"),
        ({"points": [1, 2, np.inf, 4]}, "infinite"),
    ],
    "npmodelcheck": [
        ({"p": 8}, "odd"),
        ({"p": 1}, "at least 3"),
        ({"p": 151}, "below the number of rows"),
        ({"p": np.nan}, "whole number"),
        ({"p": np.inf}, "whole number"),
        ({"dim_red": 1}, "dim_red must be"),
        ({"dim_red": (1, 1)}, "dim_red must be"),
        ({"dim_red": (2, 0)}, "dim_red must be"),
        ({"dim_red": (3, 2)}, "dim_red must be"),
        ({"dim_red": None}, "dim_red must be"),
        ({"dim_red": (1, 150)}, "smaller H"),
        ({"bandwidth": [1, 2], "dim_red": 0}, "3 column"),
        ({"index_base": 2}, "index_base"),
        ({"spc_threshold": 2}, "spc_threshold"),
        ({"spc_rule": 3}, "spc_rule"),
    ],
    "npvarselect": [
        ({"method": "both"}, "'backward', 'forward', 'forward2', 'fdr'"),
        ({"bandwidth": "Adp"}, "'CV', 'GCV', 'CV2', 'GCV2'; got"),
        ({"bandwidth": 0.5}, "'CV', 'GCV', 'CV2', 'GCV2'; got"),
        ({"alpha": 0}, "alpha"),
        ({"alpha": 1}, "alpha"),
        ({"screen": 0}, "screen"),
        ({"screen": 1.5}, "screen"),
        ({"progress": "yes"}, "True or False"),
        ({"executor": 4}, "Executor"),
    ],
    "mekro": [
        ({"tau": -1}, "tau must lie between"),
        ({"tau": np.nan}, "tau must lie between"),
        ({"tau": "auto"}, "tau must be a number"),
        ({"categorical": 4}, "index_base=1"),
        ({"categorical": "a"}, "no column names"),
    ],
    "ssanova": [
        ({"terms": "a"}, "terms must be a list"),
        ({"terms": []}, "at least one term"),
        ({"terms": [(0, 1), (1, 0)]}, "only once"),
        ({"terms": [(0, 0)]}, "more than once"),
        ({"terms": [4]}, "index_base=1"),
        ({"basis_rows": [150]}, "basis_rows"),
        ({"basis_rows": []}, "basis_rows"),
    ],
    "hsic_gof": [
        ({"smoother": "loess"}, "'ssanova', 'localpoly', 'mekro', 'linear'"),
        ({"smoother": "mekro", "terms": [0]}, "terms applies only"),
        ({"smoother": "localpoly", "categorical": [0]}, "categorical applies only"),
        ({"n_resamples": 0}, "n_resamples"),
        ({"width": 0}, "width"),
        ({"scale": 1}, "True or False"),
        ({"rng": -1}, "rng must be"),
        ({"rng": "seed"}, "rng must be"),
        ({"Z": np.ones(3)}, "Z has 3"),
    ],
    "group_npvarselect": [({"fitSPC": "TRUE"}, "True or False")],
}
FOR_ALL = [
    ({"nan_policy": "drop"}, "'raise', 'omit'"),
    ({"n_jobs": 0}, "n_jobs"),
    ({"n_jobs": "2"}, "n_jobs"),
]


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [(name, *case) for name in FUNCTIONS for case in [*BAD.get(name, []), *FOR_ALL]],
)
def test_bad_option(function, options, message, table):
    with pytest.raises((ValueError, TypeError), match=message):
        result(function, *table, **options)


@pytest.mark.parametrize(
    ("columns", "index_base", "message"),
    [
        (4, 0, "R counts from 1: pass index_base=1"),
        (5, 1, "run from 1 to 4$"),
        (0, 1, "run from 1 to 4$"),
        (-1, 0, "'all but'.*'from the end'"),
        ([], 0, "at least one"),
        ([1, "b"], 0, "more than once"),
        (1.5, 0, "whole number"),
        ([True, False, True, False], 0, "must be an integer"),
        (None, 0, "must be an integer"),
        ("e", 0, "not among 'a', 'b'"),
    ],
)
def test_bad_columns(columns, index_base, message, table):
    frame = pd.DataFrame(table[0], columns=list("abcd"))
    with pytest.raises((ValueError, TypeError), match=message):
        npm.npmodelcheck(frame, table[1], columns, index_base=index_base)
    with pytest.raises((ValueError, TypeError), match=message):
        npm.group_npvarselect(frame, table[1], [[2], columns], index_base=index_base)


def test_a_name_needs_a_frame(table):
    with pytest.raises(ValueError, match="X has no column names"):
        npm.npmodelcheck(*table, "a")


@pytest.mark.parametrize("groups", [[], "ab", 3])
def test_bad_groups(groups, table):
    with pytest.raises((ValueError, TypeError), match="groups must"):
        npm.group_npvarselect(*table, groups)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((50, 8), {"bandwidth": "CV2"}, r"30\^8 candidates"),
        ((200_000, 2), {"bandwidth": "CV2"}, "200000 rows exceeds the limit"),
        ((50, 60), {"degree_pol": 2}, "1891 terms"),
        ((300_000, 1), {"degree_pol": 9}, "quadratic time"),
    ],
)
def test_work_that_cannot_finish_is_refused(shape, options, message, rng):
    with pytest.raises(ValueError, match=message):
        npm.localpoly_reg(rng.normal(size=shape), rng.normal(size=shape[0]), **options)
