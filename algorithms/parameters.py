"""Short ways to declare parameters, each with its help text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..ui.text import tr


def described(parameter: Any, help_text: str, advanced: bool = False) -> Any:
    parameter.setHelp(help_text)
    if advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def raster(name: str, label: str, help_text: str, *, optional: bool = False, advanced: bool = False) -> Any:
    return described(QgsProcessingParameterRasterLayer(name, label, optional=optional), help_text, advanced)


def band(raster_name: str, label: str) -> Any:
    """The parameter <raster_name>_BAND, which `Values.raster` reads."""
    parameter = QgsProcessingParameterBand(f"{raster_name}_BAND", label, 1, raster_name, optional=True)
    return described(parameter, tr("The band to read, if the layer has several."), advanced=True)


def rasters(name: str, label: str, help_text: str, *, optional: bool = False, advanced: bool = False) -> Any:
    layer_type = QgsProcessing.SourceType.TypeRaster
    return described(
        QgsProcessingParameterMultipleLayers(name, label, layer_type, optional=optional), help_text, advanced
    )


def polygons(name: str, label: str, help_text: str, *, advanced: bool = False) -> Any:
    types = [QgsProcessing.SourceType.TypeVectorPolygon]
    return described(QgsProcessingParameterFeatureSource(name, label, types, optional=True), help_text, advanced)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    *,
    lowest: float = -1e12,
    highest: float = 1e12,
    whole: bool = False,
    decimals: int = 3,
    required: bool = False,
    advanced: bool = False,
) -> Any:
    """A number. Without a default it may be left empty, unless it is `required`."""
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    optional = default is None and not required
    parameter = QgsProcessingParameterNumber(name, label, kind, default, optional, lowest, highest)
    if not whole:
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return described(parameter, help_text, advanced)


def choice(
    name: str,
    label: str,
    help_text: str,
    options: Sequence[str],
    default: int | None = 0,
    *,
    advanced: bool = False,
) -> Any:
    """One of `options`. With the default None it may be left empty."""
    parameter = QgsProcessingParameterEnum(name, label, list(options), False, default, default is None)
    return described(parameter, help_text, advanced)


def switch(name: str, label: str, help_text: str, default: bool, *, advanced: bool = False) -> Any:
    return described(QgsProcessingParameterBoolean(name, label, default), help_text, advanced)


def text(name: str, label: str, help_text: str, default: str | None = None, *, advanced: bool = False) -> Any:
    return described(QgsProcessingParameterString(name, label, default, optional=True), help_text, advanced)


def mask() -> Any:
    help_text = tr("Pixels where it is not 0, such as forest, layover or towns, become 'cannot tell'.")
    return raster("MASK", tr("Mask"), help_text, optional=True, advanced=True)


def raster_output(name: str, label: str, help_text: str, *, by_default: bool = False) -> Any:
    """Only OUTPUT must be given. Dialogs make the others unasked if they are `by_default`."""
    main = name == "OUTPUT"
    return described(
        QgsProcessingParameterRasterDestination(name, label, None, not main, main or by_default), help_text
    )


def report_output(help_text: str) -> Any:
    html = tr("HTML files (*.html)")
    return described(
        QgsProcessingParameterFileDestination("OUTPUT_REPORT", tr("Report"), html, None, True, True),
        help_text,
    )


def folder_output(label: str, help_text: str) -> Any:
    return described(QgsProcessingParameterFolderDestination("OUTPUT", label), help_text)
