"""Every example in the README, the manual and the docstrings."""

import doctest
import importlib
import pkgutil
import runpy

import matplotlib.pyplot as plt
import pytest

import nonpmodelcheck
from tests import pages

MODULES = [
    each.name
    for each in pkgutil.iter_modules(nonpmodelcheck.__path__)
    if not each.name.startswith(("_core", "_cpu"))
]
DOCSTRINGS = [
    test
    for name in MODULES
    for test in doctest.DocTestFinder().find(importlib.import_module(f"nonpmodelcheck.{name}"))
    if test.examples
]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for printed, shown in pages.run(page):
        assert printed == shown


@pytest.mark.parametrize("test", DOCSTRINGS, ids=lambda test: test.name)
def test_docstring(test):
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.usefixtures("quiet")
def test_body_fat_example(capsys):
    runpy.run_path(pages.ROOT / "docs/examples/body_fat.py")
    assert capsys.readouterr().out.splitlines() == [
        "weight   5.082965e-06",
        "abdom    < 1e-15",
        "hip      7.294098e-03",
        "knee     2.189736e-02",
        "biceps   1.452145e-04",
    ]


def test_the_reference_lists_every_public_name():
    listed = (pages.ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in nonpmodelcheck.__all__ if name not in listed] == []
