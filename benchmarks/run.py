"""Times each workload beside its baseline, and prints Markdown tables.

python -m benchmarks.run [workload ...] [--plot scaling.png]
"""

import argparse
import functools
import importlib.util
import math
import multiprocessing
import platform
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nonpmodelcheck
from benchmarks import kernels, scaling
from benchmarks.baselines import NotInstalled
from benchmarks.timing import LONG, forget_peak, median_seconds, peak_megabytes, shown
from benchmarks.workloads import HEADLINES, WORKLOADS


def measure(name, factor=1):
    """The result, the seconds on one thread and on two, and the peak memory."""
    warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
    workload = WORKLOADS[name]
    call = functools.partial(workload.call, *workload.data(factor * workload.rows))
    forget_peak()
    start = time.perf_counter()
    result = call(n_jobs=2)
    two, memory = time.perf_counter() - start, peak_megabytes()
    if two < LONG:
        two = median_seconds(functools.partial(call, n_jobs=2))
    if factor > 1:
        return None, None, two / workload.repeats, memory
    one = median_seconds(functools.partial(call, n_jobs=1))
    return result, one / workload.repeats, two / workload.repeats, memory


def in_fresh_process(*arguments):
    """So that the peak memory is this workload's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def rounded_down(ratio):
    """To two significant digits."""
    exponent = math.floor(math.log10(ratio)) - 1
    return f"{math.floor(ratio / 10**exponent) * 10**exponent:,.{max(0, -exponent)}f}"


def compare(name, result, one, two):
    """The cells about the baseline, and whether all is well."""
    workload = WORKLOADS[name]
    if workload.baseline is None:
        return [""] * 5, True
    run = functools.partial(workload.baseline.measure, *workload.data(workload.rows), result)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            seconds, agrees = run()
            if name in HEADLINES and seconds > LONG:
                seconds = statistics.median([seconds, run()[0], run()[0]])
    except NotInstalled as missing:
        return [f"skipped: {missing} is not installed", *[""] * 4], True
    baseline = f"{workload.baseline.name}, {shown(seconds)}"
    if agrees is not None and not agrees:
        return [baseline, "NO", *[""] * 3], False
    ratios = [rounded_down(seconds / ours) for ours in (one, two)]
    target = " / ".join(map(rounded_down, (workload.must, workload.goal))) if workload.must else ""
    is_reached = seconds / two >= (workload.must or 0)
    target += "" if is_reached else ", below its floor"
    return [baseline, "yes" if agrees else "other method", *ratios, target], is_reached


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
        "time / memory at 10 n",
        "baseline",
        "same answer",
    ]
    headings += ["ratio, 1 thread", "ratio, 2 threads", "floor / goal"]
    print("| " + " | ".join(headings) + " |\n" + "| --- " * len(headings) + "|")
    passed = True
    for name in options.workloads or WORKLOADS:
        if (module := WORKLOADS[name].needs) and not importlib.util.find_spec(module):
            print(f"| {WORKLOADS[name].title} | skipped: {module} is not installed |")
            continue
        result, one, two, memory = in_fresh_process(name)
        growth = ""
        if WORKLOADS[name].grows:
            *_, longer, larger = in_fresh_process(name, 10)
            growth = f"{longer / two:.1f} / {larger / memory:.1f}"
            passed &= not larger > 10 * memory
        cells, well = compare(name, result, one, two)
        passed &= well and not memory > WORKLOADS[name].megabytes
        ours = [shown(one), shown(two), f"{memory:.0f}", growth]
        print("| " + " | ".join([WORKLOADS[name].title, *ours, *cells]) + " |", flush=True)
    if not options.workloads:
        kernels.report()
    if options.plot:
        scaling.plot(options.plot)
    sys.exit(
        0 if passed else "a ratio is below its floor, an answer differs, or memory is too high"
    )


if __name__ == "__main__":
    main()
