"""An area of interest, as a window on a raster."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Window
from ..rasters.raster import Raster
from ._outlines import Placement

_ROUNDING = 0.01  # pixels


class Extent(NamedTuple):
    """A rectangle on the map.

    Attributes
    ----------
    left, bottom, right, top
        Its edges. On a raster without georeferencing, x is the column and y is minus the row, as QGIS draws it.
    crs
        WKT or "EPSG:n". Empty means the raster's own coordinates.
    """

    left: float
    bottom: float
    right: float
    top: float
    crs: str = ""


def extent_window(extent: Extent | None, raster: Raster) -> Window:
    """The part of a raster that holds an extent.

    Parameters
    ----------
    extent
        None is the whole raster. One that misses the raster is refused.
    raster
        On a map, with GCPs or without georeferencing.

    Returns
    -------
    Window
        In whole pixels, inside the raster.
    """
    if extent is None:
        return raster.grid.window
    left, bottom, right, top, crs = Extent(*extent)
    if not (np.isfinite([left, bottom, right, top]).all() and left < right and bottom < top):
        raise InsarError(
            f"The extent from x {left:g}, y {bottom:g} to x {right:g}, y {top:g} has no area. Draw it again."
        )
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)], float)
    rings = [ring for part in Placement(raster.grid, crs).in_pixels([corners], may_jump=False) for ring in part]
    window = None
    if rings:
        points = np.concatenate(rings)
        column, row = np.floor(points.min(axis=0) + _ROUNDING).astype(int).tolist()
        end_column, end_row = np.ceil(points.max(axis=0) - _ROUNDING).astype(int).tolist()
        window = Window(row, column, end_row - row, end_column - column).overlap(raster.grid.window)
    if window is None:
        hint = (
            "Check its CRS"
            if raster.grid.crs
            else "The layer is in radar geometry: draw the extent where QGIS shows it"
        )
        raise InsarError(f"{raster.label} lies outside the extent. {hint}, or leave the extent empty.")
    return window
