"""What comes back from the blocks: answers, warnings, and why some could not be tested."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from .._engine.diagnostics import warn_about_skewness
from .._engine.multiscale import Outcome
from .._inputs.calls import is_shortage
from .._support import warnings
from .._support.warnings import DataWarning, Notice, warn
from .dealing import Block
from .layout import Layout
from .survey import located

_Answer = TypeVar("_Answer")

_UNSEEN_COPIES = 'Equal rows in different blocks are not compared, unless you pass copies="drop"'


class _Report(NamedTuple):
    rows: int
    answer: Any = None
    notices: Sequence[Notice] = ()
    # Why there is no answer.
    shortage: str = ""


def report_of(
    work: Callable[[Block], Any], layout: Layout, threads: int, number: int | None, frame: Any
) -> _Report:
    """The first rows, which have no number, may be far from typical, and so fail in any way."""
    if not len(frame):
        return _Report(0, shortage="there are no rows")
    notices: list[Notice] = []
    warnings.withheld.set(notices)
    with located(f"block {number}"):
        try:
            return _Report(len(frame), work(Block(layout, frame, threads)), notices)
        except ValueError as error:
            if number is not None and not is_shortage(error):
                raise
            return _Report(len(frame), shortage=str(error))


@dataclass(frozen=True)
class Reports(Generic[_Answer]):
    blocks: list[_Report]
    stretch: _Report | None
    # Those of the whole table.
    rows: int

    @property
    def answers(self) -> list[_Answer]:
        return [each.answer for each in self.blocks if not each.shortage]

    def require_answers(self) -> list[_Answer]:
        if not self.answers:
            reason = Counter(each.shortage for each in self.blocks).most_common(1)[0][0]
            raise ValueError(
                f"none of the {len(self.blocks)} blocks can be tested. In most, {reason}. If that "
                "is not so of the whole table, raise block_rows"
            )
        return self.answers

    def counts(self, results: Sequence[Any]) -> dict[str, Any]:
        """The fields of a result that add up over the blocks' own."""

        def total(name: str) -> int:
            return sum(getattr(each, name) or 0 for each in results)

        lost = sum(each.rows for each in self.blocks if each.shortage)
        return {
            "n_rows": total("n_rows"),
            "n_omitted": total("n_omitted") + lost,
            "n_copies": total("n_copies") + self.rows - sum(each.rows for each in self.blocks),
            "n_clusters": total("n_clusters") or None,
            "n_blocks": len(self.blocks),
            "lags": {name: max(each.lags[name] for each in results) for name in results[0].lags},
        }

    def warn(
        self, names: Sequence[str], outcomes: Sequence[Outcome], least: float, tails: Sequence[bool]
    ) -> None:
        """Once for each topic, in the words that most blocks used. That of skewness gives p-values,
        and so is made anew from the pooled outcomes, if most blocks' errors have long `tails`."""
        count = len(self.blocks)
        if skipped := [each for each in self.blocks if each.shortage and each.rows]:
            warn(
                f"left out {len(skipped)} of the {count} blocks, with "
                f"{sum(each.rows for each in skipped):,} rows. In the first, "
                f"{skipped[0].shortage}. A larger block_rows would use them",
                DataWarning,
            )
        topics: dict[str, dict[int, Notice]] = defaultdict(dict)
        for number, report in enumerate(self.blocks):
            for notice in report.notices:
                topics[notice.topic].setdefault(number, notice)
        topics.pop(warnings.SKEWNESS, None)
        found = {}
        for topic, notices in topics.items():
            notice, alike = Counter(notices.values()).most_common(1)[0]
            among = f"{len(notices)} of the {count} blocks"
            is_same = alike == len(notices)
            found[topic] = notice, f"in {among}" + ", such as this one" * (not is_same)
        if self.stretch is not None:
            for notice in self.stretch.notices:
                if notice.topic in (warnings.COPIES, warnings.DEPENDENCE):
                    where = f"in a trial on the first {self.stretch.rows:,} rows"
                    found.setdefault(notice.topic, (notice, where))
        for topic, (notice, where) in found.items():
            more = f". {_UNSEEN_COPIES}" * (topic == warnings.COPIES)
            warn(f"{where}: {notice.message}{more}", notice.category)
        if 2 * sum(tails) > len(tails):
            warn_about_skewness(names, [each.to_diagnose(least) for each in outcomes])
