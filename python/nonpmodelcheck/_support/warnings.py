"""Warning classes."""

import contextvars
import os
import sys
import warnings
from typing import NamedTuple


class NonpModelCheckWarning(UserWarning):
    """Base class of every warning from this package."""


class BandwidthWarning(NonpModelCheckWarning):
    """The bandwidth does not suit the data, or no candidate was admissible."""


class BasisWarning(NonpModelCheckWarning):
    """A spline's basis reached its limit while the residuals still showed structure."""


class UnderdeterminedWarning(NonpModelCheckWarning):
    """Some windows could not identify the whole polynomial, so terms were dropped there."""


class EmptyWindowWarning(NonpModelCheckWarning):
    """Some evaluation points had no data in their window, so their fit is NaN."""


class ConstantColumnWarning(NonpModelCheckWarning):
    """The tested column is constant, so its p-value is 1."""


class CollinearityWarning(NonpModelCheckWarning):
    """The other columns determine a tested one, or nearly."""


class DataWarning(NonpModelCheckWarning):
    """Part of the data was not taken as it came; the message says which, and how to change that."""


class ConvergenceWarning(NonpModelCheckWarning):
    """An optimiser or a search stopped before it converged."""


class ReliabilityWarning(NonpModelCheckWarning):
    """The method is unreliable on these data; the message says what to use instead."""


_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


# In a public call: the messages so far, which its result will carry.
recorded: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("warned", default=None)

# The topics that a test in blocks of rows treats apart.
COPIES, DEPENDENCE, SKEWNESS = "copies", "dependence", "skewness"


class Notice(NamedTuple):
    """A warning that was held back. Its topic is by default the line that gave it."""

    topic: str
    message: str
    category: type[NonpModelCheckWarning]


# In a block of rows: its warnings, which are given later for all blocks at once.
withheld: contextvars.ContextVar[list[Notice] | None] = contextvars.ContextVar("held", default=None)


def warn(message: str, category: type[NonpModelCheckWarning], topic: str = "") -> None:
    """Warn, pointing at the first line outside this package."""
    if (notices := withheld.get()) is not None:
        caller = sys._getframe(1)
        line = f"{caller.f_code.co_name}:{caller.f_lineno}"
        notices.append(Notice(topic or line, message, category))
        return
    if (messages := recorded.get()) is not None:
        messages.append(message)
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_about_fit(exhausted: int, underdetermined: int, unit: str = "window") -> None:
    """Report a local polynomial fit's troubles. `unit` is what `underdetermined` counts."""
    if exhausted:
        warn(
            f"no candidate bandwidth was admissible in {exhausted} search(es), because some window "
            "always held too few distinct values; the last candidate was used. localpoly_reg "
            'avoids this with bandwidth="auto"',
            BandwidthWarning,
        )
    if underdetermined:
        warn(
            f"the polynomial was underdetermined in {underdetermined} {unit}(s); the terms that "
            "could not be identified were dropped there. Lower degree_pol or widen the bandwidth",
            UnderdeterminedWarning,
        )
