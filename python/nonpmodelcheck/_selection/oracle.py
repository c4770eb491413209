"""The multiscale test, answering the questions of the stepwise search."""

import math
from collections.abc import Sequence

from .._engine.multiscale import MultiscaleTests, Outcome
from .._support.execution import Runner
from .._window_test.evidence import Evidence
from .searches import Question

# Beyond this many rows the search starts on a subsample, which then spares the tests of all rows
# wherever its p-value is below the level. The subsample may have one of its own.
_MANY_ROWS, _SUBSAMPLE_SHARE, _BEYOND_DOUBT = 10_000, 0.22, 1e-5
# A subsample is not asked again about columns whose p-value there was above this.
_NO_SIGN = 0.01
_PAIRS_TRIED = 3

_Key = tuple[tuple[int, ...], tuple[int, ...]]


class MultiscaleOracle:
    def __init__(
        self, tests: MultiscaleTests, members: Sequence[list[int]], runner: Runner, strictest: float
    ) -> None:
        self._strictest = strictest  # of the search's thresholds for one member
        self._tests, self._members, self._runner = tests, members, runner
        self._known: dict[_Key, Outcome] = {}
        self.pilot: MultiscaleOracle | None = None
        if len(tests.y) > _MANY_ROWS:
            fewer = tests.subsample(int(_SUBSAMPLE_SHARE * len(tests.y)), runner.threads)
            if fewer.y.min() < fewer.y.max():
                self.pilot = MultiscaleOracle(fewer, members, runner, strictest)

    def __call__(self, questions: list[Question]) -> list[Evidence]:
        return [
            Evidence(-each.log_p, each.p_value, each.p_value, each.log_ratio_p)
            for each in self.outcomes(questions)
        ]

    def smallest(self) -> "MultiscaleOracle":
        return self if self.pilot is None else self.pilot.smallest()

    def outcomes(self, questions: list[Question]) -> list[Outcome]:
        return self._answer([self._key([member], given) for member, given in questions], True)

    def best_pair(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        null = self._key([], model)[1]
        # A column that several groups hold stands for the smallest of them.
        by_size = sorted(outsiders, key=lambda member: (len(self._members[member]), member))
        owner = {j: member for member in reversed(by_size) for j in self._members[member]}
        threads = self._runner.threads
        screened = self._tests.compiled(threads).pairs(
            sorted(set(owner).difference(null)), null, _PAIRS_TRIED, threads
        )
        pairs = [
            sorted([owner[first], owner[second]])
            for first, second, log_p in screened
            if log_p < math.log(level) + 2 and owner[first] != owner[second]
        ]
        outcomes = self._answer([self._key(pair, model) for pair in pairs], False)
        passing = [
            (each.log_ratio_p, pair)
            for each, pair in zip(outcomes, pairs, strict=True)
            if each.p_value <= level
        ]
        return min(passing)[1] if passing else []

    def _key(self, tested: list[int], given: list[int]) -> _Key:
        null = {j for member in given for j in self._members[member]}
        own = {j for member in tested for j in self._members[member]}
        return tuple(sorted(own - null)), tuple(sorted(null))

    def _saw_nothing(self, key: _Key) -> bool:
        """Whether these columns showed no effect here, even given only some of the null columns."""
        return any(
            tested == key[0] and outcome.p_value > _NO_SIGN and set(null) <= set(key[1])
            for (tested, null), outcome in self._known.items()
        )

    def _answer(self, keys: list[_Key], asks_pilot: bool) -> list[Outcome]:
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        if self.pilot is not None and asks_pilot:
            hopeful = [key for key in new if not self.pilot._saw_nothing(key)]
            for key, outcome in zip(hopeful, self.pilot._answer(hopeful, True), strict=True):
                if outcome.p_value < min(_BEYOND_DOUBT, self._strictest / 100):
                    self._known[key] = outcome
            new = [key for key in new if key not in self._known]
        if new:
            self._known.update(zip(new, self._runner.map(self._tests, new, 2), strict=True))
        return [self._known[key] for key in keys]
