"""What QGIS loads: the Processing provider and, in the desktop, all that `ui.desktop` adds to the window."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt import sip

from . import _old_paths
from .algorithms.provider import Provider
from .ui.installer import add_installer, remove_installer, use_profile_packages

if TYPE_CHECKING:
    from .ui.desktop._window import Desktop
    from .ui.installer import Installer


class Plugin:
    """The plugin's life in QGIS.

    Parameters
    ----------
    iface : QgisInterface or None
        The desktop; None under qgis_process.
    """

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.desktop: Desktop | None = None
        self.installer: Installer | None = None
        self.action: Any = None  # opens the sample project

    def initProcessing(self) -> None:
        """Register the algorithms."""
        if self.provider is None:
            _old_paths.install()
            use_profile_packages()
            self.provider = Provider()
            self.provider.register()

    def initGui(self) -> None:
        """Register the algorithms, and add to the window."""
        from .ui.desktop._window import MENU, Desktop

        self.initProcessing()
        self.desktop = Desktop(self.iface)
        self.action = self.desktop.sample_action
        self.installer = add_installer(self.iface, MENU)

    def unload(self) -> None:
        """Stop what is running, and remove all that was added."""
        remove_installer(self.installer)
        if self.desktop is not None:
            self.desktop.remove()
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.desktop = self.installer = self.action = self.provider = None
        _old_paths.remove()

    def open_sample_project(self) -> None:
        """Make the sample data in the background, and open them."""
        if self.desktop is not None:
            self.desktop.open_sample_project()
