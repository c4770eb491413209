from importlib import metadata

import pytest


def test_an_installed_wheel_has_the_licences_of_what_is_compiled_in():
    files = next((each.files for each in metadata.distributions(name="nonpmodelcheck")), None) or []
    if not any(file.match("nonpmodelcheck/__init__.py") for file in files):
        pytest.skip("the package was not installed from a wheel")
    for name, words in [
        ("NOTICE", "Eigen"),
        ("eigen/COPYING.MPL2", "Mozilla Public License"),
        ("pybind11/LICENSE", "Wenzel Jakob"),
    ]:
        (found,) = (file for file in files if file.match(f"licenses/{name}"))
        assert words in found.read_text("utf-8")
