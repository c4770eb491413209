"""Links and variance functions."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..._support.types import Floats


class Family(NamedTuple):
    mean: Callable[[Floats], Floats]  # of the linear predictor
    slope: Callable[[Floats], Floats]  # of that function
    variance: Callable[[Floats], Floats]  # of the mean, up to a factor
    # If that factor is 1 for independent trials or events: what y times its weight counts.
    counts: Literal["", "successes", "events"] = ""


class Link(NamedTuple):
    name: str
    of: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]

    def shifted(self, means: Floats, offset: Floats) -> Floats:
        """NaN where a mean is beyond the link's range."""
        with np.errstate(all="ignore"):
            return self.inverse(self.of(means) + offset)


def _logistic(eta: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(eta / 2))


def logit(mean: Floats) -> Floats:
    return np.asarray(np.log(mean) - np.log1p(-mean))


def _normal(eta: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(eta))


def bernoulli(mean: Floats) -> Floats:
    return mean * (1 - mean)


def of_power(power: float, is_log: bool) -> Family:
    family = Family(
        np.asarray, np.ones_like, lambda mean: np.abs(mean) ** power, "events" if power == 1 else ""
    )
    return family._replace(mean=np.exp, slope=np.exp) if is_log else family


GAUSSIAN, POISSON = of_power(0, False), of_power(1, True)
LOGISTIC = Family(_logistic, lambda eta: bernoulli(_logistic(eta)), bernoulli, "successes")
PROBIT = Family(
    _normal, lambda eta: np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi), bernoulli, "successes"
)
IDENTITY = Link("identity", np.asarray, np.asarray)
LOG, LOGIT = Link("log", np.log, np.exp), Link("logit", logit, _logistic)
