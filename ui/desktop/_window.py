"""The menu and the toolbar button, and what they start. All else is imported on use, to keep start-up quick."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu, QToolButton

from .._messages import remove_messages, show_message
from .._series_groups import lift_out_of_series
from ..icons import icon
from ..text import tr
from ._batch_reports import allow_untimed_reports, restore_results_list
from ._model_copies import ToolboxAction, edit_copy, toolbox_actions
from ._playback import Playback
from ._products import ProductHooks

MENU = "&InSAR Toolbox"


class Desktop:
    """Everything that the plugin adds to the window, until `remove`."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.explorer: Any = None
        self._tasks: list[Any] = []  # QGIS does not keep a Python task alive
        self._dialogs: list[Any] = []  # nor a dialog
        self._sample_task: Any = None
        self._dropped: list[str] = []
        # QGIS hands over the files of one drop singly.
        self._drop_timer = QTimer()
        self._drop_timer.setSingleShot(True)
        self._drop_timer.timeout.connect(self._import_dropped)

        self._menu = QMenu(iface.mainWindow())
        self._add(icon("data"), tr("Import SAR Product…"), self._open_import_dialog)
        self._add(icon("time"), tr("Series Explorer"), self.show_explorer)
        self.sample_action = self._add(icon("toolbox"), tr("Open Sample Project"), self.open_sample_project)
        models = self._menu.addMenu(QgsApplication.getThemeIcon("/processingModel.svg"), tr("Edit a Copy of a Model"))
        for model in QgsApplication.processingRegistry().providerById("insar").algorithms():
            if isinstance(model, QgsProcessingModelAlgorithm):
                models.addAction(model.displayName()).triggered.connect(partial(self._edit_copy, model.id()))
        self._add(QgsApplication.getThemeIcon("/mActionHelpContents.svg"), tr("Manual"), self._open_manual)
        for action in self._menu.actions():
            iface.addPluginToRasterMenu(MENU, action)

        button = QToolButton()
        button.setObjectName("InsarToolboxButton")
        button.setIcon(icon("toolbox"))
        button.setToolTip("InSAR Toolbox")
        button.setMenu(self._menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._button = iface.addToolBarWidget(button)

        self._hooks = ProductHooks(iface, self.start_import)
        self._playback = Playback(iface.mapCanvas())
        QgsProject.instance().layerTreeRegistryBridge().addedLayersToLayerTree.connect(self._keep_series_pure)
        self._toolbox_action = ToolboxAction()
        toolbox_actions().append(self._toolbox_action)
        allow_untimed_reports()

    def _add(self, picture: QIcon, text: str, start: Callable[[], None]) -> QAction:
        action = self._menu.addAction(picture, text)
        action.triggered.connect(start)
        return action

    def remove(self) -> None:
        self._drop_timer.stop()
        for task in filter(_is_running, self._tasks):
            task.cancel()
            task.waitForFinished()
        if self.explorer is not None:
            self.explorer.release()
            self.iface.removeDockWidget(self.explorer)
            sip.delete(self.explorer)
        remove_messages(self.iface)
        restore_results_list()
        self._hooks.remove()
        self._playback.remove()
        QgsProject.instance().layerTreeRegistryBridge().addedLayersToLayerTree.disconnect(self._keep_series_pure)
        if self._toolbox_action in toolbox_actions():
            toolbox_actions().remove(self._toolbox_action)
        self.iface.removeToolBarIcon(self._button)
        sip.delete(self._button)
        for action in self._menu.actions():
            self.iface.removePluginRasterMenu(MENU, action)
        sip.delete(self._menu)

    def _keep_series_pure(self, layers: list[Any]) -> None:
        for layer in layers:
            if lift_out_of_series(layer, QgsProject.instance().layerTreeRoot()):
                self.iface.setActiveLayer(layer)

    def start_import(self, path: str) -> None:
        self._dropped.append(path)
        self._drop_timer.start(0)

    def _import_dropped(self) -> None:
        from ._importing import ImportTask

        paths, self._dropped = self._dropped, []
        self._start(ImportTask(paths, self))

    def open_sample_project(self) -> None:
        from ..sample_project import SampleProjectTask

        if not _is_running(self._sample_task):
            self._sample_task = SampleProjectTask(self.iface, self.show_explorer)
            self._start(self._sample_task)

    def _start(self, task: Any) -> None:
        self._tasks = [*(other for other in self._tasks if not sip.isdeleted(other)), task]
        QgsApplication.taskManager().addTask(task)

    def show_explorer(self) -> None:
        from ..explorer._dock import Explorer

        if self.explorer is None:
            self.explorer = Explorer(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.explorer)
        self.explorer.start()

    def _open_import_dialog(self) -> None:
        if self._has_processing():
            import processing

            dialog = processing.createAlgorithmDialog("insar:import")
            dialog.show()
            self._dialogs = [*(other for other in self._dialogs if not sip.isdeleted(other)), dialog]

    def _edit_copy(self, identifier: str) -> None:
        if self._has_processing():
            edit_copy(QgsApplication.processingRegistry().algorithmById(identifier))

    def _has_processing(self) -> bool:
        if QgsApplication.processingRegistry().providerById("model") is None:
            text = tr("This needs Processing. Tick it under Plugins > Manage and Install Plugins.")
            show_message(self.iface, text, Qgis.MessageLevel.Warning)
            return False
        return True

    def _open_manual(self) -> None:
        from ..manual._lookup import page_url

        QDesktopServices.openUrl(QUrl(page_url("desktop")))


def _is_running(task: Any) -> bool:
    if task is None or sip.isdeleted(task):
        return False
    return task.status() not in (task.TaskStatus.Complete, task.TaskStatus.Terminated)
