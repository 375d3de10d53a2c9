from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, choice, mask, number, raster, raster_output, report_output, switch

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

_NO_WATER = {False: 0.0, True: -150.0}  # thresholds that nothing is below: linear, and in dB


class Snow(Algorithm):
    ID = "snow"
    TITLE = tr("Map snow from coherence")
    GROUP = "snow"
    KEYWORDS = tr("snow cover, snow line, water, lake, probability, classification, threshold")
    NEEDS = ("scipy",)
    HELP = tr(
        "Maps snow from the coherence between a snow-free date and a snowy one. "
        "Snowfall destroys coherence; so does water, which is told apart by being dark.\n\n"
        "Forest and glaciers lose coherence without snow, so low coherence is snow only with evidence: a snow-free "
        "pair, a snow line in the DEM, or coherent ground like it in the scene. Without any, the map says "
        "'cannot tell'. Give both a snow-free pair and a DEM if you can.\n\n"
        "Typing both thresholds applies the plain rule of Li et al. (2002) instead."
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
                tr("Below it is snow or water, whatever the evidence. Empty weighs the evidence."),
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
                tr("Of a pair without snow, with a similar time span. Each pixel is compared with it."),
                optional=True,
                holds="coherence",
            ),
            mask(),
            raster(
                "DEM",
                tr("DEM"),
                tr("For the snow line, flat water, layover and shadow."),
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
                tr("Of the coherence, for its noise floor. Empty takes them from its tags, or measures them."),
                lowest=1.1,
                highest=1e6,
                decimals=1,
                advanced=True,
            ),
            switch(
                "INFER_FROM_HEIGHT",
                tr("Infer from height"),
                tr("Fills 'cannot tell', the mask included, from the snow line. It needs the DEM."),
                False,
            ),
            number(
                "INCIDENCE",
                tr("Incidence angle (degrees)"),
                tr("With a DEM, for layover and shadow. Empty takes it from the coherence's tags."),
                lowest=2,
                highest=89,
                decimals=2,
                advanced=True,
            ),
            number(
                "HEADING",
                tr("Heading (degrees)"),
                tr("Clockwise from north: about 348 ascending, 192 descending. Empty takes the tags'."),
                lowest=-360,
                highest=360,
                decimals=2,
                advanced=True,
            ),
            choice(
                "LOOK_SIDE",
                tr("Look side"),
                tr("The side that the radar looks to. Empty takes the tags', or else right."),
                [tr("Right"), tr("Left")],
                None,
                advanced=True,
            ),
            raster_output("OUTPUT", tr("Snow cover"), tr("0 no snow, 1 snow, 2 water, 3 cannot tell.")),
            report_output(tr("What the map rests on, area per class, snow by elevation, and the thresholds.")),
            raster_output(
                "OUTPUT_PROBABILITY", tr("Probability of snow"), tr("From 0 to 1; no-data where nothing tells.")
            ),
            QgsProcessingOutputNumber("COHERENCE_THRESHOLD", tr("Coherence threshold used")),
            QgsProcessingOutputNumber("WATER_THRESHOLD", tr("Water threshold used")),
            QgsProcessingOutputNumber("SNOW_SHARE", tr("Snow share of the classified pixels (0 to 1)")),
            QgsProcessingOutputNumber("SNOW_AREA", tr("Snow area (km²)")),
            QgsProcessingOutputNumber("WATER_AREA", tr("Water area (km²)")),
            QgsProcessingOutputNumber("SNOW_LINE", tr("Snow line (m)")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...core.snow.snow_cover import SNOW, WATER
        from ...ui.reports.snow import snow_report
        from ...workflows import map_snow

        result = map_snow(
            values.raster("COHERENCE"),
            values.raster("INTENSITY"),
            values.output("OUTPUT"),
            **{
                name.lower(): values.number(name)
                for name in ("COHERENCE_THRESHOLD", "WATER_THRESHOLD", "LOOKS", "MIN_PATCH", "INCIDENCE", "HEADING")
            },
            **{name.lower(): values.raster(name) for name in ("REFERENCE_COHERENCE", "MASK", "DEM")},
            look_side=values.choice("LOOK_SIDE", ("right", "left")),
            infer_from_height=values.switch("INFER_FROM_HEIGHT"),
            output_probability=values.output("OUTPUT_PROBABILITY"),
            job=job,
        )
        values.write_report(tr("Snow cover"), snow_report, result)
        water = result.thresholds.water
        return {
            "COHERENCE_THRESHOLD": float(result.thresholds.coherence),
            "WATER_THRESHOLD": _NO_WATER[result.in_decibels] if water is None else float(water),
            "SNOW_SHARE": result.snow_share,
            "SNOW_AREA": None if result.areas is None else float(result.areas[SNOW]),
            "WATER_AREA": None if result.areas is None else float(result.areas[WATER]),
            "SNOW_LINE": result.elevations.snow_line if result.elevations else None,
        }
