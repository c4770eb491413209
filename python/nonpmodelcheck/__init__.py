"""Nonparametric model checking and variable selection."""

from . import _core, _stored, causal, group, localpoly, plot3d
from ._hsic.gof import HsicResult, hsic, hsic_gof
from ._hsic.smoothers import LinearSmoother
from ._independence.check import independence
from ._independence.result import IndependenceResult
from ._lack_of_fit.check import lack_of_fit
from ._lack_of_fit.result import LackOfFitResult
from ._localpoly.fit import localpoly_reg
from ._localpoly.result import LocalPolyResult
from ._localpoly.surface import plot3d_localpoly_reg
from ._mekro.fit import MekroPath, MekroResult, mekro
from ._selection.beams import group_npvarselect, npvarselect
from ._selection.result import SelectionResult, SelectionStep
from ._selection.table import select
from ._significance.result import SignificanceResult
from ._significance.table import significance
from ._spline.fit import ssanova
from ._spline.result import SSANOVAResult
from ._support.cores import obey_threadpoolctl as _obey_threadpoolctl
from ._support.interval import IntervalResult
from ._support.warnings import (
    BandwidthWarning,
    BasisWarning,
    CollinearityWarning,
    ConstantColumnWarning,
    ConvergenceWarning,
    DataWarning,
    EmptyWindowWarning,
    NonpModelCheckWarning,
    ReliabilityWarning,
    UnderdeterminedWarning,
)
from ._window_test.check import ModelCheckResult, npmodelcheck, window_test

__version__ = "0.4.0"

# CRAN's spellings.
npvarselec = npvarselect
group_npvarselec = group_npvarselect


def instruction_set() -> str:
    """Return the build of the core in use: ``"avx2"`` or ``"baseline"``.

    Set the environment variable ``NONPMODELCHECK_BASELINE=1`` before import to force the latter.
    """
    return _core.build


__all__ = [
    "BandwidthWarning",
    "BasisWarning",
    "CollinearityWarning",
    "ConstantColumnWarning",
    "ConvergenceWarning",
    "DataWarning",
    "EmptyWindowWarning",
    "HsicResult",
    "IndependenceResult",
    "IntervalResult",
    "LackOfFitResult",
    "LinearSmoother",
    "LocalPolyResult",
    "MekroPath",
    "MekroResult",
    "ModelCheckResult",
    "NonpModelCheckWarning",
    "ReliabilityWarning",
    "SSANOVAResult",
    "SelectionResult",
    "SelectionStep",
    "SignificanceResult",
    "UnderdeterminedWarning",
    "causal",
    "group",
    "group_npvarselec",
    "group_npvarselect",
    "hsic",
    "hsic_gof",
    "independence",
    "instruction_set",
    "lack_of_fit",
    "localpoly",
    "localpoly_reg",
    "mekro",
    "npmodelcheck",
    "npvarselec",
    "npvarselect",
    "plot3d",
    "plot3d_localpoly_reg",
    "select",
    "significance",
    "ssanova",
    "window_test",
]

_obey_threadpoolctl()
_stored.fix_paths({name: globals()[name] for name in __all__})
