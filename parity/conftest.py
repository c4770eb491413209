import os

import pytest

from parity.r_process import RProcess


@pytest.fixture(scope="session")
def r_with():
    """Gives an R process that has a package, or skips with the reason.

    A package listed in NONPMODELCHECK_REQUIRE_R fails instead of skipping.
    """
    with RProcess() as process:

        def require(package):
            if reason := process.missing(package):
                required = package in os.environ.get("NONPMODELCHECK_REQUIRE_R", "").split(",")
                (pytest.fail if required else pytest.skip)(reason)
            return process

        yield require
