"""Where a radar-geometry raster's pixels lie on the ground, from position rasters or GCPs."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.errors import InsarError
from ..rasters._crs import WGS84, local_crs, longitude_period, unwrapped
from ..rasters.gcps import GcpModel
from ..rasters.gdal_calls import spatial_reference
from ..rasters.grid import Grid, Window, transform_points
from ..rasters.raster import Raster
from ..running.job import Job
from ..running.tiles import map_tiles
from .alignment import cut

_MAX_POINTS = 2_000_000
_GCP_LATTICE = 129
_STRIP_VALUES = 4_000_000


class Positions(NamedTuple):
    """Coordinates on a lattice of a raster's pixels.

    Attributes
    ----------
    x, y
        Arrays of the lattice's (rows, columns), NaN where unknown: longitude and latitude in degrees until they are
        projected.
    first, spacing
        The first point and the steps between points, as (row, column) in the raster's pixels.
    """

    x: np.ndarray
    y: np.ndarray
    first: tuple[float, float]
    spacing: tuple[float, float]

    def projected(self, crs: str, job: Job) -> Positions:
        """From longitude and latitude."""
        strip = max(100_000 // self.x.shape[1], 1)
        x, y = np.empty((2, *self.x.shape))
        for top in range(0, len(x), strip):
            job.progress(top / len(x))
            part = slice(top, top + strip)
            x[part], y[part] = transform_points(np.nan_to_num(self.x[part]), np.nan_to_num(self.y[part]), WGS84, crs)
        x[np.isnan(self.x + self.y)] = np.nan
        return self._replace(x=unwrapped(x, longitude_period(crs)), y=y + 0 * x)

    def pixel_size(self) -> float:
        """The side of a square with one pixel's area, in the coordinates' units."""
        (x_down, y_down), (x_across, y_across) = (
            [np.diff(values, axis=axis)[: len(self.x) - 1, : self.x.shape[1] - 1] for values in (self.x, self.y)]
            for axis in (0, 1)
        )
        area = np.abs(x_down * y_across - x_across * y_down)
        area = area[~np.isnan(area)]
        return float(np.sqrt(area.mean() / self.spacing[0] / self.spacing[1])) if area.size else 0.0

    def padded(self) -> Positions:
        """Continued by one point on each side, so that they reach past the raster's edge."""
        x, y = (np.pad(values, 1, "reflect", reflect_type="odd") for values in (self.x, self.y))
        return Positions(x, y, (self.first[0] - self.spacing[0], self.first[1] - self.spacing[1]), self.spacing)

    def local_crs(self) -> str:
        """The UTM zone of the centre, or near the poles a polar stereographic CRS."""
        return local_crs(self.x, self.y)


