"""Run in a QGIS that cannot see the system's PyWavelets: presses the button, and prints what happened."""

import json
import sys
import time
from pathlib import Path

from checkout import start_qgis

profile, wheels, answer = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
application = start_qgis(profile)

from insar_toolbox.ui import installer  # noqa: E402
from qgis.gui import QgsMessageBar  # noqa: E402
from qgis.PyQt.QtCore import QTimer  # noqa: E402
from qgis.PyQt.QtWidgets import QMainWindow, QMessageBox, QPushButton  # noqa: E402


class Window(QMainWindow):
    """The part of the desktop that a plugin is handed."""

    def __init__(self):
        super().__init__()
        self.bar, self.menu = QgsMessageBar(self), self.menuBar().addMenu("Raster")

    def mainWindow(self):
        return self

    def messageBar(self):
        return self.bar

    def addPluginToRasterMenu(self, _, action):
        self.menu.addAction(action)

    def removePluginRasterMenu(self, _, action):
        self.menu.removeAction(action)


def can_fuse():
    return application.processingRegistry().algorithmById("insar:fusedems").canExecute()[0]


def reply():
    box = application.activeModalWidget()
    seen["question"] = box.text()
    box.button(getattr(QMessageBox.StandardButton, answer)).click()


window = Window()
seen = {"before": can_fuse()}
added = installer.add_installer(window, "InSAR", wheels)
if added:
    QTimer.singleShot(0, reply)
    buttons = window.bar.findChildren(QPushButton)
    buttons[0].click() if buttons else window.menu.actions()[0].trigger()
    deadline = time.monotonic() + 300
    while added.task and not window.bar.items() and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.05)
    seen["message"] = added.task and window.bar.currentItem().text()
seen.update(offered=bool(added), after=can_fuse(), entries=len(window.menu.actions()))
if seen["after"]:
    from insar_toolbox.core.elevation.wavelets import Transform

    seen.update(levels=Transform("db5", 2, (64, 64)).levels, file=sys.modules["pywt"].__file__)
installer.remove_installer(added)
print(json.dumps({**seen, "left": len(window.menu.actions())}), flush=True)
