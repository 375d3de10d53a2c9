"""Polygons as people draw them, and the pixels that they cover."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Union

import numpy as np
from osgeo import gdal, ogr

from ..core.errors import InsarError
from ..rasters.gdal_calls import checked, gdal_errors, try_open
from ..rasters.grid import Grid, Window
from ..rasters.source import FilePath
from ._outlines import Part, Placement

_ARC_STEP = 1.0  # degrees of a curve per straight piece
_NOWHERE = (np.inf, -np.inf, np.inf, -np.inf)


class Zone(NamedTuple):
    """A named polygon.

    Attributes
    ----------
    name
        What tables and reports call it.
    wkt
        Its geometry. It may cross itself, be curved, empty or of several parts, and have Z and M.
    crs
        WKT or "EPSG:n". Empty means the raster's own coordinates.
    """

    name: str
    wkt: str
    crs: str = ""


ZonesLike = Union[FilePath, Sequence[Zone]]


class PixelZones:
    """Zones on a grid. Without georeferencing, x is the column and y is minus the row, as QGIS draws it.

    Parameters
    ----------
    zones
        A vector file, as "file.gpkg|layername=name" if it has several layers, or the zones themselves.
    grid
        The raster's grid.

    Attributes
    ----------
    names
        One per zone, in the given order. An empty zone covers no pixel.
    """

    def __init__(self, zones: ZonesLike, grid: Grid) -> None:
        zones = _read_zones(os.fspath(zones)) if isinstance(zones, (str, os.PathLike)) else zones
        self.names = [zone.name for zone in zones]
        placements = {crs: Placement(grid, crs) for crs in {zone.crs for zone in zones}}
        shapes = [
            [placed for part in _parts(zone) for placed in placements[zone.crs].in_pixels(part)] for zone in zones
        ]
        self._shapes = [[_polygon_wkb(part) for part in parts] for parts in shapes]
        self._bounds = np.array([_bounds(parts) for parts in shapes]).reshape(-1, 4)

    def touching(self, window: Window) -> list[int]:
        """Indices of the zones whose bounds reach into the window."""
        left, right, top, bottom = self._bounds.T
        across = (right > window.column) & (left < window.column + window.columns)
        return [int(n) for n in np.flatnonzero(across & (bottom > window.row) & (top < window.row + window.rows))]

    def window(self, index: int) -> Window | None:
        """The whole pixels around a zone, which may reach beyond the raster; None if it is empty or far away."""
        if not self._shapes[index]:
            return None
        left, right, top, bottom = np.floor(self._bounds[index]).astype(int).tolist()
        return Window(top, left, bottom - top + 1, right - left + 1)

    def mask(self, window: Window, indices: Sequence[int]) -> np.ndarray:
        """True where a pixel's centre is in any of those zones."""
        with gdal_errors("The polygons cannot be rasterised", "Repair them with 'Fix geometries'."):
            canvas = gdal.GetDriverByName("MEM").Create("", window.columns, window.rows, 1, gdal.GDT_Byte)
            canvas.SetGeoTransform((window.column, 1, 0, window.row, 0, 1))
            store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
            layer = store.CreateLayer("zones")
            # Each part is filled by itself and by the even-odd rule, as QGIS draws it, so none need be valid.
            for shape in (shape for index in indices for shape in self._shapes[index]):
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(shape))
                layer.CreateFeature(feature)
            gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
            return checked(canvas.ReadAsArray()).astype(bool)


def _read_zones(uri: str) -> list[Zone]:
    path, _, wanted = uri.partition("|layername=")
    dataset = try_open(path, gdal.OF_VECTOR)
    layers = [] if dataset is None else [dataset.GetLayer(number) for number in range(dataset.GetLayerCount())]
    layers = [layer for layer in layers if layer.GetGeomType() != ogr.wkbNone and wanted in ("", layer.GetName())]
    if not layers:
        raise InsarError(f"The polygons '{uri}' cannot be opened as a vector layer. Check the path.")
    if len(layers) > 1:
        raise InsarError(f"'{path}' has several layers. Name one, as in '{path}|layername={layers[0].GetName()}'.")
    crs = layers[0].GetSpatialRef().ExportToWkt() if layers[0].GetSpatialRef() else ""
    zones = []
    for number, feature in enumerate(layers[0], start=1):
        name = next((value for value in feature.items().values() if isinstance(value, str) and value), None)
        if feature.GetGeometryRef() is not None:
            zones.append(Zone(name or str(number), feature.GetGeometryRef().ExportToIsoWkt(), crs))
    return zones


def _parts(zone: Zone) -> list[Part]:
    problem = f"The polygon '{zone.name}' cannot be placed on the raster"
    with gdal_errors(problem, "Check its geometry and CRS."):
        shape = checked(ogr.CreateGeometryFromWkt(zone.wkt))
        if shape.GetDimension() != 2 and not shape.IsEmpty():
            raise InsarError(f"{problem}: it is a point or a line. Give a polygon layer.")
        return list(_polygons(shape.GetLinearGeometry(_ARC_STEP) if shape.HasCurveGeometry() else shape))


def _polygons(shape: Any) -> Iterator[Part]:
    children = [shape.GetGeometryRef(number) for number in range(shape.GetGeometryCount())]
    if shape.GetGeometryName() not in ("POLYGON", "TRIANGLE"):
        yield from (part for child in children for part in _polygons(child))
        return
    rings = [np.array(child.GetPoints())[:, :2] for child in children if child.GetPointCount()]
    rings = [ring[np.isfinite(ring).all(axis=1)] for ring in rings]
    if rings := [np.vstack([ring, ring[:1]]) for ring in rings if len(ring) > 2]:
        yield rings


def _polygon_wkb(part: Part) -> bytes:
    rings = (struct.pack("<I", len(ring)) + ring.astype("<f8").tobytes() for ring in part)
    return struct.pack("<BII", 1, ogr.wkbPolygon, len(part)) + b"".join(rings)


def _bounds(parts: list[Part]) -> tuple[float, ...]:
    if not parts:
        return _NOWHERE
    columns, rows = np.concatenate([ring for part in parts for ring in part]).T
    return columns.min(), columns.max(), rows.min(), rows.max()
