from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import raster, raster_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Composite(Algorithm):
    ID = "composite"
    TITLE = tr("Make coherence composite")
    GROUP = "snow"
    KEYWORDS = tr("rgb, colour, color, false colour, visualise, land cover, snow")
    HELP = tr(
        "Shows two coherences and the intensity as one colour image, for seeing land cover and snow at a glance.\n\n"
        "A snow-free pair is red, the pair with snow is green and intensity is blue. So new snow is red to magenta, "
        "steady ground is yellow to white, forest is blue and water is black."
    )

    def declare(self) -> list[Any]:
        return [
            raster(
                "REFERENCE_COHERENCE", tr("Snow-free coherence (red)"), tr("Of a pair without snow."), holds="coherence"
            ),
            raster(
                "COHERENCE",
                tr("Coherence with snow (green)"),
                tr("Between a snow-free and a snowy date."),
                holds="coherence",
            ),
            raster(
                "INTENSITY",
                tr("Intensity (blue)"),
                tr("Power, amplitude, dB or raw numbers; it is stretched to suit."),
                holds="backscatter",
            ),
            raster_output("OUTPUT", tr("Coherence composite"), tr("Three bands from 0 to 1.")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import make_composite

        red, green, blue = (values.raster(name) for name in ("REFERENCE_COHERENCE", "COHERENCE", "INTENSITY"))
        make_composite(red, green, blue, values.output("OUTPUT"), job=job)
        return {}
