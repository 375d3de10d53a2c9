"""The button that installs PyWavelets into the user's QGIS profile."""

from __future__ import annotations

import importlib
import sys
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsSettings, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMessageBox, QPushButton

from ..core.errors import Cancelled, InsarError
from ..core.packages import install_advice, is_installed, numpy_version, pywavelets_requirement
from .text import tr

_OFFERED = "insar_toolbox/offered_pywavelets"
_TITLE = "InSAR Toolbox"


def _packages() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "python" / "insar_toolbox_packages"


def package_folder() -> Path:
    """Where the package goes. A profile outlives QGIS's Python and NumPy, so each pair has its own folder."""
    import platform  # slow to import, and not needed at most starts

    numpy = ".".join(numpy_version().split(".")[:2])
    return _packages() / f"{sys.implementation.cache_tag}-{platform.machine()}-numpy-{numpy}"


def use_profile_packages() -> None:
    """Make an earlier install importable. It comes last, so that a package of QGIS's own is preferred."""
    if _packages().is_dir() and (folder := package_folder()).is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
        sys.path_importer_cache.pop(str(folder), None)
        importlib.invalidate_caches()


def add_installer(iface: Any, menu: str, wheels: Path | None = None) -> Installer | None:
    """Offer the install in the plugin's Raster menu, if PyWavelets is missing. `wheels` replaces the package index."""
    return None if is_installed("pywt") else Installer(iface, menu, wheels)


def remove_installer(installer: Installer | None) -> None:
    """Take away what `add_installer` added, and stop any install."""
    if installer is not None:
        installer.remove()


class Installer:
    """A menu entry, and once in each profile a button in the message bar."""

    def __init__(self, iface: Any, menu: str, wheels: Path | None) -> None:
        self._iface, self._menu, self._wheels = iface, menu, wheels
        self.task: Any = None  # QGIS does not keep a Python task alive
        self._notice: Any = None
        self.action: Any = QAction(tr("Install PyWavelets…"))
        self.action.triggered.connect(self.ask)
        iface.addPluginToRasterMenu(menu, self.action)
        if not QgsSettings().value(_OFFERED, False, bool):
            QgsSettings().setValue(_OFFERED, True)
            self._notice = iface.messageBar().createMessage(_TITLE, tr("'Fuse DEMs' needs the package PyWavelets."))
            button = QPushButton(self.action.text(), self._notice)
            button.clicked.connect(self.ask)
            self._notice.layout().addWidget(button)
            iface.messageBar().pushWidget(self._notice, Qgis.MessageLevel.Info, 0)

    def ask(self) -> None:
        """Install, if the user agrees."""
        if self._is_busy():
            return
        requirement = pywavelets_requirement(numpy_version(), sys.version_info[:2])
        question = tr(
            "'Fuse DEMs' needs the Python package PyWavelets (MIT licence, about 5 MB). Fetch it from {} with pip, "
            "and install it in your QGIS profile?\n\nThe version will suit your NumPy {} ({}). No other package is "
            "installed or changed. To remove it, delete this folder:\n{}"
        ).format(self._wheels or tr("the Python Package Index"), numpy_version(), requirement, package_folder())
        yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
        box = QMessageBox(
            QMessageBox.Icon.Question, tr("Install PyWavelets"), question, yes | no, self._iface.mainWindow()
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(no)
        box.exec()
        agreed = box.standardButton(box.clickedButton()) == yes
        box.deleteLater()
        if agreed:
            self._close_notice()
            self.task = _InstallTask(requirement, package_folder(), self._wheels, self)
            QgsApplication.taskManager().addTask(self.task)

    def report(self, problem: str) -> None:
        """Tell the user how the install ended."""
        if self.action is None:
            return
        if problem:
            text = f"{tr('PyWavelets was not installed.')} {problem} {install_advice('pywt').partition('. Or ')[2]}"
            self._iface.messageBar().pushMessage(_TITLE, escape(text), Qgis.MessageLevel.Warning, 0)
            return
        use_profile_packages()
        self._iface.messageBar().pushSuccess(_TITLE, tr("PyWavelets is installed, and 'Fuse DEMs' is ready."))
        self._remove_action()

    def remove(self) -> None:
        """Leave the desktop as it was."""
        self._remove_action()
        self._close_notice()
        if self._is_busy():
            self.task.cancel()
            self.task.waitForFinished()

    def _remove_action(self) -> None:
        if self.action is not None:
            self._iface.removePluginRasterMenu(self._menu, self.action)
            self.action = None

    def _close_notice(self) -> None:
        if self._notice is not None and not sip.isdeleted(self._notice):
            self._iface.messageBar().popWidget(self._notice)
        self._notice = None

    def _is_busy(self) -> bool:
        if self.task is None or sip.isdeleted(self.task):
            return False
        return self.task.status() not in (QgsTask.TaskStatus.Complete, QgsTask.TaskStatus.Terminated)


class _InstallTask(QgsTask):
    def __init__(self, requirement: str, folder: Path, wheels: Path | None, installer: Installer) -> None:
        super().__init__(tr("Installing PyWavelets"))
        self._arguments, self._installer, self._problem = (requirement, folder, wheels), installer, ""

    def run(self) -> bool:
        from ._pip import install

        try:
            install(*self._arguments, self.isCanceled)
        except Cancelled:
            return False
        except (InsarError, OSError) as error:
            self._problem = str(error)
        return not self._problem

    def finished(self, succeeded: bool) -> None:
        if succeeded or self._problem:
            self._installer.report(self._problem)
