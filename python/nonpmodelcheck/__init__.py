"""Nonparametric model checking and variable selection."""

from . import _core, group, localpoly, plot3d
from ._hsic import HsicResult, hsic, hsic_gof
from ._mekro import MekroPath, MekroResult, mekro
from ._modelcheck import ModelCheckResult, npmodelcheck, window_test
from ._selection import group_npvarselect, npvarselect
from ._selection_result import SelectionResult, SelectionStep
from ._smoothers import LinearSmoother
from ._ssanova import SSANOVAResult, ssanova
from ._warnings import (
    BandwidthWarning,
    ConstantColumnWarning,
    ConvergenceWarning,
    EmptyWindowWarning,
    NonpModelCheckWarning,
    ReliabilityWarning,
    UnderdeterminedWarning,
)
from .localpoly import LocalPolyResult, localpoly_reg
from .plot3d import plot3d_localpoly_reg

__version__ = "0.1.0"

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
    "ConstantColumnWarning",
    "ConvergenceWarning",
    "EmptyWindowWarning",
    "HsicResult",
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
    "UnderdeterminedWarning",
    "group",
    "group_npvarselec",
    "group_npvarselect",
    "hsic",
    "hsic_gof",
    "instruction_set",
    "localpoly",
    "localpoly_reg",
    "mekro",
    "npmodelcheck",
    "npvarselec",
    "npvarselect",
    "plot3d",
    "plot3d_localpoly_reg",
    "ssanova",
    "window_test",
]
