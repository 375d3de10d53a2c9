"""The algorithm insar:coherence."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, raster
from ._estimator_parameters import estimator_parameters, estimator_settings
from ._pair_parameters import pair_options, pair_parameters

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Coherence(Algorithm):
    ID = "coherence"
    TITLE = tr("Estimate coherence")
    GROUP = "coherence"
    KEYWORDS = tr("slc, pair, correlation, interferogram, boxcar, idan, adaptive, multilook, looks")
    NEEDS = ("scipy",)
    HELP = tr(
        "Estimates the coherence of two coregistered SLCs, from 0 (no likeness) to 1. "
        "By default it keeps edges and point targets, removes fringes, and corrects the bias that makes "
        "water look partly coherent.\n\n"
        "The SLCs can be any complex rasters, in radar geometry or geocoded. QGIS draws complex layers as "
        "nothing, which is normal. Open SNAP, ISCE2, GAMMA, OPERA and NISAR files with 'Import SAR product' first."
    )

    def declare(self) -> list[Any]:
        return [
            raster("REFERENCE", tr("Reference SLC"), tr("The first image, complex.")),
            band("REFERENCE", tr("Reference band")),
            raster(
                "SECONDARY",
                tr("Secondary SLC"),
                tr("The second image, complex and coregistered to the first."),
            ),
            band("SECONDARY", tr("Secondary band")),
            *estimator_parameters(),
            *pair_parameters(),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import estimate_coherence

        estimate_coherence(
            values.raster("REFERENCE"),
            values.raster("SECONDARY"),
            values.output("OUTPUT"),
            estimator_settings(values),
            job=job,
            **pair_options(values),
        )
        return {}
