"""Messages in the bar above the map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, Callable

from qgis.core import Qgis
from qgis.gui import QgsMessageViewer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QPushButton

from .text import tr

TITLE = "InSAR Toolbox"
_NAME = "InsarMessage"
_GOOD_NEWS = 15  # seconds; other messages stay until they are closed


def show_message(
    iface: Any,
    text: str,
    level: Any,
    *,
    buttons: Mapping[str, Callable[[], object]] | None = None,
    details: Sequence[str] = (),
) -> None:
    """Plain text, with buttons by their labels, and one more that shows the lines of `details`."""

    def show_details() -> None:
        viewer = QgsMessageViewer(iface.mainWindow())
        viewer.setWindowTitle(TITLE)
        viewer.setMessageAsPlainText("\n".join(details))
        viewer.showMessage(False)

    item = iface.messageBar().createMessage(TITLE, escape(text, quote=False))
    item.setObjectName(_NAME)
    for label, action in {**(buttons or {}), **({tr("Details"): show_details} if details else {})}.items():
        button = QPushButton(label, item)
        button.clicked.connect(lambda checked, action=action: action())
        item.layout().addWidget(button)
    is_good = level in (Qgis.MessageLevel.Success, Qgis.MessageLevel.Info)
    # After a task, QGIS may post a notice of its own, which would cover this one.
    QTimer.singleShot(0, lambda: iface.messageBar().pushWidget(item, level, _GOOD_NEWS if is_good else 0))


def remove_messages(iface: Any) -> None:
    """Their buttons must not outlive the plugin."""
    for item in iface.messageBar().items():
        if item.objectName() == _NAME:
            iface.messageBar().popWidget(item)
