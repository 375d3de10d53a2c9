"""The PyWavelets button, with the real pip and a local wheel folder. No index is ever asked."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import pywt
from checkout import ROOT
from files import UTM, read, write
from insar_toolbox.core.errors import Cancelled, InsarError
from insar_toolbox.ui import _pip

pytest.importorskip("pip")

# Hides the system's PyWavelets, and no other copy, from a new Python.
HIDE = f"""
from importlib.machinery import PathFinder
find = PathFinder.find_spec
def elsewhere(name, path=None, target=None):
    import sys
    others = [one for one in sys.path if one != {str(Path(pywt.__file__).parents[1])!r}]
    return find(name, others if name == "pywt" else path, target)
PathFinder.find_spec = elsewhere
"""


def write_wheel(folder, version, works=True):
    """The system's own files under that version, asking for a NumPy that does not exist."""
    folder.mkdir(exist_ok=True)
    package, info = Path(pywt.__file__).parent, f"pywavelets-{version}.dist-info"
    with zipfile.ZipFile(folder / f"pywavelets-{version}-py3-none-any.whl", "w") as wheel:
        for path in package.rglob("*") if works else ():
            if path.suffix in (".py", ".so") and "tests" not in path.parts:
                wheel.write(path, path.relative_to(package.parent))
        if not works:
            wheel.writestr("pywt/__init__.py", "raise ImportError('built for another NumPy')")
        metadata = f"Metadata-Version: 2.1\nName: PyWavelets\nVersion: {version}\nRequires-Dist: numpy>=99\n"
        wheel.writestr(f"{info}/METADATA", metadata)
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")
    return folder


def test_the_button_asks_installs_and_works_at_once_and_in_qgis_process(tmp_path):
    wheels = write_wheel(write_wheel(tmp_path / "wheels", "1.6.0"), "7.0", works=False)
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(HIDE)
    search = os.pathsep.join(map(str, [tmp_path / "site", ROOT / "scripts"]))
    environment = {**os.environ, "PYTHONPATH": search, "PIP_NO_INDEX": "1", "QT_QPA_PLATFORM": "offscreen"}
    home = tmp_path / "ünï home"
    profile = home / "profiles" / "default"
    profile.mkdir(parents=True)

    def session(answer):
        command = [sys.executable, ROOT / "tests" / "installer_script.py", profile, wheels, answer]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.stdout.strip(), done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    declined = session("No")
    assert np.__version__ in declined["question"]
    assert [declined[key] for key in ("before", "after", "entries", "left")] == [False, False, 1, 0]
    assert not list(home.rglob("pywt"))
    agreed = session("Yes")
    assert [agreed[key] for key in ("before", "after", "entries", "levels")] == [False, True, 0, 2], agreed
    folder = Path(agreed["file"]).parents[1]
    assert profile in folder.parents
    assert sorted(path.name for path in folder.iterdir()) == ["pywavelets-1.6.0.dist-info", "pywt"]

    profile = folder.parents[2]  # without a desktop, QGIS 3.40 nests it in the one that was asked for
    (profile / "python" / "plugins").mkdir(exist_ok=True)
    (profile / "python" / "plugins" / "insar_toolbox").symlink_to(ROOT)
    dems = [write(tmp_path / f"{n}.tif", np.random.default_rng(n).normal(500, 1, (40, 40)), **UTM) for n in range(3)]
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    environment.update(QGIS_CUSTOM_CONFIG_PATH=str(profile.parents[1]), PATH="/usr/bin:/bin")
    fuse = ["run", "insar:fusedems", "--", *(f"INPUTS={dem}" for dem in dems), f"OUTPUT={tmp_path}/out.tif"]
    for arguments in (["plugins", "enable", "insar_toolbox"], fuse):
        done = subprocess.run([program, *arguments], env=environment, capture_output=True, text=True, check=False)
    assert (tmp_path / "out.tif").exists(), done.stdout + done.stderr
    assert read(tmp_path / "out.tif").std() < 0.65


@pytest.mark.parametrize(
    ("version", "cancelled", "error", "cause"),
    [
        ("0.1", False, InsarError, "no suitable file"),
        ("1.6", False, InsarError, "does not run with this NumPy.*another NumPy"),
        ("1.6", True, Cancelled, None),
    ],
)
def test_a_failed_install_leaves_nothing(qgis_app, tmp_path, monkeypatch, version, cancelled, error, cause):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))  # as on Windows
    wheels = write_wheel(tmp_path / "wheels", version, works=False)
    with pytest.raises(error, match=cause):
        _pip.install("PyWavelets>=1.1.1", tmp_path / "profile" / "packages", wheels, lambda: cancelled)
    assert not list((tmp_path / "profile").rglob("*"))
