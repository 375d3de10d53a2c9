"""Importing products in the background, with no dialog."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsTask,
)

from ...rasters.gdal_calls import try_open
from .._arrangement import arrange_folder
from .._import_folders import folder_for
from .._messages import show_message
from .._project_layers import coherence_series, known
from ..text import tr


class _Log(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.warnings: list[str] = []

    def pushInfo(self, text: str) -> None:
        self.lines.append(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)


class ImportTask(QgsTask):
    """Products that were dropped together load together, so that their maps form one series."""

    def __init__(self, paths: Sequence[str], desktop: Any) -> None:
        self._title = Path(paths[0]).stem if len(paths) == 1 else Path(paths[0]).parent.name
        super().__init__(tr("Importing {}").format(self._title), QgsTask.Flag.CanCancel)
        self._folders = {path: folder_for(path) for path in paths}
        self._desktop, self._project, self._log = desktop, QgsProject.instance(), _Log()
        self._names: dict[str, str] = {}  # by path
        self._problems: dict[str, str] = {}  # by product
        self._done = 0
        self._log.progressChanged.connect(self._show_progress)

    def _show_progress(self, percent: float) -> None:
        self.setProgress((100 * self._done + percent) / len(self._folders))

    def cancel(self) -> None:
        self._log.cancel()
        super().cancel()

    def run(self) -> bool:
        seen: set[object] = set()
        for path, folder in self._folders.items():
            algorithm = QgsApplication.processingRegistry().createAlgorithmById("insar:import")
            context = QgsProcessingContext()
            context.setProject(self._project)
            try:
                algorithm.run({"INPUT": path, "OUTPUT": str(folder)}, context, self._log, catchExceptions=False)
            except QgsProcessingException as error:
                self._problems[path] = str(error)
            # Several files of one product each give the whole of it.
            own = {layer: details.name for layer, details in context.layersToLoadOnCompletion().items()}
            keys = {layer: (name, _stored_files(layer)) for layer, name in own.items()}
            self._names.update({layer: own[layer] for layer, key in keys.items() if key not in seen})
            seen.update(keys.values())
            self._done += 1
            if self.isCanceled():
                return False
        return True

    def finished(self, succeeded: bool) -> None:
        if not succeeded or self.isCanceled():
            return
        iface = self._desktop.iface
        if self._names:
            self._load(iface)
        if self._log.warnings:
            show_message(iface, " ".join(dict.fromkeys(self._log.warnings)), Qgis.MessageLevel.Warning)
        if self._problems:
            first, *others = self._problems.values()
            more = tr(" {} more could not be imported either.").format(len(others)) if others else ""
            buttons = (
                {tr("Open as Plain Layer"): self._open_plainly} if all(map(os.path.isfile, self._problems)) else {}
            )
            show_message(iface, first + more, Qgis.MessageLevel.Critical, buttons=buttons, details=others)

    def _load(self, iface: Any) -> None:
        present = {layer.source(): layer for layer in self._project.mapLayers().values()}
        layers = [present.get(path) or QgsRasterLayer(path, name) for path, name in self._names.items()]
        new = [layer for layer in layers if layer.source() not in present]
        for layer in new:
            layer.loadDefaultMetadata()
        self._project.addMapLayers(new, False)
        arrange_folder(layers, self._title, self._project)
        has_series = coherence_series(filter(None, map(known, layers)), self._project)
        text = tr("Added {} layers. Leave the product where it is.")
        where = tr("The layers are small files in {} that point at the product.").format(
            next(iter(self._folders.values())).parent
        )
        show_message(
            iface,
            text.format(len(layers)),
            Qgis.MessageLevel.Success,
            buttons={tr("Explore Series"): self._desktop.show_explorer} if has_series else {},
            details=[*self._log.lines, where],
        )

    def _open_plainly(self) -> None:
        for path in self._problems:
            self._desktop.iface.addRasterLayer(path, Path(path).stem)


def _stored_files(path: str) -> frozenset[str]:
    """The files behind an imported layer, without those that the import wrote."""
    dataset = try_open(path)
    files = {Path(name).resolve() for name in (dataset and dataset.GetFileList()) or ()}
    stored = [str(file) for file in files if file.parent != Path(path).parent.resolve()]
    return frozenset(stored or [path])
