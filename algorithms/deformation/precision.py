from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..coherence._acquisition_parameters import chosen_sensor, sensor_parameter
from ..parameters import number, raster, raster_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Precision(Algorithm):
    ID = "precision"
    TITLE = tr("Map precision and mask by coherence")
    GROUP = "deformation"
    KEYWORDS = tr("mask, threshold, displacement, standard deviation, error, uncertainty, phase noise, millimetres")
    NEEDS = ("scipy",)
    HELP = tr(
        "Turns coherence and looks into the standard deviation of line-of-sight displacement, in millimetres. It can "
        "also mask any raster, such as unwrapped phase or displacement, by that or by coherence.\n\n"
        "This is the noise of one pair from decorrelation alone. The atmosphere and unwrapping errors add to it, and "
        "are often larger. Pure noise reads a seventh of the wavelength, 8 mm for Sentinel-1, and says nothing."
    )

    def declare(self) -> list[Any]:
        return [
            raster("COHERENCE", tr("Coherence"), tr("Of the pair, best bias-corrected."), holds="coherence"),
            number(
                "LOOKS",
                tr("Independent looks of the interferogram"),
                tr("For Sentinel-1, about half the pixels averaged. Empty takes the coherence map's."),
                lowest=1,
                highest=1e6,
                decimals=1,
            ),
            sensor_parameter(tr("It gives the wavelength, if the tags do not."), tr("From the layer's tags")),
            number(
                "WAVELENGTH",
                tr("Wavelength (m)"),
                tr("Empty takes it from the layer's tags, or else from the sensor."),
                decimals=6,
                advanced=True,
            ),
            raster(
                "INPUT",
                tr("Raster to mask"),
                tr("It keeps its own grid, and all its bands unless one is chosen. Empty masks the coherence."),
                optional=True,
            ),
            number(
                "LIMIT",
                tr("Largest standard deviation (mm)"),
                tr("Less precise pixels are masked."),
                lowest=0.001,
                highest=1000,
            ),
            number(
                "MIN_COHERENCE", tr("Lowest coherence"), tr("Less coherent pixels are masked."), lowest=0, highest=1
            ),
            raster_output("OUTPUT", tr("Standard deviation of displacement"), tr("In mm, along the line of sight.")),
            raster_output(
                "OUTPUT_MASKED", tr("Masked raster"), tr("No-data where a threshold fails or coherence is missing.")
            ),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows.deformation.precision import map_precision

        map_precision(
            values.raster("COHERENCE"),
            values.output("OUTPUT"),
            sensor=chosen_sensor(values),
            to_mask=values.raster("INPUT"),
            **{name.lower(): values.number(name) for name in ("LOOKS", "WAVELENGTH", "LIMIT", "MIN_COHERENCE")},
            output_masked=values.output("OUTPUT_MASKED"),
            job=job,
        )
        return {}
