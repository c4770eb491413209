"""Every example in the README, the manual and the docstrings."""

import collections
import doctest
import inspect
import re
import runpy
import warnings

import matplotlib.pyplot as plt
import pytest

import nonpmodelcheck
from nonpmodelcheck import causal, estimators
from tests import pages

PUBLIC = {
    item.__name__: item
    for module in (nonpmodelcheck, causal, estimators)
    for item in (getattr(module, name) for name in module.__all__)
    if callable(item)
}
DOCSTRINGS = [
    test for item in PUBLIC.values() for test in doctest.DocTestFinder().find(item) if test.examples
]
# Arguments that mean the same wherever they occur.
SHARED = [
    "Y",
    "categorical",
    "executor",
    "index_base",
    "n_jobs",
    "nan_policy",
    "progress",
    "cluster",
    "weights",
]
# The four questions take more in these than the fits and R's tests do.
BY_FAMILY = {"Y", "categorical", "nan_policy", "weights"}
FAMILIES = {"significance": 1, "select": 1, "lack_of_fit": 2, "independence": 3}
# An argument's heading in a docstring, and its description.
ARGUMENT = re.compile(r"^(\w+) : (.*)\n((?:    .*\n)+)", re.MULTILINE)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    """An example shows the warnings that it gives."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nonpmodelcheck.NonpModelCheckWarning)
        for printed, shown in pages.run(page):
            assert printed == shown
            assert [
                each for each in caught if str(each.message) not in " ".join(shown.split())
            ] == []
            caught.clear()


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


@pytest.mark.parametrize("argument", SHARED)
def test_a_shared_argument_has_one_wording(argument):
    wordings = collections.defaultdict(list)
    for function in filter(inspect.isfunction, PUBLIC.values()):
        family = FAMILIES.get(function.__name__) if argument in BY_FAMILY else None
        for name, kind, text in ARGUMENT.findall(inspect.getdoc(function)):
            wordings[family] += [" ".join(f"{kind} {text}".split())] * (name == argument)
    assert max(map(len, wordings.values())) > 1
    assert all(len(set(each)) <= 1 for each in wordings.values())
