"""The search of select on a large table, where tests are dear or candidates many."""

import itertools
from collections import Counter
from collections.abc import Sequence

from .stepwise import CLEAR, RETESTED, SLACK, Oracle, Stepwise

# A member enters at most so often.
_MOST_TRIES = 2


class SparingSearch(Stepwise):
    def _search(self, oracle: Oracle) -> None:
        """A rough search gives the start, and all that pass a scan enter at once. Each scan asks
        for clearer evidence than the one before, or the search would never settle."""
        pilot = oracle.pilot()
        tries = Counter(self._start_as(pilot) if pilot else self._start_roughly(oracle))
        for scan in itertools.count():
            ranked = self._ask(oracle, [(member, self._members) for member in self.outsiders()])
            level = min(self._alpha, SLACK * self._threshold(1))
            found = [k for k in ranked if self._latest[k].p_value <= level]
            doubted = [
                k
                for k in found
                if (pilot or scan + tries[k]) and oracle.is_doubted(k, self._members)
            ]
            entering = [
                k
                for k in found
                if self._latest[k].p_value <= level * CLEAR ** (scan + tries[k])
                and k not in doubted
            ]
            entering = entering or [
                k
                for k in ranked
                if tries[k] < _MOST_TRIES and oracle.is_needed(k, [*self._members, k])
            ]
            # Sets are dear, so they wait for a model that would otherwise be final.
            if not entering and self._settle(oracle):
                continue
            entering = entering or self._best_set(oracle, doubted)
            entering = [k for k in entering if tries[k] < _MOST_TRIES]
            tries.update(entering)
            self._members = self._members + entering
            if entering:
                self._prune(oracle, entering)
            # Before the search ends, and before a scan that may be its last, all are tested.
            has_lost = (scan or pilot or not entering) and self._settle(oracle)
            if not (entering or has_lost):
                return

    def _failing(self, oracle: Oracle, among: Sequence[int]) -> list[int]:
        """A test can be blind to a column that differs from another in a few rows, and the fits
        are not."""
        weak = super()._failing(oracle, among)
        return [member for member in weak if not oracle.is_needed(member, self._members)]

    def _start_as(self, pilot: Oracle) -> list[int]:
        search = SparingSearch(self._candidates, self._kept, self._alpha)
        search.run(pilot)
        self._members = search.trace.models[-1].members
        return self._members

    def _start_roughly(self, oracle: Oracle) -> list[int]:
        start = oracle.leaders(self.outsiders(), self._members, SLACK * self._threshold(1))
        self._members = self._members + start
        self._sweep(oracle, start)
        return start

    def _sweep(self, oracle: Oracle, entered: list[int]) -> None:
        """Tests a few at a time, from the last to enter, until a whole batch is clear. Each loss
        of a member outdates the other tests, so those of the likely keepers are put off."""
        waiting = list(entered)
        while batch := waiting[-RETESTED:]:
            weak = self._failing(oracle, batch)
            if not any(map(self._is_unclear, batch)):
                return
            if weak:
                weakest = max(weak, key=self._weakness)
                self._members = [member for member in self._members if member != weakest]
                weak.remove(weakest)
            waiting = waiting[:-RETESTED] + weak

    def _resume(self, oracle: Oracle) -> None:
        self._settle(oracle)
