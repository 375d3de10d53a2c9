"""Where a run's outputs go, settled and checked before any work."""

from __future__ import annotations

from pathlib import Path

from ..core.errors import InsarError
from ..rasters.destinations import check_destinations
from ..ui.text import tr
from .values import Values


def settle_destinations(values: Values) -> None:
    """Fix each output's path once, since a temporary one is new at every request, and check them all."""
    files = []
    for definition in values.algorithm.destinationParameterDefinitions():
        name, kind = definition.name(), definition.type()
        given = values.parameters.get(name)
        if not given:
            continue
        if kind == "sink":  # opened only once there are results, but checked now if it is a file
            target = str(given.sink.staticValue() if hasattr(given, "sink") else given)
            files += [target] * Path(target).is_absolute()
            continue
        getter = (
            values.algorithm.parameterAsOutputLayer
            if kind == "rasterDestination"
            else values.algorithm.parameterAsFileOutput
        )
        values.destinations[name] = getter(values.parameters, name, values.context)
        if kind != "folderDestination":
            files.append(values.destinations[name])
    if values.algorithm.parameterDefinition("OUTPUT") and not values.destinations.get("OUTPUT"):
        raise InsarError(tr("No output was given. Set OUTPUT to a path or to TEMPORARY_OUTPUT."))
    for definition in values.algorithm.parameterDefinitions():
        if definition.type() in ("raster", "multilayer"):
            values.rasters(definition.name())
        elif definition.type() in ("source", "vector", "file") and isinstance(
            values.parameters.get(definition.name()), str
        ):
            values.input_paths.append(values.parameters[definition.name()])
    check_destinations(files, values.input_paths)
