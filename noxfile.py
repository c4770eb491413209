"""Development tasks: `nox -l` lists them."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import nox

nox.options.sessions = ["lint", "tests", "docs"]
PROJECT = nox.project.load_toml("pyproject.toml")
EXTRAS = PROJECT["project"]["optional-dependencies"]
OLDEST_PYTHON = "python" + PROJECT["project"]["requires-python"].removeprefix(">=")
BUILD_REQUIREMENTS = PROJECT["build-system"]["requires"]
# cpu.cpp is a module of its own, and for x86 only.
SOURCES = sorted(file for file in Path("cpp").rglob("*.cpp") if file.name != "cpu.cpp")
BINDINGS = [file for file in SOURCES if "bindings" in file.parts]
CORE = [file for file in SOURCES if file not in BINDINGS]
WITH_SIMULATIONS = ("pytest", "-m", "not slow")
CROSS_FLAGS = "-std=c++17 -Wall -Wextra -Werror -Wno-ignored-attributes -Icpp"


@nox.session
def lint(session):
    """ruff, mypy, clang-format, and the workflow's linters."""
    if session.venv_backend != "none":
        session.install(".[test,lint]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("clang-format", "--dry-run", "--Werror", *Path("cpp").rglob("*.?pp"), log=False)
    workflows = [*Path(".github/workflows").iterdir()]
    session.run("check-jsonschema", "--builtin-schema", "vendor.github-workflows", *workflows)
    session.run("zizmor", "--offline", "--quiet", *workflows)


@nox.session
def tests(session):
    """The tests and the quick simulations, on both builds of the core."""
    session.install(".[test]")
    for baseline in ("0", "1"):
        session.run(*WITH_SIMULATIONS, *session.posargs, env={"NONPMODELCHECK_BASELINE": baseline})


@nox.session
def slow(session):
    """The long simulations, which take over two hours of processor time."""
    if session.venv_backend != "none":
        session.install(".[test]")
    session.run("pytest", "-m", "slow", *session.posargs)


@nox.session
def sweep(session):
    """Drawn tables and options through the public calls: so many for each test and question."""
    if session.venv_backend != "none":
        session.install(".[test]")
    draws = session.posargs[0] if session.posargs else "750"
    session.run("pytest", "tests/sweep/test_any_table.py", env={"NONPMODELCHECK_SWEEP": draws})


def at_floor(requirement):
    """One without a floor stays free: its first release would be no test of ours."""
    return requirement.replace(">=", "==")


def starts(python):
    """pyenv puts a stub on the path for versions that are not switched on."""
    return (
        shutil.which(python) and not subprocess.run([python, "-V"], capture_output=True).returncode
    )


@nox.session(python=OLDEST_PYTHON if starts(OLDEST_PYTHON) else None)
def lowest(session):
    """The tests, with the oldest Python and requirements that pyproject.toml allows."""
    if not session.python:
        session.warn(f"{OLDEST_PYTHON} is missing, so only the requirements are the oldest")
    needed = [*BUILD_REQUIREMENTS, *PROJECT["project"]["dependencies"], *EXTRAS["test"]]
    # The oldest matplotlib uses names that later versions of pyparsing warn about, and the oldest
    # pandas cannot read the zones of later versions of dateutil.
    held_back = ["pyparsing<3.3", "python-dateutil<3"]
    session.install(*map(at_floor, needed), *held_back, "cmake", "ninja")
    # Not session.install, so that --install-only checks the versions without compiling.
    session.run(
        *["python", "-m", "pip", "install", "--no-deps", "--no-build-isolation", "."],
        "-Cbuild-dir=build/lowest-{wheel_tag}",
    )
    session.run(*WITH_SIMULATIONS, *session.posargs)


@nox.session
def sanitize(session):
    """The core's tests under AddressSanitizer and UBSan. Needs clang and libclang-rt-dev."""
    session.install(*EXTRAS["test"], "narwhals", "scipy", "tqdm")
    session.run(".ci/sanitize", session.create_tmp(), external=True)


@nox.session
def clang(session):
    """The tests, of a build by clang with libc++. Needs clang, libc++-dev and libc++abi-dev."""
    compiler = {"CXX": "clang++", "CXXFLAGS": "-stdlib=libc++", "NPMC_WERROR": "ON"}
    session.install(".[test]", "-Cbuild-dir=build/clang-{wheel_tag}", env=compiler)
    session.run(*WITH_SIMULATIONS, *session.posargs)
    session.run(
        ".ci/numerical-tests",
        "python",
        *session.posargs,
        env={"NONPMODELCHECK_BASELINE": "1"},
        external=True,
    )


@nox.session
def aarch64(session):
    """The numerical tests of a cross-compiled build. Needs g++-aarch64-linux-gnu and qemu-user."""
    session.install(*BUILD_REQUIREMENTS, "cmake", "ninja")
    session.run(".ci/aarch64", "build/aarch64", *session.posargs, external=True)


def installed(session, pattern):
    return next(Path(session.virtualenv.location).rglob(pattern))


def one_unit(session, sources):
    unit = Path(session.create_tmp(), "unit.cpp")
    unit.write_text("".join(f'#include "{file.resolve()}"\n' for file in sources))
    return unit


@nox.session
def mingw(session):
    """Compiles and links the core for Windows. Needs g++-mingw-w64-x86-64-posix."""
    session.install(*BUILD_REQUIREMENTS)
    # The bindings would need the headers of a Windows Python.
    unit = one_unit(session, CORE)
    session.run(
        *f"x86_64-w64-mingw32-g++-posix {CROSS_FLAGS} -O1 -shared -Wa,-mbig-obj".split(),
        *("-Wno-maybe-uninitialized", "-isystem", installed(session, "eigency/eigen")),
        *(unit, "-o", unit.with_suffix(".dll")),
        external=True,
    )


@nox.session
def macos(session):
    """Compiles the core and its bindings for Apple silicon, with the clang and libc++ of Zig."""
    session.install(*BUILD_REQUIREMENTS, "ziglang")
    headers = [installed(session, "eigency/eigen"), installed(session, "pybind11/include")]
    for sources in (CORE, BINDINGS):
        unit = one_unit(session, sources)
        session.run(
            *f"python -m ziglang c++ -target aarch64-macos {CROSS_FLAGS} -O0 -g0 -c".split(),
            # This finds a missing include before a later libc++ does.
            *("-D_LIBCPP_REMOVE_TRANSITIVE_INCLUDES", "-DNPMC_MODULE=_core_baseline"),
            *(f"-isystem{folder}" for folder in (*headers, sysconfig.get_path("include"))),
            *(unit, "-o", unit.with_suffix(".o")),
        )


@nox.session
def docs(session):
    """The manual, built strictly."""
    if session.venv_backend != "none":
        session.install(*EXTRAS["docs"])
    session.run("mkdocs", "build", "--strict", *session.posargs)


@nox.session
def dist(session):
    """An sdist, and a wheel built from it. On Linux, auditwheel checks and tags the wheel."""
    session.install("build")
    session.run("python", "-m", "build")
    if sys.platform == "linux":
        session.install("auditwheel", "patchelf")
        session.run("auditwheel", "repair", *Path("dist").glob("*-linux_*.whl"))
