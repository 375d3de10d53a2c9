"""The size and direction of a map grid's pixels on the ground, in metres, whatever its CRS."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from osgeo import osr

from .gdal_calls import spatial_reference
from .grid import Grid, Window, transform_points

_NODES = 33
_TRUE_SCALE = 0.005  # projections this close to true scale, such as UTM, are taken at face value


class GroundSteps(NamedTuple):
    """What a step of one pixel is on the ground.

    Attributes
    ----------
    east_per_column, north_per_column, east_per_row, north_per_row
        Metres towards true east and north, as arrays of one shape.
    """

    east_per_column: np.ndarray
    north_per_column: np.ndarray
    east_per_row: np.ndarray
    north_per_row: np.ndarray

    @property
    def area(self) -> np.ndarray:
        """Square metres per pixel."""
        return np.abs(self._determinant)

    @property
    def column_length(self) -> np.ndarray:
        return np.hypot(self.east_per_column, self.north_per_column)

    @property
    def row_length(self) -> np.ndarray:
        return np.hypot(self.east_per_row, self.north_per_row)

    @property
    def _determinant(self) -> np.ndarray:
        return self.east_per_column * self.north_per_row - self.east_per_row * self.north_per_column

    def gradient(self, per_column: np.ndarray, per_row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Change per metre towards (east, north), from change per column and per row."""
        east = per_column * self.north_per_row - per_row * self.north_per_column
        north = per_row * self.east_per_column - per_column * self.east_per_row
        return east / self._determinant, north / self._determinant


class Ground:
    """Ground steps of a map grid, measured on a coarse lattice and interpolated.

    Parameters
    ----------
    grid
        A grid with a transform and a CRS.
    """

    def __init__(self, grid: Grid) -> None:
        self._shape = grid.shape
        reference = spatial_reference(grid.crs)
        _, a, b, _, c, d = grid.transform or ()
        nominal = np.array([a, c, b, d])[:, None, None] * reference.GetLinearUnits() * np.ones((_NODES, _NODES))
        if not (reference.IsGeographic() or reference.IsProjected()):
            self._nodes = nominal
            return
        self._nodes = np.array([*_step(grid, 0.5, 0), *_step(grid, 0, 0.5)])
        if reference.IsProjected():
            scale = np.sqrt(GroundSteps(*self._nodes).area / GroundSteps(*nominal).area)
            if np.all(np.abs(scale - 1) < _TRUE_SCALE):
                self._nodes /= scale
            self._nodes = np.where(np.isfinite(self._nodes), self._nodes, nominal)

    def steps(self, window: Window) -> GroundSteps:
        """Arrays of the window's shape."""
        top, down = _brackets(window.row, window.rows, self._shape[0])
        left, across = _brackets(window.column, window.columns, self._shape[1])
        rows = self._nodes[:, top] * (1 - down[:, None]) + self._nodes[:, top + 1] * down[:, None]
        return GroundSteps(*(rows[:, :, left] * (1 - across) + rows[:, :, left + 1] * across))

    def centre(self) -> GroundSteps:
        return GroundSteps(*self._nodes[:, _NODES // 2, _NODES // 2])


def _brackets(start: int, count: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    position = (np.arange(start, start + count) + 0.5) / length * (_NODES - 1)
    node = np.clip(np.floor(position).astype(int), 0, _NODES - 2)
    return node, position - node


def _step(grid: Grid, half_column: float, half_row: float) -> tuple[np.ndarray, np.ndarray]:
    reference = spatial_reference(grid.crs)
    geographic = grid.crs if reference.IsGeographic() else reference.CloneGeogCS().ExportToWkt()
    columns, rows = grid.lattice(_NODES)
    before, here, after = (
        np.array(
            transform_points(*grid.to_map(columns + sign * half_column, rows + sign * half_row), grid.crs, geographic)
        )
        * reference.GetAngularUnits()
        for sign in (-1, 0, 1)
    )
    # Through the Earth's own axes, since a difference of longitudes says nothing at a pole.
    x, y, z = _cartesian(after, reference) - _cartesian(before, reference)
    longitude, latitude = here
    outwards = x * np.cos(longitude) + y * np.sin(longitude)
    return y * np.cos(longitude) - x * np.sin(longitude), z * np.cos(latitude) - outwards * np.sin(latitude)


def _cartesian(points: np.ndarray, reference: osr.SpatialReference) -> np.ndarray:
    """Metres from the Earth's centre, of points on the ellipsoid given in radians."""
    longitude, latitude = points
    squashed = (reference.GetSemiMinor() / reference.GetSemiMajor()) ** 2
    radius = reference.GetSemiMajor() / np.sqrt(1 - (1 - squashed) * np.sin(latitude) ** 2)
    from_axis = radius * np.cos(latitude)
    return np.array(
        [from_axis * np.cos(longitude), from_axis * np.sin(longitude), radius * squashed * np.sin(latitude)]
    )
