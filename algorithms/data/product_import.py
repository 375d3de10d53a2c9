"""The algorithm insar:import."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputMultipleLayers, QgsProcessingOutputRasterLayer, QgsProcessingParameterFile

from ...core.errors import InsarError
from ...ui.text import tr
from ..base import Algorithm
from ..parameters import choice, described, folder_output, switch, text

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

# Each is named like the kind that it holds.
_SINGLE = {
    "COHERENCE": tr("Coherence"),
    "INTENSITY": tr("Intensity"),
    "AMPLITUDE": tr("Amplitude"),
    "HEIGHT": tr("Height"),
    "LATITUDE": tr("Latitude"),
    "LONGITUDE": tr("Longitude"),
    "INCIDENCE": tr("Incidence angle"),
    "LOCAL_INCIDENCE": tr("Local incidence angle"),
    "LAYOVER_SHADOW": tr("Layover and shadow"),
    "INTERFEROGRAM": tr("Interferogram"),
}
_NOT_LOADED = ("latitude", "longitude", "incidence", "local_incidence", "interferogram")
# For each parameter, its options and the tags that they set.
_CHOICES = {
    "FILTERED": {
        tr("No: a sample coherence"): "estimator=",
        tr("Yes"): "estimator=phase_filtered",
    },
    "COMMON_BAND": {
        tr("Not filtered"): "common_band=no; common_band_azimuth=no",
        tr("In range"): "common_band=yes; common_band_azimuth=no",
        tr("In range and azimuth"): "common_band=yes; common_band_azimuth=yes",
    },
    "BIAS_CORRECTED": {
        tr("No"): "bias_correction=",
        tr("Yes, by SNAP"): "bias_correction=snap",
    },
}


class ImportProduct(Algorithm):
    """Opens a SAR product as tagged layers."""

    ID = "import"
    TITLE = tr("Import SAR product")
    GROUP = "data"
    KEYWORDS = tr(
        "open, snap, dim, znap, isce, gamma, gmtsar, roi_pac, hyp3, licsar, mintpy, aria, gunw, opera, nisar, uavsar, "
        "slc, zip, mosaic, burst"
    )
    USES_CLUSTER = False
    HELP = tr(
        "Opens a product from SNAP, ISCE2, ROI_PAC, GAMMA, GMTSAR, HyP3, LiCSAR, MintPy, ARIA, OPERA, NISAR or UAVSAR, "
        "or seasonal Sentinel-1 coherence tiles, as layers. "
        "They are tagged with dates, sensor, geometry and baseline, so later steps need nothing typed. "
        "ZIPs are unpacked, and geocoded bursts or frames of one date become one mosaic.\n\n"
        "The layers are small VRT files that point at the product, so leave it where it is. QGIS cannot draw "
        "complex SLCs; each gets an amplitude layer to look at. The log says what was found, what was assumed and "
        "what is missing. No file is ever replaced."
    )

    def declare(self) -> list[Any]:
        # A dialog's field takes either files or folders. Scripts may give a folder as INPUT too.
        file = QgsProcessingParameterFile("INPUT", tr("Product file"), optional=True)
        folder = QgsProcessingParameterFile(
            "FOLDER", tr("Or product folder"), QgsProcessingParameterFile.Behavior.Folder, optional=True
        )
        return [
            described(
                file,
                tr("A header, raster or ZIP, such as .dim, .slc, .par, .h5 or .tif. Scripts may give a folder here."),
            ),
            described(folder, tr("Instead of a file: a .znap, or a folder with a whole stack, zipped or not.")),
            text(
                "POLARISATION",
                tr("Polarisation"),
                tr("VV, VH, HH or HV; several, like VV+VH; or all. Empty takes VV, or else HH."),
            ),
            folder_output(
                tr("Folder for the layers"),
                tr("Later steps read geometry from it, and ZIPs are unpacked into it, so keep it with their results."),
            ),
            *_advanced_parameters(),
            QgsProcessingOutputMultipleLayers("LAYERS", tr("Every date's SLC, or else every coherence map")),
            QgsProcessingOutputRasterLayer("REFERENCE", tr("Reference SLC")),
            QgsProcessingOutputRasterLayer("SECONDARY", tr("Secondary SLC")),
            *(QgsProcessingOutputRasterLayer(name, label) for name, label in _SINGLE.items()),
            QgsProcessingOutputRasterLayer("REFERENCE_INTENSITY", tr("Intensity of the interferogram's reference")),
            QgsProcessingOutputRasterLayer("SECONDARY_INTENSITY", tr("Intensity of the interferogram's secondary")),
            QgsProcessingOutputMultipleLayers("ALL_LAYERS", tr("Every layer, of any kind, polarisation or burst")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...rasters.tags import Kind
        from ...workflows import import_product

        given = [path for path in (values.text("INPUT"), values.text("FOLDER")) if path]
        if len(given) != 1:
            raise InsarError(tr("Give the product's file or its folder: one of the two."))
        chosen = [values.choice(name, list(options.values())) for name, options in _CHOICES.items()]
        imported = import_product(
            given[0],
            values.output("OUTPUT"),
            values.text("POLARISATION"),
            job=job,
            names=values.text("NAMES"),
            mosaic=values.switch("MOSAIC"),
            tags=";".join(filter(None, [*chosen, values.text("TAGS")])),
        )
        for layer in imported.layers:
            values.add_layer(layer.path, load=layer.tags.kind not in _NOT_LOADED)
        found = {name: imported.main(Kind[name])[:1] for name in _SINGLE}
        slcs = imported.main(Kind.SLC)
        intensities = imported.intensities_of(found["INTERFEROGRAM"][0]) if found["INTERFEROGRAM"] else []
        found.update(REFERENCE=slcs[:1], SECONDARY=slcs[1:2])
        found.update(REFERENCE_INTENSITY=intensities[:1], SECONDARY_INTENSITY=intensities[1:])
        return {
            **{name: str(layers[0].path) for name, layers in found.items() if layers},
            "LAYERS": [str(layer.path) for layer in imported.series],
            "ALL_LAYERS": [str(layer.path) for layer in imported.layers],
        }


def _advanced_parameters() -> list[Any]:
    labels = {
        "FILTERED": tr("Coherence is of filtered phase"),
        "COMMON_BAND": tr("Pairs were filtered to their common band"),
        "BIAS_CORRECTED": tr("Coherence is corrected for bias"),
    }
    overrules = tr("Overrules what the product says, or what is assumed. Leave it empty to keep that.")
    return [
        text(
            "NAMES",
            tr("Only files whose name contains"),
            tr("Chooses among a folder's bursts, seasons or versions: IW2, summer or filt. It may have * and ?."),
            advanced=True,
        ),
        switch(
            "MOSAIC",
            tr("Join bursts and frames"),
            tr("Makes one layer of each date's geocoded bursts, frames or tiles. This reads their pixels once."),
            True,
            advanced=True,
        ),
        *(
            choice(name, labels[name], overrules, list(options), None, advanced=True)
            for name, options in _CHOICES.items()
        ),
        text(
            "TAGS",
            tr("Tags"),
            tr(
                "Overrules any tag, like: sensor=Sentinel-1 IW1; kind=amplitude. An empty value removes the tag. "
                "The log lists those that were assumed."
            ),
            advanced=True,
        ),
    ]
