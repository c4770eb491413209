"""Calls installed R packages through rpy2, in a process of their own."""

import contextlib
import multiprocessing
import os
import platform
import shutil
import warnings
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from importlib.util import find_spec
from unittest import mock

import numpy as np

# NonpModelCheck chooses between CV and GCV by reading uninitialised memory. Under this setting
# fresh memory is zero, and any call with more than 16 evaluation points does CV.
ZEROING_ALLOCATOR = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.perturb=255"}


def allocator_notice():
    """What to tell the user where that setting has no effect, or None."""
    if platform.libc_ver()[0] == "glibc":
        return None
    return (
        "this system has no glibc, so R's allocator cannot be set: NonpModelCheck may do GCV when "
        "asked for CV, and such calls show as unexplained"
    )


class RError(Exception):
    """R raised an error, or crashed."""


def _to_r(value):
    from rpy2 import robjects

    if isinstance(value, str | bool):
        return value
    if isinstance(value, tuple):
        return robjects.r["list"](*map(_to_r, value))
    array = np.asarray(value, dtype=float)
    vector = robjects.FloatVector(array.ravel(order="F"))
    return robjects.r["matrix"](vector, nrow=len(array)) if array.ndim == 2 else vector


def _evaluate(code, variables):
    from rpy2 import robjects
    from rpy2.rinterface_lib import callbacks, embedded

    callbacks.consolewrite_print = callbacks.consolewrite_warnerror = lambda text: None
    scope = robjects.r["new.env"]()
    for name, value in variables.items():
        scope[name] = _to_r(value)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            answer = robjects.r["eval"](robjects.r["parse"](text=code), scope)
    except embedded.RRuntimeError as error:
        raise RError(" ".join(str(error).split())) from None
    return {name: np.array(robjects.r["as.numeric"](item)) for name, item in answer.items()}


class RProcess(contextlib.AbstractContextManager):
    """The allocator setting must be in place when a process starts, and R may crash."""

    def __init__(self):
        self._pool = None

    def __exit__(self, *_):
        if self._pool is not None:
            self._pool.shutdown()

    def evaluate(self, code, **variables):
        """Run code that gives a named list of numbers. A tuple is passed as an R list."""
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        try:
            with mock.patch.dict(os.environ, ZEROING_ALLOCATOR):
                future = self._pool.submit(_evaluate, code, variables)
            return future.result()
        except BrokenProcessPool:
            self._pool = None
            raise RError("R crashed") from None

    def missing(self, package):
        """What stands in the way of calling an R package, or None."""
        if shutil.which("R") is None:
            return "R is not installed"
        if find_spec("rpy2") is None:
            return "rpy2 is not installed; it comes with the 'parity' extra"
        try:
            answer = self.evaluate(f"list(found = requireNamespace('{package}', quietly = TRUE))")
        except Exception as error:
            return f"this rpy2 cannot run this R, see docs/install.md: {error}"
        return None if answer["found"][0] else f"the R package {package} is not installed"

    def describe(self, package):
        """The versions of a package and of R."""
        code = f"list(own = unlist(packageVersion('{package}')), r = unlist(getRversion()))"
        own, r = (".".join(f"{n:g}" for n in parts) for parts in self.evaluate(code).values())
        return f"{package} {own}, R {r}"
