from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterCrs

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, choice, described, number, raster, raster_output, switch

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Geocode(Algorithm):
    ID = "geocode"
    TITLE = tr("Geocode")
    GROUP = "data"
    KEYWORDS = tr("radar geometry, map, warp, georeference, latitude, longitude, gcp, terrain correction")
    USES_CLUSTER = False
    HELP = tr(
        "Puts a raster in radar geometry on the map, keeping its tags and style. "
        "It uses latitude and longitude rasters, which results made from an imported "
        "product already know, or else GCPs.\n\n"
        "The map is as exact as those positions: tie points and GCPs ignore relief, so mountains are displaced."
    )

    def declare(self) -> list[Any]:
        position = tr("In degrees, on the radar grid before or after any step. Empty takes it from the layer's tags.")
        crs = QgsProcessingParameterCrs("TARGET_CRS", tr("Target CRS"), optional=True)
        kinds = [tr("From the layer's tags"), tr("Continuous"), tr("Classes"), tr("Wrapped phase (radians)")]
        return [
            raster(
                "INPUT", tr("Raster in radar geometry"), tr("Any real-valued result, such as coherence or a snow map.")
            ),
            band("INPUT", tr("Band")),
            raster("LATITUDE", tr("Latitude raster"), position, optional=True),
            raster("LONGITUDE", tr("Longitude raster"), position, optional=True),
            described(crs, tr("Empty chooses the scene's UTM zone.")),
            number(
                "RESOLUTION",
                tr("Pixel size (target CRS units)"),
                tr("Empty keeps the area of the input's pixels."),
                lowest=0,
                decimals=6,
            ),
            choice(
                "VALUES",
                tr("Kind of values"),
                tr("Classes are not interpolated, and phase is interpolated around the circle."),
                kinds,
                advanced=True,
            ),
            switch(
                "KEEP_MAPPED",
                tr("Copy a layer that is already on a map"),
                tr("For models that take products of either kind. Otherwise such a layer is refused."),
                False,
                advanced=True,
            ),
            raster_output("OUTPUT", tr("Geocoded"), tr("The input on a north-up map grid.")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows import geocode

        source = values.raster("INPUT")
        geocode(
            source,
            values.output("OUTPUT"),
            latitude=values.raster("LATITUDE"),
            longitude=values.raster("LONGITUDE"),
            crs=values.crs("TARGET_CRS"),
            resolution=values.number("RESOLUTION") or None,
            values=values.choice("VALUES", (None, "continuous", "classes", "phase")),
            keep_mapped=values.switch("KEEP_MAPPED"),
            job=job,
        )
        values.style_source = str(source.path)
        return {}
