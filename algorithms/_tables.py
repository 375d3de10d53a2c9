"""Writing a table or a polygon layer so that nothing else is lost, and a failure is an error."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..core.errors import InsarError
from ..rasters.destinations import check_destinations, put_all_in_place, scratch_folder
from ..ui.text import tr
from .values import Values

_DATABASES = (".gpkg", ".sqlite")
_MARK = "Made by InSAR Toolbox"
_RELEASED_COLUMN = "tau_days"  # by which the unmarked tables of release 1.0 are known
_FORMULA_STARTS = ("=", "+", "-", "@")


class _Target(NamedTuple):
    path: Path
    layer: str
    is_added: bool  # to a database that holds other things, which stay


def table_files(values: Values, name: str) -> list[str]:
    """Check a sink's target before any work, and give the file that it would replace, if any."""
    target = _target(values, name)
    if target is None or not target.is_added:
        return [str(target.path)] if target else []
    check_destinations([target.path])
    return []


def write_table(
    values: Values,
    name: str,
    columns: Mapping[str, type],
    rows: Sequence[Sequence[object]],
    polygons: Sequence[str] | None = None,
    crs: str = "",
) -> dict[str, str]:
    """Write the sink `name` if it was asked for, and give the algorithm's result for it.

    `columns` are str, int or float by name; NaN is written as NULL. `polygons` is one WKT per row, in `crs`.
    """
    if not values.target(name):
        return {}
    fields, target = _fields(columns), _target(values, name)
    is_csv = target is not None and target.path.suffix.lower() == ".csv"
    features = [_feature(fields, row, wkt, is_csv) for row, wkt in zip(rows, polygons or [""] * len(rows))]
    shape = QgsWkbTypes.Type.NoGeometry if polygons is None else QgsWkbTypes.Type.MultiPolygon
    schema = fields, shape, QgsCoordinateReferenceSystem(crs if crs.startswith("EPSG:") else crs and f"WKT:{crs}")
    if target is None:
        sink, identifier = values.algorithm.parameterAsSink(values.parameters, name, values.context, *schema)
        if sink is None or not (sink.addFeatures(features) and sink.flushBuffer()):
            raise _unwritten(values.target(name), sink.lastError() if sink else "")
        return {name: str(identifier)}
    _save(target, schema, features, values.context)
    identifier = f"{target.path}|layername={target.layer}" if target.is_added or _is_named(target) else str(target.path)
    project = getattr(values.parameters[name], "destinationProject", None)
    if project is not None:
        title = values.parameters[name].destinationName or values.algorithm.parameterDefinition(name).description()
        details = QgsProcessingContext.LayerDetails(title, project, name, QgsProcessingUtils.LayerHint.Vector)
        values.context.addLayerToLoadOnCompletion(identifier, details)
    return {name: identifier}


def _is_named(target: _Target) -> bool:
    return target.layer != target.path.stem


def _target(values: Values, name: str) -> _Target | None:
    """None for a scratch layer or a database server, which are left to Processing."""
    text = values.target(name)
    named = re.match(r"""ogr:dbname='(.+?)' table="(.+?)"|(.+)\|layername=([^|]+)""", text)
    if not named and (text == "TEMPORARY_OUTPUT" or re.match(r"[a-z]{3,}:", text)):
        return None
    path = Path(named[1] or named[3] if named else text).absolute()
    path = path if path.suffix else path.with_suffix(".gpkg")
    layer = named[2] or named[4] if named else path.stem
    if not QgsVectorFileWriter.driverForExtension(path.suffix.lower()):
        raise InsarError(tr("The table '{}' has an extension that is not known. Use .csv or .gpkg.").format(path))
    if not path.is_file():
        return _Target(path, layer, False)
    return _Target(path, layer, _check_existing(values, path, layer, bool(named)))


