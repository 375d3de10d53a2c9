"""The Processing provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider

from ..ui.icons import icon, icon_path
from ..ui.models import load_models
from . import coherence, data, deformation, elevation, snow, time_series
from .settings import add_settings, remove_settings

ALGORITHMS = tuple(
    algorithm
    for subject in (data, coherence, time_series, snow, deformation, elevation)
    for algorithm in subject.ALGORITHMS
)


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
        for algorithm_class in ALGORITHMS:
            self.addAlgorithm(algorithm_class())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            self._add_models()

    def register(self) -> None:
        QgsApplication.processingRegistry().addProvider(self)
        self._add_models()
        self.algorithmsLoaded.emit()

    def _add_models(self) -> None:
        """Only once the provider is registered: a model looks its steps up as it loads."""
        for model in load_models():
            self.addAlgorithm(model)
