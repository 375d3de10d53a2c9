"""The menu entry that makes the sample data, runs the main tools on it, and opens the results as a project."""

from __future__ import annotations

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
    QgsReferencedRectangle,
    QgsTask,
)

from ..core.errors import InsarError
from ._sample_folder import SampleFolder
from .loading import apply_style
from .text import tr

_TITLE = "InSAR Toolbox"

# (algorithm, its files in the sample folder)
_STEPS: list[tuple[str, dict[str, str]]] = [
    ("sampledata", {"OUTPUT": "."}),
    (
        "coherence",
        {
            "REFERENCE": "reference.tif",
            "SECONDARY": "secondary.tif",
            "OUTPUT": "coherence.tif",
            "OUTPUT_PHASE": "phase.tif",
            "OUTPUT_INTENSITY": "intensity.tif",
        },
    ),
    ("decompose", {"INPUT": "coherence.tif", "DEM": "dem.tif", "OUTPUT": "temporal_coherence.tif"}),
    (
        "coherence",
        {"REFERENCE": "snow/slc_before.tif", "SECONDARY": "snow/slc_snowy.tif", "OUTPUT": "snow/coherence.tif"},
    ),
    (
        "snow",
        {
            "COHERENCE": "snow/coherence.tif",
            "INTENSITY": "intensity.tif",
            "REFERENCE_COHERENCE": "coherence.tif",
            "OUTPUT": "snow/snow_cover.tif",
        },
    ),
    (
        "composite",
        {
            "REFERENCE_COHERENCE": "coherence.tif",
            "COHERENCE": "snow/coherence.tif",
            "INTENSITY": "intensity.tif",
            "OUTPUT": "snow/composite.tif",
        },
    ),
]


def _groups() -> dict[str, list[str]]:
    """File patterns by group, from the top of the layer list."""
    return {
        tr("Coherence"): ["temporal_coherence.tif", "coherence.tif", "phase.tif", "intensity.tif"],
        tr("Snow"): ["snow/snow_cover.tif", "snow/composite.tif", "snow/coherence.tif", "snow/backscatter_*.tif"],
        tr("Terrain and deformation"): ["dem.tif", "dems/*.tif", "deformation.tif"],
        tr("SLCs (complex, so not drawn)"): ["stack/slc_*.tif", "snow/slc_snowy.tif"],
        tr("Truth"): ["truth/*.tif"],
    }


class SampleProjectTask(QgsTask):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Making the InSAR sample project"), QgsTask.Flag.CanCancel)
        self._iface = iface
        self._home = SampleFolder(Path(QgsApplication.qgisSettingsDirPath()))
        self._folder = self._home.path
        self._feedback = QgsProcessingFeedback()
        self._problem = ""

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        if self._home.is_complete():
            return True
        try:
            self._home.begin()
        except InsarError as error:
            self._problem = str(error)
            return False
        for done, (name, files) in enumerate(_STEPS):
            self.setProgress(100 * done / len(_STEPS))
            algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"insar:{name}")
            parameters = {key: str(self._folder / file) for key, file in files.items()}
            try:
                algorithm.run(parameters, QgsProcessingContext(), self._feedback, catchExceptions=False)
            except QgsProcessingException as error:
                self._problem = str(error)
                return False
        self._home.complete()
        return True

    def finished(self, succeeded: bool) -> None:
        if not succeeded:
            if not self.isCanceled():
                self._iface.messageBar().pushMessage(_TITLE, self._problem, Qgis.MessageLevel.Critical)
        elif self._iface.newProject(True):  # it offers to save the open project first
            self._fill(QgsProject.instance())
            message = tr("The simulated sample data are in {}. The tools are in the Processing Toolbox.").format(
                self._folder
            )
            self._iface.messageBar().pushMessage(_TITLE, message, Qgis.MessageLevel.Success)

    def _fill(self, project: Any) -> None:
        from ..rasters.raster import open_raster
        from .styles import layer_name

        layers: list[Any] = []
        for title, patterns in _groups().items():
            group = project.layerTreeRoot().addGroup(title)
            group.setExpanded(not layers)
            for path in (path for pattern in patterns for path in sorted(self._folder.glob(pattern))):
                layers.append(QgsRasterLayer(str(path), layer_name(open_raster(path, "sample").tags)))
                apply_style(layers[-1])
                node = group.addLayer(project.addMapLayer(layers[-1], False))
                node.setItemVisibilityChecked(len(layers) == 1)
                node.setExpanded(len(layers) == 1)
        project.setCrs(layers[0].crs())
        self._iface.mapCanvas().setReferencedExtent(QgsReferencedRectangle(layers[0].extent(), layers[0].crs()))
        self._iface.mapCanvas().refresh()
        self._home.write_project(project)
