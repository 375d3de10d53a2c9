"""What is settled for all DEMs before fusing: where they overlap, and which are copies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.elevation.levelling import moved
from ...core.errors import InsarError
from ...rasters.grid import Grid, Window
from ...rasters.raster import Raster
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

_POINTS = 300_000
_MIN_OVERLAP = 10  # points
_WINDOW, _WINDOWS = 768, 6
_SAME_HEIGHT = 2e-3  # m
_FAR_FROM_SEA = 110.0  # m; beyond what the geoid could explain


@dataclass(frozen=True)
class Dem:
    """A DEM on the common grid, read with its corrections."""

    raster: Raster
    plane: tuple[float, ...] = (0.0, 0.0, 0.0)  # m too high at the centre, and more per row and per column
    shift: tuple[float, ...] = (0.0, 0.0)  # rows and columns

    def read(self, window: Window) -> np.ndarray:
        if any(self.shift):
            whole = [int(shift // 1) for shift in self.shift]
            source = window._replace(row=window.row + whole[0], column=window.column + whole[1])
            heights = moved(self.raster.read(source.grown(2, 2)), [shift % 1 for shift in self.shift])
        else:
            heights = self.raster.read(window)
        rows, columns = from_centre(
            self.raster.grid, window.row + np.arange(window.rows), window.column + np.arange(window.columns)
        )
        heights -= (self.plane[0] + self.plane[1] * rows).astype(np.float32)[:, None]
        if self.plane[2]:
            heights -= (self.plane[2] * columns).astype(np.float32)
        return heights


def from_centre(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return rows - (grid.rows - 1) / 2, columns - (grid.columns - 1) / 2


class Points(NamedTuple):
    """Every DEM's heights on one lattice over the whole grid."""

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    heights: np.ndarray  # (DEM, point)

    def of(self, dems: Sequence[int]) -> Points:
        return self._replace(heights=self.heights[list(dems)])

    def differences(self) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
        """(i, j, where both are valid, i less j there), for each pair that overlaps."""
        for i, j in combinations(range(len(self.heights)), 2):
            gaps = self.heights[i] - self.heights[j]
            both = ~np.isnan(gaps)
            if both.sum() >= _MIN_OVERLAP:
                yield i, j, both, gaps[both].astype(float)


def sample_points(dems: Sequence[Dem], job: Job) -> Points:
    grid = dems[0].raster.grid
    spacing = int(np.ceil(np.sqrt(grid.rows * grid.columns / _POINTS)))
    rows, columns = np.meshgrid(np.arange(0, grid.rows, spacing), np.arange(0, grid.columns, spacing), indexing="ij")
    heights = np.empty((len(dems), *rows.shape), np.float32)
    tiles = tile_windows(grid, replace(job, tile_size=-(-512 // spacing) * spacing))
    for tile, part in map_tiles(partial(_lattice, dems, spacing), tiles, job):
        heights[:, tile.row // spacing :, tile.column // spacing :][:, : part.shape[1], : part.shape[2]] = part
    return Points(grid, rows.ravel(), columns.ravel(), heights.reshape(len(dems), -1))


def _lattice(dems: Sequence[Dem], spacing: int, tile: Window) -> np.ndarray:
    return np.array([dem.read(tile)[::spacing, ::spacing] for dem in dems])


def padded_with_zeros(dems: Sequence[Raster], points: Points, job: Job) -> list[int]:
    """The positions of DEMs that declare no no-data value, and are exactly 0 where the others are far from it."""
    padded = []
    for number, (dem, heights) in enumerate(zip(dems, points.heights)):
        others = np.abs(np.delete(points.heights, number, axis=0)[:, heights == 0])
        others = others[others > 0]
        if dem.nodata is None and others.size >= _MIN_OVERLAP and np.median(others) > _FAR_FROM_SEA:
            job.warn(f"{dem.label} is exactly 0 where the other DEMs are far from it, so its zeros are taken as voids.")
            padded.append(number)
    return padded


def distinct(dems: Sequence[Raster], points: Points, job: Job) -> list[int]:
    """The positions of the DEMs to use. A copy would agree with its twin and so look perfect."""
    for dem, heights in zip(dems, points.heights):
        if np.isnan(heights).all():
            raise InsarError(f"{dem.label} is empty: it has no valid height. Leave it out.")
    copies: dict[int, int] = {}
    linked = np.eye(len(dems), dtype=bool)
    for i, j, both, gaps in points.differences():
        linked[i, j] = linked[j, i] = True
        if i in copies or j in copies or np.percentile(np.abs(gaps - np.median(gaps)), 99) > _SAME_HEIGHT:
            continue
        if np.abs(gaps).max() <= _SAME_HEIGHT and np.array_equal(both, ~np.isnan(points.heights[j])):
            copies[j] = i
        else:
            job.warn(
                f"{dems[j].label} is a duplicate of '{dems[i].name}' where they overlap, apart from "
                "a constant at most. Its heights count twice there, and the error map is too hopeful."
            )
    for j, i in copies.items():
        twice = f"{dems[j].label} is a duplicate of '{dems[i].name}': the same DEM is given twice"
        if len(dems) - len(copies) < 2:
            raise InsarError(f"{twice}. Fusion needs at least two different DEMs.")
        job.warn(f"{twice}. It is used once.")
    apart = np.flatnonzero(np.linalg.matrix_power(linked.astype(float), len(dems))[linked.sum(axis=0).argmax()] == 0)
    if apart.size:
        raise InsarError(
            f"{dems[apart[0]].label} does not overlap the other DEMs where they have heights, so it cannot "
            "be compared with them. Leave it out, or add a DEM that bridges the gap."
        )
    return [number for number in range(len(dems)) if number not in copies]


def busiest_windows(points: Points, block: int) -> list[Window]:
    """A few windows, on multiples of `block`, that between them show as many overlaps as possible."""
    size = [min(_WINDOW if side > 2 * _WINDOW else side, side) for side in points.grid.shape]
    rows, columns = (-(-side // block) * block for side in size)
    across = -(-points.grid.columns // columns)
    cell = points.rows // rows * across + points.columns // columns
    overlaps = np.array(
        [np.bincount(cell[both], minlength=cell.max() + 1) for _, _, both, _ in points.differences()], float
    )
    seen = np.ones(len(overlaps))
    chosen: list[int] = []
    while len(chosen) < _WINDOWS and overlaps.any():
        # Square roots favour pairs not yet seen, and a slight preference for distance spreads the windows.
        gain = (np.sqrt(seen[:, None] + overlaps) - np.sqrt(seen[:, None])).sum(axis=0)
        distance = np.min([np.abs(np.arange(len(gain)) - other) for other in chosen or [0]], axis=0)
        chosen.append(int(np.argmax(gain * (1 + 0.2 * distance / len(gain)))))
        seen += overlaps[:, chosen[-1]]
        overlaps[:, chosen[-1]] = 0
    return [Window(cell // across * rows, cell % across * columns, rows, columns) for cell in sorted(chosen)]
