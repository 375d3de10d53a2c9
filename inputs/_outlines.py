"""Moving outlines from any CRS to a grid's pixels."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..rasters._crs import is_same_crs, longitude_period, split_crs, unwrapped
from ..rasters.gcps import GcpModel
from ..rasters.grid import Grid, point_mover

Part = list[np.ndarray]  # closed rings, each (points, 2)

_AS_QGIS_DRAWS = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
_MARGIN = 0.05  # of the raster's size, kept around it when outlines are cut
_PIECES = 256  # straight lines bend in another CRS, so none is longer than the raster over this


class Placement:
    """Without georeferencing, x is the column and y is minus the row, as QGIS draws it."""

    def __init__(self, grid: Grid, crs: str) -> None:
        if not (grid.transform or grid.gcps):
            grid = Grid(*grid.shape, grid.drawn_at or _AS_QGIS_DRAWS)
        self._grid = grid
        crs = split_crs(crs)[0] if crs and grid.crs else grid.crs
        self._model = GcpModel(grid) if grid.gcps else grid
        self._is_straight = not grid.gcps and is_same_crs(crs, grid.crs)
        self._move = point_mover(crs, self._model.crs)
        self._period = longitude_period(crs)
        columns, rows = grid.lattice(33)
        x, y = self._model.to_map(columns, rows)
        if not self._is_straight:
            x, y = point_mover(self._model.crs, crs)(x, y)
            x = unwrapped(x, self._period)
        points = np.column_stack([x.ravel(), y.ravel()])
        points = points[~np.isnan(points).any(axis=1)]
        self._box = None
        if len(points):
            margin = _MARGIN * np.ptp(points, axis=0)
            self._box = np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])
            if self._period:
                self._box[:, 1] = np.clip(self._box[:, 1], -self._period / 4, self._period / 4)

    def in_pixels(self, part: Part, may_jump: bool = True) -> Iterator[Part]:
        """What of a polygon is near the raster, as (column, row). Beside 180 degrees it may come in two parts."""
        if self._box is None:
            return
        if self._period and may_jump:
            part = [self._without_jumps(ring) for ring in part]
        for turns in (-1, 0, 1) if self._period else (0,):
            rings = [self._cut(ring + np.array([turns * self._period, 0]), self._box) for ring in part]
            rings = [self._to_pixels(ring, self._box) for ring in rings if len(ring)]
            if rings := [ring for ring in rings if len(ring) > 3]:
                yield rings

    def _without_jumps(self, ring: np.ndarray) -> np.ndarray:
        """An edge from 179 to -179 degrees goes the short way. One across the whole map is meant as it is."""
        steps = np.diff(ring[:, 0])
        jumps = np.where(
            (np.abs(steps) > 0.75 * self._period) & (np.abs(steps) < 0.9999999 * self._period), np.sign(steps), 0
        )
        if not jumps.any() or jumps.sum() or np.abs(ring[1:, 1] - ring[0, 1]).max() > self._period / 4:
            return ring
        return np.column_stack([ring[:, 0] - self._period * np.r_[0, np.cumsum(jumps)], ring[:, 1]])

    @staticmethod
    def _cut(ring: np.ndarray, box: np.ndarray) -> np.ndarray:
        """The ring with what is outside the box pressed onto its sides, since far points have no place in many CRSs."""
        least, most = ring.min(axis=0), ring.max(axis=0)
        if (most < box[0]).any() or (least > box[1]).any():
            return ring[:0]
        if (least >= box[0]).all() and (most <= box[1]).all():
            return ring
        for axis in (0, 1):
            for side in box[:, axis]:
                gaps = ring[:, axis] - side
                crossing = np.flatnonzero(gaps[:-1] * gaps[1:] < 0)
                share = (gaps[crossing] / (gaps[crossing] - gaps[crossing + 1]))[:, None]
                ring = np.insert(ring, crossing + 1, ring[crossing] * (1 - share) + ring[crossing + 1] * share, axis=0)
        return np.clip(ring, box[0], box[1])

    def _to_pixels(self, ring: np.ndarray, box: np.ndarray) -> np.ndarray:
        if self._is_straight:
            return np.column_stack(self._grid.to_pixels(*ring.T))
        pieces = np.ceil(np.abs(np.diff(ring, axis=0) / np.diff(box, axis=0)).max(axis=1) * _PIECES).clip(1)
        ends = np.r_[0, np.cumsum(pieces)]
        x, y = self._move(*(np.interp(np.arange(ends[-1] + 1), ends, along) for along in ring.T))
        pixels = np.column_stack(
            self._model.to_pixels(x, y) if self._grid.gcps else self._grid.locate(x, y, self._grid.crs)
        )
        return pixels[np.isfinite(pixels).all(axis=1)]
