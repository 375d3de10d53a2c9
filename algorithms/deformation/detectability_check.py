from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..coherence._acquisition_parameters import chosen_sensor, sensor_parameter
from ..parameters import number, report_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class DetectabilityCheck(Algorithm):
    ID = "detectabilitycheck"
    TITLE = tr("Check deformation detectability")
    GROUP = "deformation"
    KEYWORDS = tr("gradient, subsidence, fringes, feasibility, planning, multilook")
    USES_CLUSTER = False
    HELP = tr(
        "Says whether one deformation gradient is detectable at one coherence, with 1, 5 or 20 looks. "
        "The report shows your case on the chart of the three regions.\n\n"
        "The model was fitted on uncorrected ERS and Envisat coherence. For other sensors it is extrapolation."
    )

    def declare(self) -> list[Any]:
        return [
            number(
                "COHERENCE",
                tr("Coherence (0 to 1)"),
                tr("The typical coherence of the area."),
                lowest=0,
                highest=1,
                required=True,
            ),
            number(
                "GRADIENT",
                tr("Gradient (m/m)"),
                tr("Along the line of sight. 0.0001 is 10 cm per km."),
                lowest=-1,
                highest=1,
                decimals=8,
                required=True,
            ),
            sensor_parameter(tr("It sets the wavelength and the pixel size."), tr("Envisat, as in the paper")),
            report_output(tr("The limits, the verdicts and the chart.")),
            QgsProcessingOutputNumber("BEST_LOOKS", tr("Best number of looks (0 if none)")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.deformation import detectability_report
        from ...workflows import check_detectability

        check = check_detectability(
            values.number("COHERENCE"), values.number("GRADIENT"), chosen_sensor(values), job=job
        )
        values.write_report(tr("Deformation detectability"), detectability_report, check)
        return {"BEST_LOOKS": check.best_looks}
