"""Installing PyWavelets into a folder of its own, with the pip of QGIS's Python."""

from __future__ import annotations

import platform
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import QProcess, QProcessEnvironment

from ..core.errors import Cancelled, InsarError
from .text import tr

_PATIENCE = 600  # seconds for one step
_POLL = 100  # ms
_QUOTED = 300  # characters of a failure's last words
_IDENTIFY = "import platform, sys; print(sys.implementation.cache_tag, platform.machine(), sys.maxsize)"
# A build for another NumPy can crash its process, so it is first tried outside QGIS.
_TRY_OUT = (
    "import sys; sys.path[:0] = sys.argv[1:]; import numpy, pywt; "
    "sys.exit(not (pywt.__file__.startswith(sys.argv[1]) and pywt.dwt2(numpy.ones((8, 8), 'f4'), 'db2')))"
)


def install(requirement: str, folder: Path, wheels: Path | None, is_cancelled: Callable[[], bool]) -> None:
    """Fill `folder` with that one package, or raise and leave it as it was. With `wheels`, no index is asked."""
    python = _interpreter(is_cancelled)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="unfinished-", dir=folder.parent) as scratch:
        target = Path(scratch) / "packages"
        arguments = ["-m", "pip", "install", "--no-deps", "--only-binary", ":all:", "--target", str(target)]
        arguments += ["--no-user", "--no-input", "--disable-pip-version-check", "--retries", "1"]
        arguments += ["--no-index", "--find-links", wheels.resolve().as_uri()] if wheels else []
        succeeded, output = _run(python, [*arguments, requirement], is_cancelled)
        if not succeeded:
            cause = (
                tr("This Python has no pip.")
                if "No module named pip" in output
                else tr("pip found no suitable file, or could not fetch it; check the network and any proxy.")
            )
            raise InsarError(f"{cause} ({_last_words(output)})")
        numpy = find_spec("numpy")
        beside_numpy = [str(Path(numpy.origin).parents[1])] if numpy and numpy.origin else []
        succeeded, output = _run(python, ["-c", _TRY_OUT, str(target), *beside_numpy], is_cancelled)
        if not succeeded:
            raise InsarError(tr("The package does not run with this NumPy. ({})").format(_last_words(output)))
        shutil.rmtree(folder, ignore_errors=True)
        # A copy inherits the profile's permissions, which on Windows a temporary folder lacks.
        shutil.copytree(target, Path(f"{folder}.new"), dirs_exist_ok=True).rename(folder)


def _interpreter(is_cancelled: Callable[[], bool]) -> str:
    """A Python like the one in QGIS. On Windows and macOS `sys.executable` is QGIS itself."""
    own = Path(sys.executable or sys.prefix)
    folders = [Path(prefix) / part for prefix in (sys.prefix, sys.base_prefix) for part in ("", "bin")]
    names = ("python{}.{}".format(*sys.version_info), "python3", "python", "python3.exe", "python.exe")
    candidates = [own, *(folder / name for folder in (*folders, own.parent, own.parent / "bin") for name in names)]
    wanted = f"{sys.implementation.cache_tag} {platform.machine()} {sys.maxsize}"
    for path in dict.fromkeys(candidates):
        is_python = path.name.lower().startswith("python") and path.is_file()
        if is_python and wanted in _run(str(path), ["-c", _IDENTIFY], is_cancelled)[1]:
            return str(path)
    raise InsarError(tr("The Python program that belongs to this QGIS cannot be found."))


def _run(program: str, arguments: Sequence[str], is_cancelled: Callable[[], bool]) -> tuple[bool, str]:
    """(whether it succeeded, what it printed)"""
    environment = QProcessEnvironment.systemEnvironment()
    environment.insert("PYTHONIOENCODING", "utf-8")
    if sys.platform == "darwin" and not environment.contains("PYTHONHOME"):
        environment.insert("PYTHONHOME", sys.base_prefix)  # the bundle's Python was built in another place
    process = QProcess()
    process.setProcessEnvironment(environment)
    process.setWorkingDirectory(str(Path(program).parent))  # a module in the user's folder could stand in for pip
    process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
    process.start(program, list(arguments))
    if not process.waitForStarted():
        return False, process.errorString()
    deadline = time.monotonic() + _PATIENCE
    while not process.waitForFinished(_POLL) and process.state() != QProcess.ProcessState.NotRunning:
        if is_cancelled() or time.monotonic() > deadline:
            process.kill()
            process.waitForFinished()
            if is_cancelled():
                raise Cancelled
            return False, tr("no answer in {} minutes").format(_PATIENCE // 60)
    succeeded = process.exitStatus() == QProcess.ExitStatus.NormalExit and process.exitCode() == 0
    return succeeded, bytes(process.readAll()).decode("utf-8", "replace")


def _last_words(output: str) -> str:
    return (output.strip().splitlines() or [tr("it stopped without a word")])[-1][:_QUOTED]
