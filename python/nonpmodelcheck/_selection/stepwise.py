"""The search of select: grow a model, prune it, and repeat until neither changes it."""

from collections.abc import Sequence
from typing import Protocol

from .._window_test.evidence import Evidence
from .searches import Model, Question, Trace, questions_about

# After a member enters, this many of the next strongest are tested again, in place of all.
_SHORTLIST = 4
# The model grows at this multiple of the threshold at which it is pruned. Effects that hide each
# other in the noise then get in together, as in a step-up procedure.
_SLACK = 3
# The share of alpha that is spent on pairs.
_PAIR_SHARE = 0.2
# A rough search does not test a member again once it has survived a pruning with this p-value.
_SETTLED = 1e-10


class Oracle(Protocol):
    """Knows the data. Asking the same question again costs nothing."""

    def __call__(self, questions: list[Question]) -> list[Evidence]: ...

    def best_pair(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        """Two outsiders whose joint p-value given the model is below the level, or none."""


class Stepwise:
    """A model with k members beside the kept ones passes if each has a p-value of at most
    k alpha / m given the others, for m candidates: the rule of Benjamini and Hochberg."""

    def __init__(self, candidates: Sequence[int], kept: Sequence[int], alpha: float) -> None:
        self._candidates, self._kept, self._alpha = candidates, kept, alpha
        self._members = list(kept)
        self._latest: dict[int, Evidence] = {}
        self.trace = Trace()

    def run(self, oracle: Oracle, *, in_batches: bool = False, rough: bool = False) -> None:
        """Search on from the current model. In batches, all that pass a scan enter at once. A rough
        search only finds a start for another."""
        settled: set[int] = set()

        def prune() -> None:
            self._prune(oracle, settled)
            if rough:
                settled.update(k for k in self._members if self._latest[k].p_value < _SETTLED)

        seen: set[frozenset[int]] = set()
        while (state := frozenset(self._members)) not in seen:
            seen.add(state)
            self._grow(oracle, in_batches)
            prune()
            if set(self._members) == state and self._add_pair(oracle):
                prune()
        if not self.trace.models:
            self._record()

    def outsiders(self) -> list[int]:
        return [member for member in self._candidates if member not in self._members]

    def _threshold(self, more: int = 0) -> float:
        size = len(self._members) - len(self._kept) + more
        return self._alpha * size / max(1, len(self._candidates))

    def _ask(self, oracle: Oracle, questions: list[Question]) -> list[int]:
        """The members asked about, the strongest first."""
        asked = [member for member, _ in questions]
        self._latest.update(zip(asked, oracle(questions), strict=True))
        return sorted(asked, key=lambda member: (self._latest[member].rank, member))

    def _record(self) -> None:
        """A member not yet tested, as one of a pair is, has no evidence against it."""
        members = sorted(self._members)
        evidence = [self._latest.get(member, Evidence(0, 1, 1, 0)) for member in members]
        if self.trace.models and self.trace.models[-1].members == members:
            self.trace.models.pop()
        self.trace.models.append(Model(members, evidence))

    def _grow(self, oracle: Oracle, in_batches: bool) -> None:
        def hopeful(among: list[int]) -> list[int]:
            level = min(self._alpha, _SLACK * self._threshold(1))
            return [member for member in among if self._latest[member].p_value <= level]

        def given_the_model(among: list[int]) -> list[int]:
            return hopeful(self._ask(oracle, [(member, self._members) for member in among]))

        queue = passing = given_the_model(self.outsiders())
        while passing:
            entering = passing if in_batches else passing[:1]
            self._members = self._members + entering
            self._record()
            queue = [member for member in queue if member not in entering]
            passing = given_the_model(self.outsiders()) if in_batches else []
            while queue and not passing:
                passing = given_the_model(queue[:_SHORTLIST])
                queue = passing + queue[_SHORTLIST:]

    def _prune(self, oracle: Oracle, settled: set[int]) -> None:
        def failing(among: Sequence[int]) -> list[int]:
            self._ask(oracle, [q for q in questions_about(self._members) if q[0] in among])
            self._record()
            return [
                member
                for member in among
                if member not in self._kept and self._latest[member].p_value > self._threshold()
            ]

        # The last pass tests every member, so the final p-values are given the final model.
        while weak := failing([member for member in self._members if member not in settled]):
            while weak:
                weakest = max(weak, key=lambda member: (self._latest[member].p_value, member))
                self._members = [member for member in self._members if member != weakest]
                weak = failing([member for member in weak if member != weakest])

    def _add_pair(self, oracle: Oracle) -> bool:
        outsiders = self.outsiders()
        if len(outsiders) < 2:
            return False
        level = _PAIR_SHARE * self._threshold(1) * 2 / (len(self._candidates) - 1)
        pair = oracle.best_pair(outsiders, self._members, level)
        self._members = self._members + pair
        return bool(pair)
