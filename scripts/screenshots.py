"""Takes screenshots of the sample project, every dialog and every model. Usage: screenshots.py FOLDER

The first, project.png, is the README's picture.
"""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path
from typing import Any


def _settle(seconds: float = 0.4) -> None:
    from qgis.PyQt.QtCore import QCoreApplication

    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QCoreApplication.processEvents()


def _save(widget: Any, path: Path, width: int, height: int) -> None:
    widget.resize(width, height)
    widget.show()
    _settle()
    widget.grab().save(str(path))


def take_screenshots(folder: Path) -> None:
    import processing
    import pyplugin_installer
    from processing.modeler.ModelerDialog import ModelerDialog
    from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
    from qgis.PyQt.QtWidgets import QDockWidget, QLineEdit, QTreeView
    from qgis.utils import iface, plugins

    pyplugin_installer.instance().installFromZipFile(str(next(folder.glob("*.zip"))))
    window = iface.mainWindow()
    window.resize(1400, 820)
    window.findChild(QDockWidget, "Browser").hide()
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.findChild(QLineEdit).setText("insar")
    plugins["insar_toolbox"].action.trigger()
    while not QgsProject.instance().fileName():
        _settle()
    toolbox.findChild(QTreeView).expandAll()
    iface.messageBar().clearWidgets()
    window.resizeDocks([toolbox, window.findChild(QDockWidget, "Layers")], [310, 370], 1)
    _settle()
    iface.mapCanvas().zoomToFullExtent()
    _settle(2)
    _save(window, folder / "project.png", 1400, 820)

    for algorithm in QgsApplication.processingRegistry().providerById("insar").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        _save(dialog, folder / f"dialog_{algorithm.name()}.png", 860, 720)
        dialog.close()
        if isinstance(algorithm, QgsProcessingModelAlgorithm):
            designer = ModelerDialog.create()
            designer.loadModel(algorithm.sourceFilePath())
            _save(designer, folder / f"model_{algorithm.name()}.png", 1400, 700)


if "INSAR_DESKTOP_FOLDER" in os.environ:  # QGIS is running this file
    from qgis.PyQt.QtCore import QTimer

    def _run() -> None:
        try:
            take_screenshots(Path(os.environ["INSAR_DESKTOP_FOLDER"]))
        except Exception:
            sys.__excepthook__(*sys.exc_info())
        os._exit(0)

    QTimer.singleShot(0, _run)
elif __name__ == "__main__":
    from desktop import run_in_desktop

    print(run_in_desktop(Path(__file__).resolve(), Path(sys.argv[1]).resolve()).stderr)
