"""Printing, tables, plots and pickles."""

import dataclasses
import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal

import nonpmodelcheck as npm
from tests.functions import FUNCTIONS, result

HOSTILE = [r"$\bad{$", "_<b>&", "cost_$ in $", "d"]


@pytest.fixture
def frame(table):
    yield pd.DataFrame(table[0], columns=HOSTILE), table[1]
    plt.close("all")


def texts(ax):
    ax.figure.canvas.draw()
    return " | ".join(text.get_text() for text in ax.figure.findobj(Text))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_result(function, frame, capsys):
    made = result(function, *frame)
    assert capsys.readouterr() == ("", "")
    assert len(str(made).splitlines()) < 12
    assert made.summary().startswith(str(made))
    assert len(made.to_pandas()) > 0
    assert "<table>" in made._repr_html_()
    assert "<b>" not in made._repr_html_()
    assert pickle.loads(pickle.dumps(made)).summary() == made.summary()
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.n_omitted = 1
    ax = plt.subplots()[1]
    assert made.plot(ax) is ax
    assert texts(ax)
    assert made.plot().has_data()


def test_names_are_escaped_in_html(frame):
    assert "_&lt;b&gt;&amp;" in npm.npmodelcheck(*frame, 1)._repr_html_()


def test_names_are_drawn_as_plain_text(frame):
    X, y = frame
    spline = npm.ssanova(X, y, terms=[0, 1, (0, 1)])
    for ax, columns in [
        (npm.localpoly_reg(X[HOSTILE[0]], y).plot(), [0]),
        (npm.localpoly_reg(X, y).plot(kind="cv"), [0, 1, 2]),
        (npm.npmodelcheck(X, y, [0, 1]).plot(), [0, 1]),
        (npm.npvarselect(X, y).plot(), [0, 1, 2]),
        (npm.mekro(X, y).plot(), [0, 2]),
        (spline.plot(), [0, 1]),
        (spline.plot(term=0), [0]),
        (spline.plot(term=(0, 1)), [0, 1]),
        (npm.ssanova(np.resize(HOSTILE, 150), y).plot(), [0, 1, 2]),
        (npm.plot3d_localpoly_reg(X[HOSTILE[:2]], y, bandwidth=2), [0, 1]),
    ]:
        assert all(HOSTILE[j] in texts(ax) for j in columns)


def test_the_window_means_are_drawn(frame):
    test = npm.npmodelcheck(*frame, 0, p=5)
    expected = pd.Series(test.residuals[np.argsort(test.key)]).rolling(5).mean()[4:]
    assert_allclose(test.plot().lines[-1].get_ydata(), expected)


def test_empty_results_print_and_plot(frame):
    X, y = frame
    for empty in (npm.npvarselect(X[["d"]], y, "forward", alpha=1e-6), npm.mekro(X, y, tau=0)):
        assert "0 of" in empty.summary()
        assert empty.to_pandas().empty
        assert texts(empty.plot())


def test_the_surface_steps_from_above_the_minimum_to_the_maximum(frame):
    X, y = frame[0].to_numpy()[:, :2], frame[1]
    ax, seen = plt.figure().add_subplot(projection="3d"), []
    ax.plot_surface = lambda *mesh, **_: seen.extend(mesh)
    assert npm.plot3d_localpoly_reg(X, y, 1.5, gridsurface=4, ax=ax, **{"degree.pol": 1}) is ax
    for steps, column in zip((seen[0][0], seen[1][:, 0]), X.T, strict=True):
        assert_allclose(steps, column.min() + np.ptp(column) * np.arange(1, 5) / 4)
    points = np.column_stack([seen[0].ravel(), seen[1].ravel()])
    assert_array_equal(
        seen[2].ravel(), npm.localpoly_reg(X, y, points, 1.5, degree_pol=1).predicted
    )
    assert len(ax.collections[0].get_offsets()) == len(y)
    with pytest.raises(ValueError, match="two columns"):
        npm.plot3d_localpoly_reg(*frame)


def test_a_missing_extra_is_named(frame, monkeypatch):
    made = npm.npvarselect(*frame)
    for name in ("estimators", "_wrappers"):
        monkeypatch.delitem(sys.modules, f"nonpmodelcheck.{name}", raising=False)
    for module, extra, call in [
        ("matplotlib.pyplot", "plot", made.plot),
        ("pandas", "pandas", made.to_pandas),
        ("sklearn", "sklearn", lambda: __import__("nonpmodelcheck.estimators")),
    ]:
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, module, None)
            with pytest.raises(ImportError, match=rf"nonpmodelcheck\[{extra}\]"):
                call()


def test_importing_and_calling_load_no_extra():
    script = """
import sys, nonpmodelcheck
nonpmodelcheck.npvarselect(range(20), range(20), robust=True).summary()
print(sorted({"matplotlib", "sklearn", "pandas", "polars"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"[]"
