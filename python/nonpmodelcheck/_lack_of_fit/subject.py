"""A model to be checked, whichever library it came from."""

from collections.abc import Callable
from typing import NamedTuple

from .._inputs import Data
from .._support.types import Floats, TableLike
from .forms import Form


class Subject(NamedTuple):
    name: str
    # What read_data is to read. Each may be the name of a column of X.
    X: TableLike
    Y: TableLike
    cluster: TableLike
    time: TableLike
    weights: TableLike
    # Columns that the model itself takes to be categorical.
    categorical: list[str]
    # From the data that were read to the model's form at their rows, and y in its coding.
    complete: Callable[[Data], tuple[Form, Floats]]
    # Whether equal rows are known to be separate observations.
    has_counts: bool = False


def refusal(name: str, reason: str) -> TypeError:
    return TypeError(
        f"lack_of_fit cannot check {name}: {reason}. It tests a model of the mean of one response. "
        "Pass OLS, WLS, GLM, Logit, Probit, Poisson or NegativeBinomial results, an estimator, or "
        "predicted means; dependent rows go in cluster= or time="
    )
