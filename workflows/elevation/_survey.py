"""What is settled for all DEMs before fusing: where they overlap, what is flat, and which are copies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.elevation._water import LAND, REACH, Tally, flat_levels, tally
from ...core.elevation.levelling import moved
from ...core.errors import InsarError
from ...inputs.union import pixel_size
from ...rasters.grid import Grid, Window
from ...rasters.raster import Raster
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

POINTS = 300_000
MIN_OVERLAP = 10  # points
_TILE = 512
_WINDOW, _WINDOWS = 768, 6
_DISTANCE_BONUS = 0.2
_SAME_HEIGHT = 2e-3  # m
_SEAM = 0.05  # share of a DEM up to which an identical overlap is only the seam between two tiles
_FAR_FROM_SEA = 110.0  # m; beyond what the geoid could explain
_OTHER_UNITS = np.array([1 / 0.3048, 10, 30.48, 100, 1000])  # ratios among metres, feet and their parts
_UNIT_TOLERANCE = 0.03
_SAME_RELIEF = 0.99  # correlation
_MARGIN = 2 * REACH


@dataclass(frozen=True)
class Dem:
    """A DEM on the common grid, read with its corrections."""

    raster: Raster
    plane: tuple[float, ...] = (0.0, 0.0, 0.0)  # m too high at the centre, and more per row and per column
    shift: tuple[float, ...] = (0.0, 0.0)  # rows and columns
    water: tuple[int, ...] = ()  # the levels of its flat areas, which are read as voids

    def read(self, window: Window) -> np.ndarray:
        """Heights in metres."""
        return self.read_with_levels(window)[0]

    def read_with_levels(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        """(heights, the level of each flat pixel and LAND elsewhere; None if there is none)"""
        whole = [int(shift // 1) for shift in self.shift]
        margin = _MARGIN if self.water else 2 * any(self.shift)
        source = window._replace(row=window.row + whole[0], column=window.column + whole[1])
        wide = source.grown(margin, margin)
        heights = self.raster.read(wide)
        levels = flat_levels(heights) if self.water else None
        if levels is not None:
            flat = levels != LAND
            levels[flat] = np.where(np.isin(levels[flat], self.water), levels[flat], LAND)
            heights[levels != LAND] = np.nan
            levels = levels[source.within(wide)]
        if any(self.shift):
            heights = moved(heights[source.grown(2, 2).within(wide)], [shift % 1 for shift in self.shift])
        else:
            heights = heights[source.within(wide)]
        rows, columns = from_centre(
            self.raster.grid, window.row + np.arange(window.rows), window.column + np.arange(window.columns)
        )
        heights -= (self.plane[0] + self.plane[1] * rows).astype(np.float32)[:, None]
        if self.plane[2]:
            heights -= (self.plane[2] * columns).astype(np.float32)
        return heights, levels

    def excess(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """What `read` takes off the heights at those pixels, in metres."""
        rows, columns = from_centre(self.raster.grid, rows, columns)
        return self.plane[0] + self.plane[1] * rows + self.plane[2] * columns


def from_centre(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pixel positions counted from the grid's centre."""
    return rows - (grid.rows - 1) / 2, columns - (grid.columns - 1) / 2


class Points(NamedTuple):
    """Every DEM's heights on one lattice."""

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    heights: np.ndarray  # (DEM, point)

    def of(self, dems: Sequence[int]) -> Points:
        """Only those DEMs."""
        return self._replace(heights=self.heights[list(dems)])

    def without(self, void: np.ndarray) -> Points:
        """With no heights where that is True; it is (point,) or (DEM, point)."""
        return self._replace(heights=np.where(void, np.float32("nan"), self.heights))

    def differences(self) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
        """(i, j, where both are valid, i less j there), for each pair that overlaps."""
        for i, j in combinations(range(len(self.heights)), 2):
            gaps = self.heights[i] - self.heights[j]
            both = ~np.isnan(gaps)
            if both.sum() >= MIN_OVERLAP:
                yield i, j, both, gaps[both].astype(float)

    def links(self) -> np.ndarray:
        """(DEM, DEM): True for each pair that overlaps."""
        linked = np.zeros((len(self.heights),) * 2, bool)
        for i, j, _, _ in self.differences():
            linked[i, j] = linked[j, i] = True
        return linked


class Survey(NamedTuple):
    """The DEMs with their water levels, and their heights as stored."""

    dems: list[Dem]
    points: Points
    levels: np.ndarray  # (DEM, point): the water level, or LAND

    def of(self, dems: Sequence[int]) -> Survey:
        """Only those DEMs."""
        return Survey([self.dems[dem] for dem in dems], self.points.of(dems), self.levels[list(dems)])


def lattice_spacing(pixels: float) -> int:
    """Pixels between the points that sample so large an area."""
    return int(np.ceil(np.sqrt(pixels / POINTS)))


