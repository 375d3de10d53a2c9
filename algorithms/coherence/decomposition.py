"""The algorithm insar:decompose."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, number, raster, raster_output
from ._acquisition_parameters import acquisition, acquisition_parameters, raw_sample_parameter

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Decompose(Algorithm):
    ID = "decompose"
    TITLE = tr("Extract temporal coherence")
    GROUP = "coherence"
    KEYWORDS = tr("decompose, decomposition, decorrelation, geometric, doppler, thermal, baseline, slope")
    HELP = tr(
        "Divides coherence by its geometric, Doppler and thermal parts, which leaves what changed on the ground. "
        "Pairs with different baselines can then be compared.\n\n"
        "Each radar parameter is the typed one, else the one in the layer's tags, else the sensor's; the log says "
        "which. After 'Import SAR product' there is usually nothing to type. Layover, shadow and pixels where the "
        "divisor is too small become no-data. The divisor is averaged as the coherence was."
    )

    def declare(self) -> list[Any]:
        return [
            raster("INPUT", tr("Coherence"), tr("The bias-corrected coherence of one pair."), holds="coherence"),
            band("INPUT", tr("Band")),
            number(
                "BASELINE",
                tr("Perpendicular baseline (m)"),
                tr("Its sign does not matter. Empty takes it from the layer's tags; it is never guessed."),
                decimals=2,
            ),
            number(
                "DOPPLER_DIFFERENCE",
                tr("Doppler centroid difference (Hz)"),
                tr("Between the two images. Empty takes it from the layer's tags; if unknown, it is left out."),
                decimals=1,
                advanced=True,
            ),
            *acquisition_parameters(),
            raw_sample_parameter(),
            raster_output("OUTPUT", tr("Temporal coherence"), tr("From 0 to 1.")),
            raster_output(
                "OUTPUT_GEOMETRIC",
                tr("Geometric part"),
                tr("What the baseline and the slopes leave, from 0 to 1."),
            ),
            raster_output(
                "OUTPUT_DOPPLER", tr("Doppler part"), tr("What the centroid difference leaves, from 0 to 1.")
            ),
            raster_output("OUTPUT_THERMAL", tr("Thermal part"), tr("What receiver noise leaves, from 0 to 1.")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import decompose

        decompose(
            values.raster("INPUT"),
            values.output("OUTPUT"),
            acquisition(values, baseline=values.number("BASELINE"), doppler=values.number("DOPPLER_DIFFERENCE")),
            min_divisor=values.number("MIN_DIVISOR"),
            output_geometric=values.output("OUTPUT_GEOMETRIC"),
            output_doppler=values.output("OUTPUT_DOPPLER"),
            output_thermal=values.output("OUTPUT_THERMAL"),
            job=job,
            raw_sample=values.switch("RAW_SAMPLE"),
        )
        return {}
