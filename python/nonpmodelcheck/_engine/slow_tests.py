"""The tests of a table some of whose columns are slow, or vary little within their units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._support.hypotheses import Hypothesis
from .._support.types import Floats, Ints, OnProgress
from .additive import Additive
from .forecasts import Timeline
from .holes import filled
from .multiscale import DETAILS, GAINS, P_VALUES, Effect, MultiscaleTests, Outcome
from .sizes import Size
from .slow import is_slow, unit_factors, varies_little


@dataclass(frozen=True)
class SlowColumns:
    additive: Additive
    # Those that are slow in time, and those that vary little within the units.
    in_time: Sequence[int]
    within: Sequence[int]
    # The additive test's row for each of the other tests' rows, and its code for each of their
    # levels where some were lost with the others.
    rows: Ints
    level_codes: dict[int, Ints]

    def among(self, tested: Sequence[int], null: Sequence[int]) -> list[int]:
        has_units = any(j in null for j in self.additive.units)
        return [j for j in tested if j in self.in_time or (has_units and j in self.within)]

    def under(self, weights: Floats | None) -> "SlowColumns":
        if weights is None:
            return self
        roots = np.sqrt(weights / weights.mean())
        return replace(self, additive=replace(self.additive, roots=roots))

    def _in_their_codes(self, effect: Effect, column: int) -> Effect:
        if column not in self.level_codes or not len(effect.coefficients) or effect.degree:
            return effect
        codes = self.level_codes[column]
        return effect._replace(
            coefficients=effect.coefficients[codes], covariance=effect.covariance[codes]
        )

    def test(self, column: int, null: Sequence[int], in_detail: bool) -> Outcome:
        found = self.additive.test(column, null)
        return found._replace(
            residuals=found.residuals[self.rows] if in_detail else np.empty(0),
            effects=[self._in_their_codes(each, column) for each in found.effects],
            rows=len(self.additive.y),
        )


def slow_columns(
    x: Floats,
    y: Floats,
    levels: Sequence[int],
    classes: int,
    labels: Floats | None,
    timeline: Timeline | None,
) -> SlowColumns | None:
    """None if the table has none."""
    clusters = None if labels is None else np.unique(labels, return_inverse=True)[1]
    units = [] if clusters is None else unit_factors(x, levels, clusters)
    every = range(x.shape[1])
    in_time = [j for j in every if timeline and is_slow(x[:, j], levels[j] > 2, timeline)]
    within = [j for j in every if units and varies_little(x[:, j], levels[j] > 2, x[:, units[0]])]
    if not (in_time or within):
        return None
    whole, counts, holey = filled(np.asfortranarray(x), levels)
    # Two levels are the numbers 0 and 1, as they are to the other tests.
    counts = [count * (count > 2) for count in counts]
    flags = {j: x.shape[1] + k for k, j in enumerate(holey)}
    additive = Additive(
        whole, y, counts, flags, classes, np.ones(len(y)), clusters, timeline, units
    )
    return SlowColumns(additive, in_time, within, np.arange(len(y)), {})


def _joined(parts: list[Outcome], sizes: list[int]) -> Outcome:
    """A group's columns have equal weights."""
    if len(parts) == 1:
        return parts[0]
    weights = np.array(sizes) / sum(sizes)

    def together(values: Sequence[float]) -> float:
        return _core.cauchy_combination(np.array(values), weights)

    return min(parts, key=lambda each: each.log_p)._replace(
        log_p=together([each.log_p for each in parts]),
        skewed_log_p=together([each.skewed_log_p for each in parts]),
        log_ps=list(map(together, zip(*(each.log_ps for each in parts), strict=True))),
        redundancy=min(each.redundancy for each in parts),
        size=Size.together([each.size for each in parts]),
    )


@dataclass(kw_only=True)
class SlowTests(MultiscaleTests):
    """Its other fields are those of the plain tests."""

    plain: MultiscaleTests
    slow: SlowColumns

    def __reduce__(self) -> tuple[object, ...]:
        return with_slow_columns, (self.plain, self.slow)

    def compiled(self, threads: int) -> _core.MultiscaleTests:
        return self.plain.compiled(threads)

    def run(
        self,
        hypotheses: Sequence[Hypothesis],
        threads: int,
        progress: OnProgress,
        purpose: int = P_VALUES,
    ) -> list[Outcome]:
        slow = [self.slow.among(tested, null) for tested, null in hypotheses]
        # A slow column has no gain, so in a group the others' looks must stand beside its own.
        purpose = DETAILS if purpose == GAINS and any(slow) else purpose
        quick = [
            ([j for j in tested if j not in own], null)
            for (tested, null), own in zip(hypotheses, slow, strict=True)
        ]
        asked = [each for each, own in zip(quick, slow, strict=True) if each[0] or not own]
        answers = iter(self.plain.run(asked, threads, progress, purpose) if asked else ())
        outcomes = []
        for (others, null), own in zip(quick, slow, strict=True):
            parts = [self.slow.test(j, null, purpose == DETAILS) for j in own]
            if others or not own:
                parts.append(next(answers))
            elif progress is not None:
                progress(1)
            outcomes.append(_joined(parts, [*[1] * len(own), len(others)][: len(parts)]))
        return outcomes


def with_slow_columns(plain: MultiscaleTests, slow: SlowColumns) -> SlowTests:
    fields = plain.x, plain.y, plain.levels, plain.clusters, plain.weights, plain.classes
    return SlowTests(*fields, plain.past, plain=plain, slow=slow)
