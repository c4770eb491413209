"""How large an effect is: its bounds, and the test that it exceeds a least one.

An estimate plus its chance is about its noise times a noncentral chi-square, whose root is close to
normal at any noncentrality (Sankaran, 1959). So the bounds are made on that scale, where they do
not collapse at an effect of 0, as those from an influence function alone would.
"""

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._support import arguments

# Of each side of the bounds.
TAIL = 0.025
# A search's own choices make an estimate vary this much more than its rows' influences say.
_SEARCHED = 1.1
# Any fit misses a part of an effect. The upper bound allows so many errors for that, and the second
# more for an effect so intricate that the best look sees none of it.
_SMOOTHED, _INTRICATE = 0.4, 2
# Cells show about half of what a fit has left.
_MISSED_PER_SEEN = 2
# A fit can follow uneven noise. So its gain counts for the lower bound only up to this multiple of
# what the looks saw, whose calibration allows for that.
_MOST_UNSEEN = 1.15
# Squares have long tails, so their variance has only this many degrees of freedom for each unit.
_FREEDOM_PER_UNIT = 0.5


def read_min_effect(value: Any) -> float:
    least = arguments.number(value, "min_effect, a share of the variance,", 0, 1, closed=True)
    if least == 1:
        raise ValueError("min_effect=1 is all of the variance; for one percent, pass 0.01")
    return least


class Estimate(NamedTuple):
    """The core's. A chance of 0 means that there is none."""

    share: float = 0.0
    chance: float = 0.0
    noise: float = 0.0

    def _root(self) -> float:
        return math.sqrt(max(0, self.share + (self.chance + self.noise) / 2))

    def _offset(self) -> float:
        return max(0, self.chance - self.noise) / 2

    def errors_above(self, effect: float) -> float:
        return (self._root() - math.sqrt(effect + self._offset())) / math.sqrt(self.noise)

    def moved_by(self, errors: float) -> float:
        return max(0, max(0, self._root() + errors * math.sqrt(self.noise)) ** 2 - self._offset())


def _sum_of(parts: Sequence[Estimate]) -> Estimate:
    fitted = [each.chance + max(0, each.share) for each in parts]
    noise = sum(each.noise * own for each, own in zip(parts, fitted, strict=True))
    shares, chances, _ = map(sum, zip(*parts, strict=True))
    return Estimate(shares, chances, noise / (sum(fitted) or 1))


class Size(NamedTuple):
    """The core's Seen and Gained."""

    seen: Estimate = Estimate()
    gain: Estimate = Estimate()
    total: float = 0.0
    reach: float = 0.0
    missed: float = 0.0
    # The independent rows or clusters behind it.
    units: int = 0

    @classmethod
    def of(cls, fields: Sequence[Any], units: int) -> "Size":
        seen, gain, total, reach, missed = fields
        return cls(Estimate(*seen), Estimate(*gain), total, reach, missed, units)

    @classmethod
    def together(cls, parts: Sequence["Size"]) -> "Size":
        """Of effects that have nothing in common."""
        if len(parts := [each for each in parts if each.seen.noise]) < 2:
            return parts[0] if parts else cls()
        gains = [each.gain if each.gain.noise else each.seen for each in parts]
        return cls(
            _sum_of([each.seen for each in parts]),
            _sum_of(gains) if any(each.gain.noise for each in parts) else Estimate(),
            sum(each.total for each in parts),
            sum(each.reach for each in parts),
            sum(each.missed for each in parts),
            min(each.units for each in parts),
        )

    @classmethod
    def mean(cls, parts: Sequence["Size"], worth: float) -> "Size":
        """Of one effect in several blocks of rows, which count as `worth` blocks. A block has a
        gain only if its looks found something, and else they stand for it."""
        if not (parts := [each for each in parts if each.seen.noise]):
            return cls()
        seen, gain = (
            Estimate(*(np.mean(own, axis=0) / [1, 1, worth]).tolist())
            for own in (
                [each.seen for each in parts],
                [each.gain if each.gain.noise else each.seen for each in parts],
            )
        )
        total, reach, missed = np.mean([each[2:-1] for each in parts], axis=0).tolist()
        return cls(seen, gain, total, reach, missed, sum(each.units for each in parts))

    def times(self, factor: float) -> "Size":
        seen, gain = ([factor * value for value in each] for each in self[:2])
        return self.of([seen, gain, *(factor * value for value in self[2:-1])], self.units)

    def beside(self, fits: "Size") -> "Size":
        """With the gain of another."""
        return self._replace(gain=fits.gain, missed=fits.missed)

    def may_exceed(self, least: float) -> bool:
        """Whether any gain could show that."""
        return _MOST_UNSEEN * self.total > least

    def _estimates(self, most: float = math.inf) -> list[Estimate]:
        """A look's noise is that of the null residuals, and so holds a large effect itself."""
        if not self.seen.noise or not self.gain.noise:
            return [self.seen] * bool(self.seen.noise)
        seen = self.seen._replace(noise=min(self.seen.noise, self.gain.noise))
        return [seen, self.gain._replace(share=min(self.gain.share, most))]

    def _freedom(self) -> float:
        return max(1, _FREEDOM_PER_UNIT * self.units)

    def errors_above(self, least: float) -> float:
        own = self._estimates(_MOST_UNSEEN * self.total)
        return max((each.errors_above(least) for each in own), default=-math.inf) / _SEARCHED

    def log_p(self, least: float) -> float:
        """Of the hypothesis that the effect is at most that."""
        from scipy.special import stdtr

        return math.log(max(stdtr(self._freedom(), -self.errors_above(least)), sys.float_info.min))

    def bounds(self) -> tuple[float, float]:
        from scipy.special import stdtrit

        errors = _SEARCHED * float(stdtrit(self._freedom(), 1 - TAIL))
        lowest = [each.moved_by(-errors) for each in self._estimates(_MOST_UNSEEN * self.total)]
        unseen = 1 - max(0, self.seen.share) / self.gain.share if self.gain.share > 0 else 0
        errors += _SMOOTHED + _INTRICATE * max(0, unseen)
        highest = [each.moved_by(errors) for each in self._estimates()]
        # Beside a gain, that reach would be one of the null residuals' noise.
        highest += [self.reach] * (not self.gain.noise)
        upper = max(highest, default=0) + _MISSED_PER_SEEN * self.missed
        return min(1, max(lowest, default=0)), min(1, upper)
