"""The colour composite of two coherences and intensity (Li et al. 2002, figure 4a)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...inputs.alignment import align
from ...inputs.backscatter import Backscatter, open_backscatter
from ...inputs.coherence import open_coherence
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows


def make_composite(
    coherence: RasterLike, second_coherence: RasterLike, intensity: RasterLike, output: FilePath, *, job: Job = Job()
) -> None:
    """Write a colour image of two coherences and the intensity.

    Parameters
    ----------
    coherence, second_coherence
        Red and green: a snow-free pair, and the pair with snow. The output has the first's grid.
    intensity
        Blue: backscatter in any units, stretched in dB.
    output
        Gets three bands from 0 to 1.
    job
        Gets the log and the progress.
    """
    red = open_coherence(coherence, "first coherence", job.stage(0, 0.2))
    green = align(open_coherence(second_coherence, "second coherence", job.stage(0.2, 0.4)), red, job)
    blue = open_backscatter(intensity, "intensity", red, job.stage(0.4, 0.4))
    low, high = np.percentile(blue.level(blue.sample), (2, 98))
    with Outputs([output], [red, green, blue.raster]) as outputs:
        step = f"Composite of '{red.name}' in red, '{green.name}' in green and '{blue.raster.name}' in blue"
        writer = outputs.raster(output, red.grid, red.tags.derived(Kind.COMPOSITE, step), 3)
        task = partial(_colours, red, green, blue, float(low), max(float(high - low), 1e-6))
        for tile, colours in map_tiles(task, tile_windows(red.grid, job), job.stage(0.4, 1)):
            writer.write(tile, colours)


def _colours(red: Raster, green: Raster, blue: Backscatter, low: float, span: float, tile: Window) -> np.ndarray:
    colours = np.array(
        [red.read(tile), green.read(tile), np.clip((blue.level(blue.raster.read(tile)) - low) / span, 0, 1)]
    )
    colours[:, np.isnan(colours).any(axis=0)] = np.nan
    return colours
