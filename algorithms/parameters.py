"""Short ways to declare parameters, each with its help text."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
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

_HOLDS = "insar_holds"
_MOST_BANDS = 65535


def described(parameter: Any, help_text: str, advanced: bool = False) -> Any:
    parameter.setHelp(help_text)
    if advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def raster(
    name: str, label: str, help_text: str, *, optional: bool = False, advanced: bool = False, holds: str = ""
) -> Any:
    """`holds` is "coherence", "backscatter" or "height", and gives it a choice of units; see `with_overrides`."""
    parameter = QgsProcessingParameterRasterLayer(name, label, optional=optional)
    parameter.setMetadata({_HOLDS: holds})
    return described(parameter, help_text, advanced)


def band(raster_name: str, label: str, default: int | None = 1) -> Any:
    """The parameter <raster_name>_BAND, which `Values.raster` reads."""
    parameter = QgsProcessingParameterBand(f"{raster_name}_BAND", label, default, raster_name, optional=True)
    return described(
        parameter, tr("The band to read, if the layer has several. Not set finds the one that suits."), advanced=True
    )


def rasters(
    name: str, label: str, help_text: str, *, optional: bool = False, advanced: bool = False, holds: str = ""
) -> Any:
    parameter = QgsProcessingParameterMultipleLayers(
        name, label, QgsProcessing.SourceType.TypeRaster, optional=optional
    )
    parameter.setMetadata({_HOLDS: holds})
    return described(parameter, help_text, advanced)


def with_overrides(declared: list[Any]) -> list[Any]:
    """An algorithm's parameters, and after them a band and a choice of units for each raster that lacks them.

    One that combines rasters also gets the switch ALLOW_MISMATCH.
    """
    names = {item.name() for item in declared}
    added = []
    for item in declared:
        if item.type() not in ("raster", "multilayer"):
            continue
        name, label = item.name(), item.description()
        if item.type() == "raster":
            added.append(band(name, tr("{}: band").format(label), None))
        else:
            help_text = tr("The band to read of each layer. Empty finds those that suit.")
            added.append(
                number(
                    f"{name}_BAND",
                    tr("{}: band").format(label),
                    help_text,
                    lowest=1,
                    highest=_MOST_BANDS,
                    whole=True,
                    advanced=True,
                )
            )
        if item.metadata().get(_HOLDS):
            options = {"": tr("Find out"), **_units()[item.metadata()[_HOLDS]]}
            help_text = tr("Overrules what its tags, names and values suggest. The log says what was found.")
            added.append(
                choice(f"{name}_UNITS", tr("{}: units").format(label), help_text, list(options.values()), advanced=True)
            )
            added[-1].setMetadata({"insar_units": list(options)})
    kinds = [item.type() for item in declared]
    if kinds.count("raster") > 1 or "multilayer" in kinds:
        added.append(_allow_mismatch())
    return [*declared, *(item for item in added if item.name() not in names)]


@cache
def _units() -> dict[str, dict[str, str]]:
    return {
        "coherence": {"fraction": tr("0 to 1"), "%": tr("Percent"), "0-255": tr("0 to 255")},
        "backscatter": {"power": tr("Power"), "amplitude": tr("Amplitude"), "dB": tr("dB")},
        "height": {"m": tr("Metres"), "ft": tr("Feet"), "us-ft": tr("US survey feet"), "cm": tr("Centimetres")},
    }


def _allow_mismatch() -> Any:
    """The switch that `Values.rasters` passes on with every raster."""
    help_text = tr(
        "Go on, with a warning, if the layers' polarisations, tracks or GCPs say that they do not belong together."
    )
    return switch("ALLOW_MISMATCH", tr("Allow layers that disagree"), help_text, False, advanced=True)


def extent(help_text: str = "") -> Any:
    """The parameter EXTENT, which `Values.extent` reads."""
    parameter = QgsProcessingParameterExtent("EXTENT", tr("Area of interest"), optional=True)
    return described(
        parameter, help_text or tr("Limits the work to this extent. Empty takes everything."), advanced=True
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
