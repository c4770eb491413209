"""Tables and options, drawn together. Hypothesis draws a recipe, and its seed gives the cells."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy.special import ndtr

# Each count from which the engine does something else. A table has that many, or one fewer.
ROW_SWITCHES = (9, 20, 30, 40, 50, 80, 100, 300)
LONG_ROW_SWITCHES = (1025, 2000, 4001)
WIDE_SWITCHES = (9, 10, 17, 18, 60, 62)
# The columns that the options name.
OPTION_COLUMNS = {"cluster": "unit", "weights": "weight", "time": "step"}


def _levels(z, shares):
    codes = np.digitize(ndtr(z), np.cumsum(shares)[:-1])
    return np.array([f"level {k}" for k in range(len(shares))], dtype=object)[codes]


# Each turns normal values into a column.
KINDS = {
    "normal": lambda z, rng: z,
    "skewed": lambda z, rng: np.exp(1.5 * z),
    "rounded": lambda z, rng: np.round(2 * z) / 2,
    "mostly zero": lambda z, rng: np.where(z < 0.5, 0, np.exp(z).round(2)),
    "counts": lambda z, rng: rng.poisson(np.exp(z / 2)),
    "yes or no": lambda z, rng: np.where(z > 0.3, "yes", "no").astype(object),
    "booleans": lambda z, rng: z > -0.8,
    "text": lambda z, rng: _levels(z, [0.3, 0.3, 0.4]),
    "categories": lambda z, rng: pd.Categorical(
        _levels(z, [0.02, 0.3, 0.4, 0.2, 0.07, 0.01]), [f"level {k}" for k in range(7)]
    ),
    "many levels": lambda z, rng: pd.Categorical(_levels(z, [1 / 40] * 40)),
    "dates": lambda z, rng: pd.Timestamp("2020-03-01") + pd.to_timedelta(np.round(90 * z), "D"),
}
RESPONSES = [kind for kind in KINDS if kind not in ("many levels", "dates")]


@dataclass(frozen=True)
class Recipe:
    seed: int
    rows: int
    columns: tuple[str, ...]
    response: str
    # How much the columns have in common, and how far the first two move y.
    relation: float
    effect: float
    holes: float
    options: tuple[str, ...]
    nan_policy: str


def _pick(*weighted):
    """One of the strategies, each as often as its weight says."""
    pool = [strategy for weight, strategy in weighted for _ in range(weight)]
    return st.integers(0, len(pool) - 1).flatmap(pool.__getitem__)


def around(switches):
    return st.sampled_from([count - less for count in switches for less in (0, 1)])


@st.composite
def recipes(draw):
    rows = draw(_pick((15, around(ROW_SWITCHES)), (1, around(LONG_ROW_SWITCHES))))
    width = draw(_pick((15, st.integers(1, 5)), (rows <= 300, st.sampled_from(WIDE_SWITCHES))))
    kinds = draw(st.lists(st.sampled_from(list(KINDS)), min_size=1, max_size=5))
    holes = draw(st.sampled_from([0, 0, 0.01, 0.1, 0.4]))
    return Recipe(
        seed=draw(st.integers(0, 2**32)),
        rows=rows,
        columns=tuple(kinds[j % len(kinds)] for j in range(width)),
        response=draw(st.sampled_from(RESPONSES)),
        relation=draw(st.sampled_from([0, 0.7, 3])),
        effect=draw(st.sampled_from([0, 0.5, 3])),
        holes=holes,
        options=tuple(sorted(draw(st.sets(st.sampled_from([*OPTION_COLUMNS, "classes"]))))),
        nan_policy=draw(st.sampled_from(["keep", "keep", "keep", "omit", "omit", "raise"])),
    )


def table_of(recipe):
    """The columns x0, x1, ..., then y, and those that the options name."""
    rng, n = np.random.default_rng(recipe.seed), recipe.rows
    Z = rng.normal(size=(n, len(recipe.columns))) + recipe.relation * rng.normal(size=(n, 1))
    Z /= np.hypot(1, recipe.relation)
    mean = recipe.effect * (Z[:, 0] + np.abs(Z[:, min(1, Z.shape[1] - 1)]) - 0.8)
    cells = {f"x{j}": KINDS[kind](Z[:, j], rng) for j, kind in enumerate(recipe.columns)}
    cells["y"] = KINDS[recipe.response](
        (mean + rng.normal(size=n)) / np.hypot(1, recipe.effect), rng
    )
    frame = pd.DataFrame(cells)
    for name in frame if recipe.holes else ():
        share = recipe.holes * rng.choice([0, 1]) / (4 if name == "y" else 1)
        frame[name] = frame[name].mask(rng.random(n) < share)
    size = rng.choice([2, 5])
    beside = {
        "cluster": [f"level {k}" for k in np.arange(n) // size],
        "weights": rng.lognormal(size=n) if rng.random() < 0.5 else rng.integers(4, size=n),
        "time": np.arange(n) % size if "cluster" in recipe.options else np.arange(n),
    }
    return frame.assign(**{OPTION_COLUMNS[k]: beside[k] for k in recipe.options if k in beside})


def rearranged(frame, seed):
    """In another order of rows and of columns, and with labels that sort in another order."""
    rng = np.random.default_rng(seed)
    moved = frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])].copy()
    for name in moved:
        labels = sorted(each for each in set(moved[name].dropna()) if isinstance(each, str))
        new = {
            old: f"other {k}" for old, k in zip(labels, rng.permutation(len(labels)), strict=True)
        }
        if isinstance(moved[name].dtype, pd.CategoricalDtype):
            moved[name] = moved[name].cat.rename_categories(new)
        elif new:
            moved[name] = moved[name].map(new)
    return moved.reset_index(drop=True)
