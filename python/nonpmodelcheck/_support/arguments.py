"""Checks for the arguments that are not data."""

import functools
import numbers
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np

from . import cores
from .types import Floats

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Arguments that only R's procedure reads.
_R_ONLY = (
    "fitSPC",
    "degree_pol",
    "kernel_type",
    "bandwidth",
    "gridsize",
    "dim_red",
    "spc_threshold",
    "spc_rule",
    "sir",
)


def r_compatible(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Accept R's dotted argument names, and refuse R's arguments next to ``robust=True``."""
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        for dotted in [name for name in kwargs if "." in name]:
            name = dotted.replace(".", "_")
            if name in kwargs:
                raise TypeError(f"{function.__name__}() got both {dotted} and {name}")
            kwargs[name] = kwargs.pop(dotted)
        if "robust" in kwargs and flag(kwargs["robust"], "robust"):
            given = [name for name in (*positional[: len(args)], *kwargs) if name in _R_ONLY]
            if given:
                raise ValueError(
                    f"robust=True does not use {', '.join(given)}: it fits its own null model. "
                    "Leave that out, or use robust=False"
                )
        return function(*args, **kwargs)

    return wrapper


def _is_real(value: object) -> bool:
    return type(value) is int or (isinstance(value, numbers.Real) and not isinstance(value, bool))


def integer(value: Any, name: str, low: int | None = None, high: int | None = None) -> int:
    """A whole number; R's ``7.0`` counts."""
    if not _is_real(value):
        raise TypeError(f"{name} must be an integer; got {value!r}")
    if value % 1 != 0:
        raise ValueError(f"{name} must be a whole number; got {value!r}")
    if low is not None and value < low:
        raise ValueError(f"{name} must be at least {low}; got {value!r}")
    if high is not None and value > high:
        raise ValueError(f"{name}={value!r} is above the limit of {high}; use a smaller value")
    return int(value)


def number(value: Any, name: str, low: float, high: float, *, closed: bool = False) -> float:
    """A real number between `low` and `high`, which are excluded unless `closed`."""
    if not _is_real(value):
        raise TypeError(f"{name} must be a number; got {value!r}")
    if not (low <= value <= high if closed else low < value < high):
        between = "between" if closed else "strictly between"
        raise ValueError(f"{name} must lie {between} {low:g} and {high:g}; got {value!r}")
    return float(value)


def widths(value: Any, name: str, alternatives: str = "") -> Floats:
    """Positive numbers, as a vector or a matrix."""
    try:
        values = np.atleast_1d(np.ma.filled(np.ma.asarray(value), -1))
    except (TypeError, ValueError):
        values = np.array([None])
    if values.dtype.kind not in "fiu" or values.ndim > 2 or not values.size:
        raise TypeError(f"{name} must be {alternatives}one or more numbers; got {value!r}")
    values = np.array(values, dtype=np.float64)
    if not ((values >= 1e-150) & (values <= 1e150)).all():
        raise ValueError(f"{name} must be positive and finite, between 1e-150 and 1e150")
    return values


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
    return str(value)


def base(index_base: Any) -> int:
    value = integer(index_base, "index_base")
    if value not in (0, 1):
        raise ValueError(f"index_base must be 0 (as in Python) or 1 (as in R); got {index_base!r}")
    return value


def window(p: Any, rows: int) -> int:
    value = integer(p, "p")
    if value < 3 or value % 2 == 0:
        raise ValueError(f"p, the window size, must be odd and at least 3; got {p!r}")
    if value >= rows:
        raise ValueError(
            f"p, the window size, must be below the number of rows; got p={value} with {rows} rows"
        )
    return value


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a numpy Generator; got {rng!r}"
        ) from None


def threads(n_jobs: Any) -> int:
    """None is the cores available, within any thread limit; -1 is all of them, -2 all but one."""
    jobs = None if n_jobs is None else integer(n_jobs, "n_jobs", high=4096)
    if jobs == 0:
        raise ValueError("n_jobs must not be 0; use None or -1 for all cores")
    if jobs is not None and jobs > 0:
        return jobs
    return cores.by_default() if jobs is None else max(1, cores.available() + 1 + jobs)
