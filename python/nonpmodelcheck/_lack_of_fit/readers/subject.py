"""A model to be checked, whichever library it came from."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from ..._inputs import Data
from ..._support.types import Floats, TableLike
from ..forms.contrasts import Form


class Given(NamedTuple):
    """The arguments that say what is to be checked. All but X may be the name of a column."""

    X: TableLike
    Y: TableLike
    cluster: TableLike = None
    time: TableLike = None
    weights: TableLike = None
    offset: TableLike = None
    refit: bool | None = None

    def names(self) -> set[str]:
        return {each for each in self if isinstance(each, str)}


class Fitted(NamedTuple):
    """A model at the rows that were read, and y in its coding."""

    form: Form
    y: Floats
    # What the printout must say of how it was read.
    remark: str = ""


class Subject(NamedTuple):
    name: str
    # What read_data is to read.
    given: Given
    complete: Callable[[Data], Fitted]
    # The columns that the model is known to use, or None for all. The others may be the response.
    used: Collection[str] | None = None
    # Columns that the model itself takes to be categorical.
    categorical: Sequence[str] = ()
    classes: Sequence[str] = ()
    # Whether equal rows are known to be separate observations.
    has_counts: bool = False


def refusal(name: str, reason: str) -> TypeError:
    return TypeError(
        f"lack_of_fit cannot check {name}: {reason}. It tests a model of the mean of one response, "
        "or of the chances of its classes. Pass such a model, or predicted means; dependent rows "
        "go in cluster= or time="
    )
