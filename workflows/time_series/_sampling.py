"""Windows of a series on which whole-scene quantities are measured."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...rasters.grid import Window
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._series import Series

_MAPS_PROBED = 3
_WINDOWS_AT_ONCE = 10  # a side
_GOLDEN = (5**0.5 - 1) / 2  # steps by it fall on no row or column twice


def sample_windows(series: Series, main: int, side: int, count: int, job: Job) -> list[Window]:
    """Up to `count` windows, spread over where the map at position `main` and others have data.

    They do not depend on the job's tile size, and a small raster is taken whole.
    """
    grid = series.rasters[main].grid
    windows = tile_windows(grid, replace(job, tile_size=side))
    if len(windows) <= count:
        return windows
    others = np.delete(np.arange(len(series.rasters)), main)
    probed = [main, *others[np.unique(np.linspace(0, len(others) - 1, _MAPS_PROBED).astype(int))]]
    task = partial(_filled, series._replace(rasters=[series.rasters[number] for number in probed]), side)
    tiles = tile_windows(grid, replace(job, tile_size=side * _WINDOWS_AT_ONCE))
    filled = [found for _, part in map_tiles(task, tiles, job) for found in part]
    most = max((pixels for pixels, _ in filled), default=0)
    windows = sorted(window for pixels, window in filled if pixels >= most / 4)
    if len(windows) <= count:
        return windows
    return [windows[int((number + number * _GOLDEN % 1) * len(windows) / count)] for number in range(count)]


def _filled(series: Series, side: int, tile: Window) -> list[tuple[int, Window]]:
    """The windows in which the first map has data, with the number of pixels that it shares with another."""
    valid, found = ~np.isnan(series.read(tile)), []
    for row in range(0, tile.rows, side):
        for column in range(0, tile.columns, side):
            part = valid[:, row : row + side, column : column + side]
            if part[0].any():
                window = Window(tile.row + row, tile.column + column, *part.shape[1:])
                found.append((int(np.count_nonzero(part[0] & part[1:].any(axis=0))), window))
    return found
