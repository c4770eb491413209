"""What the estimators share: scikit-learn's protocol, and its inputs turned into ours."""

import datetime
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._engine.sample import Reading
from ._inputs.calls import offering_nan_policy
from ._inputs.cells import as_number
from ._inputs.columns import Source, is_frame, is_named, split
from ._inputs.groups import listed, refuse_row_labels
from ._inputs.schema import Schema
from ._selection.table import runners_up
from ._support import arguments
from ._support.results import import_extra
from ._support.types import Floats, TableLike

import_extra("sklearn", "sklearn")

from sklearn import get_config  # noqa: E402
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data  # noqa: E402

_Self = TypeVar("_Self", bound="Wrapper")


class Wrapper(BaseEstimator):  # type: ignore[misc]
    result_: Any
    # Whether a y of the category type means classes, and whether y stays as it is in any case.
    _takes_classes = _takes_labels = False

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        """`rows` are the arguments with a value for each row."""
        raise NotImplementedError

    def _complete(self, X: TableLike, y: TableLike, **rows: TableLike) -> None:
        """What follows the call."""

    def _min_rows(self) -> int:
        return 1

    def fit(self: _Self, X: TableLike, y: TableLike) -> _Self:
        """Call the function, and keep its result as `result_`."""
        return self._fit(X, y)

    def _fit(self: _Self, X: TableLike, y: TableLike, **rows: TableLike) -> _Self:
        X, labels = _as_frame(X), _as_labels(y)
        allows_nan = self.__sklearn_tags__().input_tags.allow_nan
        if (_is_mixed(X) or allows_nan) and y is not None:
            # A frame passes through as it is, with its names and categories. As everywhere in
            # scikit-learn, its rows pair with y by position.
            split(X, "X")  # refuses a lazy frame before scikit-learn touches it
            validate_data(self, X, y, skip_check_array=True)
            name, y = getattr(y, "name", None), column_or_1d(y, warn=True)
            X, y = _as_given(X), {name: y} if isinstance(name, str) and name else y
        else:
            X, y = validate_data(self, X, y, ensure_min_samples=self._min_rows())
            if y.dtype.kind == "O" and not self._takes_labels and not _has_other_than_numbers(y):
                y = y.astype(np.float64)
        y = labels if labels and self._takes_classes else y
        rows = {name: _by_position(values, split(X, "X").rows) for name, values in rows.items()}
        with offering_nan_policy(hasattr(self, "nan_policy")):
            self.result_ = self._call(X, y, **rows)
            self._complete(X, y, **rows)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class Predictor(Wrapper):
    n_jobs: int | None

    def _means(self, X: TableLike) -> Floats:
        check_is_fitted(self)
        X = _as_frame(X)
        X = validate_data(self, X, reset=False, skip_check_array=_is_mixed(X))
        with offering_nan_policy(False):
            predicted: Floats = self.result_.predict(_as_given(X), n_jobs=self.n_jobs)
        return predicted


class Regressor(RegressorMixin, Predictor):  # type: ignore[misc]
    def predict(self, X: TableLike) -> Floats:
        """Evaluate the fit at new points."""
        return self._means(X)


class Weighted(Wrapper):
    def fit(self: _Self, X: TableLike, y: TableLike, *, sample_weight: TableLike = None) -> _Self:
        """Call the function, and keep its result as `result_`. The weights are its `weights`."""
        return self._fit(X, y, weights=sample_weight)


class WeightedRegressor(Weighted, Regressor):
    pass


