import os
import warnings

# The workers fill the cores, where the idle threads of a BLAS or of OpenMP would only spin. The
# libraries read these when they load. Two threads still take a call through its parallel paths.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MKL_NUM_THREADS", "1")
os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
os.environ.setdefault("OMP_NUM_THREADS", "2")
os.environ.setdefault("MPLBACKEND", "agg")

import numpy as np
import pytest

import nonpmodelcheck


@pytest.fixture(autouse=True)
def _one_thread_in_simulations(request, monkeypatch):
    """Threads gain nothing on their small calls, while the other cores run other tests."""
    if any(map(request.node.get_closest_marker, ("simulation", "slow"))):
        monkeypatch.setenv("OMP_NUM_THREADS", "1")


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
