"""Tasks on the scheduler that the user has set up, with a progress bar."""

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

from .. import _core
from .._support import arguments
from .._support.progress import Progress

_POLL = 0.2  # seconds


class Task:
    """A function for dask, which need not hash what it holds. It sees none of the caller's context.
    On a local thread it ends when the caller does, since dask would let it run on."""

    def __init__(self, name: str, function: Callable[..., Any], halt: Any = None) -> None:
        self.__name__, self._function, self._halt = name, function, halt
        self._token = os.urandom(16).hex()

    def __dask_tokenize__(self) -> str:
        return self._token

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_halt": None}

    def __call__(self, *given: Any, partition_info: Any = None) -> Any:
        numbers = [] if partition_info is None else [partition_info["number"]]
        context = contextvars.Context()
        if self._halt is not None:
            context.run(_core.watcher.set, self._watch)
        return context.run(self._function, *given, *numbers)

    def _watch(self, _: float) -> None:
        if self._halt.is_set():
            raise InterruptedError


class Scheduler:
    """A distributed Client if there is one, and else dask's local scheduler."""

    def __init__(self, n_jobs: Any, progress: Any) -> None:
        from dask.base import get_scheduler

        owner = getattr(get_scheduler(), "__self__", None)
        self._client = owner if hasattr(owner, "gather") else None
        self._jobs, self._is_told = arguments.threads(n_jobs), n_jobs is not None
        self._progress, self._halt = progress, threading.Event()

    def task(self, name: str, function: Callable[..., Any]) -> Task:
        return Task(name, function, self._halt)

    def shuffle_method(self) -> Any:
        """dask's own choice goes by whether there is a Client, even one that is not in use."""
        import dask

        default = "disk" if self._client is None else None
        return dask.config.get("dataframe.shuffle.method", None) or default

    def threads(self, tasks: int) -> int:
        """For each of so many. A cluster brings its own parallelism."""
        if self._client is not None:
            return self._jobs if self._is_told else 1
        return max(1, self._jobs // tasks)

    def gather(self, tasks: Sequence[Any], unit: str) -> list[Any]:
        bar = Progress(self._progress, unit, len(tasks))
        with bar:
            try:
                return (self._locally if self._client is None else self._remotely)(tasks, bar)
            except BaseException:
                self._halt.set()
                raise

    def _locally(self, tasks: Sequence[Any], bar: Progress) -> list[Any]:
        import dask
        from dask.callbacks import Callback

        waiting = {task.key for task in tasks}

        def finished(key: Any, *_: Any) -> None:
            waiting.discard(key)
            bar.count(len(tasks) - len(waiting))

        # As a context, a callback would be shared with the calls of other threads.
        callbacks = [*Callback.active, (None, None, None, finished, None)]
        return list(dask.compute(list(tasks), num_workers=self._jobs, callbacks=callbacks)[0])

    def _remotely(self, tasks: Sequence[Any], bar: Progress) -> list[Any]:
        from distributed import TimeoutError as StillRunning
        from distributed import wait

        client: Any = self._client
        pending = futures = client.compute(list(tasks))
        try:
            while pending:
                with contextlib.suppress(StillRunning):
                    wait(pending, _POLL)
                if failed := [each for each in pending if each.status in ("error", "cancelled")]:
                    failed[0].result()
                pending = [each for each in pending if not each.done()]
                bar.count(len(tasks) - len(pending))
            return list(client.gather(futures))
        finally:
            client.cancel(futures)
