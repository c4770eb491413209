"""The multiscale test, answering the questions of the stepwise search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._engine.diagnostics import USUAL_LEVEL
from .._engine.multiscale import DETAILS, GAINS, SEARCH, SETS, MultiscaleTests, Outcome
from .._engine.rows import on_rows
from .._engine.sizes import Size
from .._support.execution import Runner
from .._support.hypotheses import Hypothesis
from .._support.types import OnProgress
from .._window_test.evidence import Evidence
from .searches import Question
from .stepwise import Proxy

_PAIRS_TRIED = 3
# A set is tested if its rough ln p is within this of the level's.
_ROUGH_SLACK = 2
# The screen sees at least this share of a pair's effect.
_SEEN_ROUGHLY = 0.25
# A p-value below this needs no help from the gain.
_SETTLED = 1e-8
# A member is needed if the fit without it leaves twice as much, and this much more of y.
_CLEAR_LOSS = 0.01
# Only one whose strongest look has this chi-square, before any allowance for bias, gets that fit.
_WORTH_A_FIT = 30
# On a long table nearly every member is a proxy for some term. So that must explain this share of
# y's variance, or the second of what is left.
_SLIGHT, _SLIGHT_OF_THE_REST = 1e-3, 0.1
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
    """Its hypotheses are of an effect of at most the `least`. If there are `weighted` tests, the
    effects are theirs."""

    def __init__(
        self,
        tests: MultiscaleTests,
        members: Sequence[list[int]],
        runner: Runner,
        least: float = 0.0,
        weighted: MultiscaleTests | None = None,
    ) -> None:
        self._least, self._weighted = least, weighted
        self._sizing = (
            _Searching(tests, GAINS) if weighted is None else _Searching(weighted, DETAILS)
        )
        self._sized: dict[_Key, Outcome] = {}
        self._tests, self._members, self._runner = tests, members, runner
        self._core, self._searching = tests.compiled(runner.threads), _Searching(tests)
        self._pairing = _Searching(tests, SETS)
        self._known: dict[_Key, Outcome] = {}
        self.is_large = self._core.is_large(range(tests.x.shape[1]))

    def __call__(self, questions: list[Question]) -> list[Evidence]:
        outcomes = self._weighed([self._key([member], given) for member, given in questions])
        if not self._least:
            return [
                Evidence(-each.log_p, each.p_value, each.p_value, each.log_ratio_p)
                for each in outcomes
            ]
        # The errors tell apart effects that are all far too small, whose p-values are 1.
        return [
            Evidence(each.size.errors_above(self._least), p_value, p_value, each.log_ratio_p)
            for each in outcomes
            for p_value in [each.beyond(self._least).p_value]
        ]

    def outcomes(self, questions: list[Question], are_sized: bool = False) -> list[Outcome]:
        """What `significance` says of no effect. For a small model of a large table, that is
        another test. Their sizes are complete if they `are_sized`, and else as far as the least
        effect needs."""
        keys = [self._key([member], given) for member, given in questions]
        small = [
            key
            for key in keys
            if self.is_large
            and not self._core.is_large([*key[0], *self._tests.held(key[1], key[0])])
        ]
        if small:
            self._known.update(zip(small, self._runner.map(self._tests, small, 2), strict=True))
        return self._weighed(keys, are_sized)

    def as_weighted(self, member: int, model: list[int]) -> Outcome:
        """What gives the effect of a member whose size is complete."""
        plain = self._known[key := self._key([member], model)]
        return plain if self._weighted is None else self._sized[key]._replace(log_p=plain.log_p)

    def _weighed(self, keys: list[_Key], are_sized: bool = False) -> list[Outcome]:
        def needs_more(each: Outcome) -> bool:
            if are_sized or not self._least or each.p_value >= USUAL_LEVEL:
                return are_sized and (each.p_value < USUAL_LEVEL or self._weighted is not None)
            return self._weighted is not None or (
                each.size.may_exceed(self._least)
                and each.size.log_p(self._least) > math.log(_SETTLED)
            )

        def size_of(key: _Key) -> Size:
            own = self._sized[key].size
            return self._known[key].size.beside(own) if self._weighted is None else own

        outcomes = self._answer(keys)
        wanted = {key: None for key, each in zip(keys, outcomes, strict=True) if needs_more(each)}
        if new := [key for key in wanted if key not in self._sized]:
            for key, each in zip(new, self._runner.map(self._sizing, new, 2), strict=True):
                self._sized[key] = each._replace(residuals=np.empty(0))
        return [
            each._replace(size=size_of(key)) if key in wanted else each
            for key, each in zip(keys, outcomes, strict=True)
        ]

    def pilot(self) -> "MultiscaleOracle | None":
        if (stride := len(self._tests.y) // _PILOT_ROWS) < _LEAST_STRIDE:
            return None
        rows = np.array(self._core.row_order()[stride // 2 :: stride])
        tests, weighted = (
            each and on_rows(getattr(each, "plain", each), rows)
            for each in (self._tests, self._weighted)
        )
        if tests is None:
            return None
        return MultiscaleOracle(tests, self._members, self._runner, self._least, weighted)

    def is_doubted(self, member: int, model: list[int]) -> bool:
        return self._answer([self._key([member], model)])[0].too_stiff

    def is_needed(self, member: int, model: list[int]) -> bool:
        without = self._answer([self._key([member], [k for k in model if k != member])])[0]
        left, least = without.unexplained, max(_CLEAR_LOSS, self._least)
        if left < least or without.explained * without.rows < _WORTH_A_FIT * left:
            return False
        return left - self._left(self._key([], model)[1]) > max(left / 2, least)

    def note(self, chosen: int) -> None:
        self._runner.note(f"{chosen} chosen")

    def leaders(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        """Those that enter an additive model one at a time. That is quick, and a start."""
        owner, null = self._owners(outsiders, model)
        found = self._core.leaders(
            sorted(owner), self._tests.held(null), level, self._least, self._runner.threads
        )
        return list(dict.fromkeys(owner[j] for j in found))

    def best_pair(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        owner, null = self._owners(outsiders, model)
        screened = self._core.pairs(
            sorted(owner), self._tests.held(null), _PAIRS_TRIED, self._runner.threads
        )
        most = math.log(level) + _ROUGH_SLACK
        if self._least and screened:
            # The rough statistic is about -2 ln p, and n times a share of the variance left.
            needed = _SEEN_ROUGHLY * self._least * len(self._tests.y) / (self._left(null) or 1)
            most = min(most, -needed / 2)
        pairs = [
            sorted([owner[first], owner[second]])
            for first, second, log_p in screened
            if log_p < most and owner[first] != owner[second]
        ]
        passing = [(each.log_ratio_p, pair) for each, pair in self._passing(pairs, model, level)]
        return min(passing)[1] if passing else []

    def best_triple(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        owner, null = self._owners(outsiders, model)
        columns, log_p = self._core.triple(
            sorted(owner), self._tests.held(null), self._runner.threads
        )
        members = sorted({owner[j] for j in columns if j in owner})
        if log_p > math.log(USUAL_LEVEL) or len(members) < 2:
            return []
        # Together they have other looks too, for which this is no search.
        found = self._passing([members], model, level)
        return members if found and found[0][0].third >= 0 else []

    def _passing(
        self, sets: list[list[int]], model: list[int], level: float
    ) -> list[tuple[Outcome, list[int]]]:
        """The least effect is left to the pruning, which does not pay for the choice of a set."""
        keys = [self._key(members, model) for members in sets]
        outcomes = self._runner.map(self._pairing, keys, 2) if keys else []
        return [
            (each, members)
            for each, members in zip(outcomes, sets, strict=True)
            if each.p_value <= level and (not self._least or each.size.may_exceed(self._least))
        ]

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

        # A term too small to matter replaces nothing.
        before = self._left(null)
        most = before - max(self._least, min(_SLIGHT, _SLIGHT_OF_THE_REST * before))
        most *= max(1, self._tests.classes)

        def owners(columns: list[int]) -> list[int]:
            return sorted({owner[j] for j in columns if j in owner})

        return [
            Proxy(member, owners(sources), owners(strongest), left)
            for (log_p, sources, strongest, left), (member, _) in sorted(
                zip(found, asked, strict=True)
            )
            if math.exp(log_p) <= level and left < most
        ]

    def _left(self, null: tuple[int, ...]) -> float:
        return self._answer([((), null)])[0].unexplained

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
