"""The values that a user gave, as the plain Python values that workflows take."""

from __future__ import annotations

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QVariant

from ..core.errors import InsarError
from ..rasters.source import Source

if TYPE_CHECKING:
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

    def _given(self, name: str) -> Any:
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if _is_empty(value) else value

    def _read(self, name: str, getter: Any) -> Any:
        if self._given(name) is not None:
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

    def raster(self, name: str) -> Any:
        """A `Source`, with the band from <name>_BAND if the algorithm has that parameter."""
        value = self._given(name)
        if value is None:
            return None
        has_band = self.algorithm.parameterDefinition(f"{name}_BAND") is not None
        band = self._read(f"{name}_BAND", self.algorithm.parameterAsInt) if has_band else 1
        return self._source(value, name)._replace(band=band if band and band > 0 else 1)

    def rasters(self, name: str) -> list[Source]:
        """Every entry, in order. QGIS's own getter would silently drop those it cannot read."""
        return [self._source(entry, name) for entry in _flattened(self._given(name))]

    def _source(self, value: Any, name: str) -> Source:
        if hasattr(value, "sink"):  # an earlier step's output definition
            value = value.sink.staticValue()
        if isinstance(value, (str, Path)):
            value = QgsProcessingUtils.mapLayerFromString(str(value), self.context, False) or str(value)
        if isinstance(value, str):
            source = Source(value)
        elif isinstance(value, QgsRasterLayer) and value.providerType() == "gdal":
            source = Source(_gdal_name(value.source()), name=value.name())
        else:
            label = self.algorithm.parameterDefinition(name).description()
            given = value.name() if hasattr(value, "name") else value
            raise InsarError(f"'{given}', given as '{label}', is not a raster file. Export it as GeoTIFF first.")
        self.input_paths.append(str(source.path))
        return source

    def zones(self, name: str, name_field: str | None = None) -> list[Zone] | None:
        """Polygons, named by `name_field`, else by their first text attribute, else by number."""
        from ..inputs.zones import Zone

        if self._given(name) is None:
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise InsarError(self.algorithm.invalidSourceError(self.parameters, name))
        if name_field and source.fields().lookupField(name_field) < 0:
            raise InsarError(f"The layer '{source.sourceName()}' has no field '{name_field}'. Choose another.")
        crs = source.sourceCrs().toWkt() if source.sourceCrs().isValid() else ""
        zones = []
        for number, feature in enumerate(source.getFeatures(), start=1):
            texts = (value for value in feature.attributes() if isinstance(value, str) and value)
            label = feature[name_field] if name_field else next(texts, None)
            if feature.hasGeometry():
                zones.append(Zone(str(number if _is_empty(label) else label), feature.geometry().asWkt(), crs))
        if not zones:
            raise InsarError(f"The layer '{source.sourceName()}' has no polygons. Draw some, or leave it out.")
        return zones

    def table(self, name: str) -> Any:
        """A text file's path, so that it is read as it was saved, or else a table layer's cells."""
        from ..inputs.baseline_table import MAX_ROWS, Table

        value = self._given(name)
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


def _gdal_name(uri: str) -> str:
    """A layer's source without the "|option" suffixes that only QGIS understands."""
    if "|" not in uri:
        return uri
    registry = QgsProviderRegistry.instance()
    parts = registry.decodeUri("gdal", uri)
    parts.pop("openOptions", None)
    return str(registry.encodeUri("gdal", parts))
