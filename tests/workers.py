"""A cluster of two worker processes on loopback."""

import contextlib
import os

from distributed import Client, LocalCluster, WorkerPlugin


@contextlib.contextmanager
def two_workers():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as connected:
        yield connected


class DieOnce(WorkerPlugin):
    """Kills the first worker that starts a second task whose name begins so."""

    def __init__(self, marker, beginning=""):
        self.marker, self.beginning, self.started = marker, beginning, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing" and str(key).startswith(self.beginning)
        if self.started == 2:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os._exit(1)
