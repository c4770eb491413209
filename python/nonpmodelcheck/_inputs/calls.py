"""What every public call does with what it had to say."""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

from .._support import warnings
from .._support.results import Result

_P = ParamSpec("_P")
_R = TypeVar("_R")
# In a public call: what to say of the rows that it dropped.
omissions: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar(
    "omissions", default=None
)
# False within an estimator that has no nan_policy to offer.
takes_nan_policy = contextvars.ContextVar("takes_nan_policy", default=True)


def shortage(message: str) -> ValueError:
    """The error for rows that leave nothing to test, as one block of a sound table may."""
    error = ValueError(message)
    vars(error)["is_shortage"] = True
    return error


def is_shortage(error: Exception) -> bool:
    return "is_shortage" in vars(error)


@contextlib.contextmanager
def offering_nan_policy(is_offered: bool) -> Iterator[None]:
    token = takes_nan_policy.set(is_offered)
    try:
        yield
    finally:
        takes_nan_policy.reset(token)


def public_call(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """The result carries the call's warnings. An error that follows nan_policy="omit" says how many
    rows went, which is often its cause."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        notes: list[str] = []
        messages: list[str] = []
        tokens = omissions.set(notes), warnings.recorded.set(messages)
        try:
            result = function(*args, **kwargs)
        except ValueError as error:
            if notes and len(error.args) == 1:
                error.args = (f"{error.args[0]}. {notes[0]}",)
            raise
        finally:
            omissions.reset(tokens[0])
            warnings.recorded.reset(tokens[1])
        if isinstance(result, Result):
            result.warnings.extend(messages)
        return result

    return wrapper
