"""What must hold of every table and every set of options, through the public calls.

NONPMODELCHECK_SWEEP sets how many tables each test draws. The draws are then new in each run.
"""

import os
import pickle
import traceback
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import nonpmodelcheck as npm
from tests.sweep import questions, tables

LONG = os.environ.get("NONPMODELCHECK_SWEEP")
sweep = settings(
    max_examples=int(LONG or 20),
    derandomize=not LONG,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
each_question = pytest.mark.parametrize("question", questions.QUESTIONS)
# A p-value may move by this share of itself, times 1 - ln p: rounding steers the splines' search.
ROUNDING = 1e-4
# Drawing every panel takes longer than the test, so one table in so many is drawn.
TABLES_PER_PLOT = 8


def is_ours(error):
    """Whether the package raised it on purpose, and not NumPy or the core on its behalf."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return Path(npm.__file__).parent in Path(last.filename).parents and last.line.startswith(
        "raise"
    )


def ask(question, frame, nan_policy="raise", classes=None):
    """The result and its p-values, which are None if the table was refused."""
    before = frame.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", npm.NonpModelCheckWarning)
        warnings.filterwarnings("ignore", module="statsmodels|tests")
        try:
            result, p_values = question(frame, nan_policy, classes)
        except (TypeError, ValueError) as error:
            if not is_ours(error):
                raise
            return None, None
    assert frame.equals(before)
    assert all(0 < p <= 1 for p in p_values.values()), p_values
    return result, p_values


def check_presentation(result, is_drawn):
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary()
    assert "nan" not in repr(result).split()
    assert result._repr_html_()
    assert isinstance(result.to_pandas(), pd.DataFrame)
    if is_drawn and getattr(result, "kind", True):
        try:
            again.plot().figure.canvas.draw()
            if isinstance(result, npm.SignificanceResult):
                again.plot(residuals=True)
        finally:
            plt.close("all")


def check_recipe(question, recipe):
    frame = tables.table_of(recipe)
    options = recipe.nan_policy, "classes" in recipe.options or None
    result, expected = ask(question, frame, *options)
    if result is not None:
        check_presentation(result, recipe.seed % TABLES_PER_PLOT == 1)
    other, found = ask(question, tables.rearranged(frame, recipe.seed), *options)
    assert (found is None) == (expected is None)
    assert set(found or ()) == set(expected or ())
    for name, p in (expected or {}).items():
        assert abs(np.log(found[name] / p)) <= ROUNDING * (1 - np.log(p)), (name, found[name], p)
    for k, (lower, upper) in enumerate(getattr(result, "effect_bounds", ())):
        assert 0 <= lower <= result.effects[k] <= upper <= 1
        again = other.effect_bounds[other.names.index(result.names[k])]
        assert np.allclose(again, [lower, upper], rtol=10 * ROUNDING, atol=ROUNDING / 100)


@each_question
@sweep
@given(recipe=tables.recipes())
def test_there_is_an_answer_and_order_and_labels_do_not_change_it(question, recipe):
    check_recipe(question, recipe)


EFFECTS = {
    "line": lambda X: X[:, 0],
    "curve": lambda X: X[:, 0] ** 2,
    "product": lambda X: 1.5 * X[:, 0] * X[:, 1],
}
IDLE_OPTIONS = ("weights", "cluster", "time", "a hole")


def check_strong_effect(question, effect, rows, others, idle, seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1.7, 1.7, (rows, 2))
    frame = pd.DataFrame(X, columns=["x0", "x1"])
    for j, kind in enumerate(["normal", *others][::-1]):
        frame[f"x{j + 2}"] = tables.KINDS[kind](rng.normal(size=rows), rng)
    frame["y"] = EFFECTS[effect](X) + rng.normal(0, 0.3, rows)
    if "weights" in idle:
        frame["weight"] = 1 + 1e-9 * rng.random(rows)
    if "time" in idle:
        frame["step"] = np.arange(rows)
    elif "cluster" in idle:
        frame["unit"] = np.arange(rows)
    if "a hole" in idle:
        frame.iloc[rng.integers(rows), rng.integers(2)] = np.nan
    p_values = ask(question, frame, "keep")[1]
    needed = ["x0", "x1"] if effect == "product" and "not x1" in p_values else ["x0"]
    assert all(p_values.get(name, 1) < 1e-3 for name in needed), p_values


@each_question
@sweep
@given(
    effect=st.sampled_from(list(EFFECTS)),
    rows=tables.around([100, 100, 300, 300, 1025]),
    others=st.lists(st.sampled_from(tables.RESPONSES), max_size=4),
    idle=st.sets(st.sampled_from(IDLE_OPTIONS)),
    seed=st.integers(0, 2**32),
)
def test_an_option_that_says_nothing_hides_no_strong_effect(
    question, effect, rows, others, idle, seed
):
    check_strong_effect(question, effect, rows, others, idle, seed)
