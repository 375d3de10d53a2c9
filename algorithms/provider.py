"""The Processing provider."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingProvider

from ..ui.icons import icon, icon_path
from .base import Algorithm
from .settings import add_settings, remove_settings


def algorithm_classes() -> list[type[Algorithm]]:
    """The algorithm of every module in this folder, so that adding one is adding a file."""
    names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    modules = [importlib.import_module(f".{name}", __package__) for name in names]
    return [
        item
        for module in modules
        for item in vars(module).values()
        if isinstance(item, type) and issubclass(item, Algorithm) and item is not Algorithm
        if item.__module__ == module.__name__
    ]


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "insar"

    def name(self) -> str:
        return "InSAR Toolbox"

    def icon(self) -> Any:
        return icon("toolbox")

    def svgIconPath(self) -> str:
        return icon_path("toolbox")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def load(self) -> bool:
        add_settings(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        remove_settings()

    def loadAlgorithms(self) -> None:
        for algorithm_class in algorithm_classes():
            self.addAlgorithm(algorithm_class())
