from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterField,
)

from ...running.job import Job
from ...ui.text import tr
from .._tables import write_table
from ..base import Algorithm
from ..parameters import described, polygons, raster_output, rasters, report_output
from ..values import Values

_FIGURES = {
    "mean": "mean",
    "std": "stddev",
    "r2": "r_squared",
    "tau_days": "time_constant",
    "initial": "initial",
    "long_term": "long_term",
}


class Decay(Algorithm):
    ID = "decay"
    TITLE = tr("Fit coherence decay")
    GROUP = "time"
    KEYWORDS = tr("temporal decorrelation, time constant, exponential, long-term, zones, time series")
    HELP = tr(
        "Fits how coherence falls with the time span: long-term + (initial - long-term) x exp(-days / time constant). "
        "It takes maps from this plugin or any processor, with their two dates in tags or file names.\n\n"
        "Where the data cannot fix the time constant, as over water or where nothing decays, the result is no-data. "
        "With polygons, the table and the report give each zone's figures and curve."
    )

    def declare(self) -> list[Any]:
        field = QgsProcessingParameterField("ZONE_FIELD", tr("Zone name field"), None, "ZONES", optional=True)
        table = QgsProcessingParameterFeatureSink(
            "OUTPUT_TABLE", tr("Decay per zone"), QgsProcessing.SourceType.TypeVector, None, True, True
        )
        return [
            rasters(
                "INPUTS",
                tr("Coherence maps"),
                tr("At least four pairs, with at least three different time spans."),
                holds="coherence",
            ),
            polygons(
                "ZONES",
                tr("Zones"),
                tr("Areas such as forest, bare land and water. Without them the whole scene is one zone."),
            ),
            described(
                field, tr("Polygons of the same name are one zone. Empty takes the first text field."), advanced=True
            ),
            raster_output("OUTPUT", tr("Time constant"), tr("In days.")),
            raster_output("OUTPUT_INITIAL", tr("Initial coherence"), tr("The fit's value at 0 days.")),
            raster_output("OUTPUT_LONG_TERM", tr("Long-term coherence"), tr("The value that the fit tends to.")),
            raster_output(
                "OUTPUT_R2", tr("R² of the fit"), tr("The share of the variance that the fit explains, from 0 to 1.")
            ),
            described(table, tr("Mean, standard deviation, R² and fitted values of each zone's mean coherence.")),
            report_output(tr("Each zone's coherence against time span.")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.time_series import decay_report
        from ...workflows import fit_decay

        result = fit_decay(
            values.rasters("INPUTS"),
            values.output("OUTPUT"),
            zones=values.zones("ZONES", values.text("ZONE_FIELD")),
            output_initial=values.output("OUTPUT_INITIAL"),
            output_long_term=values.output("OUTPUT_LONG_TERM"),
            output_r_squared=values.output("OUTPUT_R2"),
            job=job,
        )
        values.write_report(tr("Coherence decay"), decay_report, result)
        columns = {"zone": str, "pixels": int, **dict.fromkeys(_FIGURES, float)}
        rows = [[zone.name, zone.pixels, *(getattr(zone, name) for name in _FIGURES.values())] for zone in result.zones]
        return write_table(values, "OUTPUT_TABLE", columns, rows)
