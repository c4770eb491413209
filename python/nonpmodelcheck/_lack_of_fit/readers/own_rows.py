"""A result that holds its own rows, and the caller's further columns beside them."""

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._engine.rows import FEWEST_CLUSTERS
from ..._inputs import Data
from ..._inputs.columns import RawColumn, Source, split
from ..._inputs.levels import factorise
from ..._support.types import Floats, Ints, TableLike
from ..._support.warnings import ReliabilityWarning, warn
from ..forms.contrasts import Form
from .subject import Fitted, Given, Subject

Fetches = dict[str, Callable[[], RawColumn]]

# Frequency weights become repeated rows, up to so many.
_MOST_REPEATS = 10_000_000
# So many distinct fractions are measured values, which seldom repeat.
_FEWEST_MEASURED = 50
# The signs of fewer groups can hardly give a p-value below 0.05. A model that states the rows'
# correlations is then taken at its word.
_FEWEST_GROUPS = 10


def _at(fetch: Callable[[], RawColumn], rows: Ints) -> RawColumn:
    column = fetch()
    return column._replace(values=column.values[rows])


def _fetches(source: Source, rows: Ints, prefix: str = "") -> Fetches:
    labels = source.labels or [f"{prefix}{j}" for j in range(len(source.columns))]
    return {
        label: functools.partial(_at, fetch, rows)
        for label, fetch in zip(labels, source.columns, strict=True)
    }


class Rows(NamedTuple):
    """Finds the model's rows in data that have either those, or all that it was given."""

    size: int
    dropped: list[int]
    labels: Any = None

    def positions(self, source: Source, argument: str) -> Ints:
        given, index = self.size + len(self.dropped), source.index
        rows = np.arange(source.rows)
        rows = np.delete(rows, self.dropped) if source.rows == given else rows
        if index is not None and self.labels is not None and not index[rows].equals(self.labels):
            rows = index.get_indexer(self.labels) if index.is_unique else rows[:0]
            if len(rows) != self.size or rows.min() < 0:
                raise ValueError(
                    f"the row index of {argument} lacks rows of the model; align it with .loc, or "
                    "pass .to_numpy() to pair the rows by position"
                )
        if len(rows) != self.size:
            raise ValueError(
                f"the model has {self.size} rows"
                + f", of {given} that it was given," * bool(self.dropped)
                + f" and {argument} has {source.rows}; their rows must match"
            )
        return rows

    def of(self, data: TableLike, argument: str, prefix: str = "") -> Fetches:
        source = split(data, argument)
        return _fetches(source, self.positions(source, argument), prefix)


class Dependence(NamedTuple):
    """What the model's own errors allow for, with one value for each of its rows."""

    groups: Sequence[Any] = ()
    order: Any = None
    # Whether the model's metric holds the correlations within the groups.
    is_modelled: bool = False

    @property
    def exists(self) -> bool:
        return bool(self.groups) or self.order is not None


class Held(NamedTuple):
    name: str
    rows: Rows
    y: Floats
    response: str
    form: Form
    weights: Floats
    # The columns to look along, and those of them that are factors.
    columns: Fetches
    categorical: Sequence[str] = ()
    # All the columns of its frame, and those that the response is made of.
    frame: Fetches = {}  # noqa: RUF012
    of_response: Collection[str] = ()
    # How often each row counts, if not once.
    counts: Floats | None = None
    dependence: Dependence = Dependence()
    classes: Sequence[str] = ()


def are_same(first: Any, second: Any) -> bool:
    return (
        first.dtype.kind in "fiub" and second.dtype.kind in "fiub" and np.array_equal(first, second)
    )


def has_response(held: Held, Y: TableLike) -> bool:
    if isinstance(Y, str):
        return Y in (held.response, *held.of_response)
    source = split(Y, "Y")
    if len(source.columns) > 1 or source.rows - held.rows.size not in (0, len(held.rows.dropped)):
        return False
    return all(are_same(fetch().values, held.y) for fetch in held.rows.of(Y, "Y").values())


