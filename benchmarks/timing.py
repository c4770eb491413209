"""Measuring and printing times."""

import contextlib
import gc
import statistics
import time
from pathlib import Path

LONG = 5  # seconds


def median_seconds(call, budget=1.5):
    """The median of at least three runs, or one run if that is long."""
    times = []
    while (len(times) < 3 or sum(times) < budget) and sum(times[:1]) < LONG:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def forget_peak():
    """Making the data, as by a peer's fit, may take more memory than they hold."""
    gc.collect()
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_megabytes():
    """Of the whole process, interpreter and data included. NaN except on Linux."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), float("nan"))


def shown(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"
