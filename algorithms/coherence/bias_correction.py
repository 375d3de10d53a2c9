"""The algorithm insar:biascorrection."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...core.estimator_limits import MAX_WINDOW
from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, choice, number, polygons, raster, raster_output
from ._acquisition_parameters import raw_sample_parameter

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class BiasCorrection(Algorithm):
    ID = "biascorrection"
    TITLE = tr("Correct coherence bias")
    GROUP = "coherence"
    KEYWORDS = tr("unbiased, noise floor, looks, water, standard deviation, licsar, hyp3, gamma")
    NEEDS = ("scipy",)
    HELP = tr(
        "Removes the upward bias of a raw coherence map from any processor. "
        "Raw coherence never reaches 0: with 25 looks, open water reads 0.18.\n\n"
        "The correction needs the number of independent looks, which is well below the window's pixel count. "
        "It is taken from the product's header, or else measured on the map itself; the log says which. "
        "Polygons over open water give the surest measurement. "
        "A map that is already corrected, or that comes from filtered phase, is refused."
    )

    def declare(self) -> list[Any]:
        return [
            raster("INPUT", tr("Raw coherence"), tr("Values from 0 to 1, or bytes from 0 to 255."), holds="coherence"),
            band("INPUT", tr("Band")),
            number(
                "LOOKS",
                tr("Independent looks"),
                tr(
                    "For Sentinel-1, about a third of the pixels averaged. Empty takes "
                    "them from the inputs below or the tags, or else measures them on the map."
                ),
                lowest=1,
                highest=1e6,
                decimals=1,
            ),
            raster(
                "LOOKS_RASTER",
                tr("Looks raster"),
                tr("Independent looks per pixel."),
                optional=True,
                advanced=True,
            ),
            polygons(
                "NOISE_AREA",
                tr("Open water polygons"),
                tr("Fully decorrelated areas, over which the looks are measured."),
            ),
            number(
                "WINDOW",
                tr("Averaging window (pixels)"),
                tr(
                    "The correction inverts the mean of similar pixels within this size, which keeps edges. "
                    "1 works pixel by pixel and leaves half the noise floor. Empty suits the map's own window."
                ),
                lowest=1,
                highest=MAX_WINDOW,
                whole=True,
                advanced=True,
            ),
            choice(
                "METHOD",
                tr("Method"),
                tr("The exact inverse of the mean sample coherence, or the paper's polynomial, for 8 to 170 looks."),
                [tr("Exact"), tr("Polynomial (Tian and Liao 2016)")],
                advanced=True,
            ),
            raw_sample_parameter(),
            raster_output("OUTPUT", tr("Corrected coherence"), tr("From 0 to 1.")),
            raster_output(
                "OUTPUT_STDDEV",
                tr("Standard deviation"),
                tr("The scatter of one sample coherence with these looks, at the corrected level."),
            ),
            QgsProcessingOutputNumber("LOOKS_USED", tr("Independent looks used")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import correct_bias

        looks = correct_bias(
            values.raster("INPUT"),
            values.output("OUTPUT"),
            looks=values.number("LOOKS"),
            looks_raster=values.raster("LOOKS_RASTER"),
            noise_area=values.zones("NOISE_AREA"),
            window=values.number("WINDOW"),
            method=values.choice("METHOD", ("exact", "polynomial")),
            output_stddev=values.output("OUTPUT_STDDEV"),
            job=job,
            raw_sample=values.switch("RAW_SAMPLE"),
        )
        return {"LOOKS_USED": looks}
