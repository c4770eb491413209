"""The multiscale test, answering the questions of the stepwise search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._engine.multiscale import PAIRS, SEARCH, MultiscaleTests, Outcome
from .._engine.rows import on_rows
from .._support.execution import Runner
from .._support.hypotheses import Hypothesis
from .._support.types import OnProgress
from .._window_test.evidence import Evidence
from .searches import Question
from .stepwise import Proxy

_PAIRS_TRIED = 3
# A pilot has about so many rows. It pays if the table has so many times as many.
_PILOT_ROWS, _LEAST_STRIDE = 16_000, 6

_Key = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class _Searching:
    tests: MultiscaleTests
    purpose: int = SEARCH

    def run(
        self, hypotheses: Sequence[Hypothesis], threads: int, progress: OnProgress
    ) -> list[Outcome]:
        return self.tests.run(hypotheses, threads, progress, self.purpose)


class MultiscaleOracle:
    def __init__(
        self, tests: MultiscaleTests, members: Sequence[list[int]], runner: Runner
    ) -> None:
        self._tests, self._members, self._runner = tests, members, runner
        self._core, self._searching = tests.compiled(runner.threads), _Searching(tests)
        self._pairing = _Searching(tests, PAIRS)
        self._known: dict[_Key, Outcome] = {}
        self.is_large = self._core.is_large(range(tests.x.shape[1]))

    def __call__(self, questions: list[Question]) -> list[Evidence]:
        return [
            Evidence(-each.log_p, each.p_value, each.p_value, each.log_ratio_p)
            for each in self._answer([self._key([member], given) for member, given in questions])
        ]

    def outcomes(self, questions: list[Question]) -> list[Outcome]:
        """What `significance` says. For a small model of a large table, that is another test."""
        keys = [self._key([member], given) for member, given in questions]
        small = [
            key
            for key in keys
            if self.is_large
            and not self._core.is_large([*key[0], *self._tests.held(key[1], key[0])])
        ]
        if small:
            self._known.update(zip(small, self._runner.map(self._tests, small, 2), strict=True))
        return self._answer(keys)

    def pilot(self) -> "MultiscaleOracle | None":
        if (stride := len(self._tests.y) // _PILOT_ROWS) < _LEAST_STRIDE:
            return None
        tests = on_rows(
            getattr(self._tests, "plain", self._tests),
            np.array(self._core.row_order()[stride // 2 :: stride]),
        )
        return None if tests is None else MultiscaleOracle(tests, self._members, self._runner)

    def is_doubted(self, member: int, model: list[int]) -> bool:
        return self._answer([self._key([member], model)])[0].too_stiff

    def note(self, chosen: int) -> None:
        self._runner.note(f"{chosen} chosen")

    def leaders(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        """Those that enter an additive model one at a time. That is quick, and a start."""
        owner, null = self._owners(outsiders, model)
        found = self._core.leaders(
            sorted(owner), self._tests.held(null), level, self._runner.threads
        )
        return list(dict.fromkeys(owner[j] for j in found))

    def best_pair(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        owner, null = self._owners(outsiders, model)
        screened = self._core.pairs(
            sorted(owner), self._tests.held(null), _PAIRS_TRIED, self._runner.threads
        )
        pairs = [
            sorted([owner[first], owner[second]])
            for first, second, log_p in screened
            if log_p < math.log(level) + 2 and owner[first] != owner[second]
        ]
        keys = [self._key(pair, model) for pair in pairs]
        outcomes = self._runner.map(self._pairing, keys, 2) if keys else []
        passing = [
            (each.log_ratio_p, pair)
            for each, pair in zip(outcomes, pairs, strict=True)
            if each.p_value <= level
        ]
        return min(passing)[1] if passing else []

    def proxies(
        self, members: list[int], outsiders: list[int], model: list[int], level: float
    ) -> list[Proxy]:
        owner, null = self._owners(outsiders, model)
        asked = [(member, j) for member in members for j in self._members[member]]
        if not owner or not asked:
            return []
        found = self._core.proxies(
            [j for _, j in asked], sorted(owner), self._tests.held(null), self._runner.threads
        )

        def owners(columns: list[int]) -> list[int]:
            return sorted({owner[j] for j in columns if j in owner})

        return [
            Proxy(member, owners(sources), owners(strongest), left)
            for (log_p, sources, strongest, left), (member, _) in sorted(
                zip(found, asked, strict=True)
            )
            if math.exp(log_p) <= level
        ]

    def _owners(
        self, outsiders: list[int], model: list[int]
    ) -> tuple[dict[int, int], tuple[int, ...]]:
        """The member of each column that the model lacks, and the model's columns. A column that
        several groups hold stands for the smallest of them."""
        null = self._key([], model)[1]
        by_size = sorted(outsiders, key=lambda member: (len(self._members[member]), member))
        pairs = ((j, member) for member in reversed(by_size) for j in self._members[member])
        return {j: member for j, member in pairs if j not in null}, null

    def _key(self, tested: list[int], given: list[int]) -> _Key:
        null = {j for member in given for j in self._members[member]}
        own = {j for member in tested for j in self._members[member]}
        return tuple(sorted(own - null)), tuple(sorted(null))

    def _answer(self, keys: list[_Key]) -> list[Outcome]:
        if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
            self._known.update(zip(new, self._runner.map(self._searching, new, 2), strict=True))
        return [self._known[key] for key in keys]
