"""Polygons, and the pixels that they cover."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, NamedTuple, Union

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.errors import InsarError
from ..rasters.gdal_calls import checked, gdal_errors, spatial_reference, try_open
from ..rasters.grid import Grid, Window
from ..rasters.source import FilePath


class Zone(NamedTuple):
    name: str
    wkt: str
    crs: str = ""  # WKT or "EPSG:n"; empty means the raster's own coordinates


ZonesLike = Union[FilePath, Sequence[Zone]]


class PixelZones:
    """Zones on a grid. Without georeferencing, x is the column and y is minus the row, as QGIS draws it."""

    def __init__(self, zones: ZonesLike, grid: Grid) -> None:
        zones = _read_zones(os.fspath(zones)) if isinstance(zones, (str, os.PathLike)) else zones
        self.names = [zone.name for zone in zones]
        shapes = [_in_pixels(zone, grid) for zone in zones]
        self._shapes = [bytes(shape.ExportToWkb()) for shape in shapes]
        self._bounds = np.array([shape.GetEnvelope() for shape in shapes]).reshape(-1, 4)

    def touching(self, window: Window) -> list[int]:
        """Indices of the zones whose bounds reach into the window."""
        left, right, top, bottom = self._bounds.T
        across = (right > window.column) & (left < window.column + window.columns)
        return [int(n) for n in np.flatnonzero(across & (bottom > window.row) & (top < window.row + window.rows))]

    def mask(self, window: Window, indices: Sequence[int]) -> np.ndarray:
        """True where a pixel's centre is in any of those zones."""
        with gdal_errors("The polygons cannot be rasterised", "Repair them with 'Fix geometries'."):
            canvas = gdal.GetDriverByName("MEM").Create("", window.columns, window.rows, 1, gdal.GDT_Byte)
            canvas.SetGeoTransform((window.column, 1, 0, window.row, 0, 1))
            store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
            layer = store.CreateLayer("zones")
            for index in indices:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(self._shapes[index]))
                layer.CreateFeature(feature)
            gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
            return checked(canvas.ReadAsArray()).astype(bool)


def _read_zones(path: str) -> list[Zone]:
    dataset = try_open(path, gdal.OF_VECTOR)
    if dataset is None or dataset.GetLayerCount() == 0:
        raise InsarError(f"The polygons '{path}' cannot be opened as a vector layer. Check the path.")
    layer = dataset.GetLayer(0)
    crs = layer.GetSpatialRef().ExportToWkt() if layer.GetSpatialRef() else ""
    zones = []
    for number, feature in enumerate(layer, start=1):
        name = next((value for value in feature.items().values() if isinstance(value, str) and value), None)
        if feature.GetGeometryRef() is not None:
            zones.append(Zone(name or str(number), feature.GetGeometryRef().ExportToWkt(), crs))
    return zones


def _in_pixels(zone: Zone, grid: Grid) -> Any:
    problem = f"The polygon '{zone.name}' cannot be placed on the raster"
    with gdal_errors(problem, "Check its geometry and CRS."):
        shape = checked(ogr.CreateGeometryFromWkt(zone.wkt)).GetLinearGeometry()
        if shape.GetDimension() != 2:
            raise InsarError(f"{problem}: it is a point or a line. Give a polygon layer.")
        if zone.crs and grid.crs:
            shape.Transform(osr.CoordinateTransformation(spatial_reference(zone.crs), spatial_reference(grid.crs)))
        _move_points(shape, _pixel_finder(grid))
    return shape


def _pixel_finder(grid: Grid) -> Any:
    if grid.transform is not None:
        return grid.to_pixels
    if not grid.gcps:
        return lambda x, y: (x, -y)
    carrier = gdal.GetDriverByName("VRT").Create("", grid.columns, grid.rows)
    grid.apply_to(carrier)
    transformer = checked(gdal.Transformer(carrier, None, []))
    return lambda x, y: transformer.TransformPoint(1, x, y)[1][:2]


def _move_points(shape: Any, move: Any) -> None:
    for index in range(shape.GetGeometryCount()):
        _move_points(shape.GetGeometryRef(index), move)
    if shape.GetGeometryCount() == 0:
        for index, point in enumerate(shape.GetPoints() or []):
            shape.SetPoint_2D(index, *move(point[0], point[1]))