def _check_existing(values: Values, path: Path, layer: str, is_named: bool) -> bool:
    """Refuse a file that holds more than an earlier table. Returns whether the table must be added to it."""
    from osgeo import gdal

    from ..rasters.gdal_calls import try_open

    dataset = try_open(str(path), gdal.OF_VECTOR | gdal.OF_RASTER)
    is_database = dataset is not None and path.suffix.lower() in _DATABASES
    if path.suffix.lower() == ".dbf" and path.with_suffix(".shp").exists():
        raise InsarError(tr("The table '{}' is part of a shapefile. Choose another file name.").format(path))
    layers = [] if dataset is None else [dataset.GetLayer(number) for number in range(dataset.GetLayerCount())]
    if not is_database:
        if len(layers) > 1 or (dataset is not None and dataset.RasterCount and not layers):
            raise InsarError(tr("The file '{}' holds other data, which would be lost. Choose another.").format(path))
        return False
    own = next((one for one in layers if one.GetName().lower() == layer.lower()), None)
    if own is None:
        if not is_named:  # saving to a file that is an input is more likely a slip than a wish
            check_destinations([path], values.input_paths)
        return True
    # A layer that is named is replaced as asked. One that only shares the file's name may be anything.
    is_ours = _MARK in (own.GetMetadataItem("DESCRIPTION") or "") or own.FindFieldIndex(_RELEASED_COLUMN, True) >= 0
    if not (is_named or is_ours):
        raise InsarError(
            tr("'{}' has a layer '{}' that this plugin did not write. Choose another file or layer name.").format(
                path, layer
            )
        )
    inputs = [name for name in values.input_paths if f"layername={own.GetName()}" in name or len(layers) == 1]
    check_destinations([path], inputs)
    return True


def _fields(columns: Mapping[str, type]) -> Any:
    # From 3.38, fields made with QVariant's types warn; before it, QMetaType's are refused.
    kinds = (
        (QMetaType.Type.QString, QMetaType.Type.LongLong, QMetaType.Type.Double)
        if Qgis.QGIS_VERSION_INT >= 33800
        else (QVariant.String, QVariant.LongLong, QVariant.Double)
    )
    fields = QgsFields()
    for name, kind in columns.items():
        fields.append(QgsField(name, kinds[(str, int, float).index(kind)]))
    return fields


def _feature(fields: Any, row: Sequence[object], wkt: str, is_csv: bool) -> Any:
    cells = [cell.item() if hasattr(cell, "item") else cell for cell in row]
    if is_csv:  # a spreadsheet would run such text as a formula
        cells = [
            f"'{one}" if isinstance(one, str) and one.lstrip().startswith(_FORMULA_STARTS) else one for one in cells
        ]
    feature = QgsFeature(fields)
    feature.setAttributes([cell if cell == cell else None for cell in cells])
    shape = QgsGeometry.fromWkt(wkt)
    if not shape.isEmpty():
        shape.convertToStraightSegment()
        shape.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
        shape.get().dropZValue()
        shape.get().dropMValue()
        shape.convertToMultiType()
        feature.setGeometry(shape)
    return feature


def _save(target: _Target, schema: tuple[Any, ...], features: list[Any], context: Any) -> None:
    """Through a folder, since a shapefile is several files that must share a name."""
    with scratch_folder(target.path) as folder:
        _write_file(_Target(folder / target.path.name, target.layer, False), schema, features, context)
        if not target.is_added:
            put_all_in_place([(path, target.path.with_name(path.name)) for path in sorted(folder.iterdir())])
    # A database may be open elsewhere, so it is changed in place, and only now that the table is known to fit.
    if target.is_added:
        _write_file(target, schema, features, context)


def _write_file(target: _Target, schema: tuple[Any, ...], features: list[Any], context: Any) -> None:
    from osgeo import gdal

    from ..rasters.gdal_calls import try_open

    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(target.path.suffix.lower())
    options.layerName, options.fileEncoding = target.layer, "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "GPKG":
        options.layerOptions = [
            *(one for one in options.layerOptions if not one.startswith("DESCRIPTION")),
            f"DESCRIPTION={_MARK}",
        ]
    if target.is_added:
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    writer = QgsVectorFileWriter.create(str(target.path), *schema, context.transformContext(), options)
    is_written = not writer.errorMessage() and writer.addFeatures(features)
    cause = writer.errorMessage()
    del writer
    # Drivers write as they close, and report nothing then.
    dataset = try_open(str(target.path), gdal.OF_VECTOR)
    layer = dataset and (dataset.GetLayerByName(target.layer) if target.is_added else dataset.GetLayer(0))
    if not is_written or layer is None or layer.GetFeatureCount() != len(features) or _is_cut_off(target.path):
        raise _unwritten(target.path.name, cause)


def _is_cut_off(path: Path) -> bool:
    return path.suffix.lower() == ".csv" and not path.read_bytes().endswith(b"\n")


def _unwritten(name: str, cause: str) -> InsarError:
    detail = f" ({cause.strip()})" if cause else ""
    return InsarError(
        tr("The table '{}' cannot be written{}. Check the disk's free space, or choose another file.").format(
            name, detail
        )
    )
