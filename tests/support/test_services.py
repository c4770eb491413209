"""Life inside a container or a long-running process: thread limits, and a clean exit."""

import os
import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import nonpmodelcheck as npm
from nonpmodelcheck import _core
from nonpmodelcheck._support import arguments, cores


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Six cores, and a file system in which to write cgroups."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr(cores, "_ROOT", tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return tmp_path


def test_default_threads_obey_omp_num_threads(machine, monkeypatch):
    for value, expected in [("2", 2), ("3,1", 3), ("99", 6), ("", 6), ("many", 6)]:
        monkeypatch.setenv("OMP_NUM_THREADS", value)
        assert arguments.threads(None) == expected
    assert arguments.threads(-2) == 5


V1 = "4:memory:/other\n3:cpu,cpuacct:/docker/abc\n0::/"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 6),
        ("0::/", {"cpu.max": "6400000 100000"}, 6),
        ("0::/", {"cpu.max": ""}, 6),
        ("0::/pod/app", {"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        (
            V1,
            {"cpu,cpuacct/cpu.cfs_quota_us": "100000", "cpu,cpuacct/cpu.cfs_period_us": "50000"},
            2,
        ),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "-1", "cpu,cpuacct/cpu.cfs_period_us": "50000"}, 6),
        (
            "3:cpuacct,cpu:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "2", "cpu,cpuacct/cpu.cfs_period_us": "1"},
            2,
        ),
        ("nonsense", {}, 6),
    ],
)
def test_default_threads_obey_a_cgroup_quota(groups, files, expected, machine):
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": files[name] for name in files}
    for name, text in texts.items():
        (machine / name).parent.mkdir(parents=True, exist_ok=True)
        (machine / name).write_text(text + "\n")
    assert [arguments.threads(n_jobs) for n_jobs in (None, -1, 9)] == [expected, expected, 9]


def test_threadpoolctl_limits_a_call(machine, table, monkeypatch):
    used = []
    monkeypatch.setattr(_core, "hsic", lambda x, y, threads: used.append(threads))
    with threadpool_limits(3):
        with threadpool_limits(1):
            npm.hsic(*table)
            npm.hsic(*table, n_jobs=2)
        npm.hsic(*table)
    with threadpool_limits(1, "blas"):
        npm.hsic(*table)
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    npm.hsic(*table)
    assert used == [1, 2, 3, 6, 4]
    assert [
        each["num_threads"] for each in threadpool_info() if each["user_api"] == "nonpmodelcheck"
    ] == [4]


PRELUDE = """
import multiprocessing, threading, time, warnings
import numpy as np
import nonpmodelcheck as npm
warnings.simplefilter("ignore")
X = np.random.default_rng(0).normal(size=(300, 3))
y = X[:, 0] ** 2 + X[::-1, 1]
"""


def run(script, early=""):
    done = subprocess.run(
        [sys.executable, "-c", early + PRELUDE + script],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "call",
    [
        "npm.localpoly_reg(X[:, 0], y, n_jobs=1)",
        "npm.hsic_gof(X, y, smoother='localpoly', n_jobs=3)",
        "npm.hsic_gof(X, y, n_resamples=10**6, progress=True, n_jobs=2)",
    ],
)
def test_exit_is_clean_while_daemon_threads_compute(call):
    # The slow destructor keeps Python exiting until every thread has asked for the GIL.
    run(f"""
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)
def work():
    while True:
        {call}
npm._slow = Slow()
for _ in range(3):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.5)
""")


def test_calls_fit_a_thread_with_the_small_stack_of_musl():
    script = """
from concurrent.futures import ThreadPoolExecutor
X = np.random.default_rng(0).uniform(size=(1500, 3))
y = np.sin(9 * X[:, 0]) + 3 * X[:, 1] * X[:, 2] + X[::-1, 1]
def work():
    fit = npm.ssanova(X, y, terms=[0, 1, 2, (1, 2)], basis_rows=range(120))
    tests = npm.significance(X, y), npm.hsic_gof(X[:, :2], y, n_resamples=5, rng=0)
    fits = fit.interval(X[:50]), npm.localpoly_reg(X, y, degree_pol=1), npm.mekro(X, y, tau=2)
    return [*tests[0].p_values, tests[1].statistic, *(each.predicted[0] for each in fits)]
expected = work()
threading.stack_size(128 << 10)
with ThreadPoolExecutor(1) as pool:
    print(pool.submit(work).result() == expected)
"""
    assert run(script) == "True\n"


def test_the_thread_that_shuts_python_down_may_still_call():
    script = """
class Last:
    def __del__(self, hsic=npm._core.hsic, X=np.asfortranarray(X), print=print):
        print(hsic(X, X, 2) > 0)
npm.hsic(X, y)
last = Last()
"""
    assert run(script) == "True\n"


def test_a_progress_bar_leaves_nothing_behind():
    script = """
npm.hsic_gof(X, y, n_resamples=19, progress=True)
multiprocessing.set_start_method("spawn")
print(threading.active_count())
"""
    assert run(script) == "1\n"


def test_an_exit_function_may_join_a_daemon_thread():
    early = """
import atexit
def finish():
    stop.set()
    thread.join()
    print("joined")
atexit.register(finish)
"""
    script = """
stop = threading.Event()
def work():
    while not stop.is_set():
        npm.hsic_gof(X, y, smoother="localpoly", n_resamples=19)
thread = threading.Thread(target=work, daemon=True)
thread.start()
"""
    assert run(script, early) == "joined\n"
