"""Times each workload beside its baseline, and prints Markdown tables.

python -m benchmarks.run [workload ...] [--plot scaling.png]
"""

import argparse
import functools
import multiprocessing
import platform
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nonpmodelcheck
from benchmarks import kernels, scaling
from benchmarks.baselines import NotInstalled
from benchmarks.timing import LONG, median_seconds, peak_megabytes, shown
from benchmarks.workloads import WORKLOADS


def measure(name):
    """Runs in a fresh process, so that the peak memory is this workload's."""
    warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
    workload = WORKLOADS[name]
    data = workload.data(workload.rows)
    start = time.perf_counter()
    result = workload.call(*data, n_jobs=2)
    two, memory = time.perf_counter() - start, peak_megabytes()
    if two < LONG:
        two = median_seconds(functools.partial(workload.call, *data, n_jobs=2))
    one = median_seconds(functools.partial(workload.call, *data, n_jobs=1))
    growth = None
    if workload.grows:
        larger = workload.data(10 * workload.rows)
        growth = median_seconds(functools.partial(workload.call, *larger, n_jobs=2)) / two
    return result, one / workload.repeats, two / workload.repeats, memory, growth


def compare(workload, result, one, two):
    """The cells about the baseline, and whether all is well."""
    if workload.baseline is None:
        return [""] * 5, True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            seconds, agrees = workload.baseline.measure(*workload.data(workload.rows), result)
    except NotInstalled as missing:
        return [f"skipped: {missing} is not installed", *[""] * 4], True
    baseline = f"{workload.baseline.name}, {shown(seconds)}"
    if agrees is not None and not agrees:
        return [baseline, "NO", *[""] * 3], False
    ratios = [f"{r:,.0f}" if r >= 10 else f"{r:.1f}" for r in (seconds / one, seconds / two)]
    target = f"{workload.must:,} / {workload.goal:,}" if workload.must else ""
    return [baseline, "yes" if agrees else "other method", *ratios, target], seconds / two >= (
        workload.must or 0
    )


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next(
        (line.partition(": ")[2] for line in lines if "model name" in line), platform.machine()
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("workloads", nargs="*", metavar="workload", help="\n".join(WORKLOADS))
    parser.add_argument("--plot", type=Path, help="also draw time against n to this file")
    options = parser.parse_args()
    if unknown := set(options.workloads) - set(WORKLOADS):
        parser.error(f"unknown workload: {', '.join(unknown)}")

    print(
        processor(),
        f"{nonpmodelcheck.instruction_set()} build",
        f"Python {platform.python_version()}\n",
        sep=", ",
    )
    headings = [
        "workload",
        "1 thread",
        "2 threads",
        "peak MB",
        "growth at 10 n",
        "baseline",
        "same answer",
    ]
    headings += ["ratio, 1 thread", "ratio, 2 threads", "floor / goal"]
    print("| " + " | ".join(headings) + " |\n" + "| --- " * len(headings) + "|")
    passed = True
    for name in options.workloads or WORKLOADS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            result, one, two, memory, growth = pool.submit(measure, name).result()
        cells, well = compare(WORKLOADS[name], result, one, two)
        passed &= well
        ours = [shown(one), shown(two), f"{memory:.0f}", f"{growth:.1f}" if growth else ""]
        print("| " + " | ".join([WORKLOADS[name].title, *ours, *cells]) + " |", flush=True)
    if not options.workloads:
        kernels.report()
    if options.plot:
        scaling.plot(options.plot)
    sys.exit(0 if passed else "a ratio is below its floor, or an answer differs")


if __name__ == "__main__":
    main()
