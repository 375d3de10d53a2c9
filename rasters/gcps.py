"""Between pixels and the ground, on a raster that has only GCPs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from osgeo import gdal

from ._crs import WGS84, local_crs, longitude_period
from .gdal_calls import checked, gdal_errors, spatial_reference
from .grid import Grid, transform_points

_MAX_SPLINE_GCPS = 1000


class GcpModel:
    """A smooth surface through a grid's GCPs.

    Those in degrees are projected first, since longitudes jump at 180 degrees and crowd at the poles.

    Parameters
    ----------
    grid
        A grid with GCPs.
    label
        How messages refer to the raster.

    Attributes
    ----------
    crs
        The CRS of the coordinates that it takes and gives.
    """

    def __init__(self, grid: Grid, label: str = "The raster") -> None:
        points = np.array(grid.gcps, float)
        self.crs = grid.crs
        if longitude_period(grid.crs):
            local = local_crs(*transform_points(points[:, 0], points[:, 1], grid.crs, WGS84))
            self.crs = spatial_reference(local).ExportToWkt()
            points[:, 0], points[:, 1] = transform_points(points[:, 0], points[:, 1], grid.crs, self.crs)
        remedy = "Give latitude and longitude rasters instead."
        with gdal_errors(f"{label} has too few GCPs, or they lie on a line or contradict each other", remedy):
            self._carrier = gdal.GetDriverByName("VRT").Create("", grid.columns, grid.rows)
            replace(grid, gcps=tuple(map(tuple, points.tolist())), crs=self.crs).apply_to(self._carrier)
            method = "GCP_TPS" if 4 < len(points) <= _MAX_SPLINE_GCPS else "GCP_POLYNOMIAL"
            self._transformer = checked(gdal.Transformer(self._carrier, None, [f"METHOD={method}"]))

    def to_map(self, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(x, y) of pixel positions."""
        return self._move(columns, rows, 0)

    def to_pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(columns, rows) of coordinates."""
        return self._move(x, y, 1)

    def _move(self, first: np.ndarray, second: np.ndarray, backwards: int) -> tuple[np.ndarray, np.ndarray]:
        points = np.column_stack([first.ravel(), second.ravel()]).tolist()
        moved = np.array(self._transformer.TransformPoints(backwards, points)[0])
        return moved[:, 0].reshape(first.shape), moved[:, 1].reshape(first.shape)
