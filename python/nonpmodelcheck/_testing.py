"""R's significance test, as a source of evidence for npmodelcheck and the searches."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _arguments, _core
from ._smoothing import Smoothing
from ._types import Floats, OnProgress
from ._warnings import ReliabilityWarning, warn

# The tested columns and the null columns.
Hypothesis: TypeAlias = tuple[Sequence[int], Sequence[int]]


class Evidence(NamedTuple):
    """The outcome of one test."""

    statistic: float
    p_value: float
    # The p-value that decisions compare. R's is rounded, and saturates at 0.
    decisive: float
    # Orders the tests of one step; the lowest is the strongest.
    rank: float
    tied: bool = False
    forced: bool = False
    exhausted: bool = False
    underdetermined: bool = False


class Detail(NamedTuple):
    evidence: Evidence
    key: Floats
    residuals: Floats
    bandwidths: Floats | None = None
    underdetermined: int = 0


class Procedure(NamedTuple):
    """The checked options of R's test."""

    window: int
    smoothing: Smoothing
    reduction: str = "none"
    reduction_size: int = 0
    spc_threshold: float = 0.3
    spc_rule: int = 0


def read_procedure(
    window: int, smoothing: Smoothing, dim_red: Any, spc_threshold: Any, spc_rule: Any
) -> Procedure:
    threshold = _arguments.number(spc_threshold, "spc_threshold", 0, 1, closed=True)
    rule = 0 if spc_rule is None else _arguments.integer(spc_rule, "spc_rule")
    if spc_rule is not None and rule not in (1, 2):
        raise ValueError(f"spc_rule must be None (R's rule), 1 or 2; got {spc_rule!r}")
    return Procedure(window, smoothing, *_read_reduction(dim_red), threshold, rule)


def _read_reduction(dim_red: Any) -> tuple[str, int]:
    items = dim_red if isinstance(dim_red, tuple | list) else np.ravel(dim_red).tolist()
    codes = [_arguments.integer(item, "dim_red", high=2**31) for item in items]
    if len(codes) in (1, 2) and codes[0] == 0:
        return "none", 0
    if len(codes) == 2 and codes[0] == 1 and codes[1] >= 2:
        return "sir", codes[1]
    if len(codes) == 2 and codes[0] == 2 and codes[1] >= 1:
        return "spc", codes[1]
    raise ValueError(
        "dim_red must be 0 (no reduction), (1, H) for SIR with H >= 2 slices, or (2, k) for k >= 1 "
        f"supervised components; got {dim_red!r}"
    )


@dataclass
class ClassicTests:
    """Tests on one data set. Pickles without its caches."""

    x: Floats
    y: Floats
    procedure: Procedure

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, item.name) for item in fields(self))

    @functools.cached_property
    def _compiled(self) -> _core.SignificanceTests:
        options = self.procedure
        return _core.SignificanceTests(
            np.asfortranarray(self.x),
            self.y,
            options.window,
            options.smoothing.compiled(),
            *options[2:],
        )

    def run(
        self, hypotheses: Sequence[Hypothesis], threads: int, progress: OnProgress
    ) -> list[Evidence]:
        return list(map(Evidence._make, self._compiled.run(hypotheses, threads, progress)))

    def detail(self, tested: Sequence[int], null: Sequence[int], threads: int) -> Detail:
        outcome, key, residuals, bandwidths, dropped = self._compiled.detail(tested, null, threads)
        return Detail(
            Evidence(*outcome), key, residuals, bandwidths if bandwidths.size else None, dropped
        )

    def component(self, group: Sequence[int], threads: int) -> Floats:
        return self._compiled.component(group, threads)


def warn_if_unreliable(tied: Iterable[str], forced: bool, saturated: bool = False) -> None:
    """One warning for all the signs that R's procedure cannot be trusted here."""
    names = list(tied)
    reasons = []
    if names:
        listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
        reasons.append(f"heavy ties in {listed} make the test depend on the order of the rows")
    if forced:
        reasons.append("isolated points forced a bandwidth too wide for the null fit")
    if saturated:
        reasons.append("a choice among saturated p-values, all rounded to 0, went by column order")
    if reasons:
        warn(
            f"these are R's numbers, but they may be unreliable: {'; '.join(reasons)}. "
            "Use robust=True",
            ReliabilityWarning,
        )
