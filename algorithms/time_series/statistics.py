from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import number, polygons, raster_output, report_output
from ._parameters import series_input, table_output, zone_field

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

_PAIR_COLUMNS = {
    **dict.fromkeys(("zone", "map", "first", "second"), str),
    **dict.fromkeys(("days", "mean", "coverage", "expected", "departure"), float),
    "rank": int,
    "flag": str,
}
_DATE_COLUMNS = {"zone": str, "date": str, "pairs": int, "departure": float, "rank": int, "flag": str}


class SeriesStatistics(Algorithm):
    ID = "seriesstatistics"
    TITLE = tr("Summarise a coherence series")
    GROUP = "time"
    KEYWORDS = tr("mean, average, standard deviation, count, statistics, quality, bad pairs, bad dates, rank, network")
    HELP = tr(
        "Gives the mean, spread and count of many coherence maps, and finds the bad pairs and dates among them. "
        "A gap in one map leaves no gap in the mean.\n\n"
        "Pairs are ranked against what is usual for their time span, so a long pair is not bad for being long. "
        "A date is bad if most of its pairs are low, as after rain or snow."
    )

    def declare(self) -> list[Any]:
        return [
            series_input("INPUTS", tr("Coherence maps"), tr("Pairs of one track, from any processor.")),
            number(
                "MAX_DAYS",
                tr("Longest time span (days)"),
                tr("Longer pairs are left out. Empty takes all."),
                lowest=1,
                highest=100_000,
                decimals=0,
            ),
            polygons("ZONES", tr("Zones"), tr("Areas to rank the pairs and dates in, besides the whole scene.")),
            zone_field(tr("Polygons of the same name are one zone.")),
            raster_output("OUTPUT", tr("Mean coherence"), tr("Of the maps that have data at each pixel.")),
            raster_output("OUTPUT_STDDEV", tr("Standard deviation"), tr("Between those maps.")),
            raster_output("OUTPUT_COUNT", tr("Number of maps"), tr("That have data at each pixel.")),
            table_output("OUTPUT_TABLE", tr("Pairs"), tr("Each pair's mean, rank and flag, in each zone.")),
            table_output("OUTPUT_DATES", tr("Dates"), tr("Each date's rank and flag, in each zone."), by_default=False),
            report_output(tr("Coherence against time span and date, with the pairs and dates ranked.")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.series_statistics import statistics_report
        from ...workflows.time_series.statistics import summarise_series
        from .._tables import write_table

        zones = summarise_series(
            values.rasters("INPUTS"),
            values.output("OUTPUT"),
            max_days=values.number("MAX_DAYS"),
            zones=values.zones("ZONES", values.text("ZONE_FIELD")),
            output_stddev=values.output("OUTPUT_STDDEV"),
            output_count=values.output("OUTPUT_COUNT"),
            job=job,
        )
        values.write_report(tr("Coherence series"), statistics_report, zones)
        pairs = [
            [zone.name, pair.name, *map(str, pair.dates or ("", "")), *pair[2:]]
            for zone in zones
            for pair in zone.pairs
        ]
        dates = [[zone.name, str(date.date), *date[1:]] for zone in zones for date in zone.dates]
        return {
            **write_table(values, "OUTPUT_TABLE", _PAIR_COLUMNS, pairs),
            **write_table(values, "OUTPUT_DATES", _DATE_COLUMNS, dates),
        }
