"""scikit-learn estimators: thin wrappers with the defaults of the functions."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._localpoly.fit import localpoly_reg
from ._mekro.fit import mekro
from ._selection.beams import group_npvarselect, npvarselect
from ._spline.fit import ssanova
from ._support import arguments
from ._support.results import import_extra
from ._support.types import Columns, Floats, Seed, TableLike

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.feature_selection import SelectorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data  # noqa: E402

__all__ = ["BEAMSSelector", "LocalPolynomialRegressor", "MEKRORegressor", "SSANOVARegressor"]

_Self = TypeVar("_Self", bound="_Wrapper")


class _Wrapper(BaseEstimator):  # type: ignore[misc]
    result_: Any

    def _call(self, X: TableLike, y: TableLike) -> Any:
        raise NotImplementedError

    def _min_rows(self) -> int:
        return 1

    def fit(self: _Self, X: TableLike, y: TableLike) -> _Self:
        """Call the function, and keep its result as `result_`."""
        if _has_names(X) and y is not None:
            # A frame passes through as it is, with its names and categories. As everywhere in
            # scikit-learn, its rows pair with y by position.
            validate_data(self, X, y, skip_check_array=True)
            y = column_or_1d(y, warn=True)
        else:
            X, y = validate_data(self, X, y, y_numeric=True, ensure_min_samples=self._min_rows())
        self.result_ = self._call(X, y)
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
        X = validate_data(self, X, reset=False, skip_check_array=_has_names(X))
        predicted: Floats = self.result_.predict(X, n_jobs=self.n_jobs)
        return predicted


class _Selector(SelectorMixin, _Wrapper):  # type: ignore[misc]
    def _columns(self) -> Any:
        return self.result_.selected

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self._columns())

    def inverse_transform(self, X: TableLike) -> Any:
        """Put zeros in place of the dropped columns, also when that is all of them."""
        if np.shape(X)[1:] == (0,) and not self.get_support().any():
            return np.zeros((len(X), self.n_features_in_))
        return super().inverse_transform(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _has_names(X: TableLike) -> bool:
    return hasattr(X, "columns")


class LocalPolynomialRegressor(_Regressor):
    """Local polynomial regression. The parameters are those of `localpoly_reg`.

    A point with no data in its window is predicted as NaN, with a warning. Under cross-validation
    ``kernel_type="gaussian"`` avoids that.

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

    def _call(self, X: TableLike, y: TableLike) -> Any:
        return localpoly_reg(X, y, **self.get_params())


class BEAMSSelector(_Selector):
    """Variable or group selection. The parameters are those of `npvarselect`, or of
    `group_npvarselect` if `groups` is given.

    On a sample too small for the default window or the default number of SIR slices, they shrink
    to fit it.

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

    def _min_rows(self) -> int:
        return 4

    def _columns(self) -> Any:
        return self.result_.columns

    def _call(self, X: TableLike, y: TableLike) -> Any:
        # Only what was changed is passed on, so that robust=True can refuse what it would ignore.
        defaults = inspect.signature(BEAMSSelector).parameters
        options = {
            name: value
            for name, value in self.get_params().items()
            if name != "groups" and not np.array_equal(value, defaults[name].default)
        }
        rows = len(y)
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
    ) -> None:
        self.tau = tau
        self.categorical = categorical
        self.n_jobs = n_jobs
        self.progress = progress

    def _call(self, X: TableLike, y: TableLike) -> Any:
        return mekro(X, y, **self.get_params())


class SSANOVARegressor(_Regressor):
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

    def _call(self, X: TableLike, y: TableLike) -> Any:
        return ssanova(X, y, **self.get_params())
