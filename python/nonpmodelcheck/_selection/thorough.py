"""The search of select on a small table: grow a model, prune it, and repeat until neither changes
it."""

from .stepwise import SLACK, Oracle, Stepwise

# After a member enters, this many of the next strongest are tested again, in place of all.
_SHORTLIST = 4


class ThoroughSearch(Stepwise):
    def _search(self, oracle: Oracle) -> None:
        seen: set[frozenset[int]] = set()
        while (state := frozenset(self._members)) not in seen:
            seen.add(state)
            self._grow(oracle)
            self._prune(oracle)
            if set(self._members) == state and (entering := self._best_set(oracle)):
                self._members = self._members + entering
                self._prune(oracle)

    def _grow(self, oracle: Oracle) -> None:
        def hopeful(among: list[int]) -> list[int]:
            level = min(self._alpha, SLACK * self._threshold(1))
            return [member for member in among if self._latest[member].p_value <= level]

        def given_the_model(among: list[int]) -> list[int]:
            return hopeful(self._ask(oracle, [(member, self._members) for member in among]))

        queue = passing = given_the_model(self._open())
        while passing:
            self._members = self._members + passing[:1]
            self._record()
            queue, passing = [member for member in queue if member != passing[0]], []
            while queue and not passing:
                passing = given_the_model(queue[:_SHORTLIST])
                queue = passing + queue[_SHORTLIST:]

    def _resume(self, oracle: Oracle) -> None:
        self._settle(oracle)
        self._search(oracle)
