"""Learning a scene's snow model from a lattice of its pixels."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.dates import dates_in
from ...core.snow.decision import Observations, SnowModel
from ...core.snow.evidence import fit_model
from ...core.snow.height import SnowLine, line_from_ratios
from ...core.snow.snow_cover import COHERENCE_BINS
from ...core.snow.water import slopes_tell_water
from ...rasters.gdal_calls import spatial_reference
from ...rasters.grid import Grid, Window, transform_points
from ...rasters.raster import Raster
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._layers import TILE, PixelReader
from ._terrain import FLAT

_VALID_POINTS, _MOST_POINTS = 70_000, 1_000_000  # on the lattice
_SURE = 8.0  # the log likelihood ratio that stands for a typed threshold's verdict
_SLOPING_SHARE = 0.5


class Scene(NamedTuple):
    threshold: float
    model: SnowModel | None
    line: SnowLine | None
    water_lies_flat: bool
    histogram: np.ndarray


def learn_scene(reader: PixelReader, typed_threshold: float | None, valid_pixels: int, job: Job) -> Scene:
    inputs = reader.inputs
    coherence, decibels, reference, heights, slopes, dark = _lattice(reader, valid_pixels, job)
    land = Observations(
        np.where(dark == 0, coherence, np.nan),
        decibels,
        reference if inputs.reference else None,
        heights if inputs.terrain else None,
    )
    model = None
    if reader.smoothing is None:
        threshold = typed_threshold or 0.0
        low = land.coherence < threshold
        decided = ~np.isnan(land.coherence) & ~(low & ~(reference >= threshold) & bool(inputs.reference))
        line = line_from_ratios(np.where(decided, heights, np.nan), np.where(low, _SURE, -_SURE), 0.5)
    else:
        model = fit_model(
            land, reader.smoothing, span_ratio(inputs.coherence, inputs.reference), _latitude(inputs.coherence.grid)
        )
        threshold, line = model.threshold, model.line
    valid = ~np.isnan(coherence)
    lies_flat = line is not None or slopes_tell_water(slopes[valid], dark[valid] > 0, FLAT)
    if inputs.terrain and not lies_flat and np.mean(slopes[valid & (dark > 0)] > FLAT) > _SLOPING_SHARE:
        job.warn(
            f"Much of the water lies on slopes of '{inputs.terrain.dem.name}', no flatter than the land. Either that "
            "DEM does not fit the scene, or this is very wet snow: then type a lower water threshold."
        )
    histogram = np.histogram(land.coherence[~np.isnan(land.coherence)], COHERENCE_BINS, (0, 1))[0]
    return Scene(threshold, model, line, lies_flat, histogram)


def span_ratio(pair: Raster, snow_free: Raster | None) -> float | None:
    """The pair's time span over the snow-free pair's, if both are known."""
    days, free_days = time_span(pair), time_span(snow_free) if snow_free else None
    return days / free_days if days and free_days else None


def time_span(raster: Raster) -> float | None:
    """Days, from the tags or else the name."""
    for dates in (raster.tags.dates, dates_in(raster.name), dates_in(Path(raster.path).name)):
        if len(dates) == 2:
            return abs((dates[1] - dates[0]).days)
    return raster.tags.time_span


def _latitude(grid: Grid) -> float | None:
    reference = spatial_reference(grid.crs) if grid.is_map else None
    if reference is None or not (reference.IsGeographic() or reference.IsProjected()):
        return None
    centre = grid.to_map(np.array([grid.columns / 2]), np.array([grid.rows / 2]))
    return float(transform_points(*centre, grid.crs, reference.CloneGeogCS().ExportToWkt())[1][0])


def _lattice(reader: PixelReader, valid_pixels: int, job: Job) -> np.ndarray:
    grid = reader.inputs.coherence.grid
    step = int(np.ceil(max(valid_pixels / _VALID_POINTS, grid.rows * grid.columns / _MOST_POINTS) ** 0.5))
    lattice = np.empty((6, -(-grid.rows // step), -(-grid.columns // step)), np.float32)
    for tile, part in map_tiles(partial(_points, reader, step), tile_windows(grid, job, TILE), job):
        top, left = -(-tile.row // step), -(-tile.column // step)
        lattice[:, top : top + part.shape[1], left : left + part.shape[2]] = part
    return lattice


def _points(reader: PixelReader, step: int, tile: Window) -> np.ndarray:
    """Coherence (NaN where it says nothing of the ground), dB, snow-free coherence, height, slope and darkness."""
    pixels = reader(tile, all_slopes=True)
    points = np.s_[-tile.row % step :: step, -tile.column % step :: step]
    unusable = (pixels.missing | pixels.masked | pixels.unseen | pixels.overshadowed)[points]
    layers = [*pixels.observed, pixels.slopes, pixels.dark]
    part = np.array([np.full(unusable.shape, np.nan) if one is None else one[points] for one in layers], np.float32)
    part[0, unusable] = np.nan
    return part
