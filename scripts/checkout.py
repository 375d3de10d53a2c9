"""Lets a script import the checkout as `insar_toolbox`, and start QGIS with the plugin loaded."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("INSAR_SHARED", ROOT.parent / "shared"))
_KEEP_ALIVE: list[Any] = []


def load_module(name: str, path: Path) -> Any:
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None or not path.exists():
            raise SystemExit(f"{path} is absent. INSAR_SHARED names the folder with scenes.py and data/.")
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def start_qgis(profile: Path) -> Any:
    """Headless, with Processing and the plugin's provider. Returns the application."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    from qgis.core import QgsApplication
    from qgis.PyQt.QtCore import QSettings

    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(profile))
    application = QgsApplication([], True, str(profile))
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = sys.modules["insar_toolbox"].classFactory(None)
    plugin.initProcessing()
    _KEEP_ALIVE.extend([application, plugin])
    return application


# The checkout's folder can have any name, so it cannot be imported by name.
load_module("insar_toolbox", ROOT / "__init__.py")
