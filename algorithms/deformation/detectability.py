from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..coherence._acquisition_parameters import chosen_sensor, sensor_parameter
from ..parameters import band, choice, number, raster, raster_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Detectability(Algorithm):
    ID = "detectability"
    TITLE = tr("Map deformation detectability")
    GROUP = "deformation"
    KEYWORDS = tr("gradient, subsidence, fringes, feasibility, multilook, earthquake")
    HELP = tr(
        "Maps the largest and smallest deformation gradient that fringes can show at each pixel's coherence. "
        "With an expected gradient or a deformation raster, it also says where that is "
        "detectable, and with how many looks.\n\n"
        "The model was fitted on uncorrected ERS and Envisat coherence. For other sensors it is scaled by "
        "wavelength and pixel size, which is extrapolation."
    )

    def declare(self) -> list[Any]:
        units = [
            tr("From the layer's tags, or else metres"),
            tr("Metres"),
            tr("Centimetres"),
            tr("Millimetres"),
            tr("Radians of unwrapped phase"),
        ]
        return [
            raster(
                "COHERENCE", tr("Coherence"), tr("Of the pair in question, or of a similar one."), holds="coherence"
            ),
            band("COHERENCE", tr("Coherence band")),
            number(
                "LOOKS",
                tr("Looks (1, 5 or 20)"),
                tr("The interferogram's multilooking: for Envisat, pixels of 4, 20 or 40 m."),
                5,
                lowest=1,
                highest=20,
                whole=True,
            ),
            sensor_parameter(
                tr("It sets the wavelength and the pixel size."), tr("From the layer's tags, or else Envisat")
            ),
            number(
                "GRADIENT",
                tr("Expected gradient (m/m)"),
                tr("Along the line of sight. 0.0001 is 10 cm per km."),
                lowest=-1,
                highest=1,
                decimals=8,
            ),
            raster(
                "DEFORMATION",
                tr("Deformation"),
                tr("Modelled or measured line-of-sight motion, instead of one gradient."),
                optional=True,
            ),
            band("DEFORMATION", tr("Deformation band")),
            choice("DEFORMATION_UNITS", tr("Deformation units"), tr("The units of the deformation raster."), units),
            raster_output(
                "OUTPUT", tr("Largest detectable gradient"), tr("In m/m; 0 where coherence is too low for any.")
            ),
            raster_output(
                "OUTPUT_MIN",
                tr("Smallest detectable gradient"),
                tr("In m/m; no-data where coherence is too low for any."),
            ),
            raster_output(
                "OUTPUT_CLASS", tr("Verdict"), tr("0 too incoherent, 1 detectable, 2 too steep, 3 too faint.")
            ),
            raster_output(
                "OUTPUT_BEST_LOOKS",
                tr("Best number of looks"),
                tr("The fewest looks that detect the gradient; 0 if none does."),
            ),
            choice(
                "FAINTNESS",
                tr("Judge 'too faint'"),
                tr(
                    "With a deformation raster. The paper's smallest gradient is for bowls 400 m across, and calls "
                    "wide subsidence too faint however deep it is."
                ),
                [tr("Over the feature's own width"), tr("By the gradient alone, as in the paper")],
                advanced=True,
            ),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import map_detectability

        map_detectability(
            values.raster("COHERENCE"),
            values.output("OUTPUT"),
            looks=values.number("LOOKS"),
            sensor=chosen_sensor(values),
            gradient=values.number("GRADIENT"),
            deformation=values.raster("DEFORMATION"),
            deformation_units=values.choice("DEFORMATION_UNITS", (None, "m", "cm", "mm", "rad")),
            output_min=values.output("OUTPUT_MIN"),
            output_class=values.output("OUTPUT_CLASS"),
            output_best_looks=values.output("OUTPUT_BEST_LOOKS"),
            job=job,
            faintness=values.choice("FAINTNESS", ("feature", "paper")),
        )
        return {}