def _defaults(held: Held, given: Given) -> dict[str, Any]:
    """The model's own cluster and time, where the caller gave none."""
    groups, order, is_modelled = held.dependence
    if given.cluster is not None:
        return {}
    found = {} if order is None or given.time is not None else {"time": order}
    if not len(groups):
        return found
    codes = [factorise(RawColumn(np.asarray(each)))[1] for each in groups]
    codes.sort(key=lambda each: each.max())
    # Of two ways to cluster, the coarser serves for both if it holds the other.
    if any(len(np.unique(codes[0] + 1j * each)) > each.max() + 1 for each in codes[1:]):
        codes = [factorise(RawColumn(np.asarray(groups[0])))[1]]
        warn(
            f"the errors of {held.name} are clustered in {len(groups)} ways, and the test allows "
            "only for the first. Pass another as cluster= to see whether a finding stays",
            ReliabilityWarning,
        )
    if (count := int(codes[0].max()) + 1) >= (_FEWEST_GROUPS if is_modelled else FEWEST_CLUSTERS):
        return found | {"cluster": codes[0]}
    warn(
        f"{held.name} has only {count} group(s), too few to serve as clusters, so the p-values "
        + (
            "hold only if its covariance is right"
            if is_modelled
            else "hold only if the rows within them are independent"
        ),
        ReliabilityWarning,
    )
    return found


def _repeats(counts: Floats | None, y: Floats) -> Ints:
    if counts is None:
        return np.arange(len(y))
    if len(np.unique(y[y % 1 != 0])) > max(_FEWEST_MEASURED, len(y) / 2):
        warn(
            "the frequency weights count each row as so many independent ones, though its response "
            "seems to be a measured value. If they are sampling weights or precisions, the "
            "p-values are far too small; fit with that kind of weight",
            ReliabilityWarning,
        )
    if counts.sum() > _MOST_REPEATS:
        raise ValueError(
            f"the frequency weights stand for {counts.sum():,.0f} rows, and the limit is "
            f"{_MOST_REPEATS:,}. Fit each cell's mean, with its size as a precision, in their place"
        )
    return np.repeat(np.arange(len(y)), counts.astype(np.intp))


def read(held: Held, given: Given) -> Subject:
    for argument in ("weights", "offset"):
        if getattr(given, argument) is not None:
            raise TypeError(f"{held.name} holds its own {argument}; leave out {argument}=")
    repeats, columns = _repeats(held.counts, held.y), dict(held.columns)
    further = {} if given.X is None else held.rows.of(given.X, "X", "further ")

    def source(fetches: Fetches, is_vector: bool = False) -> Source:
        found = Source(list(fetches.values()), len(held.y), tuple(fetches), is_vector)
        if held.counts is None:
            return found
        return found._replace(columns=list(_fetches(found, repeats).values()), rows=len(repeats))

    companions = {
        argument: source({argument: functools.partial(RawColumn, values)}, True)
        for argument, values in _defaults(held, given).items()
    }
    labelled = columns | held.frame | further
    for argument, value in (("cluster", given.cluster), ("time", given.time)):
        if isinstance(value, str):
            if value not in labelled:
                raise ValueError(
                    f"{argument} names the column {value!r}, which is neither in X nor in the "
                    "model's frame"
                )
            # A column that orders the rows, or names their units, stays if the model uses it.
            further.pop(value, None)
            companions[argument] = source({value: labelled[value]}, True)
        elif value is not None:
            companions[argument] = source(held.rows.of(value, argument, f"{argument} "), True)
    known = [held.y, *(fetch().values for fetch in columns.values())] if further else []
    of_model = {held.response, *held.of_response, *(set(columns) & set(held.frame))}
    for name, fetch in further.items():
        values = None if name in of_model else fetch().values
        if values is not None and not any(are_same(values, each) for each in known):
            # statsmodels makes up names for an array's columns, which may be those of others in X.
            columns[f"{name} of X" if name in columns else name] = fetch
    if not columns:
        raise ValueError("the model has no columns; pass those that it may have missed as X")

    def complete(data: Data) -> Fitted:
        if data.kept is None and held.counts is None:
            return Fitted(held.form, data.y)
        return Fitted(held.form.at(repeats if data.kept is None else repeats[data.kept]), data.y)

    return Subject(
        held.name,
        Given(
            source(columns),
            {held.response: held.y[repeats]},
            companions.get("cluster"),
            companions.get("time"),
            held.weights[repeats],
        ),
        complete,
        set(held.columns),
        held.categorical,
        held.classes,
        held.counts is not None,
    )
