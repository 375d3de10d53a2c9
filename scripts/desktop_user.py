"""Using the QGIS desktop as a person does, from a script that runs inside it."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsLayerTreeGroup, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMenu, QMessageBox, QTextEdit
from qgis.utils import iface

PATIENCE = int(os.environ.get("INSAR_PATIENCE", "300"))  # seconds; the machine may be busy
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
project, registry = QgsProject.instance(), QgsApplication.processingRegistry()


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError([item.text() for item in iface.messageBar().items()])
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)


def settle(seconds: float = 0.4) -> None:
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end and not iface.mapCanvas().isDrawing())


def menu_actions() -> dict[str, Any]:
    menus = [action.menu() for action in iface.rasterMenu().actions() if "InSAR" in action.text()]
    return {action.text(): action for menu in menus for action in QMenu.actions(menu)}


def messages() -> list[str]:
    return [item.text() for item in iface.messageBar().items() if item.title() == "InSAR Toolbox"]


def new_project() -> None:
    iface.newProject(False)
    iface.messageBar().clearWidgets()


def open_sample_project() -> None:
    new_project()
    menu_actions()["Open Sample Project"].trigger()
    wait_until(messages)
    assert project.fileName(), messages()


def drop(*paths: Path) -> str:
    """Drag files onto the window, and return the message that follows."""
    iface.messageBar().clearWidgets()
    data, action = QMimeData(), Qt.DropAction.CopyAction
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    QApplication.sendEvent(iface.mainWindow(), QDragEnterEvent(QPoint(600, 300), action, data, LEFT, PLAIN))
    QApplication.sendEvent(iface.mainWindow(), QDropEvent(QPointF(600, 300), action, data, LEFT, PLAIN))
    wait_until(messages)
    return " ".join(messages())


def tree(group: Any = None) -> list[Any]:
    """Layers as their names and groups as {name: children}, with "*" after whatever is ticked."""
    nodes = (group or project.layerTreeRoot()).children()
    names = [node.name() + "*" * node.itemVisibilityChecked() for node in nodes]
    return [{name: tree(node)} if isinstance(node, QgsLayerTreeGroup) else name for name, node in zip(names, nodes)]


def drawn() -> list[str]:
    """The names of the layers on the canvas, from the top."""
    settle()
    settings = iface.mapCanvas().mapSettings()
    return [
        layer.name()
        for layer in settings.layers()
        if not settings.isTemporal() or layer.temporalProperties().isVisibleInTemporalRange(settings.temporalRange())
    ]


def open_dialog(identifier: str, parameters: dict[str, Any] | None = None) -> Any:
    import processing

    dialog = processing.createAlgorithmDialog(identifier, parameters or {})
    dialog.show()
    return dialog


def log_of(dialog: Any) -> str:
    return "\n".join(box.toPlainText() for box in dialog.findChildren(QTextEdit))


def press_run(dialog: Any) -> list[Any]:
    """Run in the background, as the button does, and return the new layers from the top."""
    before = set(project.mapLayers())
    refusals = []
    QTimer.singleShot(0, lambda: refusals.extend(_close_message_boxes()))
    dialog.runButton().click()
    refusals += [item.text() for item in dialog.messageBar().items()]
    assert not refusals, (dialog.windowTitle(), refusals)
    wait_until(dialog.runButton().isEnabled)
    assert dialog.wasExecuted(), log_of(dialog)
    assert "Execution failed" not in log_of(dialog), log_of(dialog)
    dialog.close()
    return [node.layer() for node in project.layerTreeRoot().findLayers() if node.layerId() not in before]


def _close_message_boxes() -> list[str]:
    box = QApplication.activeModalWidget()
    return [box.text()] if isinstance(box, QMessageBox) and box.close() else []


def explorer() -> Any:
    return dock("InsarSeriesExplorer")


def click_map(x: float, y: float, modifier: Any = PLAIN) -> None:
    """At coordinates of the project's CRS. It returns once the explorer has read there."""
    canvas = iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    QTest.mouseClick(canvas.viewport(), LEFT, modifier, QPoint(round(pixel.x()), round(pixel.y())))
    wait_until(lambda: not explorer().worker.is_busy)


def click_pair(chart: Any, number: int) -> None:
    chart.repaint()
    QTest.mouseClick(chart, LEFT, PLAIN, next(spot for spot in chart.spots if spot.pair == number).point.toPoint())


def install_plugin() -> None:
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(next(Path(os.environ["INSAR_DESKTOP_FOLDER"]).glob("*.zip"))))
    iface.mainWindow().resize(1400, 860)


def dock(name: str) -> Any:
    return iface.mainWindow().findChild(QDockWidget, name)
