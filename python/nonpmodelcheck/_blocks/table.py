"""A dask frame in blocks of rows, and work that runs on each."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._engine.rows import FEWEST_CLUSTERS
from .._engine.sample import Reading
from .._inputs import Schema, is_given
from .._inputs.companions import NO_CLASSES
from .._inputs.copies import read_copies
from .._inputs.tables import ROW_LABELS
from .._support import arguments
from .._support.types import Floats
from .dealing import BLOCK, Block, Dealer, Outputs
from .frames import Places, is_on_dask, is_partitioned, joined
from .layout import Layout, layout_of
from .reports import Reports, report_of
from .running import Scheduler
from .survey import Survey, Surveyor, merged

_Answer = TypeVar("_Answer")

# By default a block has so many cells, which take a worker about a gigabyte. Its rows stay
# between those that a search of many columns needs, and those past which a row gets dearer.
_BLOCK_CELLS, _USUAL_ROWS = 5_000_000, (20_000, 500_000)
# The test has too few looks to pool on fewer rows.
_FEWEST_BLOCK_ROWS = 50
# Enough rows to show a correlation between neighbours of 0.05.
_STRETCH_ROWS = 5000
# The most surveys that one task, or the caller, merges.
_FAN_IN = 32


class Options(NamedTuple):
    """The arguments that say how the work is done."""

    block_rows: Any
    n_jobs: Any
    progress: Any
    executor: Any = None


@dataclass(frozen=True)
class Blocks:
    frame: Any
    dealer: Dealer
    scheduler: Scheduler

    @property
    def layout(self) -> Layout:
        return self.dealer.layout

    def each(self, work: Callable[[Block], _Answer], most: int | None = None) -> Reports[_Answer]:
        """One pass over the table, for all blocks or for the first few."""
        from dask.delayed import delayed

        dealer, count = self.dealer, len(self.dealer.edges) + 1
        count, has_stretch = min(count, most or count), bool(dealer.stretch) and most is None
        dealt = self.frame.map_partitions(
            self.scheduler.task("deal", dealer), meta=dealer.as_frame(), enforce_metadata=False
        )
        if most is not None:
            dealt = dealt[dealt[BLOCK] < count]
        divisions, method = list(range(count + has_stretch + 1)), self.scheduler.shuffle_method()
        parts = dealt.set_index(BLOCK, divisions=divisions, shuffle_method=method).to_delayed()
        test = functools.partial(report_of, work, self.layout, self.scheduler.threads(count))
        task = delayed(self.scheduler.task("test", test), traverse=False)
        numbers = [*range(count), *[None] * has_stretch]
        reports = self.scheduler.gather([*map(task, numbers, parts)], "blocks")
        stretch = reports.pop() if has_stretch else None
        return Reports(reports, stretch, int(dealer.starts[-1]))


def _survey(frame: Any, surveyor: Surveyor, scheduler: Scheduler) -> Survey:
    from dask.delayed import delayed

    task = delayed(scheduler.task("survey", surveyor), traverse=False)
    parts = [task(part, k) for k, part in enumerate(frame.to_delayed(optimize_graph=False))]
    size = math.ceil(len(parts) / _FAN_IN)
    while size > 1:
        step = min(size, _FAN_IN)
        parts = [delayed(merged)(*parts[k : k + step]) for k in range(0, len(parts), step)]
        size = math.ceil(len(parts) / _FAN_IN)
    return merged(*scheduler.gather(parts, "parts read"))


def _edges(survey: Survey, reading: Reading, count: int) -> Floats:
    shares, rows = np.arange(1, count) / count, sum(survey.lengths)
    in_one = f"{rows:,} rows would make {count} blocks"
    if reading.cluster is None:
        if reading.time is not None:
            raise ValueError(
                f"time= needs cluster= here: the {in_one}, and only whole series can be dealt into "
                "those. Pass the units as cluster=, or test one series in memory"
            )
        return shares
    if reading.copies == "drop" and reading.time is None:
        raise ValueError(
            f'copies="drop" cannot compare rows in different clusters: the {in_one}. Call '
            "drop_duplicates() on the frame first"
        )
    clusters = survey.tallies["cluster"].levels
    if clusters.distinct < FEWEST_CLUSTERS * count:
        most = clusters.distinct // FEWEST_CLUSTERS
        raise ValueError(
            f"cluster has {clusters.distinct} label(s), and each block needs at least "
            f"{FEWEST_CLUSTERS}, but the {in_one}. "
            + f"Pass block_rows={math.ceil(rows / max(1, most))} or more, or sample rows within "
            "the clusters"
            * bool(most)
            + "To hold a few groups fixed, make them a categorical column of X" * (not most)
        )
    # Known clusters are dealt out evenly.
    places = np.arange(1, count) * len(clusters.keys) // count
    return clusters.keys[places] if clusters.are_all else shares


def refuse_block_rows(options: Options) -> None:
    if options.block_rows is not None:
        raise ValueError(
            "block_rows is for a dask frame. To test this table in blocks, pass "
            "dask.dataframe.from_pandas(X)"
        )


def deal(
    X: Any,
    Y: Any,
    reading: Reading,
    options: Options,
    choose: Callable[[Schema], tuple[Iterable[int], bool]],
    further: dict[str, Any] | None = None,
    outputs: Callable[[Places, Any], Outputs] | None = None,
) -> Blocks | None:
    """None for a table that is in memory or fits one block. `choose` is as for `read_data`.
    `outputs` gets one row of the table."""
    if not is_partitioned(X):
        refuse_block_rows(options)
        return None
    if options.executor is not None:
        raise ValueError(
            "a dask frame runs on dask's scheduler, or on your Client; leave out executor"
        )
    size = options.block_rows
    size = None if size is None else arguments.integer(size, "block_rows", _FEWEST_BLOCK_ROWS)
    arguments.choice(reading.nan_policy, "nan_policy", ("raise", "omit", "keep"))
    copies, scheduler = read_copies(reading.copies), Scheduler(options.n_jobs, options.progress)
    given = {"Y": Y, "cluster": reading.cluster, "time": reading.time, "weights": reading.weights}
    if Y is None:
        raise TypeError("Y must be the name of a column of X, or a dask Series; got None")
    if reading.classes is not None and reading.classes is not NO_CLASSES:
        reading = reading._replace(classes=arguments.flag(reading.classes, "classes"))
    frame, places = joined(X, given | (further or {}))

    names = Schema(len(places.labels), places.labels)
    chosen, only = choose(names)
    named = set(chosen)
    forced = reading.categorical
    forced = names.locate(forced, "categorical", reading.base) if is_given(forced) else []
    counted: set[int | str] = {j for j, label in enumerate(places.labels) if label in ROW_LABELS}
    counted |= {"cluster", *["Y"] * (reading.classes is True)}
    used = sorted(named) if only else names.used()
    surveyor = Surveyor(places, used, set(forced), counted, reading.classes)
    survey = _survey(frame, surveyor, scheduler)
    size = size or int(np.clip(_BLOCK_CELLS // len(used), *_USUAL_ROWS))
    if (count := math.ceil(sum(survey.lengths) / size)) <= 1:
        return None

    dealer = Dealer(
        places,
        layout_of(survey, surveyor, named, reading),
        np.cumsum([0, *survey.lengths]),
        _edges(survey, reading, count),
        copies == "drop",
        reading.nan_policy == "keep",
        min(size, _STRETCH_ROWS) * (reading.time is None),
        None if outputs is None else outputs(places, survey.example),
    )
    return Blocks(frame, dealer, scheduler)


def computed(X: Any, *others: Any) -> list[Any]:
    """The arguments, with those on dask in memory if X is one of them."""
    if not is_partitioned(X):
        return [X, *others]
    import dask

    found = iter(dask.compute(*(each for each in (X, *others) if is_on_dask(each))))
    return [next(found) if is_on_dask(each) else each for each in (X, *others)]


def in_memory(X: Any, Y: Any, reading: Reading) -> tuple[Any, Any, Reading]:
    X, Y, *fields = computed(X, Y, *reading)
    return X, Y, Reading._make(fields)
