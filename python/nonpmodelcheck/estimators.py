"""scikit-learn estimators: thin wrappers with the defaults of the functions."""

import datetime
import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._inputs.cells import as_number
from ._inputs.columns import is_frame, is_named, split
from ._localpoly.fit import localpoly_reg
from ._mekro.fit import mekro
from ._selection.beams import group_npvarselect, npvarselect
from ._selection.table import runners_up, select
from ._significance.sample import FEWEST_ROWS
from ._spline.fit import ssanova
from ._support import arguments
from ._support.results import import_extra
from ._support.types import Columns, Floats, Seed, TableLike

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data  # noqa: E402

__all__ = [
    "BEAMSSelector",
    "LocalPolynomialRegressor",
    "MEKRORegressor",
    "SSANOVARegressor",
    "SignificanceSelector",
]

_Self = TypeVar("_Self", bound="_Wrapper")


class _Wrapper(BaseEstimator):  # type: ignore[misc]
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


class _Regressor(RegressorMixin, _Wrapper):  # type: ignore[misc]
    n_jobs: int | None

    def predict(self, X: TableLike) -> Floats:
        """Evaluate the fit at new points."""
        check_is_fitted(self)
        X = _as_frame(X)
        X = validate_data(self, X, reset=False, skip_check_array=_is_mixed(X))
        predicted: Floats = self.result_.predict(_as_given(X), n_jobs=self.n_jobs)
        return predicted


class _WeightedRegressor(_Regressor):
    def fit(self: _Self, X: TableLike, y: TableLike, *, sample_weight: TableLike = None) -> _Self:
        """Call the function, and keep its result as `result_`. The weights are its `weights`."""
        # As everywhere in scikit-learn, they pair with the rows by position.
        weights = None if sample_weight is None else np.asarray(sample_weight)
        if weights is not None and weights.ndim == 0:
            weights = np.full(len(y), weights)
        return self._fit(X, y, weights=weights)


class _Selector(SelectorMixin, _Wrapper):  # type: ignore[misc]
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


