"""How many cores a call may use: by the affinity, the container's quota and any thread limit."""

import functools
import itertools
import math
import os
import time
from pathlib import Path

_ROOT = Path("/")
_QUOTA_LIFETIME = 10  # seconds; a running container can be resized
_MOST_CONTROLLERS = 3  # cpu, cpuacct and cpuset

# What threadpoolctl has asked for, if anything.
_limit: int | None = None


def _quota_in(folder: Path) -> float:
    """In cores, from the files of either version of cgroups."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = (int(w) for name in names for w in (folder / name).read_text().split())
        except (OSError, ValueError):  # absent, or "max"
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf


@functools.lru_cache(1)
def _quota(root: Path, _epoch: int) -> float:
    """The tightest quota of this process's cgroup and those above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return math.inf
    least = math.inf
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers == "" or "cpu" in controllers.split(","):
            # A container may see its own group at the top of the mount, under any name.
            own = Path(group.lstrip("/"))
            # The mount's name may list the controllers in another order, or be a link named cpu.
            orders = itertools.permutations(controllers.split(",")[:_MOST_CONTROLLERS])
            mounts = {controllers, *map(",".join, orders), "cpu" if controllers else ""}
            for mount, folder in itertools.product(mounts, (own, *own.parents)):
                least = min(least, _quota_in(root / "sys/fs/cgroup" / mount / folder))
    return least


def available() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(cores, _quota(_ROOT, int(time.monotonic() // _QUOTA_LIFETIME))))


def _unlimited() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(available(), int(asked)) if asked.isdecimal() and int(asked) > 0 else available()


def by_default() -> int:
    return _unlimited() if _limit is None else min(_limit, available())


def obey_threadpoolctl() -> None:
    """Let threadpoolctl, where it is installed, see and limit the core as it does a BLAS."""
    try:
        from threadpoolctl import LibController, register
    except ImportError:
        return

    class Controller(LibController):  # type: ignore[misc]
        user_api = internal_api = "nonpmodelcheck"
        filename_prefixes = ("_core_avx2", "_core_baseline")
        check_symbols = ("PyInit__core_avx2", "PyInit__core_baseline")

        def get_num_threads(self) -> int:
            return by_default()

        def set_num_threads(self, num_threads: int) -> None:
            global _limit
            # Leaving a limit sets the number that was read before it, which must not stick.
            _limit = None if num_threads == _unlimited() else max(1, num_threads)

        def get_version(self) -> None:
            return None

    register(Controller)
