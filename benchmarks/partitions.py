"""Times significance on Parquet files, on two worker processes.

python -m benchmarks.partitions [--rows N] [--folder PATH]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from benchmarks.contest import selection
from benchmarks.timing import forget_peak, peak_megabytes, shown
from nonpmodelcheck import significance
from parity.papers.simulation import heading, row

COLUMNS, WORKERS, FILE_ROWS = 10, 2, 500_000
MOST_MEGABYTES, MOST_OVERHEAD, MOST_GROWTH = 2000, 1.5, 12


def table(rows, seed):
    X, y = selection.friedman(rows, COLUMNS)(np.random.default_rng(seed))[:2]
    return pd.DataFrame(X).add_prefix("x").assign(y=y)


def seconds_in_memory(rows):
    frame = table(rows, 0)
    start = time.perf_counter()
    significance(frame, "y", n_jobs=1)
    return time.perf_counter() - start


def measure(rows, folder):
    """The result, its seconds, those of its blocks alone, and the peak memory of any process."""
    folder.mkdir()
    for number, start in enumerate(range(0, rows, FILE_ROWS)):
        table(min(FILE_ROWS, rows - start), number).to_parquet(folder / f"{number}.parquet")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=WORKERS, threads_per_worker=1, **local) as own,
        Client(own) as client,
    ):
        forget_peak()
        start = time.perf_counter()
        result = significance(dd.read_parquet(folder), "y")
        seconds = time.perf_counter() - start
        peak = max(peak_megabytes(), *client.run(peak_megabytes).values())
        sizes = [rows // result.n_blocks] * WORKERS
        alone = np.mean(client.gather(client.map(seconds_in_memory, sizes, pure=False)))
    return result, seconds, alone * result.n_blocks / WORKERS, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--folder", type=Path, help="where the files go, 110 bytes a row")
    options = parser.parse_args()
    heading("Friedman's first function", "rows", "blocks", "time", "the blocks alone", "peak MB")
    times = []
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        for rows in (options.rows // 10, options.rows):
            result, seconds, alone, peak = measure(rows, Path(folder, str(rows)))
            row(f"{rows:,}", result.n_blocks, shown(seconds), shown(alone), f"{peak:.0f}")
            times.append(seconds)
    print(f"\n{result}")
    if peak > MOST_MEGABYTES or seconds > min(MOST_OVERHEAD * alone, MOST_GROWTH * times[0]):
        sys.exit("it took too long, or too much memory")


if __name__ == "__main__":
    main()