def lattice_tiles(grid: Grid, spacing: int, job: Job) -> list[Window]:
    """Tiles that each start on a point of the lattice."""
    return tile_windows(grid, replace(job, tile_size=-(-_TILE // spacing) * spacing))


def survey(dems: Sequence[Dem], job: Job) -> Survey:
    """Read every DEM once."""
    grid = dems[0].raster.grid
    spacing = lattice_spacing(grid.rows * grid.columns)
    rows, columns = np.meshgrid(np.arange(0, grid.rows, spacing), np.arange(0, grid.columns, spacing), indexing="ij")
    heights, levels = np.empty((len(dems), *rows.shape), np.float32), np.full((len(dems), *rows.shape), LAND)
    tallies, valid = [Tally(Counter(), Counter(), Counter()) for _ in dems], np.zeros(len(dems), int)
    for tile, parts in map_tiles(partial(_look, dems, spacing), lattice_tiles(grid, spacing, job), job):
        for dem, part in enumerate(parts):
            top, left = tile.row // spacing, tile.column // spacing
            place = np.s_[dem, top : top + len(part.heights), left : left + part.heights.shape[1]]
            heights[place] = part.heights
            valid[dem] += part.valid
            if part.tally and part.levels is not None:
                levels[place] = part.levels
                for total, counts in zip(tallies[dem], part.tally):
                    total.update(counts)
    water = [
        found.levels(
            int(count), pixel_size(dem.raster.stored_grid or grid) / pixel_size(grid) if dem.raster.warp else 1
        )
        for dem, found, count in zip(dems, tallies, valid)
    ]
    return Survey(
        [replace(dem, water=tuple(map(int, found))) for dem, found in zip(dems, water)],
        Points(grid, rows.ravel(), columns.ravel(), heights.reshape(len(dems), -1)),
        np.array([np.where(np.isin(own, found), own, LAND).ravel() for own, found in zip(levels, water)]),
    )


def sample_points(dems: Sequence[Dem], job: Job) -> Points:
    """The DEMs' heights on a lattice over the whole grid."""
    return survey(dems, job).points


class _Look(NamedTuple):
    heights: np.ndarray
    valid: int
    levels: np.ndarray | None = None
    tally: Tally | None = None


def _look(dems: Sequence[Dem], spacing: int, tile: Window) -> list[_Look]:
    inside, lattice = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN], np.s_[::spacing, ::spacing]
    looks = []
    for dem in dems:
        heights = dem.read(tile.grown(_MARGIN, _MARGIN))
        look = _Look(heights[inside][lattice].copy(), np.count_nonzero(~np.isnan(heights[inside])))
        if (levels := flat_levels(heights)) is not None:
            look = look._replace(levels=levels[inside][lattice].copy(), tally=tally(heights, levels, _MARGIN))
        looks.append(look)
    return looks


def padded_with_zeros(dems: Sequence[Raster], points: Points, job: Job) -> list[int]:
    """The positions of DEMs that declare no no-data value, and are exactly 0 where the others are far from it."""
    padded = []
    for number, (dem, heights) in enumerate(zip(dems, points.heights)):
        others = np.abs(np.delete(points.heights, number, axis=0)[:, heights == 0])
        others = others[others > 0]
        if dem.nodata is None and others.size >= MIN_OVERLAP and np.median(others) > _FAR_FROM_SEA:
            job.warn(f"{dem.label} is exactly 0 where the other DEMs are far from it, so its zeros are taken as voids.")
            padded.append(number)
    return padded


def distinct(dems: Sequence[Raster], points: Points, job: Job) -> list[int]:
    """The positions of the DEMs to use. A copy would agree with its twin and so look perfect."""
    valid = ~np.isnan(points.heights)
    for dem, own in zip(dems, valid):
        if not own.any():
            raise InsarError(f"{dem.label} is empty: it has no valid height. Leave it out.")
    copies: dict[int, int] = {}
    for i, j, both, gaps in points.differences():
        if i in copies or j in copies or np.percentile(np.abs(gaps - np.median(gaps)), 99) > _SAME_HEIGHT:
            continue
        if np.abs(gaps).max() <= _SAME_HEIGHT and np.array_equal(both, valid[j]):
            copies[j] = i
        elif both.sum() > _SEAM * min(valid[i].sum(), valid[j].sum()) and np.ptp(points.heights[i, both]):
            job.warn(
                f"{dems[j].label} is a duplicate of '{dems[i].name}' where they overlap, apart from "
                "a constant at most. Its heights count twice there, and the error map is too hopeful."
            )
    for j, i in copies.items():
        twice = f"{dems[j].label} is a duplicate of '{dems[i].name}': the same DEM is given twice"
        if len(dems) - len(copies) < 2:
            raise InsarError(f"{twice}. Fusion needs at least two different DEMs.")
        job.warn(f"{twice}. It is used once.")
    return [number for number in range(len(dems)) if number not in copies]


def check_units(dems: Sequence[Dem], points: Points) -> None:
    """Refuse a DEM in other units. It would pass for the sharpest, as it has the most relief at every scale."""
    for i, j, both, _ in points.differences():
        heights = points.heights[[i, j]][:, both].astype(float)
        relief = heights.std(axis=1)
        is_unit = np.any(np.abs(_OTHER_UNITS * relief.min() - relief.max()) < _UNIT_TOLERANCE * relief.max())
        if is_unit and np.corrcoef(heights)[0, 1] > _SAME_RELIEF:
            high, low = (dems[i], dems[j]) if relief[0] > relief[1] else (dems[j], dems[i])
            raise InsarError(
                f"{high.raster.label} has {relief.max() / relief.min():.2f} times the relief of '{low.raster.name}', "
                "so their heights are in different units (a metre is 3.28 feet). Convert them to one unit."
            )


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
        chosen.append(int(np.argmax(gain * (1 + _DISTANCE_BONUS * distance / len(gain)))))
        seen += overlaps[:, chosen[-1]]
        overlaps[:, chosen[-1]] = 0
    return [Window(cell // across * rows, cell % across * columns, rows, columns) for cell in sorted(chosen)]
