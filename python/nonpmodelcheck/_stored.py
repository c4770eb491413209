"""The paths by which pickles name classes and functions, which outlive the package's layout.

A public name is stored as ``nonpmodelcheck.Name``, and a private class under this module.
"""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from ._engine.views import View
from ._inputs import Schema
from ._inputs.times import TimeScale
from ._lack_of_fit.curves import Residuals
from ._significance.partials import Partial
from ._support.results import Summary

_PRIVATE = {item.__name__: item for item in (Partial, Residuals, Schema, Summary, TimeScale, View)}

# Format 1 named everything by the module that defined it.
_FORMAT_1 = {
    "_hsic": "HsicResult hsic hsic_gof",
    "_inputs.schema": "Schema",
    "_mekro": "MekroPath MekroResult mekro",
    "_modelcheck": "ModelCheckResult npmodelcheck window_test",
    "_results": "Summary",
    "_selection": "group_npvarselect npvarselect",
    "_selection_result": "SelectionResult SelectionStep",
    "_smoothers": "LinearSmoother",
    "_ssanova": "SSANOVAResult ssanova",
    "_warnings": "BandwidthWarning ConstantColumnWarning ConvergenceWarning EmptyWindowWarning "
    "NonpModelCheckWarning ReliabilityWarning UnderdeterminedWarning",
}


def fix_paths(public: Mapping[str, Any]) -> None:
    """Give these names their stable paths, and make the paths of format 1 lead to them."""
    for module, items in ((__package__, public), (__name__, _PRIVATE)):
        for item in filter(callable, items.values()):
            item.__module__ = module
    known = {**public, **_PRIVATE}
    for suffix, names in _FORMAT_1.items():
        path = f"{__package__}.{suffix}"
        home = sys.modules.setdefault(path, ModuleType(path))
        vars(home).update({name: known[name] for name in names.split()})
