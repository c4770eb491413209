"""The source's folders depend on each other in one direction."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python/nonpmodelcheck"


def includes():
    for file in ROOT.glob("cpp/**/*.?pp"):
        for name in re.findall(r'#include "(.*)"', file.read_text("utf-8")):
            yield file, ROOT / "cpp" / name


def imports():
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for alias in node.names:
                    stems = (
                        base / alias.name / "__init__",
                        base / alias.name,
                        base / "__init__",
                        base,
                    )
                    paths = (stem.with_suffix(".py") for stem in stems)
                    yield file, next(path for path in paths if path.exists())


def folder(file):
    return file if file.parent == PACKAGE else file.parent


@pytest.mark.parametrize("edges", [includes, imports])
@pytest.mark.parametrize("unit", [Path, folder])
def test_there_is_no_cycle(edges, unit):
    graph = defaultdict(set)
    for user, used in edges():
        graph[unit(user)] |= {unit(used)} - {unit(user)}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 5


def test_the_shared_folders_know_no_method():
    shared = {"_core", "_support", "_inputs"}
    used = {b.relative_to(PACKAGE).parts[0] for a, b in imports() if a.parent.name in shared}
    assert {name.removesuffix(".py") for name in used} <= shared
