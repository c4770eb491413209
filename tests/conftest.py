import os
import warnings

import numpy as np
import pytest

import nonpmodelcheck

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture
def rng():
    return np.random.default_rng(20140101)


@pytest.fixture
def quiet():
    """For tests on awkward data whose subject is not the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
        yield


@pytest.fixture
def table():
    """Four bounded covariates, of which columns 0 and 2 matter."""
    rng = np.random.default_rng(1)
    X = rng.uniform(-2, 2, (150, 4))
    return X, X[:, 0] + np.sin(2 * X[:, 2]) + rng.normal(0, 0.4, 150)


@pytest.fixture(scope="session")
def body_fat():
    from faraway.datasets import fat

    frame = fat.load()
    columns = "age weight height neck chest abdom hip thigh knee ankle biceps forearm wrist"
    return frame[columns.split()], frame["siri"]
