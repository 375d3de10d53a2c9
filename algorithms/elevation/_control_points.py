"""A point layer as control points."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...core.errors import InsarError
from ...ui.text import tr
from ..parameters import described

if TYPE_CHECKING:
    from ...running.job import Job
    from ...workflows.elevation.control_points import ControlPoints, Feature
    from ..values import Values


def control_parameters() -> list[Any]:
    """CONTROL_POINTS and CONTROL_FIELD."""
    points = QgsProcessingParameterFeatureSource(
        "CONTROL_POINTS", tr("Control points"), [QgsProcessing.SourceType.TypeVectorPoint], optional=True
    )
    field = QgsProcessingParameterField(
        "CONTROL_FIELD", tr("Their height field"), None, "CONTROL_POINTS", optional=True
    )
    return [
        described(
            points,
            tr(
                "Known heights, as from GNSS or ICESat-2, in any CRS. They set the datum, the tilt and whose long "
                "waves to believe, and the report gives the error at points held out."
            ),
        ),
        described(field, tr("Heights in metres. Empty takes the points' Z.")),
    ]


def control_points(values: Values, job: Job) -> ControlPoints | None:
    """The points that were given, if any."""
    from ...ui._layer_source import crs_wkt
    from ...workflows.elevation.control_points import checked_points, find_field, not_points

    if values.given("CONTROL_POINTS") is None:
        return None
    source = values.algorithm.parameterAsSource(values.parameters, "CONTROL_POINTS", values.context)
    if source is None:
        raise InsarError(values.algorithm.invalidSourceError(values.parameters, "CONTROL_POINTS"))
    name, field = source.sourceName(), values.text("CONTROL_FIELD")
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        raise not_points(name)
    column = find_field(field, source.fields().names(), name) if field else None
    return checked_points(_features(source, column, job), name, field or None, crs_wkt(source.sourceCrs()), job)


def _features(source: Any, column: int | None, job: Job) -> Iterator[Feature]:
    from ...workflows.elevation.control_points import Feature, not_points

    features = source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    for row, feature in enumerate(features, start=1):
        job.check_cancelled()
        shape = feature.geometry()
        if shape.isEmpty():
            yield Feature(row, float("nan"), float("nan"), None)
            continue
        if shape.constGet().dimension():
            raise not_points(source.sourceName())
        for point in shape.vertices():
            height = (point.z() if point.is3D() else None) if column is None else feature.attribute(column)
            yield Feature(row, point.x(), point.y(), None if isinstance(height, QVariant) else height)
