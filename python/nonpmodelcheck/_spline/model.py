"""The terms of a spline model."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from .. import _core, _inputs
from .._support.types import Floats
from .._support.warnings import BasisWarning, ConvergenceWarning, warn

# An interaction of k continuous columns has 2^k - 1 components.
_MAX_ORDER = 7


class SplineModel(NamedTuple):
    """What to fit."""

    terms: Sequence[tuple[int, ...]]
    levels: Sequence[int]
    linear: bool = False
    basis_rows: Sequence[int] = ()
    weights: Floats | None = None

    @classmethod
    def read(cls, terms: Any, schema: _inputs.Schema, base: int) -> "SplineModel":
        levels = schema.level_counts()
        if terms is None:
            return cls([(j,) for j in schema.used()], levels)
        if isinstance(terms, str) or not isinstance(terms, Iterable):
            raise TypeError(f"terms must be a list such as [0, 1, (0, 1)]; got {terms!r}")
        given = list(terms)
        crossed = [
            isinstance(term, str) and "*" in term and term not in (schema.labels or ())
            for term in given
        ]
        plain = [
            read_term(term, schema, base)
            for term, cross in zip(given, crossed, strict=True)
            if not cross
        ]
        found = dict.fromkeys(
            each
            for term, cross in zip(given, crossed, strict=True)
            for each in (
                _crossings(term, schema, base) if cross else [read_term(term, schema, base)]
            )
        )
        if not found or len(set(plain)) < len(plain):
            raise ValueError(
                f"terms must list at least one term, and each only once; got {terms!r}"
            )
        return cls(list(found), levels)

    def compiled(self) -> _core.SplineOptions:
        return _core.SplineOptions(
            self.terms, len(self.terms) * self.linear, self.levels, self.basis_rows, self.weights
        )


def columns_of(terms: Any, base: int) -> Callable[[_inputs.Schema], tuple[list[int], bool]] | None:
    """Tells read_data that only the columns of these terms are used."""
    if terms is None:
        return None
    return lambda schema: (
        [j for term in SplineModel.read(terms, schema, base).terms for j in term],
        True,
    )


def read_term(term: Any, schema: _inputs.Schema, base: int) -> tuple[int, ...]:
    if isinstance(term, str) and term not in (schema.labels or ()):
        term = term.split(":")
    columns = tuple(sorted(schema.locate(term, "terms", base)))
    if len(columns) > _MAX_ORDER:
        raise ValueError(
            f"terms has an interaction of {len(columns)} columns, and the limit is {_MAX_ORDER}; "
            "mekro fits interactions of any size"
        )
    return columns


def _crossings(term: str, schema: _inputs.Schema, base: int) -> list[tuple[int, ...]]:
    """The terms of "a*b": each column, then all their interactions."""
    names = [name.strip() for name in term.split("*")]
    return [
        read_term(subset, schema, base)
        for size in range(1, len(read_term(names, schema, base)) + 1)
        for subset in itertools.combinations(names, size)
    ]


def warn_about_tuning(converged: bool, too_stiff: bool = False) -> None:
    if too_stiff:
        warn(
            "the spline's basis reached its limit, and the residuals still vary along a term: the "
            "curve is finer than the basis, or the errors are correlated. Pass more basis_rows, or "
            "use localpoly_reg",
            BasisWarning,
        )
    if not converged:
        warn("the search for the smoothing parameters did not converge", ConvergenceWarning)
