"""A DEM against a reference."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.elevation.quantiles import Distribution
from ...core.errors import InsarError
from ...inputs.alignment import align
from ...inputs.heights import open_dem
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows


class Comparison(NamedTuple):
    dem_name: str
    reference_name: str
    differences: Distribution  # DEM less reference, in metres


def compare_dems(dem: RasterLike, reference: RasterLike, output: FilePath, *, job: Job = Job()) -> Comparison:
    """Write DEM - reference, on the DEM's grid."""
    raster = open_dem(dem, job=job)
    truth = align(open_dem(reference, "reference DEM", job), raster, job, "cubic")
    differences = Distribution()
    with Outputs([output], [raster, truth]) as outputs:
        tags = Tags(Kind.HEIGHT_DIFFERENCE, history=f"Height of '{raster.name}' less that of '{truth.name}'")
        writer = outputs.raster(output, raster.grid, tags)
        for tile, values in map_tiles(partial(_difference, raster, truth), tile_windows(raster.grid, job, 1024), job):
            writer.write(tile, values)
            differences.add(values)
        if not differences.count:
            raise InsarError(
                f"{raster.label} and '{truth.name}' have no valid pixel in common. Choose DEMs of the same area."
            )
    job.info(
        f"Bias {differences.mean:+.2f} m, RMSE {differences.rms:.2f} m, NMAD {differences.nmad:.2f} m, "
        f"largest error {differences.largest:.1f} m, on {differences.count:,} pixels."
    )
    return Comparison(raster.name, truth.name, differences)


def _difference(raster: Raster, truth: Raster, tile: Window) -> np.ndarray:
    return raster.read(tile) - truth.read(tile)
