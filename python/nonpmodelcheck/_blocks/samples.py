"""A block as the sample of significance and select, and its outcomes in the whole table's terms."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._engine.classes import told_apart
from .._engine.multiscale import Outcome
from .._engine.sample import Reading, Sample, read_sample
from .._inputs import require_varying
from .._support.types import Floats, Ints
from .dealing import Block
from .evidence import pooled
from .layout import Layout
from .reports import Reports


class Facts(NamedTuple):
    """What a block adds to a result, beside its tests."""

    n_rows: int
    n_omitted: int
    n_copies: int
    n_clusters: int | None
    lags: dict[str, int]
    slow: list[str]
    has_switch: bool
    has_long_tail: bool
    # Those of the whole table that it holds, in the order of its outcomes' clues.
    classes: list[int]


def without_roles(reading: Reading) -> Reading:
    """What a worker needs of it."""
    return reading._replace(categorical=None, cluster=None, weights=None, time=None)


class BlockSample:
    def __init__(self, block: Block, reading: Reading) -> None:
        layout, schema, y = block.layout, block.layout.schema, block.columns["Y"]
        if len(seen := y[y == y]):
            require_varying(seen, layout.response)
        classes = bool(layout.classes) or (None if reading.classes is None else False)
        reading = reading._replace(
            categorical=[schema.name(j) for j in schema.levels],
            classes=classes and bool(len(seen)),
            cluster=block.columns.get("cluster"),
            weights=block.columns.get("weights"),
            time=block.columns.get("time"),
        )
        table = block.table(range(schema.width))
        self.sample: Sample = read_sample(
            table, block.response(), reading, lambda _: (schema.used(), True)
        )
        data = self.sample.data
        # The whole table's code for each of its levels, and for each of its classes.
        self.codes: dict[int, Floats] = {
            j: np.array(own) for j, own in data.x.schema.levels.items()
        }
        kept = y if data.kept is None else y[data.kept]
        present = sorted(np.unique(kept).tolist(), key=str) if layout.classes else []
        self.classes: Ints = np.array(present, np.intp)

    def facts(self, has_long_tail: bool) -> Facts:
        own: dict[str, Any] = {
            "lags": {},
            "slow": [],
            "_has_switch": False,
        } | self.sample.provenance
        names = "n_rows", "n_omitted", "n_copies", "n_clusters", "lags", "slow", "_has_switch"
        order = np.argsort(self.sample.class_codes) if len(self.classes) > 2 else slice(None)
        return Facts._make(
            [*map(own.get, names), has_long_tail, self.classes[order].tolist() or [0]]
        )

    def to_pool(self, outcome: Outcome) -> Outcome:
        """Two classes of more were tested as one number, which is 1 for the second."""
        clues = list(outcome.clues)
        if len(self.classes) == 2:
            clues = [*(each._replace(trend=-each.trend) for each in clues), *clues]
        return outcome._replace(residuals=np.empty(0), effects=(), clues=clues)


class Pool(NamedTuple):
    """The blocks that were tested."""

    reports: Reports[Any]
    facts: list[Facts]
    layout: Layout

    def share_shocks(self, columns: Iterable[int]) -> bool:
        """Whether one of these moves slowly in time. All the blocks may then share its error."""
        names = set(map(self.layout.schema.name, columns))
        return any(each.lags and names.intersection(each.slow) for each in self.facts)

    def outcome(self, columns: Iterable[int], outcomes: Sequence[Outcome]) -> Outcome:
        found = pooled(outcomes, [each.classes for each in self.facts], self.share_shocks(columns))
        absent = [0.0] * (len(self.layout.classes) - len(found.log_ps))
        return found._replace(log_ps=[*found.log_ps, *absent])

    def told_apart(self, outcome: Outcome) -> list[str]:
        return told_apart(outcome, self.layout.classes, np.arange(len(self.layout.classes)))

    def warn(self, names: Sequence[str], outcomes: Sequence[Outcome], least: float) -> None:
        self.reports.warn(names, outcomes, least, [each.has_long_tail for each in self.facts])

    def provenance(self) -> dict[str, Any]:
        slow = {name for each in self.facts for name in each.slow}
        return {
            **self.layout.provenance(),
            **self.reports.counts(self.facts),
            "classes": list(map(str, self.layout.classes)),
            "slow": [name for name in self.layout.schema.labels or () if name in slow],
            "_has_switch": any(each.has_switch for each in self.facts),
        }
