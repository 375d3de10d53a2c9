"""The menu entry that makes the sample data, runs the main tools on it, and opens the results as a project."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsFillSymbol,
    QgsLayerTreeGroup,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsTask,
    QgsVectorLayer,
)

from ..core.errors import InsarError
from ._messages import show_message
from ._sample_folder import SampleFolder
from ._series_groups import series_group
from .text import tr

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
        {
            "REFERENCE": "snow/slc_before.tif",
            "SECONDARY": "snow/slc_snowy.tif",
            "OUTPUT": "snow/coherence.tif",
            "OUTPUT_INTENSITY": "snow/intensity.tif",
        },
    ),
    (
        "snow",
        {
            "COHERENCE": "snow/coherence.tif",
            "INTENSITY": "snow/intensity.tif",
            "REFERENCE_COHERENCE": "coherence.tif",
            "DEM": "dem.tif",
            "OUTPUT": "snow/snow_cover.tif",
        },
    ),
    (
        "composite",
        {
            "REFERENCE_COHERENCE": "coherence.tif",
            "COHERENCE": "snow/coherence.tif",
            "INTENSITY": "snow/intensity.tif",
            "OUTPUT": "snow/composite.tif",
        },
    ),
]
_SIZE = 512  # pixels; only the first step takes it
_SERIES = "event/coherence_*.tif"


def _groups() -> dict[str, list[str]]:
    """File patterns by group, from the top of the layer list."""
    return {
        tr("Coherence"): ["temporal_coherence.tif", "coherence.tif", "phase.tif", "intensity.tif"],
        tr("Series up to and across a storm"): [_SERIES],
        tr("Snow"): [
            f"snow/{name}.tif"
            for name in ("snow_cover", "composite", "coherence", "intensity", "backscatter_*", "slc_snowy")
        ],
        tr("DEMs with errors"): ["dems/*.tif"],
        tr("Terrain and deformation"): ["dem.tif", "deformation.tif"],
        tr("SLCs (complex, so not drawn)"): ["stack/slc_*.tif"],
        tr("As a processor leaves them"): ["multilooked/*.tif", "radar/*.tif"],
        tr("Truth"): ["truth/*.tif"],
    }


class SampleProjectTask(QgsTask):
    """Makes what is missing in the background, and then opens the project.

    Parameters
    ----------
    iface : QgisInterface
        The desktop.
    explore : callable, optional
        Opens the series explorer, for a button in the closing message.
    """

    def __init__(self, iface: Any, explore: Callable[[], None] | None = None) -> None:
        super().__init__(tr("Making the InSAR sample project"), QgsTask.Flag.CanCancel)
        self._iface, self._explore = iface, explore
        self._folder = SampleFolder(Path(QgsApplication.qgisSettingsDirPath()))
        self._feedback = QgsProcessingFeedback()
        self._problem = ""

    def cancel(self) -> None:
        """Stop the running step."""
        self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        """Make the data and the results, on a worker thread.

        Returns
        -------
        bool
            Whether they are all there.
        """
        if self._folder.is_complete():
            return True
        try:
            self._folder.begin()
            for done, (name, files) in enumerate(_STEPS):
                self.setProgress(100 * done / len(_STEPS))
                algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"insar:{name}")
                parameters = {"SIZE": _SIZE, **{key: str(self._folder.path / file) for key, file in files.items()}}
                algorithm.run(parameters, QgsProcessingContext(), self._feedback, catchExceptions=False)
            self._folder.complete()
        except (InsarError, QgsProcessingException) as error:
            self._problem = str(error)
        return not self._problem

    def finished(self, succeeded: bool) -> None:
        """Open the project, on the main thread.

        Parameters
        ----------
        succeeded : bool
            What `run` returned.
        """
        from ._arrangement import bring_into_view

        if self.isCanceled():
            return
        if not succeeded:
            show_message(self._iface, self._problem, Qgis.MessageLevel.Critical)
        elif self._iface.newProject(True):  # it offers to save the open project first
            project = QgsProject.instance()
            bring_into_view(_fill(project, self._folder.path), project, always=True)
            self._folder.write_project(project)
            show_message(
                self._iface,
                tr("These data are simulated. Each tool in the Processing Toolbox opens on layers that suit it."),
                Qgis.MessageLevel.Success,
                buttons={tr("Explore Series"): self._explore} if self._explore else {},
                details=[tr("The files are in {}.").format(self._folder.path)],
            )


def _fill(project: Any, folder: Path) -> Any:
    """Returns the layer that is shown."""
    from ..rasters.raster import open_raster
    from .styles import layer_name

    root = project.layerTreeRoot()
    for name, title in (("zones", tr("Zones")), ("buildings", tr("Buildings"))):
        polygons = QgsVectorLayer(str(folder / f"{name}.geojson"), title)
        polygons.renderer().setSymbol(QgsFillSymbol.createSimple({"style": "no", "outline_color": "#d55e00"}))
        root.addLayer(project.addMapLayer(polygons, False)).setItemVisibilityChecked(False)
    for title, patterns in _groups().items():
        paths = [path for pattern in patterns for path in sorted(folder.glob(pattern))]
        tags = [open_raster(path, "sample").tags for path in paths]
        layers = [QgsRasterLayer(str(path), layer_name(own)) for path, own in zip(paths, tags)]
        project.addMapLayers(layers, False)
        if patterns == [_SERIES]:
            group = series_group(title, layers, [own.dates for own in tags])
        else:
            group = QgsLayerTreeGroup(title)
            for layer in layers:
                node = group.addLayer(layer)
                node.setItemVisibilityChecked(layer is layers[0])
                node.setExpanded(layer is layers[0])
        for layer in layers:
            layer.loadDefaultMetadata()
        is_first = not root.findGroups()
        group.setItemVisibilityChecked(is_first)
        group.setExpanded(is_first)
        root.addChildNode(group)
    shown = root.findGroups()[0].findLayers()[0].layer()
    project.setCrs(shown.crs())
    return shown
