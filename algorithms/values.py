"""The values that a user gave, as the plain Python values that workflows take."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QVariant

from ..core.errors import InsarError
from ..rasters.source import ANY_BAND, Source
from ..ui._layer_source import crs_wkt, gdal_name, layer_source

if TYPE_CHECKING:
    from ..inputs.extent import Extent
    from ..inputs.zones import Zone

_TABLE_FORMATS = (".gpkg", ".xlsx", ".xls", ".ods", ".dbf", ".shp", ".sqlite", ".geojson")


class Values:
    """Each getter returns None for a parameter that was left empty and has no default."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.destinations: dict[str, str] = {}
        self.input_paths: list[str] = []
        self.warnings: list[str] = []
        self.style_source: str | None = None  # a raster whose saved style OUTPUT inherits
        self.folder_layers: list[tuple[str, bool]] = []

    def check_required(self) -> None:
        """A model passes on nothing where an earlier step had no such result, and Processing does not check."""
        for definition in self.algorithm.parameterDefinitions():
            is_optional = definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
            if is_optional or definition.isDestination() or not _is_empty(definition.defaultValue()):
                continue
            if not _flattened(self.given(definition.name())):
                raise InsarError(
                    f"'{definition.description()}' ({definition.name()}) is needed, but is empty. In a model, check "
                    "that the step before it gives that result: a product may lack it, or an output may be skipped."
                )

    def target(self, name: str) -> str:
        """An output's destination as it was given; empty if it was left blank."""
        value = self.given(name)
        if hasattr(value, "sink"):
            value = value.sink.value(self.context.expressionContext())[0]
        return "" if _is_empty(value) else str(value)

    def given(self, name: str) -> Any:
        """The value in whatever form Processing has it."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if _is_empty(value) else value

    def _read(self, name: str, getter: Any) -> Any:
        if self.given(name) is not None:
            return getter(self.parameters, name, self.context)
        default = self.algorithm.parameterDefinition(name).defaultValue()
        return None if _is_empty(default) else default

    def number(self, name: str) -> Any:
        whole = self.algorithm.parameterDefinition(name).dataType() == QgsProcessingParameterNumber.Type.Integer
        return self._read(name, self.algorithm.parameterAsInt if whole else self.algorithm.parameterAsDouble)

    def choice(self, name: str, meanings: Any) -> Any:
        """The item of `meanings` at the chosen option's position."""
        index = self._read(name, self.algorithm.parameterAsEnum)
        return None if index is None else meanings[index]

    def switch(self, name: str) -> bool:
        return bool(self._read(name, self.algorithm.parameterAsBoolean))

    def text(self, name: str) -> Any:
        return self._read(name, self.algorithm.parameterAsString)

    def crs(self, name: str) -> str | None:
        crs = self._read(name, self.algorithm.parameterAsCrs)
        if crs is None or not crs.isValid():
            return None
        return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())

    def extent(self, name: str) -> Extent | None:
        from ..inputs.extent import Extent

        box = self._read(name, self.algorithm.parameterAsExtent)
        if box is None:
            return None
        # Without a CRS of its own, Processing would give it the project's.
        given = self.given(name)
        is_bare = isinstance(given, str) and re.fullmatch(r"[-+\d.,eE\s]+(\[\s*\])?\s*", given)
        crs = self.algorithm.parameterAsExtentCrs(self.parameters, name, self.context)
        return Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), "" if is_bare else crs_wkt(crs))

    def raster(self, name: str) -> Any:
        """A `Source`, with what <name>_BAND, <name>_UNITS and the layer's own settings say of it."""
        return next(iter(self.rasters(name)), None)

    def rasters(self, name: str) -> list[Source]:
        """Every entry, in order. QGIS's own getter would silently drop those it cannot read."""
        band, units = (self.algorithm.parameterDefinition(f"{name}_{part}") for part in ("BAND", "UNITS"))
        number = band and self.given(band.name()) and self._read(band.name(), self.algorithm.parameterAsInt)
        meanings = units and units.metadata().get("insar_units")
        chosen: dict[str, Any] = {
            "band": max(number or ANY_BAND, ANY_BAND),
            "units": self.choice(units.name(), meanings) or None if meanings else None,
            "allow_mismatch": bool(self.algorithm.parameterDefinition("ALLOW_MISMATCH"))
            and self.switch("ALLOW_MISMATCH"),
        }
        return [self._source(entry, name)._replace(**chosen) for entry in _flattened(self.given(name))]

    def _source(self, value: Any, name: str) -> Source:
        if hasattr(value, "sink"):  # an earlier step's output definition
            value = value.sink.staticValue()
        if isinstance(value, (str, Path)):
            value = QgsProcessingUtils.mapLayerFromString(str(value), self.context, False) or str(value)
        if isinstance(value, str):
            source = Source(gdal_name(value))
        elif isinstance(value, QgsRasterLayer) and value.providerType() == "gdal":
            source = layer_source(value)
        else:
            label = self.algorithm.parameterDefinition(name).description()
            given = value.name() if hasattr(value, "name") else value
            raise InsarError(f"'{given}', given as '{label}', is not a raster file. Export it as GeoTIFF first.")
        self.input_paths.append(str(source.path))
        return source

    def zones(self, name: str, name_field: str | None = None) -> list[Zone] | None:
        """Polygons, named by `name_field`, else by their first text attribute, else by number."""
        from ..inputs.zones import Zone

        if self.given(name) is None:
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise InsarError(self.algorithm.invalidSourceError(self.parameters, name))
        if name_field and source.fields().lookupField(name_field) < 0:
            raise InsarError(f"The layer '{source.sourceName()}' has no field '{name_field}'. Choose another.")
        crs = crs_wkt(source.sourceCrs())
        zones = []
        # Processing's own check throws through Python, which corrupts it. Zones need not be valid anyway.
        features = source.getFeatures(
            QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        )
        for number, feature in enumerate(features, start=1):
            texts = (value for value in feature.attributes() if isinstance(value, str) and value)
            label = feature[name_field] if name_field else next(texts, None)
            shape = feature.geometry()
            if not shape.isEmpty():
                # QGIS spells further dimensions in a way that OGR does not read.
                wkt = re.sub(r"(?<=[a-z])(ZM|Z|M)\b", r" \1", shape.asWkt())
                zones.append(Zone(str(number if _is_empty(label) else label), wkt, crs))
        if not zones:
            raise InsarError(f"The layer '{source.sourceName()}' has no polygons. Draw some, or leave it out.")
        return zones

    def table(self, name: str) -> Any:
        """A text file's path, so that it is read as it was saved, or else a table layer's cells."""
        from ..inputs.baseline_table import MAX_ROWS, Table

        value = self.given(name)
        if value is None:
            return None
        if (
            isinstance(value, (str, Path))
            and Path(value).is_file()
            and Path(value).suffix.lower() not in _TABLE_FORMATS
        ):
            return str(value)
        layer = self.algorithm.parameterAsVectorLayer(self.parameters, name, self.context)
        if layer is None:
            raise InsarError(f"The table '{value}' cannot be opened. Check the path, or save it as CSV.")
        path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or ""
        if Path(path).suffix.lower() in (".csv", ".txt", ".tsv") and not (layer.isModified() or layer.subsetString()):
            return path
        rows = (
            [_cell_text(cell) for cell in feature.attributes()] for feature in islice(layer.getFeatures(), MAX_ROWS)
        )
        return Table(layer.name(), [layer.fields().names(), *rows])

    def output(self, name: str) -> Any:
        """The path of an output file or folder."""
        return self.destinations.get(name)

    def write_report(self, title: str, draw: Callable[[Any, Any], None], result: Any) -> None:
        """Have `draw(report, result)` fill OUTPUT_REPORT, if it was asked for, below the run's warnings."""
        from ..ui.reports.page import Report

        if self.output("OUTPUT_REPORT"):
            report = Report(title)
            for warning in self.warnings:
                report.warning(warning)
            draw(report, result)
            report.write(self.output("OUTPUT_REPORT"))

    def add_layer(self, path: Any, *, load: bool = True) -> None:
        """Style a raster that was written into an output folder, and load it if asked."""
        self.folder_layers.append((str(path), load))


def _is_empty(value: Any) -> bool:
    if isinstance(value, QVariant):
        return bool(value.isNull())
    return value is None or (isinstance(value, (str, list)) and not value)


def _cell_text(value: Any) -> str:
    if isinstance(value, (QDate, QDateTime)):
        return str(value.toString("yyyy-MM-dd"))
    return "" if _is_empty(value) else f"{value:.10g}" if isinstance(value, float) else str(value)


def _flattened(value: Any) -> list[Any]:
    if isinstance(value, (list, tuple)):
        return [entry for item in value for entry in _flattened(item)]
    return [] if _is_empty(value) else [value]
