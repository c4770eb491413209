"""R's test and the robust one, as sources of evidence for npmodelcheck and the searches."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._inputs import Data, require_varying
from .._inputs.copies import likely_copies
from .._localpoly.options import Smoothing, read_smoothing
from .._support import arguments
from .._support.hypotheses import DataSet, Hypothesis, normal_quantiles
from .._support.types import Floats, OnProgress
from .._support.warnings import ReliabilityWarning, warn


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


class ROptions(NamedTuple):
    """The arguments that only R's procedure reads, as the user gave them."""

    degree_pol: Any = 0
    kernel_type: Any = "epanech"
    bandwidth: Any = "CV"
    gridsize: Any = 30
    dim_red: Any = 0
    spc_threshold: Any = 0.3
    spc_rule: Any = None


class Procedure(NamedTuple):
    """The same, checked."""

    smoothing: Smoothing
    reduction: str
    reduction_size: int
    spc_threshold: float
    spc_rule: int


def _read_procedure(data: Data, given: ROptions) -> Procedure:
    smoothing = read_smoothing(
        given.kernel_type, given.degree_pol, given.bandwidth, given.gridsize, data
    )
    threshold = arguments.number(given.spc_threshold, "spc_threshold", 0, 1, closed=True)
    rule = 0 if given.spc_rule is None else arguments.integer(given.spc_rule, "spc_rule")
    if given.spc_rule is not None and rule not in (1, 2):
        raise ValueError(f"spc_rule must be None (R's rule), 1 or 2; got {given.spc_rule!r}")
    return Procedure(smoothing, *_read_reduction(given.dim_red), threshold, rule)


def _read_reduction(dim_red: Any) -> tuple[str, int]:
    items = dim_red if isinstance(dim_red, tuple | list) else np.ravel(dim_red).tolist()
    codes = [arguments.integer(item, "dim_red", high=2**31) for item in items]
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
class ClassicTests(DataSet):
    """R's tests."""

    window: int
    procedure: Procedure
    directions: Floats | None = None  # SIR's, if they are estimated once; a row per column

    @functools.cached_property
    def _compiled(self) -> _core.ClassicTests:
        options = self.procedure
        return _core.ClassicTests(
            np.asfortranarray(self.x),
            self.y,
            self.window,
            options.smoothing.compiled(),
            *options[1:],
            self.directions,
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

    def estimate_directions(self, among: Sequence[int], threads: int) -> Floats:
        """SIR's for these columns, with a row of zeros for each other column."""
        return self._compiled.directions(among, threads)


@dataclass
class RobustTests(DataSet):
    """The tests behind robust=True."""

    window: int
    seed: int

    def __post_init__(self) -> None:
        self._compiled: _core.RobustTests | None = None

    def _prepare(self, threads: int) -> _core.RobustTests:
        if self._compiled is None:
            quantiles = normal_quantiles(len(self.y))
            self._compiled = _core.RobustTests(
                self.x, self.y, self.window, quantiles, self.seed, threads
            )
        return self._compiled

    @staticmethod
    def _evidence(log_p: float, rank: float) -> Evidence:
        from scipy.special import ndtri_exp

        return Evidence(-float(ndtri_exp(log_p)), math.exp(log_p), math.exp(log_p), rank)

    def run(
        self, hypotheses: Sequence[Hypothesis], threads: int, progress: OnProgress
    ) -> list[Evidence]:
        return [
            self._evidence(*row)
            for row in self._prepare(threads).run(hypotheses, threads, progress)
        ]

    def detail(self, tested: Sequence[int], null: Sequence[int], threads: int) -> Detail:
        log_p, strongest, residuals = self._prepare(threads).detail(tested, null, threads)
        return Detail(self._evidence(log_p, log_p), self.x[:, strongest].copy(), residuals)


Tests: TypeAlias = ClassicTests | RobustTests


def choose_tests(data: Data, p: Any, robust: Any, rng: Any, options: ROptions) -> Tests:
    """Check a call's options, and set up the tests that they ask for."""
    window = arguments.window(p, len(data.y))
    require_varying(data.y)
    seed = 0 if rng is None else int(arguments.generator(rng).integers(2**63))
    if arguments.flag(robust, "robust"):
        return RobustTests(data.x.values, data.y, window, seed)
    return ClassicTests(data.x.values, data.y, window, _read_procedure(data, options))


def warn_if_unreliable(
    data: Data, better: str, tied: Iterable[str], forced: bool, saturated: bool = False
) -> None:
    """One warning for all the signs that the window test cannot be trusted here."""
    names = list(tied)
    reasons = []
    if names:
        listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
        reasons.append(f"heavy ties in {listed} make the test depend on the order of the rows")
    if forced:
        reasons.append("isolated points forced a bandwidth too wide for the null fit")
    if saturated:
        reasons.append("a choice among saturated p-values, all rounded to 0, went by column order")
    advice = f"Use {better}, or robust=True"
    if count := likely_copies([*data.x.values.T, data.y]):
        reasons.append(
            f"{count} rows are copies of others, and copies side by side "
            "look like an effect, with robust=True too"
        )
        advice = 'significance and select count them once, for certain with copies="drop"'
    if reasons:
        warn(
            f"these p-values may be unreliable: {'; '.join(reasons)}. {advice}", ReliabilityWarning
        )
