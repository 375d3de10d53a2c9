import sys

import numpy as np
import pytest
from insar_toolbox.core.packages import install_advice, pywavelets_requirement


@pytest.mark.parametrize(
    ("numpy", "python", "versions"),
    [
        ("1.20.1", (3, 9), ">=1.1.1,<1.5"),
        ("1.22.4", (3, 10), ">=1.1.1,<1.7"),
        ("1.24.2", (3, 11), ">=1.1.1,<1.9"),
        ("1.26.4", (3, 12), ">=1.1.1,<1.10"),
        ("2.4.0rc1", (3, 12), ">=1.6,<1.10"),
        ("2.5.0", (3, 15), ">=1.6"),
    ],
)
def test_the_version_suits_numpy(numpy, python, versions):
    assert pywavelets_requirement(numpy, python) == f"PyWavelets{versions}"


@pytest.mark.parametrize("where", ["win32", "darwin", "linux", "FLATPAK_ID", "CONDA_PREFIX"])
@pytest.mark.parametrize("package", ["pywt", "scipy", "matplotlib", "distributed"])
def test_no_advice_can_replace_numpy(monkeypatch, where, package):
    for name in ("FLATPAK_ID", "CONDA_PREFIX"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(where, "set") if where.isupper() else monkeypatch.setattr(sys, "platform", where)
    advice = install_advice(package)
    assert '--no-deps "PyWavelets>=' in advice or f"={np.__version__}" in advice.partition("numpy")[2]
