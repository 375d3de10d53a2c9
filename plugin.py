"""What QGIS loads: the Processing provider and one menu entry."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QAction

from . import _old_paths
from .algorithms.provider import Provider
from .ui.icons import icon
from .ui.text import tr

_MENU = "&InSAR Toolbox"


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.action: Any = None
        self.task: Any = None  # QGIS does not keep a Python task alive

    def initProcessing(self) -> None:
        if self.provider is None:
            _old_paths.install()
            self.provider = Provider()
            self.provider.register()

    def initGui(self) -> None:
        self.initProcessing()
        self.action = QAction(icon("toolbox"), tr("Open Sample Project"))
        self.action.triggered.connect(self.open_sample_project)
        self.iface.addPluginToRasterMenu(_MENU, self.action)

    def unload(self) -> None:
        if self._is_busy():
            self.task.cancel()
            self.task.waitForFinished()
        if self.action is not None:
            self.iface.removePluginRasterMenu(_MENU, self.action)
            self.action = None
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = None
        _old_paths.remove()

    def open_sample_project(self) -> None:
        from .ui.sample_project import SampleProjectTask

        if not self._is_busy():
            self.task = SampleProjectTask(self.iface)
            QgsApplication.taskManager().addTask(self.task)

    def _is_busy(self) -> bool:
        return self.task is not None and not sip.isdeleted(self.task) and bool(self.task.isActive())
