"""Development tasks: `nox -l` lists them."""

from pathlib import Path

import nox

nox.options.sessions = ["lint", "tests", "docs"]
EXTRAS = nox.project.load_toml("pyproject.toml")["project"]["optional-dependencies"]


@nox.session
def lint(session):
    """ruff, mypy and clang-format."""
    if session.venv_backend != "none":
        session.install(".[test,lint]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("clang-format", "--dry-run", "--Werror", *Path("cpp").rglob("*.?pp"), log=False)


@nox.session
def tests(session):
    """The tests, on both builds of the core."""
    session.install(".[test]")
    for baseline in ("0", "1"):
        session.run("pytest", *session.posargs, env={"NONPMODELCHECK_BASELINE": baseline})


@nox.session
def sanitize(session):
    """The core's tests under AddressSanitizer and UBSan."""
    session.install(*EXTRAS["test"], "narwhals", "scipy", "tqdm")
    session.run(".ci/sanitize", session.create_tmp(), external=True)


@nox.session
def docs(session):
    """The manual, built strictly."""
    if session.venv_backend != "none":
        session.install(*EXTRAS["docs"])
    session.run("mkdocs", "build", "--strict", *session.posargs)


@nox.session
def dist(session):
    """An sdist, and a wheel built from it."""
    session.install("build")
    session.run("python", "-m", "build")
