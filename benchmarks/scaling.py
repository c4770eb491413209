"""Time against n."""

import functools
import warnings

import numpy as np

import nonpmodelcheck
from benchmarks.timing import median_seconds
from benchmarks.workloads import WORKLOADS

# label: workload, and the largest n as a power of ten
LINES = {
    "localpoly_reg, degree 1": ("degree1", 6),
    "localpoly_reg, Gaussian": ("gaussian", 6),
    "npmodelcheck, 10 columns": ("test", 5),
    "npmodelcheck, robust": ("robust_test", 5),
    "ssanova, 5 columns": ("spline", 6),
    "significance, 10 columns": ("large_significance", 5),
    "mekro, 10 columns": ("mekro", 3.5),
    "hsic": ("hyppo", 6),
}


def plot(path):
    from matplotlib.figure import Figure

    warnings.simplefilter("ignore", nonpmodelcheck.NonpModelCheckWarning)
    ax = Figure(figsize=(8, 4.2), layout="constrained").subplots()
    for label, (name, largest) in LINES.items():
        workload, sizes = (
            WORKLOADS[name],
            np.round(10 ** np.arange(2, largest + 0.1, 0.5)).astype(int),
        )
        calls = [functools.partial(workload.call, *workload.data(n), n_jobs=2) for n in sizes]
        ax.loglog(sizes, [median_seconds(call, budget=0.2) for call in calls], ".-", label=label)
    ax.set(xlabel="rows", ylabel="seconds, two threads")
    ax.grid(alpha=0.3)
    ax.figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    ax.figure.savefig(path, dpi=100)
