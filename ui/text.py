"""Translation of the strings that people read in dialogs and legends."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    # "@default" is the context that pylupdate gives to a plain tr() call.
    return str(QCoreApplication.translate("@default", text))