class BinaryClassifier(ClassifierMixin, Weighted, Predictor):  # type: ignore[misc]
    _takes_labels = True

    def _coded(self, y: TableLike) -> TableLike:
        """1 for the second class."""
        name, labels = next(iter(y.items())) if isinstance(y, dict) else (None, y)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        if (count := len(self.classes_)) != 2:
            raise ValueError(f"Only binary classification is supported. y has {count} class(es)")
        return {name: codes} if name else codes

    def predict_proba(self, X: TableLike) -> Floats:
        """Give each class's probability, in the order of `classes_`."""
        second = self._means(X)
        return np.column_stack([1 - second, second])

    def predict(self, X: TableLike) -> NDArray[Any]:
        """Give the likelier class."""
        likelier = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likelier])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class Selector(SelectorMixin, Wrapper):  # type: ignore[misc]
    # Also the value in estimators that were stored without it.
    min_features_to_select = 0
    _added: Sequence[int] = ()
    # Columns of X that were named as clusters, time or weights. The result does not count them.
    _set_aside: Sequence[int] = ()

    def _columns(self) -> Any:
        return self.result_.columns

    def _options(self) -> dict[str, Any]:
        return {k: v for k, v in self.get_params().items() if k != "min_features_to_select"}

    def _options_beside(self, X: TableLike, rows: Mapping[str, TableLike]) -> dict[str, Any]:
        """An estimator's indices count all the columns of X, and a function's only those that
        `rows` do not name."""
        options = self._options()
        if not (aside := _named_by(rows, X)):
            return options
        source = split(X, "X")
        schema = Schema(len(source.columns), source.labels)
        refuse_row_labels(options.get("groups"), source.rows, schema)
        for name in options.keys() & {"keep", "groups", "categorical"}:
            options[name] = _recounted(listed(options[name]), name, schema, aside)
        return options

    def _complete(self, X: TableLike, y: TableLike, **rows: TableLike) -> None:
        least = arguments.integer(self.min_features_to_select, "min_features_to_select", 0)
        self._set_aside = _named_by(rows, X)
        self._added, chosen = [], self._columns().tolist()
        if least > self.n_features_in_:
            raise ValueError(
                f"min_features_to_select is {least}, but X has {self.n_features_in_} feature(s)"
            )
        if len(chosen) >= least:
            return
        options = self._options_beside(X, rows)
        reading = Reading(**{k: options[k] for k in Reading._fields if k in options}, **rows)
        if not self._takes_classes:
            reading = reading._replace(classes=False)
        added: dict[int, None] = {}
        for columns in runners_up(X, y, chosen, options.get("groups"), reading, self.n_jobs):
            if len(chosen) + len(added) < least:
                added.update(dict.fromkeys(columns))
        if len(chosen) + len(added) < least:
            raise ValueError(
                f"min_features_to_select is {least}, but only {len(chosen) + len(added)} "
                "feature(s) "
                "are candidates or in groups"
            )
        self._added = list(added)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        every = np.arange(self.n_features_in_)
        return np.isin(
            every, np.delete(every, list(self._set_aside))[[*self._columns(), *self._added]]
        )

    def transform(self, X: TableLike) -> Any:
        """Keep the selected columns."""
        X = _as_frame(X)
        own = getattr(self, "_sklearn_output_config", {})
        library = own.get("transform", get_config()["transform_output"])
        if library not in ("pandas", "polars") or not is_frame(X) or not self.get_support().any():
            return super().transform(X)
        # scikit-learn would send any frame but pandas' through an array, and lose its types.
        import narwhals.stable.v2 as nw

        validate_data(self, X, reset=False, skip_check_array=True)
        kept = nw.from_native(X, eager_only=True)[:, np.flatnonzero(self.get_support()).tolist()]
        if library == "pandas":
            return kept.to_pandas()
        return kept.rename(
            dict(zip(kept.columns, self.get_feature_names_out(), strict=True))
        ).to_polars()

    def inverse_transform(self, X: TableLike) -> Any:
        """Put zeros in place of the dropped columns, also when that is all of them."""
        if np.shape(X)[1:] == (0,) and not self.get_support().any():
            return np.zeros((len(X), self.n_features_in_))
        return super().inverse_transform(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _named_by(rows: Mapping[str, TableLike], X: TableLike) -> list[int]:
    named = {each for each in rows.values() if isinstance(each, str)}
    return [j for j, label in enumerate(split(X, "X").labels or ()) if label in named]


def _recounted(columns: Any, argument: str, schema: Schema, aside: list[int]) -> Any:
    """Columns or groups of them, with each index counted without the columns set `aside`."""
    if isinstance(columns, np.ndarray):
        columns = columns.tolist()
    if columns is None or isinstance(columns, str):
        return columns
    if isinstance(columns, Mapping):
        return {name: _recounted(each, argument, schema, aside) for name, each in columns.items()}
    if isinstance(columns, Iterable):
        return [_recounted(each, argument, schema, aside) for each in columns]
    (column,) = schema.locate(columns, argument)
    if column in aside:
        raise ValueError(
            f"{argument} has the index {column}, which is the column {schema.name(column)!r}. "
            "That was named in fit, and so is no feature"
        )
    return column - sum(j < column for j in aside)


def _as_frame(X: TableLike) -> TableLike:
    """scikit-learn knows no dicts of columns, nor structured arrays."""
    if is_named(X):
        return import_extra("pandas", "pandas").DataFrame(X)
    return X


def _as_labels(y: TableLike) -> Source | None:
    """A series of the category type, which an array would not keep."""
    if not hasattr(y, "dtype") or isinstance(y, np.ndarray) or hasattr(y, "toarray"):
        return None
    source = split(y, "y")
    return source._replace(index=None) if source.columns[0]().declared_category else None


def _by_position(values: TableLike, rows: int) -> TableLike:
    """As everywhere in scikit-learn, values pair with the rows by position."""
    if values is None or isinstance(values, str):
        return values
    if isinstance(values, numbers.Real):
        return np.full(rows, values)
    return split(values, "an argument of fit")._replace(index=None)


def _is_mixed(X: TableLike) -> bool:
    """Whether scikit-learn's conversion to numbers would lose names, text or dates."""
    if not isinstance(X, np.ndarray):
        return is_frame(X)
    if X.ndim != 2 or X.dtype.kind != "O" or not X.size:
        return X.ndim == 2 and X.dtype.kind in "UmM"
    return _has_other_than_numbers(X.ravel())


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
