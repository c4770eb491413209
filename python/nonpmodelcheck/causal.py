"""`independence` as a test for causal-learn, pgmpy and DoWhy. None of them is imported unasked.

A search codes its table once, and keeps the latest fits of each column on each set of others. It
gives each kind of warning once.
"""

import hashlib
import pickle
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from ._independence.reading import joined, read_variables
from ._independence.search import Search
from ._inputs.columns import is_frame
from ._inputs.copies import read_copies
from ._inputs.groups import listed
from ._support import arguments
from ._support.results import import_extra
from ._support.types import Columns, CopiesPolicy, KeepingPolicy, TableLike

__all__ = ["for_causal_learn", "for_pgmpy", "p_value"]


def for_causal_learn(
    *,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    n_jobs: int | None = None,
) -> str:
    """Register the test with causal-learn, and return the name that its searches take.

    The arguments are those of `independence`. The data are one array there, so `categorical` must
    give the indices of its categories. With ``nan_policy="omit"``, each test drops only the rows
    that lack one of its own columns. In a worker process, call this again.

    Do not pass ``mvpc=True`` to `pc`: it tests every edge again by Fisher's z.
    """
    options: tuple[Any, ...] = listed(categorical), cluster, nan_policy, n_jobs
    # The default is left out, since stored graphs and causal-learn's cache files hold the name.
    if read_copies(copies) != "auto":
        options += (copies,)
    name = f"nonpmodelcheck {hashlib.sha256(pickle.dumps(options)).hexdigest()[:12]}"
    cit = import_extra("causallearn.utils.cit", "causal")

    class Test(cit.CIT_Base):  # type: ignore[misc,name-defined]
        def __init__(self, data: Any, **others: Any) -> None:
            super().__init__(data, **others)
            self.check_cache_method_consistent(name, name)
            self._search = Search(data, *options)

        def __call__(self, X: Any, Y: Any, condition_set: Any = None) -> float:
            first, second, given, key = self.get_formatted_XYZ_and_cachekey(X, Y, condition_set)
            if key not in self.pvalue_cache:
                self.pvalue_cache[key] = self._search.answer(first, second, given)[0]
            return float(self.pvalue_cache[key])

        def __reduce__(self) -> tuple[Any, ...]:
            return _causal_learn_test, (self.data, options), {"pvalue_cache": self.pvalue_cache}

    cit.register_ci_test(name, Test)
    return name


def _causal_learn_test(data: Any, options: tuple[Any, ...]) -> Any:
    """A graph that was found holds its test, which must open where nothing is registered yet."""
    names = "categorical", "cluster", "nan_policy", "n_jobs", "copies"
    name = for_causal_learn(**dict(zip(names, options, strict=False)))
    return import_extra("causallearn.utils.cit", "causal").CIT(data, name)


class _ForPgmpy:
    # Of the latest test, as pgmpy's rules for orienting edges read them.
    p_value_ = effect_size_ = np.nan

    def __init__(self, labels: Iterable[Hashable], search: Search) -> None:
        self._places, self._search = {label: j for j, label in enumerate(labels)}, search

    def run_test(self, X: Hashable, Y: Hashable, Z: Iterable[Hashable] = ()) -> tuple[float, float]:
        """The effect size, which pgmpy expects of a statistic, and the p-value."""
        labels = [X, Y, *([Z] if isinstance(Z, str) else Z or ())]
        if unknown := [label for label in labels if label not in self._places]:
            raise ValueError(f"the data of for_pgmpy have no column {unknown[0]!r}")
        first, second, *given = (self._places[label] for label in labels)
        found = self.p_value_, self.effect_size_ = self._search.answer(first, second, given)
        return found[1], found[0]

    def is_independent(
        self,
        X: Hashable,
        Y: Hashable,
        Z: Iterable[Hashable] = (),
        significance_level: float = 0.05,
        **_: Any,
    ) -> bool:
        return self.run_test(X, Y, Z)[1] >= significance_level

    __call__ = is_independent


def for_pgmpy(
    data: TableLike,
    *,
    categorical: Columns | None = None,
    cluster: TableLike = None,
    nan_policy: KeepingPolicy = "raise",
    copies: CopiesPolicy = "auto",
    n_jobs: int | None = None,
) -> Callable[..., bool]:
    """Return what pgmpy takes as `ci_test`, for this data frame.

    It is called with X, Y, Z and a `significance_level`, and is true for independence. The other
    arguments are those of `for_causal_learn`, and may name columns.

    The test reads only this frame. pgmpy's `fit` refuses missing cells but uses only the columns'
    names, so give it ``data.notna()``.
    """
    if not is_frame(data):
        raise TypeError(f"data must be a data frame; got {type(data).__name__}")
    return _ForPgmpy(data.columns, Search(data, categorical, cluster, nan_policy, n_jobs, copies))


def p_value(
    X: TableLike, Y: TableLike, Z: TableLike = None, *, copies: CopiesPolicy = "auto"
) -> float:
    """Return the p-value of `independence`. DoWhy takes this for both of its kinds of test.

    DoWhy passes bare arrays, in which categories that are numbers look like amounts. Make those
    columns text first.
    """
    source, (first, second, given) = joined(X, Y, Z)
    named = first + second
    variables = read_variables(source, named, named + given, None, None, "raise", copies=copies)
    return variables.table.test(first, second, given, arguments.threads(None)).outcome.p_value
