"""What must be added to heights to move them from one vertical datum to another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from osgeo import gdal, osr

from ._crs import ELLIPSOID, split_crs, vertical_datum, vertical_unit, with_heights
from .gdal_calls import spatial_reference
from .grid import Grid, Window


@dataclass(frozen=True)
class DatumShift:
    source: str  # whole CRSs, as WKT
    target: str
    spacing: int  # pixels between the points at which PROJ is asked

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Metres to add at points in the source's CRS; NaN where PROJ has no geoid grid."""
        # PROJ's fallback for a missing grid is to add 0 without a word.
        options = osr.CoordinateTransformationOptions()
        options.SetBallparkAllowed(False)
        source, target = (
            with_heights(split_crs(crs)[0], crs) if vertical_datum(crs) == ELLIPSOID else spatial_reference(crs)
            for crs in (self.source, self.target)
        )
        points = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]).tolist()
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            moved = np.array(osr.CoordinateTransformation(source, target, options).TransformPoints(points))
        except (RuntimeError, TypeError, ValueError):  # a transformation that could not be made is a null object
            moved = np.full((x.size, 3), np.nan)
        finally:
            gdal.PopErrorHandler()
        heights = np.where(np.isfinite(moved).all(axis=1), moved[:, 2], np.nan)
        return heights.reshape(x.shape) * (vertical_unit(self.target) or 1)

    def over(self, grid: Grid, window: Window) -> np.ndarray:
        """Metres to add to each pixel, interpolated between points that are anchored to the grid's corner."""
        nodes = window.aligned(self.spacing)
        rows = np.arange(nodes.row, nodes.row + nodes.rows + 1, self.spacing)
        columns = np.arange(nodes.column, nodes.column + nodes.columns + 1, self.spacing)
        shifts = self.at(*grid.to_map(*np.meshgrid(columns, rows)))
        for axis, part in enumerate(window.within(nodes)):
            node, share = np.divmod((np.arange(part.start, part.stop) + 0.5) / self.spacing, 1)
            before, after = (np.take(shifts, node.astype(int) + step, axis) for step in (0, 1))
            shifts = before + (after - before) * np.expand_dims(share, 1 - axis)
        return shifts
