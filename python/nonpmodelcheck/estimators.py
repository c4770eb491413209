"""scikit-learn estimators: thin wrappers with the defaults of the functions."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.rows import FEWEST_ROWS
from ._inputs.columns import split
from ._localpoly.fit import localpoly_reg
from ._mekro.fit import mekro
from ._selection.beams import group_npvarselect, npvarselect
from ._selection.table import select
from ._spline.fit import ssanova
from ._support import arguments
from ._support.types import Columns, CopiesPolicy, KeepingPolicy, Seed, TableLike
from ._wrappers import BinaryClassifier, Regressor, Selector, WeightedRegressor

__all__ = [
    "BEAMSSelector",
    "LocalPolynomialRegressor",
    "MEKRORegressor",
    "SSANOVAClassifier",
    "SSANOVARegressor",
    "SignificanceSelector",
]


class LocalPolynomialRegressor(WeightedRegressor):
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

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        return localpoly_reg(X, y, **rows, **self.get_params())


class SignificanceSelector(Selector):
    """Selection by `select`. The parameters not listed here are its own.

    Parameters
    ----------
    min_features_to_select : int
        If fewer columns are selected, those with the smallest p-values beside them are added, so
        that the next step of a pipeline has something to work on. With `groups`, whole ones are.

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

    # Also the values in estimators that were stored without them.
    classes: bool | None = None
    nan_policy: KeepingPolicy = "raise"
    copies: CopiesPolicy = "auto"
    min_effect = 0.0
    _takes_classes = True

    def __init__(
        self,
        *,
        groups: Iterable[Columns] | Mapping[str, Columns] | None = None,
        keep: Columns | None = None,
        alpha: float = 0.05,
        categorical: Columns | None = None,
        classes: bool | None = None,
        nan_policy: KeepingPolicy = "raise",
        copies: CopiesPolicy = "auto",
        min_effect: float = 0.0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        min_features_to_select: int = 0,
    ) -> None:
        self.classes = classes
        self.nan_policy = nan_policy
        self.copies = copies
        self.min_effect = min_effect
        self.groups = groups
        self.keep = keep
        self.alpha = alpha
        self.categorical = categorical
        self.n_jobs = n_jobs
        self.progress = progress
        self.min_features_to_select = min_features_to_select

    def _min_rows(self) -> int:
        return FEWEST_ROWS

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        return select(X, y, **rows, **self._options_beside(X, rows))

    def fit(
        self,
        X: TableLike,
        y: TableLike,
        sample_weight: TableLike = None,
        *,
        cluster: TableLike = None,
        time: TableLike = None,
    ) -> "SignificanceSelector":
        """Call `select`, and keep its result as `result_`. `sample_weight` is its `weights`.

        A y of the category type means classes. With a frame for X, the last three may name its
        columns, which are then never selected. Indices in `keep`, `groups` and `categorical` still
        count those, as `get_support` does.
        """
        return self._fit(X, y, weights=sample_weight, cluster=cluster, time=time)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags


class BEAMSSelector(Selector):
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

    # Also the values in estimators that were stored without them.
    stop: str = "all"
    sir: str = "each"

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
        stop: str = "all",
        sir: str = "each",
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
        self.stop = stop
        self.sir = sir
        self.robust = robust
        self.rng = rng
        self.spc_threshold = spc_threshold
        self.spc_rule = spc_rule
        self.n_jobs = n_jobs
        self.progress = progress
        self.min_features_to_select = min_features_to_select

    def _min_rows(self) -> int:
        return 4

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        # Only what was changed is passed on, so that robust=True can refuse what it would ignore.
        defaults = inspect.signature(BEAMSSelector).parameters
        options = {
            name: value
            for name, value in self._options().items()
            if name != "groups" and not np.array_equal(value, defaults[name].default)
        }
        count = split(y, "y").rows
        if count <= 7:
            options.setdefault("p", max(3, count - 1 - count % 2))
        if count <= 10 and not arguments.flag(self.robust, "robust"):
            options.setdefault("dim_red", (1, max(2, count // 2)))
        if self.groups is not None:
            return group_npvarselect(X, y, self.groups, **options)
        if "fitSPC" in options:
            raise ValueError("fitSPC applies only when groups is given")
        return npvarselect(X, y, **options)


class MEKRORegressor(Selector, Regressor):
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

    # Also the value in estimators that were stored without it.
    subsample: int | None = None

    def __init__(
        self,
        *,
        tau: float | None = None,
        subsample: int | None = None,
        categorical: Columns | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        min_features_to_select: int = 0,
    ) -> None:
        self.tau = tau
        self.subsample = subsample
        self.categorical = categorical
        self.n_jobs = n_jobs
        self.progress = progress
        self.min_features_to_select = min_features_to_select

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        return mekro(X, y, **self._options())

    def _columns(self) -> Any:
        return self.result_.selected


class SSANOVARegressor(WeightedRegressor):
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

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        return ssanova(X, y, **rows, **self.get_params())


class SSANOVAClassifier(BinaryClassifier):
    """`ssanova` with ``family="binomial"``, for two classes. The parameters are its own.

    Attributes
    ----------
    classes_ : ndarray
        The two labels, in ascending order.
    result_ : SSANOVAResult
        The fit of the second one's probability.

    Examples
    --------
    >>> import numpy as np
    >>> from nonpmodelcheck.estimators import SSANOVAClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-2, 2, (500, 1))
    >>> y = np.where(X[:, 0] ** 2 + rng.logistic(0, 0.3, 500) > 1, "out", "in")
    >>> SSANOVAClassifier().fit(X, y).predict([[-2], [0], [2]]).tolist()
    ['out', 'in', 'out']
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

    def _call(self, X: TableLike, y: TableLike, **rows: TableLike) -> Any:
        return ssanova(X, self._coded(y), family="binomial", **rows, **self.get_params())
