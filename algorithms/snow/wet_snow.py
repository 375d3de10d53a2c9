from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, mask, number, raster, raster_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class WetSnow(Algorithm):
    ID = "wetsnow"
    TITLE = tr("Map wet snow from backscatter")
    GROUP = "snow"
    KEYWORDS = tr("melt, ratio, change detection, vv, vh, polarisation, sentinel-1, grd")
    HELP = tr(
        "Maps melting snow from the drop in backscatter against a dry or snow-free reference. "
        "Both images must come from the same orbit track, as power or in dB.\n\n"
        "With two polarisations the ratios are blended by local incidence angle, as in the Copernicus snow service. "
        "Dry snow cannot be seen this way, nor can snow under dense forest."
    )

    def declare(self) -> list[Any]:
        return [
            raster(
                "INPUT",
                tr("Melt-season image"),
                tr("Co-polarised (VV or HH) backscatter, as power or in dB."),
                holds="backscatter",
            ),
            band("INPUT", tr("Melt-season band")),
            raster(
                "REFERENCE",
                tr("Reference image"),
                tr("The same polarisation with dry snow or none."),
                holds="backscatter",
            ),
            band("REFERENCE", tr("Reference band")),
            raster(
                "INPUT_CROSS",
                tr("Melt-season image, cross-polarised"),
                tr("VH or HV of the melt-season date."),
                optional=True,
                holds="backscatter",
            ),
            band("INPUT_CROSS", tr("Cross-polarised melt-season band")),
            raster(
                "REFERENCE_CROSS",
                tr("Reference image, cross-polarised"),
                tr("VH or HV of the reference date."),
                optional=True,
                holds="backscatter",
            ),
            band("REFERENCE_CROSS", tr("Cross-polarised reference band")),
            raster(
                "INCIDENCE_RASTER",
                tr("Local incidence raster"),
                tr("In degrees or radians. Without it both polarisations weigh the same."),
                optional=True,
                advanced=True,
            ),
            band("INCIDENCE_RASTER", tr("Incidence band")),
            number(
                "THRESHOLD",
                tr("Threshold (dB)"),
                tr("A ratio below this is wet snow."),
                -2.5,
                lowest=-30,
                highest=0,
                decimals=1,
            ),
            number(
                "WINDOW",
                tr("Speckle window (pixels)"),
                tr("Power is averaged over this size first. 1 is none."),
                5,
                lowest=1,
                highest=51,
                whole=True,
                advanced=True,
            ),
            mask(),
            raster_output("OUTPUT", tr("Wet snow"), tr("0 dry snow or no snow, 1 wet snow, 3 cannot tell.")),
            raster_output("OUTPUT_RATIO", tr("Backscatter ratio"), tr("Melt season over reference, in dB.")),
            QgsProcessingOutputNumber("WET_SHARE", tr("Wet share of the classified pixels (0 to 1)")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import map_wet_snow

        share = map_wet_snow(
            values.raster("INPUT"),
            values.raster("REFERENCE"),
            values.output("OUTPUT"),
            image_cross=values.raster("INPUT_CROSS"),
            reference_cross=values.raster("REFERENCE_CROSS"),
            incidence=values.raster("INCIDENCE_RASTER"),
            threshold=values.number("THRESHOLD"),
            window=values.number("WINDOW"),
            mask=values.raster("MASK"),
            output_ratio=values.output("OUTPUT_RATIO"),
            job=job,
        )
        return {"WET_SHARE": share}
