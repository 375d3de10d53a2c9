"""A DEM against a reference."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.elevation._water import LAND
from ...core.elevation.quantiles import Distribution
from ...core.errors import InsarError
from ...inputs.alignment import align
from ...inputs.heights import open_dem
from ...inputs.zones import ZonesLike
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._land import StableArea, read_land, sample_land
from ._levelling import NOTABLE_SHIFT, measure_shifts, shift_on_ground
from ._survey import Dem, Survey, busiest_windows, survey


class Comparison(NamedTuple):
    """What a comparison found.

    Attributes
    ----------
    dem_name, reference_name : str
    differences : Distribution
        DEM less reference in metres, on land, and inside the stable area if there is one.
    elsewhere : Distribution or None
        The same on the land outside the stable area.
    water_pixels : int
        Pixels that were left out as flat water.
    shift : (float, float)
        Of the DEM's terrain from the reference's, towards east and north; NaN if the ground is too even to tell.
    shift_unit : str
        "m", or without a CRS "pixels".
    """

    dem_name: str
    reference_name: str
    differences: Distribution
    elsewhere: Distribution | None = None
    water_pixels: int = 0
    shift: tuple[float, float] = (np.nan, np.nan)
    shift_unit: str = "m"


def compare_dems(
    dem: RasterLike,
    reference: RasterLike,
    output: FilePath,
    *,
    job: Job = Job(),
    stable_area: ZonesLike | None = None,
) -> Comparison:
    """Write DEM - reference, on the DEM's grid. Nothing is corrected.

    Parameters
    ----------
    dem, reference : raster
        The reference may be on any grid.
    output : path
        Differences in metres, wherever both have a height.
    job : Job
    stable_area : path or sequence of Zone, optional
        Polygons. The statistics and the shift are of the ground inside them.

    Returns
    -------
    Comparison
    """
    raster = open_dem(dem, job=job)
    truth = align(open_dem(reference, "reference DEM", job), raster, job, "cubic")
    stable = None if stable_area is None else StableArea(stable_area, raster.grid)
    differences, elsewhere, common = Distribution(), Distribution(), 0
    with Outputs([output], [raster, truth]) as outputs:
        found = survey([Dem(raster), Dem(truth)], job.stage(0, 0.35))
        tags = Tags(Kind.HEIGHT_DIFFERENCE, history=f"Height of '{raster.name}' less that of '{truth.name}'")
        writer = outputs.raster(output, raster.grid, tags)
        tiles = tile_windows(raster.grid, job, 1024)
        for tile, (values, land, inside) in map_tiles(
            partial(_difference, found.dems, stable), tiles, job.stage(0.35, 0.95)
        ):
            writer.write(tile, values)
            common += np.count_nonzero(~np.isnan(values))
            differences.add(land[inside])
            elsewhere.add(land[~inside])
        if not differences.count:
            where = "" if not common else " inside the stable area" if stable else " but on flat water"
            raise InsarError(
                f"{raster.label} and '{truth.name}' have no valid pixel in common{where}. "
                + ("Enlarge the stable area." if common and stable else "Choose DEMs of the same land.")
            )
        shift = _shift(found, differences.quantile(0.5), stable, job.stage(0.95, 1))
    water = common - differences.count - elsewhere.count
    if water:
        job.info(f"{water:,} pixels of flat water are left out of the statistics.")
    job.info(
        f"Bias {differences.mean:+.2f} m, RMSE {differences.rms:.2f} m, NMAD {differences.nmad:.2f} m, "
        f"largest error {differences.largest:.1f} m, on {differences.count:,} {'stable ' if stable else ''}pixels."
    )
    if np.hypot(*shift) > NOTABLE_SHIFT:
        job.warn(
            f"{raster.label} is shifted horizontally by {np.hypot(*shift):.1f} pixels from '{truth.name}', which "
            "shows as height differences on slopes."
        )
    return Comparison(
        raster.name,
        truth.name,
        differences,
        elsewhere if elsewhere.count else None,
        water,
        shift_on_ground(raster.grid, shift),
        "m" if raster.grid.is_map else "pixels",
    )


def _difference(dems: list[Dem], stable: StableArea | None, tile: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(the differences, those on land, where it is stable)"""
    values = dems[0].raster.read(tile) - dems[1].raster.read(tile)
    land = np.subtract(*read_land(dems, None, tile)) if dems[0].water or dems[1].water else values
    return values, land, stable.mask(tile) if stable else np.ones(tile.shape, bool)


def _shift(found: Survey, offset: float, stable: StableArea | None, job: Job) -> np.ndarray:
    """In rows and columns."""
    points = (
        sample_land(found.dems, stable, job.stage(0, 0.5)) if stable else found.points.without(found.levels != LAND)
    )
    dems = [replace(found.dems[0], plane=(offset, 0.0, 0.0)), found.dems[1]]
    return measure_shifts(dems, busiest_windows(points, 4), True, stable, job.stage(0.5, 1))[0]
