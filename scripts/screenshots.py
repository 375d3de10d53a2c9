"""Follows the tutorial in the desktop, and takes the manual's pictures. Usage: screenshots.py FOLDER

Those of the manual are left in FOLDER/images, to be copied to docs/images. Those of the other steps, of every dialog
and of every model are left in FOLDER. The first part needs the Amsterdam product in $INSAR_SHARED/data.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

if __name__ == "__main__" and "INSAR_DESKTOP_FOLDER" not in os.environ:
    from checkout import SHARED
    from desktop import run_in_desktop

    os.environ["INSAR_SHARED"] = str(SHARED)
    sys.exit(run_in_desktop(Path(__file__).resolve(), Path(sys.argv[1]).resolve()).stdout or None)

import desktop_user as user
from desktop_user import iface
from qgis.core import QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QDockWidget, QGroupBox, QLineEdit, QPushButton, QTreeView

FOLDER = Path(os.environ["INSAR_DESKTOP_FOLDER"])
_TOWN, _FLOODED, _FOREST = (501_760, 5_151_340), (502_900, 5_152_840), (498_400, 5_155_700)


def _save(name: str, widget: Any = None) -> None:
    user.settle(1)
    picture = (widget or iface.mainWindow()).grab().toImage()
    picture.convertToFormat(QImage.Format.Format_RGB888).save(str(FOLDER / f"{name}.png"), quality=0)


def _step(name: str, identifier: str, parameters: dict[str, Any] | None = None) -> None:
    dialog = user.open_dialog(identifier, parameters)
    _save(f"step_{Path(name).name}_dialog", dialog)
    user.press_run(dialog)
    iface.messageBar().clearWidgets()
    for dock in iface.mainWindow().findChildren(QDockWidget):
        if dock.windowTitle() == "Results Viewer":
            dock.hide()
    _save(name)


def _prepare_window(height: int, layers_width: int = 400) -> None:
    user.dock("Browser").hide()
    iface.mainWindow().resize(1300, height)
    iface.mainWindow().resizeDocks([user.dock("Layers")], [layers_width], Qt.Orientation.Horizontal)
    user.settle()


def from_a_product_to_a_map() -> None:
    user.new_project()
    _prepare_window(640)
    user.drop(Path(os.environ["INSAR_SHARED"]) / "data" / "s1-amsterdam-snap")
    _save("images/tutorial_import")
    _step("step_coherence", "insar:coherence", {"STEP_RANGE": 4})
    _step("images/tutorial_temporal", "insar:decompose")
    _step("images/tutorial_geocoded", "insar:geocode")


def from_a_folder_to_a_change_map() -> None:
    user.new_project()
    _step("step_sample", "insar:sampledata", {"OUTPUT": str(FOLDER / "sample")})
    user.new_project()
    _prepare_window(880, 250)
    user.drop(FOLDER / "sample" / "event")
    _save("step_series")
    next(one for one in iface.messageBar().findChildren(QPushButton) if one.text() == "Explore Series").click()
    iface.messageBar().clearWidgets()
    user.settle()
    for place in (_TOWN, _FOREST):
        user.click_map(*place, Qt.KeyboardModifier.ShiftModifier)
    user.click_map(*_FLOODED)
    chart = user.explorer().panel.charts[1]
    chart.repaint()
    user.click_pair(chart, max(spot.pair for spot in chart.spots))
    _save("images/explorer")
    user.explorer().close()
    _prepare_window(720)
    _step("images/tutorial_change", "insar:change", {"EVENT_DATE": "2021-07-14"})


def the_sample_project() -> None:
    toolbox = user.dock("ProcessingToolbox")
    toolbox.show()
    toolbox.findChild(QLineEdit).setText("insar")
    user.open_sample_project()
    toolbox.findChild(QTreeView).expandAll()
    iface.messageBar().clearWidgets()
    iface.mainWindow().resize(1400, 860)
    iface.mainWindow().resizeDocks([toolbox, user.dock("Layers")], [340, 390], Qt.Orientation.Horizontal)
    user.settle()
    iface.zoomToActiveLayer()
    _save("images/project")


def dialogs_and_models() -> None:
    from processing.modeler.ModelerDialog import ModelerDialog

    for algorithm in user.registry.providerById("insar").algorithms():
        dialog = user.open_dialog(algorithm.id())
        dialog.resize(860, 720)
        _save(f"dialog_{algorithm.name()}", dialog)
        for box in dialog.findChildren(QGroupBox):
            if box.isVisible() and box.property("collapsed"):
                box.setProperty("collapsed", False)
                _save(f"advanced_{algorithm.name()}", box)
                box.setProperty("collapsed", True)
        dialog.close()
        if isinstance(algorithm, QgsProcessingModelAlgorithm):
            designer = ModelerDialog.create(algorithm)
            designer.resize(1400, 760)
            designer.show()
            _save(f"model_{algorithm.name()}", designer)
            designer.close()


def _run() -> None:
    try:
        (FOLDER / "images").mkdir(exist_ok=True)
        user.install_plugin()
        for part in (from_a_product_to_a_map, from_a_folder_to_a_change_map, the_sample_project, dialogs_and_models):
            part()
    except Exception as error:
        print(repr(error), flush=True)
    os._exit(0)


QTimer.singleShot(0, _run)
