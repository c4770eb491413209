"""Runs pieces of work on local threads or on an executor, with a progress bar."""

import concurrent.futures
import math
import os
import threading
from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

from . import arguments
from .progress import Progress
from .types import OnProgress

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")
_Task_contra = TypeVar("_Task_contra", contravariant=True)

_MAX_CHUNKS = 64
_KEPT_WORKS = 4


class Work(Protocol[_Task_contra, _Outcome]):
    """Data and settings that pickle. A task's outcome does not depend on the tasks beside it."""

    def run(
        self, tasks: Sequence[_Task_contra], threads: int, progress: OnProgress, /
    ) -> list[_Outcome]: ...


# In a worker: the latest works it was sent, so that the data need not travel with every chunk.
_received: dict[str, Work[Any, Any]] = {}
_received_lock = threading.Lock()


def _run_chunk(
    token: str, work: Work[_Task, _Outcome] | None, tasks: Sequence[_Task], threads: int
) -> list[_Outcome] | None:
    """Run in a worker. None asks for the work to be sent."""
    if work is not None:
        with _received_lock:
            work = _received.setdefault(token, work)
            while len(_received) > _KEPT_WORKS:
                del _received[next(iter(_received))]
    else:
        work = _received.get(token)
    return None if work is None else work.run(tasks, threads, None)


class Runner:
    """How one public call does its work. Use it as a context manager, which closes the bar."""

    def __init__(
        self, n_jobs: Any, progress: Any, executor: Any, unit: str, total: int | None = None
    ) -> None:
        if executor is not None and not isinstance(executor, concurrent.futures.Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor, such as a ProcessPoolExecutor or "
                f"a dask client's get_executor(); got {type(executor).__name__}"
            )
        self.threads = arguments.threads(n_jobs)
        # An executor brings its own parallelism, so its workers use one thread unless told.
        self._remote_threads = 1 if n_jobs is None else self.threads
        self._executor = executor
        self._sent: list[tuple[Work[Any, Any], str]] = []
        self._progress, self._done = Progress(progress, unit, total), 0

    def __enter__(self) -> "Runner":
        self._progress.__enter__()
        return self

    def __exit__(self, *failure: object) -> None:
        self._progress.__exit__()
        # The workers of a thread pool keep their works in this very process.
        with _received_lock:
            for _, token in self._sent:
                _received.pop(token, None)

    @property
    def report(self) -> OnProgress:
        """What work on local threads tells of its progress."""
        return self._advance if self._progress.shows else None

    def note(self, text: str) -> None:
        """Show this beside the bar."""
        self._progress.note = text

    def map(
        self, work: Work[_Task, _Outcome], tasks: Sequence[_Task], grain: int
    ) -> list[_Outcome]:
        """The outcomes, in order. An executor gets chunks of at least `grain` tasks."""
        if self._executor is None:
            outcomes = work.run(tasks, self.threads, self.report)
        else:
            outcomes = self._map_remotely(self._executor, work, tasks, grain)
        self._advance(len(tasks))
        self._done += len(tasks)
        return outcomes

    def _map_remotely(
        self,
        executor: concurrent.futures.Executor,
        work: Work[_Task, _Outcome],
        tasks: Sequence[_Task],
        grain: int,
    ) -> list[_Outcome]:
        token = next((token for sent, token in self._sent if sent is work), None)
        is_new = token is None
        if token is None:
            token = os.urandom(16).hex()
            self._sent.append((work, token))
        size = max(grain, math.ceil(len(tasks) / _MAX_CHUNKS))
        pending: dict[concurrent.futures.Future[list[_Outcome] | None], int] = {}
        finished: dict[int, list[_Outcome]] = {}

        def submit(start: int, with_work: bool) -> None:
            chunk, payload = tasks[start : start + size], work if with_work else None
            pending[executor.submit(_run_chunk, token, payload, chunk, self._remote_threads)] = (
                start
            )

        try:
            for start in range(0, len(tasks), size):
                submit(start, is_new)
            while pending:
                ready, _ = concurrent.futures.wait(pending, 0.2, concurrent.futures.FIRST_COMPLETED)
                for future in ready:
                    start, outcomes = pending.pop(future), future.result()
                    if outcomes is None:
                        submit(start, True)
                    else:
                        finished[start] = outcomes
                self._advance(sum(map(len, finished.values())))
        finally:
            for future in pending:
                future.cancel()
        return [outcome for start in sorted(finished) for outcome in finished[start]]

    def _advance(self, done_in_batch: int) -> None:
        self._progress.count(self._done + done_in_batch)
