from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import number, polygons, raster, raster_output, report_output, text
from ._parameters import series_input, table_output, zone_field

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

# In the order of `ZoneChange`, and short enough for a shapefile.
_COLUMNS = {
    "zone": str,
    "pixels": int,
    **dict.fromkeys(("unknown", "loss_share", "gain_share", "score", "drop"), float),
}


class Change(Algorithm):
    ID = "change"
    TITLE = tr("Map change across an event")
    GROUP = "time"
    KEYWORDS = tr(
        "damage, damage proxy, flood, landslide, earthquake, buildings, coherent change detection, ccd, loss, disaster"
    )
    NEEDS = ("scipy",)
    HELP = tr(
        "Maps damage, floods and slides, where coherence fell in the pair that spans an event. Each pixel is judged "
        "against its own history, allowing for time spans, for ground that often changes, and for weather.\n\n"
        "Give the earlier maps and the one across the event, or a whole series and the event's date. Four or more "
        "earlier maps work much better than one. Forest and water have no coherence to lose, and are 'cannot tell'. "
        "A loss says that the ground changed, not why: harvests and building work cause it too."
    )

    def declare(self) -> list[Any]:
        return [
            series_input(
                "BEFORE",
                tr("Coherence maps before the event"),
                tr("Or the whole series: the map across the event, and others that span it, are left out."),
            ),
            raster(
                "ACROSS",
                tr("Coherence map across the event"),
                tr("Empty takes the shortest pair that spans the event date or, without a date, the latest pair."),
                optional=True,
                holds="coherence",
            ),
            text(
                "EVENT_DATE",
                tr("Event date (year-month-day)"),
                tr("Such as 2023-02-06. Only maps that end before it are used as history."),
            ),
            number(
                "FALSE_ALARM",
                tr("False alarm rate"),
                tr("The share of untouched ground that is classed as loss: 0.01 is 1 %. Higher finds more."),
                0.01,
                lowest=1e-5,
                highest=0.25,
                decimals=5,
            ),
            number(
                "LOOKS",
                tr("Independent looks"),
                tr("They set the noise floor. Empty takes them from the tags, or measures them on the maps."),
                lowest=1,
                highest=1e6,
                decimals=1,
                advanced=True,
            ),
            polygons("ZONES", tr("Buildings or other polygons"), tr("Each gets its share of loss and its score.")),
            zone_field(tr("The name or key that each polygon keeps.")),
            raster_output("OUTPUT", tr("Change"), tr("0 no change, 1 loss, 2 gain, 3 cannot tell.")),
            raster_output(
                "OUTPUT_SCORE",
                tr("Change score"),
                tr("Higher is surer loss: 1 % of untouched ground passes 2.33, and 0.1 % passes 3.09."),
                by_default=True,
            ),
            raster_output("OUTPUT_DROP", tr("Drop in coherence"), tr("The expected coherence less that found.")),
            table_output(
                "OUTPUT_ZONES",
                tr("Change per polygon"),
                tr("The polygons, with their share of loss and mean score. Without polygons it is not made."),
                has_polygons=True,
            ),
            report_output(tr("The classes' shares, the history and the polygons with most loss.")),
            QgsProcessingOutputNumber("LOSS_SHARE", tr("Share of the judged pixels that is loss")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.change import change_report
        from ...workflows.time_series.change import map_change
        from .._tables import write_table

        zones = values.zones("ZONES", values.text("ZONE_FIELD"))
        result = map_change(
            values.rasters("BEFORE"),
            values.raster("ACROSS"),
            values.output("OUTPUT"),
            false_alarm=values.number("FALSE_ALARM"),
            looks=values.number("LOOKS"),
            event_date=values.text("EVENT_DATE"),
            zones=zones,
            output_score=values.output("OUTPUT_SCORE"),
            output_drop=values.output("OUTPUT_DROP"),
            job=job,
        )
        values.write_report(tr("Change across an event"), change_report, result)
        table = {}
        if zones:
            shapes = [zone.wkt for zone in zones]
            table = write_table(values, "OUTPUT_ZONES", _COLUMNS, result.zones, shapes, zones[0].crs)
        return {"LOSS_SHARE": result.loss_share, **table}
