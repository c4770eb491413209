"""What the estimators share: scikit-learn's protocol, and its inputs turned into ours."""

import datetime
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._inputs.cells import as_number
from ._inputs.columns import is_frame, is_named, split
from ._selection.table import runners_up
from ._support import arguments
from ._support.results import import_extra
from ._support.types import Floats, TableLike

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data  # noqa: E402

_Self = TypeVar("_Self", bound="Wrapper")


class Wrapper(BaseEstimator):  # type: ignore[misc]
    result_: Any

    def _call(self, X: TableLike, y: TableLike, weights: TableLike = None) -> Any:
        raise NotImplementedError

    def _complete(self, X: TableLike, y: TableLike) -> None:
        """What follows the call."""

    def _min_rows(self) -> int:
        return 1

    def fit(self: _Self, X: TableLike, y: TableLike) -> _Self:
        """Call the function, and keep its result as `result_`."""
        return self._fit(X, y)

    def _fit(self: _Self, X: TableLike, y: TableLike, **weights: TableLike) -> _Self:
        X = _as_frame(X)
        if _is_mixed(X) and y is not None:
            # A frame passes through as it is, with its names and categories. As everywhere in
            # scikit-learn, its rows pair with y by position.
            split(X, "X")  # refuses a lazy frame before scikit-learn touches it
            validate_data(self, X, y, skip_check_array=True)
            name, y = getattr(y, "name", None), column_or_1d(y, warn=True)
            X, y = _as_given(X), {name: y} if isinstance(name, str) and name else y
        else:
            X, y = validate_data(self, X, y, ensure_min_samples=self._min_rows())
            if y.dtype.kind == "O" and not _has_other_than_numbers(y):
                y = y.astype(np.float64)
        self.result_ = self._call(X, y, **weights)
        self._complete(X, y)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class Regressor(RegressorMixin, Wrapper):  # type: ignore[misc]
    n_jobs: int | None

    def predict(self, X: TableLike) -> Floats:
        """Evaluate the fit at new points."""
        check_is_fitted(self)
        X = _as_frame(X)
        X = validate_data(self, X, reset=False, skip_check_array=_is_mixed(X))
        predicted: Floats = self.result_.predict(_as_given(X), n_jobs=self.n_jobs)
        return predicted


class WeightedRegressor(Regressor):
    def fit(self: _Self, X: TableLike, y: TableLike, *, sample_weight: TableLike = None) -> _Self:
        """Call the function, and keep its result as `result_`. The weights are its `weights`."""
        # As everywhere in scikit-learn, they pair with the rows by position.
        weights = None if sample_weight is None else np.asarray(sample_weight)
        if weights is not None and weights.ndim == 0:
            weights = np.full(len(y), weights)
        return self._fit(X, y, weights=weights)


class Selector(SelectorMixin, Wrapper):  # type: ignore[misc]
    # Also the value in estimators that were stored without it.
    min_features_to_select = 0
    _added: Sequence[int] = ()

    def _columns(self) -> Any:
        return self.result_.columns

    def _options(self) -> dict[str, Any]:
        return {k: v for k, v in self.get_params().items() if k != "min_features_to_select"}

    def _complete(self, X: TableLike, y: TableLike) -> None:
        least = arguments.integer(self.min_features_to_select, "min_features_to_select", 0)
        self._added, chosen = [], self._columns().tolist()
        if least > self.n_features_in_:
            raise ValueError(
                f"min_features_to_select is {least}, but X has {self.n_features_in_} feature(s)"
            )
        if len(chosen) < least:
            categorical = getattr(self, "categorical", None)
            self._added = runners_up(X, y, chosen, categorical, self.n_jobs)[: least - len(chosen)]

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), [*self._columns(), *self._added])

    def transform(self, X: TableLike) -> Any:
        """Keep the selected columns."""
        return super().transform(_as_frame(X))

    def inverse_transform(self, X: TableLike) -> Any:
        """Put zeros in place of the dropped columns, also when that is all of them."""
        if np.shape(X)[1:] == (0,) and not self.get_support().any():
            return np.zeros((len(X), self.n_features_in_))
        return super().inverse_transform(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _as_frame(X: TableLike) -> TableLike:
    """scikit-learn knows no dicts of columns, nor structured arrays."""
    if is_named(X):
        return import_extra("pandas", "pandas").DataFrame(X)
    return X


def _is_mixed(X: TableLike) -> bool:
    """Whether scikit-learn's conversion to numbers would lose names, text or dates."""
    if not isinstance(X, np.ndarray):
        return is_frame(X)
    if X.ndim != 2 or X.dtype.kind != "O" or not X.size:
        return X.ndim == 2 and X.dtype.kind in "UmM"
    return _has_other_than_numbers(X[0])


def _has_other_than_numbers(cells: NDArray[Any]) -> bool:
    """Text that spells a number does not count, since scikit-learn converts it."""
    kinds = str | datetime.date | datetime.timedelta
    return any(isinstance(cell, kinds) and as_number(cell) is None for cell in cells)


def _as_given(X: TableLike) -> TableLike:
    """A frame whose labels are not all text goes by position, as everywhere in scikit-learn."""
    if (
        is_frame(X)
        and split(X, "X").index is not None
        and not all(isinstance(label, str) for label in X.columns)
    ):
        return split(X, "X")._replace(labels=None)
    return X
