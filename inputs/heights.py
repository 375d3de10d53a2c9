"""Opening DEMs as heights in metres."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..rasters.tags import Kind
from ..running.tiles import sample_values

_TERRAIN = (-9000.0, 30000.0)  # m; Mars included


def open_dem(source: RasterLike, role: str = "DEM") -> Raster:
    """A DEM. Values that no terrain has, such as -9999 and -32768, are voids even if it does not say so."""
    raster = open_real(source, role, Kind.HEIGHT)
    if raster.nodata is None:
        # Resampling must know the fill value, or it would blend it into heights.
        values = sample_values(raster)
        fill = values[(values < _TERRAIN[0]) | (values > _TERRAIN[1])]
        if fill.size and (raster.scale, raster.offset) == (1, 0):
            raster = replace(raster, nodata=float(np.sort(fill)[fill.size // 2]))
    return replace(raster, plausible=_TERRAIN)
