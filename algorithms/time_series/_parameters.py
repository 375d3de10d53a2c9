"""Parameters that the tools for series share."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterField,
)

from ...ui.text import tr
from ..parameters import described, rasters


def series_input(name: str, label: str, help_text: str) -> QgsProcessingParameterDefinition:
    more = tr("A multi-band raster will do, and in scripts and models a folder.")
    return rasters(name, label, f"{help_text} {more}", holds="coherence")


def zone_field(help_text: str) -> QgsProcessingParameterDefinition:
    field = QgsProcessingParameterField("ZONE_FIELD", tr("Zone name field"), None, "ZONES", optional=True)
    return described(field, f"{help_text} {tr('Empty takes the first text field.')}", advanced=True)


def table_output(
    name: str, label: str, help_text: str, *, has_polygons: bool = False, by_default: bool = True
) -> QgsProcessingParameterDefinition:
    kind = QgsProcessing.SourceType.TypeVectorPolygon if has_polygons else QgsProcessing.SourceType.TypeVector
    return described(QgsProcessingParameterFeatureSink(name, label, kind, None, True, by_default), help_text)
