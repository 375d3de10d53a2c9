from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputMultipleLayers, QgsProcessingOutputRasterLayer, QgsProcessingParameterFile

from ...core.errors import InsarError
from ...rasters.tags import Kind
from ...running.job import Job
from ...ui.text import tr
from ..base import Algorithm
from ..parameters import described, folder_output, text
from ..values import Values

_SINGLE = {
    "COHERENCE": (Kind.COHERENCE, tr("Coherence")),
    "INTENSITY": (Kind.INTENSITY, tr("Intensity")),
    "AMPLITUDE": (Kind.AMPLITUDE, tr("Amplitude")),
    "HEIGHT": (Kind.HEIGHT, tr("Height")),
    "LATITUDE": (Kind.LATITUDE, tr("Latitude")),
    "LONGITUDE": (Kind.LONGITUDE, tr("Longitude")),
    "INCIDENCE": (Kind.INCIDENCE, tr("Incidence angle")),
}


class ImportProduct(Algorithm):
    ID = "import"
    TITLE = tr("Import SAR product")
    GROUP = "data"
    KEYWORDS = tr("open, snap, dim, znap, isce, gamma, roi_pac, hyp3, licsar, mintpy, opera, nisar, slc")
    USES_CLUSTER = False
    HELP = tr(
        "Opens a product from SNAP, ISCE2, ROI_PAC, GAMMA, HyP3, LiCSAR, MintPy, OPERA or NISAR as layers. "
        "They are tagged with dates, sensor, geometry and baseline, so later steps need nothing typed.\n\n"
        "The layers are small VRT files that point at the product, so leave it where it is. QGIS cannot draw "
        "complex SLCs; each gets an amplitude layer to look at. The log says what was found and what is missing."
    )

    def declare(self) -> list[Any]:
        # A dialog's field takes either files or folders. Scripts may give a folder as INPUT too.
        file = QgsProcessingParameterFile("INPUT", tr("Product file"), optional=True)
        folder = QgsProcessingParameterFile(
            "FOLDER", tr("Or product folder"), QgsProcessingParameterFile.Behavior.Folder, optional=True
        )
        return [
            described(
                file, tr("A header or raster, such as .dim, .slc, .par, .h5 or .tif. Scripts may give a folder here.")
            ),
            described(folder, tr("Instead of a file: a .znap, or a folder with a whole stack.")),
            text("POLARISATION", tr("Polarisation"), tr("VV, VH, HH or HV. Empty takes VV, or else HH.")),
            folder_output(
                tr("Folder for the layers"),
                tr("Later steps read geometry from it, so keep it if you keep their results."),
            ),
            QgsProcessingOutputMultipleLayers("LAYERS", tr("Every date's SLC, or else every coherence map")),
            QgsProcessingOutputRasterLayer("REFERENCE", tr("Reference SLC")),
            QgsProcessingOutputRasterLayer("SECONDARY", tr("Secondary SLC")),
            *(QgsProcessingOutputRasterLayer(name, label) for name, (_, label) in _SINGLE.items()),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import import_product

        given = [path for path in (values.text("INPUT"), values.text("FOLDER")) if path]
        if len(given) != 1:
            raise InsarError(tr("Give the product's file or its folder: one of the two."))
        imported = import_product(given[0], values.output("OUTPUT"), values.text("POLARISATION"), job=job)
        for layer in imported.layers:
            values.add_layer(layer.path, load=layer.tags.kind not in (Kind.LATITUDE, Kind.LONGITUDE, Kind.INCIDENCE))
        found = {name: imported.of(kind)[:1] for name, (kind, _) in _SINGLE.items()}
        found.update(REFERENCE=imported.of(Kind.SLC)[:1], SECONDARY=imported.of(Kind.SLC)[1:2])
        results: dict[str, Any] = {name: str(layers[0].path) for name, layers in found.items() if layers}
        return {**results, "LAYERS": [str(layer.path) for layer in imported.series]}
