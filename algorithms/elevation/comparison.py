"""The algorithm 'Compare DEMs'."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import polygons, raster, raster_output, report_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class CompareDems(Algorithm):
    ID = "comparedems"
    TITLE = tr("Compare DEMs")
    GROUP = "elevation"
    KEYWORDS = tr("dem, difference, rmse, nmad, bias, validation, height")
    HELP = tr(
        "Subtracts a reference from a DEM, and gives the bias, RMSE, NMAD and largest error. "
        "A reference on another grid is resampled to the DEM's.\n\n"
        "NMAD is a standard deviation that ignores blunders. No offset is removed, so the RMSE includes the bias. "
        "Sea and flattened lakes are left out of the figures."
    )

    def declare(self) -> list[Any]:
        return [
            raster("INPUT", tr("DEM"), tr("The DEM to judge, in metres."), holds="height"),
            raster("REFERENCE", tr("Reference DEM"), tr("Heights in metres, on any grid."), holds="height"),
            polygons(
                "STABLE_AREA",
                tr("Stable area"),
                tr("Ground that has not changed, without glaciers or forest. The figures are of this area only."),
            ),
            raster_output("OUTPUT", tr("Height difference"), tr("DEM less reference, in metres.")),
            report_output(tr("The figures and a histogram.")),
            QgsProcessingOutputNumber("RMSE", tr("RMSE (m)")),
            QgsProcessingOutputNumber("NMAD", tr("NMAD (m)")),
            QgsProcessingOutputNumber("BIAS", tr("Bias (m)")),
            QgsProcessingOutputNumber("MAX_ERROR", tr("Largest error (m)")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.elevation import comparison_report
        from ...workflows import compare_dems

        result = compare_dems(
            values.raster("INPUT"),
            values.raster("REFERENCE"),
            values.output("OUTPUT"),
            job=job,
            stable_area=values.zones("STABLE_AREA"),
        )
        values.write_report(tr("DEM comparison"), comparison_report, result)
        gaps = result.differences
        return {"RMSE": gaps.rms, "NMAD": gaps.nmad, "BIAS": gaps.mean, "MAX_ERROR": gaps.largest}
