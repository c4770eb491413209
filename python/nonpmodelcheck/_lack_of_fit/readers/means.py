"""Whether predictions can be the mean of y, and what an offset makes of them."""

from typing import Any

import numpy as np

from ..._inputs import Data
from ..._support.types import Floats
from ..._support.warnings import ReliabilityWarning, warn
from ..forms.contrasts import one_function
from ..forms.families import IDENTITY, LOG, LOGIT, Family, Link
from .subject import Fitted

# A line may stray beyond the bounds of y, which is misfit. In so many rows it is on another scale.
_MOST_BEYOND = 0.25
# Probabilities in single precision add up to 1 within this.
_ROUNDED = 1e-3
# Totals disagree beyond so many standard errors, and beyond this share, which drift seldom reaches.
_BEYOND_CHANCE, _FAR_OFF = 4, 0.1


def _numbers(values: Any, shapes: tuple[tuple[int, ...], ...], what: str, needed: str) -> Floats:
    values, rows = np.asarray(values), shapes[0][0]
    if values.dtype.kind not in "fiub":
        raise TypeError(f"{what} are not numbers; pass predicted means or probabilities")
    if values.shape not in shapes:
        raise ValueError(
            f"{what} have the shape {values.shape}, and there are {rows} rows; {needed} is needed"
        )
    if faulty := np.count_nonzero(~np.isfinite(values.reshape(rows, -1)).all(axis=1)):
        raise ValueError(
            f"{what} are not finite in {faulty} of the {rows} rows; mend the model, or drop "
            "those rows"
        )
    return np.asarray(values, dtype=np.float64)


def one_per_row(values: Any, rows: int, what: str) -> Floats:
    return _numbers(values, ((rows,), (rows, 1)), what, "one value a row").ravel()


def chances(values: Any, rows: int, classes: int) -> Floats:
    needed = f"a column for each of the {classes} classes"
    found = _numbers(values, ((rows, classes),), "the predictions", needed)
    if found.min() < 0 or np.abs(found.sum(axis=1) - 1).max() > _ROUNDED:
        raise ValueError(
            "the predictions cannot be the probabilities of the classes: in each row they must be "
            "at least 0, and add up to 1"
        )
    return found


def require_in_range(family: Family, y: Floats, response: str, name: str) -> None:
    if family.counts and (y.min() < 0 or (family.counts == "successes" and y.max() > 1)):
        raise ValueError(
            f"{response} runs from {y.min():g} to {y.max():g}, but {name} is for "
            + ("counts or rates" if family.counts == "events" else "shares from 0 to 1")
        )


def warn_if_off_in_total(
    family: Family, predictor: Floats, data: Data, link: Link | None, name: str
) -> None:
    """A refit hides the sign of a forgotten exposure: on a log link, totals that do not agree."""
    if link is None or not np.isclose(link.of(np.array([0.5]))[0], np.log(0.5)):
        return
    weights = np.ones(len(data.y)) if (given := data.column("weights")) is None else given
    with np.errstate(all="ignore"):
        fitted = family.mean(predictor)
        seen, due = weights @ data.y, weights @ fitted
        # Rare events may have no spread of their own to go by.
        variance = np.maximum(np.sum((weights * (data.y - fitted)) ** 2), due * bool(family.counts))
        is_off = abs(seen - due) > max(_BEYOND_CHANCE * np.sqrt(variance), _FAR_OFF * seen)
    if is_off:
        warn(
            f"the predictions of {name} add up to {due:.4g}, and {data.response} to {seen:.4g}. If "
            "it was fitted with an offset or weights, pass the same here, or the test is of "
            "another model. Otherwise, refit=True tests its form, and refit=False this function",
            ReliabilityWarning,
        )


def _loss(means: Floats, y: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.mean((y - means) ** 2), nan=np.inf))


def _require_a_mean(means: Floats, y: Floats, response: str) -> None:
    if y.min() < 0 or not np.ptp(y):
        return
    is_binary = bool(np.isin(y, (0, 1)).all())
    beyond = np.mean((means < 0) | (is_binary & (means > 1)))
    link = LOGIT if is_binary else LOG
    with np.errstate(over="ignore"):
        own, inverted, flat = _loss(means, y), _loss(link.inverse(means), y), float(np.var(y))
    is_on_link = inverted < min(own, flat)
    if (beyond > _MOST_BEYOND and (is_on_link or own > flat)) or (
        is_on_link and own > flat and not is_binary
    ):
        raise ValueError(
            f"the predictions cannot be a mean of {response}: they run from {means.min():.3g} to "
            f"{means.max():.3g}, and {response} from {y.min():g} to {y.max():g}, with a mean of "
            f"{y.mean():.3g}. "
            + f"They seem to be on the {link.name} scale. " * bool(is_on_link)
            + "Pass predictions on the scale of the response"
        )


def as_function(
    means: Floats, y: Floats, response: str, offset: Floats | None, link: Link | None
) -> Fitted:
    """Where the link is unknown, the reading that fits y best is taken, and told."""
    remark = ""
    if offset is not None and link is not None:
        means = one_per_row(link.shifted(means, offset), len(y), "the predictions with the offset")
    elif offset is not None:
        readings = {"The predictions fit best as they are, so the offset was not added": means} | {
            f"The offset was added on the {each.name} scale, where it fits best": each.shifted(
                means, offset
            )
            for each in (IDENTITY, LOG, LOGIT)
        }
        remark, means = min(readings.items(), key=lambda reading: _loss(reading[1], y))
    _require_a_mean(means, y, response)
    return Fitted(one_function(means), y, remark)
