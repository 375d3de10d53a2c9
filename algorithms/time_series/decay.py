from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import number, polygons, raster_output, report_output
from ._parameters import series_input, table_output, zone_field

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

_FIGURES = {
    "mean": "mean",
    "std": "stddev",
    "r2": "r_squared",
    "tau_days": "time_constant",
    "initial": "initial",
    "long_term": "long_term",
    "rate": "rate",
    "tau_factor": "uncertainty",
}


class Decay(Algorithm):
    ID = "decay"
    TITLE = tr("Fit coherence decay")
    GROUP = "time"
    KEYWORDS = tr("temporal decorrelation, time constant, exponential, long-term, zones, time series")
    HELP = tr(
        "Fits how coherence falls with the time span: long-term + (initial - long-term) x exp(-days / time constant). "
        "It takes maps from this plugin or any processor, with their two dates in tags or file names, and the global "
        "seasonal Sentinel-1 tiles.\n\n"
        "Each figure is given where the data fix it. Where nothing decays there is no time constant, but a level. "
        "Where the decay is slow there is an initial rate. With polygons, the table and the report give each zone's "
        "figures and curve."
    )

    def declare(self) -> list[Any]:
        return [
            series_input(
                "INPUTS", tr("Coherence maps"), tr("At least four pairs, with at least three different time spans.")
            ),
            polygons(
                "ZONES",
                tr("Zones"),
                tr("Areas such as forest, bare land and water. Without them the whole scene is one zone."),
            ),
            zone_field(tr("Polygons of the same name are one zone.")),
            raster_output("OUTPUT", tr("Time constant"), tr("In days.")),
            raster_output("OUTPUT_INITIAL", tr("Initial coherence"), tr("The fit's value at 0 days.")),
            raster_output("OUTPUT_LONG_TERM", tr("Long-term coherence"), tr("The value that the fit tends to.")),
            raster_output(
                "OUTPUT_R2", tr("R² of the fit"), tr("The share of the variance that the fit explains, from 0 to 1.")
            ),
            table_output(
                "OUTPUT_TABLE",
                tr("Decay per zone"),
                tr("Mean, standard deviation, R² and fitted values of each zone's mean coherence."),
            ),
            report_output(tr("Each zone's coherence against time span.")),
            number(
                "WINDOW",
                tr("Neighbourhood (pixels)"),
                tr("Neighbours within this size that decay alike share in the fit, which keeps edges. 1 uses none."),
                21,
                lowest=1,
                highest=51,
                whole=True,
                advanced=True,
            ),
            raster_output(
                "OUTPUT_RATE",
                tr("Initial decay rate"),
                tr("Coherence lost per day at the start. It is known even where the decay is too slow for the rest."),
                by_default=True,
            ),
            raster_output(
                "OUTPUT_UNCERTAINTY",
                tr("Uncertainty of the time constant"),
                tr("A factor: with 1.5, the 90 % interval runs from the value over 1.5 to the value times 1.5."),
            ),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.time_series import decay_report
        from ...workflows import fit_decay
        from .._tables import write_table

        result = fit_decay(
            values.rasters("INPUTS"),
            values.output("OUTPUT"),
            zones=values.zones("ZONES", values.text("ZONE_FIELD")),
            output_initial=values.output("OUTPUT_INITIAL"),
            output_long_term=values.output("OUTPUT_LONG_TERM"),
            output_r_squared=values.output("OUTPUT_R2"),
            job=job,
            window=values.number("WINDOW"),
            output_rate=values.output("OUTPUT_RATE"),
            output_uncertainty=values.output("OUTPUT_UNCERTAINTY"),
        )
        values.write_report(tr("Coherence decay"), decay_report, result)
        columns = {"zone": str, "pixels": int, **dict.fromkeys(_FIGURES, float)}
        rows = [[zone.name, zone.pixels, *(getattr(zone, name) for name in _FIGURES.values())] for zone in result.zones]
        return write_table(values, "OUTPUT_TABLE", columns, rows)
