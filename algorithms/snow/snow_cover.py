from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...running.job import Job
from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, mask, number, raster, raster_output, report_output
from ..values import Values

_NO_WATER = {False: 0.0, True: -150.0}  # thresholds that nothing is below: linear, and in dB


class Snow(Algorithm):
    ID = "snow"
    TITLE = tr("Map snow from coherence")
    GROUP = "snow"
    KEYWORDS = tr("snow cover, snow line, water, lake, classification, threshold")
    NEEDS = ("scipy",)
    HELP = tr(
        "Maps snow from the coherence between a snow-free date and a snowy one. "
        "Snowfall destroys coherence; so does water, which is told apart by being dark.\n\n"
        "Thresholds left empty are found from the data. Forest and glaciers lose coherence without snow: "
        "give the coherence of a snow-free pair, or a mask, and they become 'cannot tell'."
    )

    def declare(self) -> list[Any]:
        return [
            raster("COHERENCE", tr("Coherence"), tr("Between a snow-free and a snowy date."), holds="coherence"),
            band("COHERENCE", tr("Coherence band")),
            raster(
                "INTENSITY",
                tr("Intensity"),
                tr("Backscatter of the pair: power, amplitude, dB or raw numbers."),
                holds="backscatter",
            ),
            band("INTENSITY", tr("Intensity band")),
            number(
                "COHERENCE_THRESHOLD",
                tr("Coherence threshold (0 to 1)"),
                tr("Below it is snow or water. Empty finds it from the data."),
                lowest=0,
                highest=1,
                advanced=True,
            ),
            number(
                "WATER_THRESHOLD",
                tr("Water threshold (the intensity's units)"),
                tr("Below it is water. Empty finds it from the data."),
                decimals=6,
                advanced=True,
            ),
            raster(
                "REFERENCE_COHERENCE",
                tr("Snow-free coherence"),
                tr("Of a similar pair without snow. Where it is low too, the map cannot tell."),
                optional=True,
                holds="coherence",
            ),
            mask(),
            raster(
                "DEM",
                tr("DEM"),
                tr("Heights in metres, for the snow line and the snow share by elevation."),
                optional=True,
                holds="height",
            ),
            number(
                "MIN_PATCH",
                tr("Smallest patch (pixels)"),
                tr("Smaller patches take their surroundings' class. 0 keeps all."),
                0,
                lowest=0,
                highest=10000,
                whole=True,
                advanced=True,
            ),
            number(
                "LOOKS",
                tr("Independent looks"),
                tr("Of the coherence, for its noise floor. Empty takes them from its tags, or else 16."),
                lowest=1.1,
                highest=1e6,
                decimals=1,
                advanced=True,
            ),
            raster_output("OUTPUT", tr("Snow cover"), tr("0 no snow, 1 snow, 2 water, 3 cannot tell.")),
            report_output(tr("Histograms with the thresholds, area per class, and snow by elevation.")),
            QgsProcessingOutputNumber("COHERENCE_THRESHOLD", tr("Coherence threshold used")),
            QgsProcessingOutputNumber("WATER_THRESHOLD", tr("Water threshold used")),
            QgsProcessingOutputNumber("SNOW_SHARE", tr("Snow share of the classified pixels (0 to 1)")),
            QgsProcessingOutputNumber("SNOW_AREA", tr("Snow area (km²)")),
            QgsProcessingOutputNumber("WATER_AREA", tr("Water area (km²)")),
            QgsProcessingOutputNumber("SNOW_LINE", tr("Snow line (m)")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...core.snow.snow_cover import CANNOT_TELL, SNOW, WATER
        from ...ui.reports.snow import snow_report
        from ...workflows import map_snow

        result = map_snow(
            values.raster("COHERENCE"),
            values.raster("INTENSITY"),
            values.output("OUTPUT"),
            **{
                name.lower(): values.number(name)
                for name in ("COHERENCE_THRESHOLD", "WATER_THRESHOLD", "LOOKS", "MIN_PATCH")
            },
            **{name.lower(): values.raster(name) for name in ("REFERENCE_COHERENCE", "MASK", "DEM")},
            job=job,
        )
        values.write_report(tr("Snow cover"), snow_report, result)
        water = result.thresholds.water
        return {
            "COHERENCE_THRESHOLD": float(result.thresholds.coherence),
            "WATER_THRESHOLD": _NO_WATER[result.in_decibels] if water is None else float(water),
            "SNOW_SHARE": float(result.pixels[SNOW] / max(result.pixels[:CANNOT_TELL].sum(), 1)),
            "SNOW_AREA": None if result.areas is None else float(result.areas[SNOW]),
            "WATER_AREA": None if result.areas is None else float(result.areas[WATER]),
            "SNOW_LINE": result.elevations.snow_line if result.elevations else None,
        }
