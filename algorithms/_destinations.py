"""Where a run's outputs go, settled and checked before any work."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProviderRegistry

from ..core.errors import InsarError
from ..rasters.destinations import check_destinations
from ..ui.text import tr
from ._tables import table_files
from .values import Values

_PAGES = (".html", ".htm")


def settle_destinations(values: Values) -> None:
    """Fix each output's path once, since a temporary one is new at every request, and check them all."""
    algorithm = values.algorithm
    values.check_required()
    _collect_inputs(values)
    files = []
    for definition in algorithm.destinationParameterDefinitions():
        name, kind = definition.name(), definition.type()
        # Batch mode sends a blank output as a definition with no path, which Processing would try to load.
        if not values.target(name):
            continue
        if kind == "sink":  # opened only once there are results
            files += table_files(values, name)
            continue
        getter = algorithm.parameterAsOutputLayer if kind == "rasterDestination" else algorithm.parameterAsFileOutput
        path = values.destinations[name] = getter(values.parameters, name, values.context)
        files += [path] * (kind != "folderDestination")
        if name == "OUTPUT_REPORT" and Path(path).suffix.lower() not in _PAGES and Path(path).is_file():
            raise InsarError(
                tr("The report would replace '{}', which is no web page. End its name in .html.").format(path)
            )
    if algorithm.parameterDefinition("OUTPUT") and not values.destinations.get("OUTPUT"):
        raise InsarError(tr("No output was given. Set OUTPUT to a path or to TEMPORARY_OUTPUT."))
    check_destinations(files, values.input_paths)


def _collect_inputs(values: Values) -> None:
    for definition in values.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() in ("raster", "multilayer"):
            values.rasters(name)
        elif definition.type() in ("source", "vector", "file") and values.given(name) is not None:
            values.input_paths += _names_of(values.given(name), values.context)


def _names_of(value: Any, context: Any) -> list[str]:
    if hasattr(value, "selectedFeaturesOnly"):
        value = value.source.staticValue()
    elif hasattr(value, "sink"):
        value = value.sink.staticValue()
    if isinstance(value, (str, Path)):
        value = QgsProcessingUtils.mapLayerFromString(str(value), context, False) or str(value)
    if not hasattr(value, "providerType"):
        return [str(value)]
    path = QgsProviderRegistry.instance().decodeUri(value.providerType(), value.source()).get("path")
    return [value.source(), *[path] * bool(path)]
