"""The algorithm insar:interferogramcoherence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import number, raster
from ._estimator_parameters import estimator_parameters, estimator_settings
from ._pair_parameters import pair_options, pair_parameters

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class InterferogramCoherence(Algorithm):
    ID = "interferogramcoherence"
    TITLE = tr("Estimate coherence from an interferogram")
    GROUP = "coherence"
    KEYWORDS = tr("interferogram, intensity, amplitude, multilooked, mli, int, diff, isce, gamma, correlation")
    NEEDS = ("scipy",)
    HELP = tr(
        "Estimates coherence from an unfiltered complex interferogram and the intensities of its two dates, "
        "single-look or multilooked, as ISCE2 and GAMMA leave them. The methods are those of 'Estimate coherence'.\n\n"
        "It finds out whether the images are intensities or amplitudes, how the interferogram is scaled, and how "
        "many looks a pixel has; the log says what it found. Windows are in the interferogram's pixels, and an "
        "empty one shrinks with their looks. Open the files with 'Import SAR product' first."
    )

    def declare(self) -> list[Any]:
        return [
            raster("INTERFEROGRAM", tr("Interferogram"), tr("Complex and unfiltered. It need not be flattened.")),
            raster(
                "REFERENCE",
                tr("Reference intensity or amplitude"),
                tr("Of the first date, with the same looks as the interferogram."),
                holds="backscatter",
            ),
            raster(
                "SECONDARY",
                tr("Secondary intensity or amplitude"),
                tr("Of the second date. A file with a band for each date, such as ISCE2's .amp, can be given twice."),
                holds="backscatter",
            ),
            number(
                "LOOKS",
                tr("Independent looks in one pixel"),
                tr("For Sentinel-1, under half the pixels averaged. Empty takes them from the tags, or measures them."),
                lowest=1,
                highest=10_000,
                decimals=1,
            ),
            *estimator_parameters(),
            *pair_parameters(),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows.coherence.interferogram import interferogram_coherence

        interferogram_coherence(
            values.raster("INTERFEROGRAM"),
            values.raster("REFERENCE"),
            values.raster("SECONDARY"),
            values.output("OUTPUT"),
            estimator_settings(values),
            looks=values.number("LOOKS"),
            job=job,
            **pair_options(values),
        )
        return {}
