"""Threads, fork and Ctrl-C."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nonpmodelcheck import localpoly_reg
from tests.functions import FUNCTIONS, numbers

pytestmark = pytest.mark.usefixtures("quiet")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


@pytest.fixture
def larger(rng):
    X = rng.normal(size=(1100, 3))
    return X, X[:, 0] + X[:, 2] ** 2 + rng.normal(size=1100)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_results_do_not_depend_on_n_jobs(function, larger):
    serial = numbers(function, *larger, n_jobs=1)
    for n_jobs in (2, 7):
        assert_array_equal(numbers(function, *larger, n_jobs=n_jobs), serial)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((140_000, 1), {"degree_pol": 1, "gridsize": 3}),
        ((300, 2), {"bandwidth": "CV2"}),
        ((3000, 1), {"bandwidth": "Adp"}),
    ],
)
def test_nor_do_the_other_threaded_fits(shape, options, rng):
    X, y = rng.uniform(size=shape), rng.normal(size=shape[0])
    one, two = (localpoly_reg(X, y, **options, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert_array_equal(one.predicted, two.predicted)
    assert_array_equal(one.scores, two.scores)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_calls_from_several_threads(function, table):
    X, y = table
    responses = [y + 0.3 * np.roll(y, shift) for shift in range(8)]
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(lambda each: numbers(function, X, each), responses))
    for answer, each in zip(threaded, responses, strict=True):
        assert_array_equal(answer, numbers(function, X, each))


PRELUDE = """
import os, signal, warnings
import numpy as np
import nonpmodelcheck as npm
warnings.simplefilter("ignore")
signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
X = rng.uniform(size=(300_000, 3))
y = X.sum(axis=1) + rng.normal(size=len(X))
def small():
    return npm.npvarselect(X[:3000], y[:3000], n_jobs=2).p_values.tolist()
expected = small()
"""


@posix_only
def test_a_call_after_fork():
    script = """
if os.fork() == 0:
    os._exit(0 if small() == expected else 1)
raise SystemExit(os.wait()[1] != 0)
"""
    assert subprocess.run([sys.executable, "-c", PRELUDE + script], timeout=120).returncode == 0


# Each would run for minutes, well past the timeout.
LONG_CALLS = [
    "npm.localpoly_reg(X, y, bandwidth=1, kernel_type='gaussian', degree_pol=2, n_jobs=1)",
    "npm.localpoly_reg(X[:100_000, 0], y[:100_000], degree_pol=5, n_jobs=2)",
    "npm.localpoly_reg(X[:5000], y[:5000], bandwidth='CV2', degree_pol=1, n_jobs=2)",
    "npm.significance(X.reshape(3000, -1), y[:3000], n_jobs=2)",
    "npm.select(X.reshape(3000, -1), X.reshape(3000, -1).sum(axis=1), n_jobs=2)",
    "npm.mekro(X, y, n_jobs=2)",
    "npm.mekro(X, y, tau=1, subsample=20).predicted",
    "npm.hsic(np.tile(30 * X, (4, 1)), np.tile(y, 4), n_jobs=1)",
    "npm.hsic_gof(X[:5000], y[:5000], n_resamples=99_999, n_jobs=2)",
    "npm.hsic_gof(X[:3000], y[:3000], smoother='mekro', n_jobs=2)",
    "npm.npvarselect(X.reshape(6000, -1), y[:6000], p=3001, robust=True, n_jobs=2)",
    "npm.npvarselect(X, y, dim_red=0, kernel_type='gaussian', degree_pol=2, n_jobs=2)",
]


@posix_only
@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_stops_a_long_call_and_leaves_the_package_usable(call):
    script = f"""
print("started", flush=True)
try:
    {call}
except KeyboardInterrupt:
    print("interrupted", small() == expected)
"""
    command = [sys.executable, "-c", PRELUDE + script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(0.7)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[0] == "interrupted True\n"
        finally:
            process.kill()


def test_the_baseline_build_can_be_forced():
    script = "import nonpmodelcheck; print(nonpmodelcheck.instruction_set())"
    environment = {**os.environ, "NONPMODELCHECK_BASELINE": "1"}
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=environment).strip()
        == b"baseline"
    )
