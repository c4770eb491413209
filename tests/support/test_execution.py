"""Executors and progress bars."""

import io
import multiprocessing
import pickle
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nonpmodelcheck as npm
from nonpmodelcheck._support import execution
from nonpmodelcheck._support import progress as bars
from tests.functions import numbers
from tests.workers import DieOnce, two_workers

DISTRIBUTED = {
    "npvarselect": {"method": "forward2"},
    "group_npvarselect": {},
    "robust selection": {},
    "significance": {},
    "select": {},
    "mekro": {},
    "hsic_gof": {"n_resamples": 199},
}


def assert_equal_to_local(name, table, executor):
    options = DISTRIBUTED[name]
    assert_array_equal(
        numbers(name, *table, **options, executor=executor), numbers(name, *table, **options)
    )


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    with two_workers() as own:
        yield own


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_process_pool(name, table, processes):
    assert_equal_to_local(name, table, processes)


def test_an_error_in_a_worker_reaches_the_caller(table, processes):
    with pytest.raises(ValueError, match="smaller H"):
        npm.npvarselect(*table, dim_red=(1, 500), executor=processes)


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_dask(name, table, client):
    assert_equal_to_local(name, table, client.get_executor())


@pytest.mark.parametrize("name", ["robust selection", "mekro", "hsic_gof"])
def test_dask_when_a_worker_dies(name, table, tmp_path):
    """On a cluster of its own, since a dead worker does not always come back."""
    with two_workers() as client:
        client.register_plugin(DieOnce(tmp_path / "died"), name="die")
        assert_equal_to_local(name, table, client.get_executor())
    assert (tmp_path / "died").exists()


class Counting(Executor):
    """Runs each call at once, through pickle, and notes its size."""

    def __init__(self, forgetful=False):
        self.sizes, self.forgetful = [], forgetful

    def submit(self, function, *args):
        message, future = pickle.dumps(args), Future()
        self.sizes.append(len(message))
        if self.forgetful:
            execution._received.clear()
        future.set_result(function(*pickle.loads(message)))
        return future


def test_work_goes_in_chunks_and_data_only_in_the_first_step(rng):
    X = rng.uniform(size=(500, 12))
    executor = Counting()
    result = npm.npvarselect(X, X[:, 0] + rng.normal(0, 0.1, 500), executor=executor)
    assert len(executor.sizes) < sum(len(step.model) for step in result.path) / 2
    assert sum(size > X.nbytes for size in executor.sizes) == 3


def test_a_worker_without_the_data_asks_for_it(table):
    assert_equal_to_local("npvarselect", table, Counting(forgetful=True))


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("name", DISTRIBUTED)
@pytest.mark.parametrize(
    ("stream", "delay", "progress", "shown"),
    [
        (Terminal, 0, None, True),
        (Terminal, 1e6, None, False),
        (Terminal, 0, False, False),
        (io.StringIO, 0, None, False),
        (io.StringIO, 1e6, True, True),
    ],
)
def test_when_a_bar_is_shown(name, stream, delay, progress, shown, table, monkeypatch):
    monkeypatch.setattr(bars, "_BAR_DELAY", delay)
    monkeypatch.setattr(sys, "stderr", stream())
    numbers(name, *table, progress=progress)
    assert bool(sys.stderr.getvalue()) == shown


def test_the_core_reports_progress_while_it_runs(table, monkeypatch):
    seen = []

    def stop_at_first_report(self, done):
        if done:
            seen.append(done)
            raise KeyboardInterrupt

    monkeypatch.setattr(execution.Runner, "_advance", stop_at_first_report)
    with pytest.raises(KeyboardInterrupt):
        npm.hsic_gof(*table, n_resamples=50_000, progress=True)
    assert seen[0] < 50_000


QUADRATIC = {
    "hsic": lambda X, y: npm.hsic(30 * X, y, progress=True),
    "mekro": lambda X, y: npm.mekro(X, y, progress=True),
    "hsic_gof": lambda X, y: npm.hsic_gof(X, y, smoother="mekro", progress=True),
    "localpoly_reg": lambda X, y: npm.localpoly_reg(
        X, y, None, 1, kernel_type="gaussian", progress=True
    ),
    "npmodelcheck": lambda X, y: npm.npmodelcheck(
        X, y, 0, kernel_type="gaussian", dim_red=0, progress=True
    ),
}


@pytest.mark.parametrize("name", QUADRATIC)
def test_a_quadratic_call_shows_a_bar_before_its_first_piece_is_done(name, monkeypatch):
    class Interrupting(io.StringIO):
        def write(self, text):
            first = not self.getvalue()
            super().write(text)
            if first:
                raise KeyboardInterrupt

    X = np.random.default_rng(0).uniform(size=(200_000, 4))
    monkeypatch.setattr(sys, "stderr", Interrupting())
    with pytest.raises(KeyboardInterrupt):
        QUADRATIC[name](X, X.sum(axis=1))
    assert "00:00" in sys.stderr.getvalue()
