"""Icons, loaded by path since Qt6 has no compiled resources."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def icon_path(name: str) -> str:
    return str(Path(__file__).with_name(f"{name}.svg"))


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))
