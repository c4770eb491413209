import pytest

from parity.r_process import RProcess


@pytest.fixture(scope="session")
def r_with():
    """Gives an R process that has a package, or skips with the reason."""
    with RProcess() as process:

        def require(package):
            if reason := process.missing(package):
                pytest.skip(reason)
            return process

        yield require
