"""Runs a script in the real QGIS desktop, on a virtual screen, in a clean profile that stays offline."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

from build_zip import build_zip

_SETTINGS = """[qgis]
checkVersion=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[PythonPlugins]
processing=true
"""


def run_in_desktop(script: Path, folder: Path) -> subprocess.CompletedProcess[str]:
    """The script finds the plugin's ZIP, and leaves its results, in $INSAR_DESKTOP_FOLDER.

    It can import desktop_user.
    """
    build_zip(folder)
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text(_SETTINGS)
    environment = {
        **os.environ,
        "QT_QPA_PLATFORM": "xcb",
        "INSAR_DESKTOP_FOLDER": str(folder),
        "XDG_RUNTIME_DIR": str(folder),
        "PYTHONPATH": str(Path(__file__).parent),
        "PYTHONFAULTHANDLER": "1",
    }
    environment["PATH"] = "/usr/bin:/bin"  # QGIS must find the system's Python
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1440x900x24"]
    qgis = [
        "timeout",
        "3000",
        "qgis",
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        str(folder),
        "--code",
        str(script),
    ]
    return subprocess.run([*screen, *qgis], env=environment, cwd=folder, capture_output=True, text=True, check=False)
