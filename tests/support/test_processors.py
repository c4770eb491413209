"""One build gives the same digits on processors with different caches."""

import platform
import shutil
import subprocess
import sys

import pytest

SCRIPT = """
import hashlib
import numpy as np
import nonpmodelcheck as npm
X = np.random.default_rng(0).integers(10**6, size=(1500, 5)) / 10**6
y = X[:, 0] * X[:, 1] + X[:, 4]
fit = npm.ssanova(X[:, :4], y, terms=[0, 1, 2, 3, (0, 1)], basis_rows=range(150))
print(npm.instruction_set(), hashlib.sha256(fit.predicted.tobytes()).hexdigest())
"""


@pytest.mark.slow
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-x86_64"
)
def test_two_emulated_processors_agree():
    intel, amd = (
        subprocess.check_output(["qemu-x86_64", "-cpu", name, sys.executable, "-c", SCRIPT])
        for name in ("Haswell", "EPYC")
    )
    assert intel.startswith(b"avx2")
    assert intel == amd
