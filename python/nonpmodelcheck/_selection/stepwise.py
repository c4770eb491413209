"""What the two searches of select share: when a model passes, pruning, small sets and proxies."""

import abc
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .._window_test.evidence import Evidence
from .searches import Model, Question, Trace, questions_about

# The model grows at this multiple of the threshold at which it is pruned. Effects that hide each
# other in the noise then get in together, as in a step-up procedure.
SLACK = 3
# The share of alpha that is spent on pairs. Triples get as much, and then spend only a thousandth.
_PAIR_SHARE = 0.2
# On a large table, a pruning tests this many of the weakest again, in place of all that failed.
RETESTED = 2
# There, evidence is clear at this share of the threshold.
CLEAR = 0.01
# A member that follows more outsiders than this sums them up, and is the simpler model.
_MOST_SOURCES = 8


class Proxy(NamedTuple):
    """A member that follows rules or ridges of outsiders, one of which adds to the model."""

    member: int
    sources: list[int]
    # Those of that one.
    strongest: list[int]
    # The variance that the model leaves beside the rules and ridges.
    unexplained: float


class Oracle(Protocol):
    """Knows the data. Asking the same question again costs nothing."""

    def __call__(self, questions: list[Question]) -> list[Evidence]: ...

    def pilot(self) -> "Oracle | None":
        """Knows an even sample of the rows, if they are very many."""

    def is_doubted(self, member: int, model: list[int]) -> bool:
        """Whether what the null fit missed could have made this finding."""

    def is_needed(self, member: int, model: list[int]) -> bool:
        """Whether the model's fit is far worse without this member."""

    def note(self, chosen: int) -> None:
        """Hears how many members the model has."""

    def leaders(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        """Outsiders that a rough test finds, each given the model and those before it."""

    def best_pair(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        """Two outsiders whose joint p-value given the model is below the level, or none."""

    def best_triple(self, outsiders: list[int], model: list[int], level: float) -> list[int]:
        """The same for the two or three outsiders in an interaction of three columns."""

    def proxies(
        self, members: list[int], outsiders: list[int], model: list[int], level: float
    ) -> list[Proxy]:
        """Those whose strongest term passes at the level, the clearest first."""


class Stepwise(abc.ABC):
    """A model with k members beside the kept ones passes if each has a p-value of at most
    k alpha / m given the others, for m candidates: the rule of Benjamini and Hochberg."""

    def __init__(self, candidates: Sequence[int], kept: Sequence[int], alpha: float) -> None:
        self._candidates, self._kept, self._alpha = candidates, kept, alpha
        self._members = list(kept)
        self._latest: dict[int, Evidence] = {}
        # Proxies that have left for good, and the members that passed together in their place.
        self._barred: set[int] = set()
        self._proven: set[int] = set()
        self.trace = Trace()

    def run(self, oracle: Oracle) -> None:
        self._search(oracle)
        if not self.trace.models:
            self._record()

    def replace_proxies(self, oracle: Oracle) -> None:
        """A member that only stands in for outsiders hides them, so no single step can lead away
        from it. It leaves if it fails beside them."""
        free = [member for member in self._members if member not in self._kept]
        for member, sources, strongest, unexplained in oracle.proxies(
            free, self.outsiders(), self._members, self._threshold()
        ):
            entering = [k for k in sources if k in self._open()]
            others = [k for k in self._members if k != member] + entering
            if member in self._barred or len(entering) > _MOST_SOURCES:
                continue
            if oracle([(member, others)])[0].p_value <= self._threshold():
                continue
            # A rule's column also follows its proxy, but that explains less.
            reverse = oracle.proxies(entering, [member], others, self._threshold())
            if any(each.unexplained < unexplained for each in reverse):
                continue
            self._members = others
            self._barred.add(member)
            self._proven.update(strongest)
        if self._barred:
            self._resume(oracle)

    @abc.abstractmethod
    def _search(self, oracle: Oracle) -> None: ...

    @abc.abstractmethod
    def _resume(self, oracle: Oracle) -> None:
        """After proxies have left."""

    def _settle(self, oracle: Oracle) -> bool:
        """Prunes until every member passes, and says whether any left."""
        before = self._members
        while weak := self._failing(oracle, self._members):
            self._prune(oracle, weak)
        return self._members != before

    def _weakness(self, member: int) -> tuple[float, float, int]:
        return self._latest[member].p_value, -self._latest[member].statistic, member

    def _is_unclear(self, member: int) -> bool:
        return member in self._latest and self._latest[member].p_value > CLEAR * self._threshold()

    def outsiders(self) -> list[int]:
        return [member for member in self._candidates if member not in self._members]

    def _open(self) -> list[int]:
        return [member for member in self.outsiders() if member not in self._barred]

    def _threshold(self, more: int = 0) -> float:
        size = len(self._members) - len(self._kept) + more
        return self._alpha * size / max(1, len(self._candidates))

    def _ask(self, oracle: Oracle, questions: list[Question]) -> list[int]:
        """The members asked about, the strongest first."""
        oracle.note(len(self._members))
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

    def _failing(self, oracle: Oracle, among: Sequence[int]) -> list[int]:
        self._ask(oracle, [q for q in questions_about(self._members) if q[0] in among])
        self._record()
        return [
            member
            for member in among
            if member not in self._kept
            and member not in self._proven
            and self._latest[member].p_value > self._threshold()
        ]

    def _prune(self, oracle: Oracle, doubtful: Sequence[int] | None = None) -> None:
        """By default the last pass tests every member, so the p-values are given the final model.
        Otherwise it tests the doubtful ones, and later only those that were not clear."""
        weak = self._failing(oracle, self._members if doubtful is None else doubtful)
        while weak:
            retested = weak
            while retested:
                weakest = max(retested, key=self._weakness)
                self._members = [member for member in self._members if member != weakest]
                weak = sorted((member for member in weak if member != weakest), key=self._weakness)
                retested = []
                while weak and not retested:
                    count = len(weak) if doubtful is None else RETESTED
                    retested = self._failing(oracle, weak[-count:])
                    weak = weak[:-count] + retested
            again = [k for k in self._members if doubtful is None or self._is_unclear(k)]
            weak = self._failing(oracle, again)

    def _best_set(self, oracle: Oracle, refused: Sequence[int] = ()) -> list[int]:
        """An outsider that was `refused` in spite of its own finding would carry any set."""
        outsiders = [member for member in self._open() if member not in refused]
        if len(outsiders) < 2:
            return []
        level = _PAIR_SHARE * self._threshold(1) * 2 / (len(self._candidates) - 1)
        return oracle.best_pair(outsiders, self._members, level) or oracle.best_triple(
            outsiders, self._members, level * 3 / max(3, len(self._candidates) - 2)
        )
