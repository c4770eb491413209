"""Blocks on a cluster that reads Parquet, progress, and Ctrl-C."""

import _thread
import threading

import dask
import dask.dataframe as dd
import pytest

import nonpmodelcheck as npm
from nonpmodelcheck import _core
from nonpmodelcheck._blocks.running import Scheduler
from tests.blocks.tables import BLOCK_ROWS, CALLS, assert_same, in_blocks, ordinary
from tests.workers import DieOnce, two_workers

ROWS = 2400


def written(folder, frame):
    for number, part in enumerate([frame[:700], frame[:0], frame[700:1500], frame[1500:]]):
        part.astype({"site": "string"}).to_parquet(folder / f"{number}.parquet", index=False)
    return dd.read_parquet(folder)


@pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")
def test_a_cluster_gives_the_local_answers_and_errors(tmp_path, capsys):
    frame = ordinary(ROWS)
    expected = {name: in_blocks(call, frame) for name, call in CALLS.items()}
    X = written(tmp_path, frame)
    with two_workers() as client:
        for name, call in CALLS.items():
            assert_same(call(X, "y", block_rows=BLOCK_ROWS, progress=True), expected[name])
        with pytest.raises(ValueError, match="column 'c' of X holds infinite values"):
            npm.significance(X.assign(c=X.c.mask(X.a > 3, float("inf"))), "y")
        with dask.config.set(scheduler="threads"):
            assert_same(npm.significance(X, "y", block_rows=BLOCK_ROWS), expected["significance"])
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(done.values()) > 0
    assert "blocks" in capsys.readouterr().err


@pytest.mark.parametrize("stage", ["survey", "test"])
def test_a_killed_worker_changes_nothing(stage, tmp_path):
    frame = ordinary(ROWS)
    expected = in_blocks(npm.significance, frame)
    X = written(tmp_path, frame)
    with two_workers() as client:
        client.register_plugin(DieOnce(tmp_path / "_died", stage), name="die")
        assert_same(npm.significance(X, "y", block_rows=BLOCK_ROWS), expected)
    assert (tmp_path / "_died").exists()


def test_a_bar_counts_the_blocks(capsys):
    in_blocks(npm.significance, ordinary(), progress=True)
    assert "/5 " in capsys.readouterr().err
    in_blocks(npm.significance, ordinary(), progress=False)
    assert not capsys.readouterr().err


def test_ctrl_c_ends_the_call_and_the_work_on_its_threads():
    ended, never = threading.Event(), threading.Event()

    def work():
        _thread.interrupt_main()
        try:
            for _ in range(6000):
                _core.watcher.get()(0.5)
                never.wait(0.01)
        except InterruptedError:
            ended.set()

    scheduler = Scheduler(2, False)
    tasks = [dask.delayed(scheduler.task("work", work))(), dask.delayed(never.wait)(0.5)]
    with pytest.raises(KeyboardInterrupt):
        scheduler.gather(tasks, "blocks")
    assert ended.wait(60)
