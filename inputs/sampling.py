"""A sample of an input's valid values, by which its meaning is judged."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Window
from ..rasters.raster import Raster
from ..running.job import Job
from ..running.tiles import map_tiles, sample_values, tile_windows


def valid_sample(raster: Raster, job: Job) -> np.ndarray:
    """A sample of the raster's valid values. It is an error if there are none.

    Parameters
    ----------
    raster
        Any raster or view. If the sample misses its data, all of it is searched.
    job
        Gets that search's progress.

    Returns
    -------
    ndarray
        Up to about a million values, flat.
    """
    values = sample_values(raster)
    if not values.size:
        for _, values in map_tiles(partial(_valid_values, raster), tile_windows(raster.grid, job, 1024), job):
            if values.size:
                break
        raster.close()
    if not values.size:
        raise InsarError(f"{raster.label} is empty here: every pixel is no-data or fill. Choose another layer.")
    return values


def _valid_values(raster: Raster, window: Window) -> np.ndarray:
    values = raster.read(window)
    return values[~np.isnan(values)]