def positions_from_rasters(main: Raster, latitude: Raster, longitude: Raster, job: Job) -> Positions:
    """A raster's positions from rasters of latitude and longitude.

    Parameters
    ----------
    main
        The raster in radar geometry.
    latitude, longitude
        In degrees, on the same radar grid at any looks. They are thinned to two million points.
    job
        Gets the log and the progress.

    Returns
    -------
    Positions
    """
    if latitude.grid.shape != longitude.grid.shape:
        raise InsarError(f"{latitude.label} and '{longitude.name}' differ in size. Give the two of one product.")
    corner = 0.0, 0.0
    if main.tags.subset and latitude.grid.shape != main.grid.shape:
        place, whole = main.place_in_whole
        scale = _pixel_ratio(replace(main, grid=whole), latitude, job)
        top, left = int(place.row / scale[0]), int(place.column / scale[1])
        around = Window(top, left, int(place.rows / scale[0]) + 2, int(place.columns / scale[1]) + 2)
        latitude, longitude = (cut(one, around.overlap(one.grid.window) or around) for one in (latitude, longitude))
        corner = top * scale[0] - place.row, left * scale[1] - place.column
    else:
        scale = _pixel_ratio(main, latitude, job)
    every = _thinning(latitude, longitude)
    rows, columns = latitude.grid.shape
    strip = max(_STRIP_VALUES // columns // every[0], 1) * every[0]
    strips = [Window(top, 0, min(strip, rows - top), columns) for top in range(0, rows, strip)]
    y, x = np.concatenate(
        [part for _, part in map_tiles(partial(_thinned, (latitude, longitude), every), strips, job)], axis=1
    )
    x[(x == 0) & (y == 0)] = np.nan  # processors pad with 0
    y += 0 * x
    if min(x.shape) < 2 or np.isnan(y).all() or np.nanmax(np.abs(y)) > 90 or np.nanmax(np.abs(x)) > 540:
        raise InsarError(
            f"{latitude.label} and '{longitude.name}' do not hold latitudes and "
            f"longitudes in degrees. Check whether they are swapped."
        )
    return Positions(
        x, y, (corner[0] + 0.5 * scale[0], corner[1] + 0.5 * scale[1]), (every[0] * scale[0], every[1] * scale[1])
    )


def _thinned(rasters: tuple[Raster, Raster], every: tuple[int, int], strip: Window) -> np.ndarray:
    return np.array([raster.read(strip, double=True)[:: every[0], :: every[1]] for raster in rasters])


def _thinning(latitude: Raster, longitude: Raster) -> tuple[int, int]:
    """Steps that keep the lattice within bounds, and about square on the ground."""
    rows, columns = latitude.grid.shape
    excess = rows * columns / _MAX_POINTS
    if excess <= 1:
        return 1, 1
    centre = Window(rows // 2 - 32, columns // 2 - 32, 64, 64)
    y, x = latitude.read(centre, double=True), longitude.read(centre, double=True)
    ground = unwrapped(x, 360.0) * np.cos(np.radians(y[32, 32])) + 1j * y
    aspect = np.nan_to_num(abs(ground[32, -1] - ground[32, 0]) / (abs(ground[-1, 32] - ground[0, 32]) + 1e-12), nan=1)
    down = int(np.clip(round((excess * aspect) ** 0.5), 1, excess))
    return down, int(np.ceil(excess / down))


def _pixel_ratio(main: Raster, geometry: Raster, job: Job) -> tuple[float, float]:
    """Pixels of the main raster per pixel of the geometry, which may have other looks."""
    if geometry.grid.shape != main.grid.shape and geometry.grid.stepped(*main.tags.step).shape == main.grid.shape:
        return 1 / main.tags.step[0], 1 / main.tags.step[1]
    ratios = []
    for own, other in zip(main.grid.shape, geometry.grid.shape):
        small, large = sorted((own, other))
        looks = round(large / small)
        if small not in (large // looks, -(-large // looks)) or (main.tags.step_range and own < other):
            raise InsarError(
                f"{geometry.label} has {geometry.grid.size_text}, which is no multilooking of the "
                f"{main.grid.size_text} of '{main.name}'. Give the position rasters of the same product and subset."
            )
        ratios.append(looks if own >= other else 1 / looks)
    if ratios != [1, 1]:
        job.info(
            f"'{main.name}' and the position rasters differ in size; they are taken as different looks of one image."
        )
    return ratios[0], ratios[1]


def positions_from_gcps(main: Raster) -> Positions:
    """A raster's positions from a smooth surface through its GCPs.

    Parameters
    ----------
    main
        A raster with GCPs in a known CRS.

    Returns
    -------
    Positions
    """
    grid = main.grid
    if not grid.crs:
        raise InsarError(f"{main.label} has GCPs without a CRS. Give latitude and longitude rasters instead.")
    columns, rows = grid.lattice(_GCP_LATTICE)
    model = GcpModel(grid, main.label)
    x, y = transform_points(*model.to_map(columns, rows), model.crs, WGS84)
    return Positions(x, y, (0, 0), (grid.rows / (_GCP_LATTICE - 1), grid.columns / (_GCP_LATTICE - 1)))


def map_grid(positions: Positions, crs: str, resolution: float) -> Grid:
    """A north-up grid on multiples of the resolution that holds all positions.

    Parameters
    ----------
    positions
        In the map's CRS.
    crs
        WKT or "EPSG:n".
    resolution
        The pixel size in the CRS's units.

    Returns
    -------
    Grid
    """
    left, bottom = (np.floor(np.nanmin(values) / resolution) for values in (positions.x, positions.y))
    right, top = (np.ceil(np.nanmax(values) / resolution) for values in (positions.x, positions.y))
    transform = (float(left * resolution), resolution, 0, float(top * resolution), 0, -resolution)
    return Grid(max(int(top - bottom), 1), max(int(right - left), 1), transform, spatial_reference(crs).ExportToWkt())
