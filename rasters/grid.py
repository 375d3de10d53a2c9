"""Where a raster's pixels are: its size and georeferencing, and windows on it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np
from osgeo import gdal, osr

from ._crs import is_same_crs, longitude_period, unwrapped
from .gdal_calls import gdal_errors, spatial_reference

_IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_SAME_PLACE = 0.01  # pixels
_BEYOND_ANY_IMAGE = 100_000  # pixel coordinates stay below this


class Window(NamedTuple):
    """A rectangle of pixels. It may reach beyond the raster.

    Attributes
    ----------
    row, column
        Its first pixel.
    rows, columns
        Its size.
    """

    row: int
    column: int
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def grown(self, rows: int, columns: int) -> Window:
        """With a halo of that many pixels on each side."""
        return Window(self.row - rows, self.column - columns, self.rows + 2 * rows, self.columns + 2 * columns)

    def aligned(self, block: int) -> Window:
        """Grown until it starts and ends on multiples of `block`."""
        top, left = self.row % block, self.column % block
        rows, columns = (-(-size // block) * block for size in (self.rows + top, self.columns + left))
        return Window(self.row - top, self.column - left, rows, columns)

    def overlap(self, other: Window) -> Window | None:
        row, column = max(self.row, other.row), max(self.column, other.column)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        columns = min(self.column + self.columns, other.column + other.columns) - column
        return Window(row, column, rows, columns) if rows > 0 and columns > 0 else None

    def within(self, outer: Window) -> tuple[slice, slice]:
        """The slices that cut this window from an array that holds `outer`."""
        row, column = self.row - outer.row, self.column - outer.column
        return slice(row, row + self.rows), slice(column, column + self.columns)


@dataclass(frozen=True)
class Grid:
    """A raster's size and georeferencing.

    Attributes
    ----------
    rows, columns
        Its size in pixels.
    transform
        GDAL's geotransform; None in radar geometry.
    crs
        WKT, of the transform or else of the GCPs.
    gcps
        Each is (x, y, z, column, row).
    height_crs
        For heights that state their vertical datum, a CRS that includes it.
    is_stored_south_up
        Whether the file, and so any result on this grid, has its rows in the opposite order.
    drawn_at
        In radar geometry, the geotransform with which QGIS shows it, if that is not pixel for pixel.
    """

    rows: int
    columns: int
    transform: tuple[float, ...] | None = None
    crs: str = ""
    gcps: tuple[tuple[float, ...], ...] = ()
    height_crs: str = field(default="", compare=False)
    is_stored_south_up: bool = field(default=False, compare=False)
    drawn_at: tuple[float, ...] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, dataset: Any) -> Grid:
        size = dataset.RasterYSize, dataset.RasterXSize
        transform = dataset.GetGeoTransform(can_return_null=True)
        # Some drivers give radar geometry the identity transform, and even a CRS.
        if transform is not None and tuple(transform) != _IDENTITY:
            return cls(*size, tuple(transform), dataset.GetProjection() or "")
        gcps = tuple((p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs())
        return cls(*size, None, dataset.GetGCPProjection() if gcps else "", gcps)

    def apply_to(self, dataset: Any) -> None:
        if self.transform is not None:
            dataset.SetGeoTransform(self.transform)
            if self.crs:
                dataset.SetProjection(self.crs)
        elif self.gcps:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.gcps], self.crs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def window(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    @property
    def size_text(self) -> str:
        return f"{self.columns} columns x {self.rows} rows"

    @property
    def is_map(self) -> bool:
        return self.transform is not None and bool(self.crs)

    @property
    def lacks_crs(self) -> bool:
        """Whether it has the large coordinates of a projected map, but no CRS."""
        return self.transform is not None and not self.crs and max(map(abs, self.to_map(0, 0))) > _BEYOND_ANY_IMAGE

    def upside_down(self) -> Grid:
        """The same ground with the rows in the opposite order."""
        return self._regridded(Window(self.rows, 0, self.rows, self.columns), -1, 1)

    def locate(self, x: np.ndarray, y: np.ndarray, crs: str) -> tuple[np.ndarray, np.ndarray]:
        """(columns, rows) of points given in any CRS and either longitude convention; NaN where there are none."""
        x, y = transform_points(x, y, crs, self.crs)
        return self.to_pixels(self._nearby(x), y)

    def _nearby(self, x: Any) -> Any:
        return unwrapped(x, longitude_period(self.crs), self.to_map(self.columns / 2, self.rows / 2)[0])

    def cut(self, window: Window) -> Grid:
        return self._regridded(window, 1, 1)

    def stepped(self, step_rows: int, step_columns: int) -> Grid:
        """One pixel per whole block of that size."""
        window = Window(0, 0, self.rows // step_rows, self.columns // step_columns)
        return self._regridded(window, step_rows, step_columns)

    def _regridded(self, window: Window, step_rows: int, step_columns: int) -> Grid:
        transform = self.transform
        if transform is not None:
            x, y = self.to_map(window.column, window.row)
            _, a, b, _, c, d = transform
            transform = (x, a * step_columns, b * step_rows, y, c * step_columns, d * step_rows)
        gcps = tuple(
            (x, y, z, (column - window.column) / step_columns, (row - window.row) / step_rows)
            for x, y, z, column, row in self.gcps
        )
        drawn = Grid(*self.shape, self.drawn_at)._regridded(window, step_rows, step_columns) if self.drawn_at else None
        return replace(
            self,
            rows=window.rows,
            columns=window.columns,
            transform=transform,
            gcps=gcps,
            drawn_at=drawn.transform if drawn else None,
        )

    def to_map(self, column: Any, row: Any) -> tuple[Any, Any]:
        """Map coordinates of pixel positions; (0, 0) is the first pixel's outer corner."""
        x, a, b, y, c, d = self.transform or _IDENTITY
        return x + a * column + b * row, y + c * column + d * row

    def to_pixels(self, x: Any, y: Any) -> tuple[Any, Any]:
        """(column, row) of map coordinates."""
        x0, a, b, y0, c, d = self.transform or _IDENTITY
        determinant = a * d - b * c
        return (d * (x - x0) - b * (y - y0)) / determinant, (a * (y - y0) - c * (x - x0)) / determinant

    def has_crs_of(self, other: Grid) -> bool:
        return is_same_crs(self.crs, other.crs)

    def window_on(self, other: Grid) -> Window | None:
        """This grid as a window on `other`, if their pixels coincide. The CRS is not compared."""
        if self.transform is None or other.transform is None:
            return None
        corners = np.array([[0, self.columns, 0], [0, 0, self.rows]], float)
        x, y = self.to_map(*corners)
        centre = self.to_map(self.columns / 2, self.rows / 2)[0]
        shifts = np.array(other.to_pixels(x + (other._nearby(centre) - centre), y)) - corners
        whole = np.round(shifts[:, :1])
        if not np.all(np.abs(shifts - whole) < _SAME_PLACE):
            return None
        return Window(int(whole[1, 0]), int(whole[0, 0]), self.rows, self.columns)

    def lattice(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """(columns, rows) of count x count evenly spread positions, edges included."""
        columns, rows = np.meshgrid(np.linspace(0, self.columns, count), np.linspace(0, self.rows, count))
        return columns, rows

    def overlaps(self, other: Grid) -> bool:
        """Whether two map grids share any ground."""
        return self._reaches_into(other, _SAME_PLACE) or other._reaches_into(self, _SAME_PLACE)

    def touches(self, other: Grid) -> bool:
        """Whether two map grids overlap, or lie within a pixel of each other."""
        return self._reaches_into(other, -1) or other._reaches_into(self, -1)

    def _reaches_into(self, other: Grid, margin: float) -> bool:
        column, row = other.locate(*self.to_map(*self.lattice(65)), self.crs)
        inside = (column > margin) & (column < other.columns - margin)
        return bool(np.any(inside & (row > margin) & (row < other.rows - margin)))


def transform_points(x: np.ndarray, y: np.ndarray, source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another CRS.

    Parameters
    ----------
    x, y
        Arrays of one shape. Degrees come as (longitude, latitude).
    source, target
        WKT or "EPSG:n".

    Returns
    -------
    x, y
        Of that shape, and NaN where the target has no coordinates.
    """
    return point_mover(source, target)(x, y)


def point_mover(source: str, target: str) -> Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """`transform_points` for many calls, since setting up a transformation is slow.

    Parameters
    ----------
    source, target
        WKT or "EPSG:n".

    Returns
    -------
    callable
        From (x, y) to (x, y), for use in one thread.
    """
    if is_same_crs(source, target):
        return lambda x, y: (x, y)
    with gdal_errors("There is no transformation between the layers' CRSs", "Check each layer's CRS."):
        return partial(_moved, osr.CoordinateTransformation(spatial_reference(source), spatial_reference(target)))


def _moved(transformation: Any, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points: Any = np.column_stack([np.ravel(x), np.ravel(y)]).tolist()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        moved = np.array(transformation.TransformPoints(points))[:, :2]
    except RuntimeError:  # with GDAL's exceptions on, one bad point fails them all
        moved = np.array([_transform_point(transformation, point) for point in points])
    finally:
        gdal.PopErrorHandler()
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved[:, 0].reshape(np.shape(x)), moved[:, 1].reshape(np.shape(x))


def _transform_point(transformation: Any, point: list[float]) -> tuple[float, ...]:
    try:
        return tuple(transformation.TransformPoint(*point)[:2])
    except RuntimeError:
        return np.nan, np.nan
