"""Parts of a raster on which whole-image quantities are measured."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...running.job import Job
from ...running.tiles import map_tiles, spread_windows, tile_windows

_FULL_ENOUGH = 0.2  # share of valid pixels in evenly spread windows


def fullest_windows(raster: Raster, side: int, count: int, job: Job) -> list[Window]:
    """About `count` windows with valid pixels: all of a small raster, else evenly spread, else where its data are."""
    windows = tile_windows(raster.grid, replace(job, tile_size=side))
    if len(windows) > count:
        spread = {window: _valid_count(raster, window) for window in spread_windows(raster.grid, side, count)}
        if sum(spread.values()) >= _FULL_ENOUGH * sum(window.rows * window.columns for window in spread):
            return [window for window, valid in spread.items() if valid]
    counts = dict(map_tiles(partial(_valid_count, raster), windows, job))
    return [window for window in sorted(windows, key=lambda window: -counts[window])[:count] if counts[window]]


def _valid_count(raster: Raster, window: Window) -> int:
    return int(np.count_nonzero(~np.isnan(raster.read(window))))