class LocalPolynomialRegressor(_WeightedRegressor):
    """Local polynomial regression. The parameters are those of `localpoly_reg`.

    A point with no data in its window is predicted as NaN, with a warning. That is common
    with R's default rule and several columns; ``bandwidth="auto"`` has no empty windows.

    Attributes
    ----------
    result_ : LocalPolyResult
        The fit.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck.estimators import LocalPolynomialRegressor
    >>> X = np.random.default_rng(0).uniform(-3, 3, (300, 1))
    >>> y = np.sin(X[:, 0])
    >>> LocalPolynomialRegressor(degree_pol=1).fit(X, y).score(X, y) > 0.99
    True
    """

    def __init__(
        self,
        bandwidth: str | ArrayLike = "CV",
        gridsize: int = 30,
        degree_pol: int = 0,
        kernel_type: str = "epanech",
        *,
        n_jobs: int | None = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.gridsize = gridsize
        self.degree_pol = degree_pol
        self.kernel_type = kernel_type
        self.n_jobs = n_jobs

    def _call(self, X: TableLike, y: TableLike, weights: TableLike = None) -> Any:
        return localpoly_reg(X, y, weights=weights, **self.get_params())


class SignificanceSelector(_Selector):
    """Selection by `select`. The parameters not listed here are its own.

    Parameters
    ----------
    min_features_to_select : int
        If fewer columns are selected, those with the smallest p-values beside them are added, so
        that the next step of a pipeline has something to work on.

    Attributes
    ----------
    result_ : SelectionResult
        The selection, without any added columns.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck.estimators import SignificanceSelector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 4))
    >>> y = X[:, 0] * X[:, 2] + rng.normal(0, 0.5, 300)
    >>> SignificanceSelector().fit(X, y).get_feature_names_out().tolist()
    ['x0', 'x2']
    """

    def __init__(
        self,
        *,
        groups: Iterable[Columns] | Mapping[str, Columns] | None = None,
        keep: Columns | None = None,
        alpha: float = 0.05,
        categorical: Columns | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        min_features_to_select: int = 0,
    ) -> None:
        self.groups = groups
        self.keep = keep
        self.alpha = alpha
        self.categorical = categorical
        self.n_jobs = n_jobs
        self.progress = progress
        self.min_features_to_select = min_features_to_select

    def _min_rows(self) -> int:
        return FEWEST_ROWS

    def _call(self, X: TableLike, y: TableLike, weights: TableLike = None) -> Any:
        return select(X, y, **self._options())


class BEAMSSelector(_Selector):
    """Variable or group selection. The parameters are those of `npvarselect`, or of
    `group_npvarselect` if `groups` is given.

    On a sample too small for the default window or the default number of SIR slices, they shrink
    to fit it. `min_features_to_select` is that of `SignificanceSelector`.

    Attributes
    ----------
    result_ : SelectionResult
        The selection.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck.estimators import BEAMSSelector
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 4))
    >>> y = X[:, 2] ** 2 + rng.normal(0, 0.5, 300)
    >>> BEAMSSelector(robust=True).fit(X, y).get_feature_names_out().tolist()
    ['x2']
    """

    def __init__(
        self,
        method: str = "backward",
        p: int = 7,
        degree_pol: int = 0,
        kernel_type: str = "epanech",
        bandwidth: str = "CV",
        gridsize: int = 10,
        dim_red: int | tuple[int, int] = (1, 10),
        *,
        groups: Iterable[Columns] | Mapping[str, Columns] | None = None,
        fitSPC: bool = True,
        alpha: float = 0.05,
        screen: float | None = None,
        robust: bool = False,
        rng: Seed = None,
        spc_threshold: float = 0.3,
        spc_rule: int | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        min_features_to_select: int = 0,
    ) -> None:
        self.method = method
        self.p = p
        self.degree_pol = degree_pol
        self.kernel_type = kernel_type
        self.bandwidth = bandwidth
        self.gridsize = gridsize
        self.dim_red = dim_red
        self.groups = groups
        self.fitSPC = fitSPC
        self.alpha = alpha
        self.screen = screen
        self.robust = robust
        self.rng = rng
        self.spc_threshold = spc_threshold
        self.spc_rule = spc_rule
        self.n_jobs = n_jobs
        self.progress = progress
        self.min_features_to_select = min_features_to_select

    def _min_rows(self) -> int:
        return 4

    def _call(self, X: TableLike, y: TableLike, weights: TableLike = None) -> Any:
        # Only what was changed is passed on, so that robust=True can refuse what it would ignore.
        defaults = inspect.signature(BEAMSSelector).parameters
        options = {
            name: value
            for name, value in self._options().items()
            if name != "groups" and not np.array_equal(value, defaults[name].default)
        }
        rows = split(y, "y").rows
        if rows <= 7:
            options.setdefault("p", max(3, rows - 1 - rows % 2))
        if rows <= 10 and not arguments.flag(self.robust, "robust"):
            options.setdefault("dim_red", (1, max(2, rows // 2)))
        if self.groups is not None:
            return group_npvarselect(X, y, self.groups, **options)
        if "fitSPC" in options:
            raise ValueError("fitSPC applies only when groups is given")
        return npvarselect(X, y, **options)


class MEKRORegressor(_Selector, _Regressor):
    """MEKRO, as a regressor and as a selector. The parameters are those of `mekro`.

    `min_features_to_select` is that of `SignificanceSelector`, and does not change the predictions.

    Attributes
    ----------
    result_ : MekroResult
        The fit.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck.estimators import MEKRORegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(200, 4))
    >>> y = np.sin(6 * X[:, 1] * X[:, 3]) + rng.normal(0, 0.2, 200)
    >>> MEKRORegressor().fit(X, y).get_support().tolist()
    [False, True, False, True]
    """

    def __init__(
        self,
        *,
        tau: float | None = None,
        categorical: Columns | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        min_features_to_select: int = 0,
    ) -> None:
        self.tau = tau
        self.categorical = categorical
        self.n_jobs = n_jobs
        self.progress = progress
        self.min_features_to_select = min_features_to_select

    def _call(self, X: TableLike, y: TableLike, weights: TableLike = None) -> Any:
        return mekro(X, y, **self._options())

    def _columns(self) -> Any:
        return self.result_.selected


class SSANOVARegressor(_WeightedRegressor):
    """Smoothing-spline ANOVA. The parameters are those of `ssanova`.

    Attributes
    ----------
    result_ : SSANOVAResult
        The fit.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck.estimators import SSANOVARegressor
    >>> X = np.random.default_rng(0).uniform(size=(200, 2))
    >>> y = np.sin(3 * X[:, 0]) * X[:, 1]
    >>> SSANOVARegressor(terms=[0, 1, (0, 1)]).fit(X, y).score(X, y) > 0.99
    True
    """

    def __init__(
        self,
        *,
        terms: Iterable[Columns] | None = None,
        categorical: Columns | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.terms = terms
        self.categorical = categorical
        self.n_jobs = n_jobs

    def _min_rows(self) -> int:
        return 2

    def _call(self, X: TableLike, y: TableLike, weights: TableLike = None) -> Any:
        return ssanova(X, y, weights=weights, **self.get_params())
