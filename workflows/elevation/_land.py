"""Which ground counts: land rather than flattened water, and for levelling only the stable area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.elevation._water import LAND, LEVEL_STEP
from ...core.errors import InsarError
from ...inputs.zones import PixelZones, ZonesLike
from ...rasters.grid import Grid, Window
from ...running.job import Job
from ...running.tiles import map_tiles
from ._survey import MIN_OVERLAP, Dem, Points, Survey, lattice_spacing, lattice_tiles

_SAME_DATUM = 10.0  # m; a DEM moved by less keeps its sea at 0
_NOT_WATER = 10.0  # m between a flat area and the other DEMs
_OUTVOTED = 4.0  # times their own disagreement, by which two other DEMs must differ from a flat area
_LEAST_GAP = 1.0  # m; and by this much, as water levels change


class StableArea:
    """Polygons around ground that has not changed."""

    def __init__(self, zones: ZonesLike, grid: Grid) -> None:
        self._zones = PixelZones(zones, grid)
        if not self.touches(grid.window):
            raise InsarError("The stable area lies outside the DEMs. Check its CRS, or draw it on them.")

    def touches(self, window: Window) -> bool:
        """Whether any polygon may reach into the window."""
        return bool(self._zones.touching(window))

    def mask(self, window: Window) -> np.ndarray:
        """True on stable pixels."""
        return self._zones.mask(window, self._zones.touching(window))


def read_land(dems: Sequence[Dem], stable: StableArea | None, window: Window) -> np.ndarray:
    """The stack (DEM, row, column), void where any DEM is flat and outside the stable area."""
    stack = np.empty((len(dems), *window.shape), np.float32)
    void = ~stable.mask(window) if stable else np.zeros(window.shape, bool)
    for heights, dem in zip(stack, dems):
        heights[:], levels = dem.read_with_levels(window)
        if levels is not None:
            void |= levels != LAND
    stack[:, void] = np.nan
    return stack


def sample_land(dems: Sequence[Dem], stable: StableArea | None, job: Job) -> Points:
    """`read_land` on a lattice, which is the denser the smaller the stable area is."""
    grid = dems[0].raster.grid
    pixels = grid.rows * grid.columns
    if stable:
        tiles = [tile for tile in lattice_tiles(grid, 1, job) if stable.touches(tile)]
        pixels = max(sum(int(mask.sum()) for _, mask in map_tiles(stable.mask, tiles, job.stage(0, 0.2))), 1)
    spacing = lattice_spacing(pixels)
    tiles = [tile for tile in lattice_tiles(grid, spacing, job) if not stable or stable.touches(tile)]
    parts = [part for _, part in map_tiles(partial(_lattice, dems, stable, spacing), tiles, job.stage(0.2, 1))]
    return Points(grid, *(np.concatenate(part, axis=-1) for part in zip(*parts)))


def _lattice(
    dems: Sequence[Dem], stable: StableArea | None, spacing: int, tile: Window
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    stack = read_land(dems, stable, tile)[:, ::spacing, ::spacing]
    rows, columns = np.nonzero(~np.isnan(stack).all(axis=0))
    return tile.row + rows * spacing, tile.column + columns * spacing, stack[:, rows, columns]


class Piece(NamedTuple):
    """One window of all DEMs."""

    land: np.ndarray  # (DEM, row, column), void on water
    water: np.ndarray | None  # (row, column): the water's height, NaN on land; None if there is none
    on_water: np.ndarray | None  # (row, column): DEMs that have a height which `land` leaves out


@dataclass(frozen=True)
class Water:
    """What becomes of each DEM's flat areas. The arrays of a DEM follow its `water` levels."""

    surfaces: list[np.ndarray]  # m, on the common datum; one lake has the same in all DEMs
    believed: list[np.ndarray]  # False for fill, which is used only where no DEM has anything else

    def read(self, dems: Sequence[Dem], window: Window) -> Piece:
        """The land, and apart from it the water."""
        stack = np.empty((len(dems), *window.shape), np.float32)
        flats = {}
        for number, dem in enumerate(dems):
            stack[number], levels = dem.read_with_levels(window)
            if levels is not None and (levels != LAND).any():
                flats[number] = levels
        if not flats:
            return Piece(stack, None, None)
        water = np.full(window.shape, np.nan, np.float32)
        votes, flat_count = np.zeros(window.shape, np.int8), np.zeros(window.shape, np.uint8)
        for number, levels in flats.items():
            flat = levels != LAND
            index = np.searchsorted(dems[number].water, levels[flat])
            believed = self.believed[number][index]
            replaced = np.isnan(water[flat]) | (believed & (votes[flat] == 0))
            water[flat] = np.where(replaced, self.surfaces[number][index], water[flat])
            votes[flat] += believed
            flat_count += flat
        valid = ~np.isnan(stack)
        for own, surfaces, believed in zip(valid, self.surfaces, self.believed):
            # A DEM that flattens this very water elsewhere, and not here, knows this to be its shore.
            shore = own & (votes > 0)
            votes[shore] -= np.isin(water[shore], surfaces[believed].astype(np.float32))
        water[(votes <= 0) & valid.any(axis=0)] = np.nan
        is_water = ~np.isnan(water)
        stack[:, is_water] = np.nan
        return Piece(stack, water, (flat_count + valid.sum(axis=0, dtype=np.uint8)) * is_water)


def settle_water(dems: Sequence[Dem], found: Survey, job: Job) -> Water:
    """Give each flat area of the levelled `dems` one height, and tell water from fill."""
    points, levels = found.points, found.levels
    excess = np.array([dem.excess(points.rows, points.columns) for dem in dems])
    land = np.where(levels == LAND, points.heights - excess, np.nan)
    keeps_sea = any(0 in dem.water and abs(dem.plane[0]) < _SAME_DATUM for dem in dems)
    surfaces: list[np.ndarray] = []
    believed = []
    for number, dem in enumerate(dems):
        own = np.array(dem.water) * LEVEL_STEP - dem.plane[0]
        is_water = np.ones(len(own), bool)
        for index, at in _points_by_level(dem, levels[number]):
            own[index] = dem.water[index] * LEVEL_STEP - excess[number, at].mean()
            confirmed = np.mean(np.sum(levels[:, at] != LAND, axis=0) > 1) > 0.5
            is_water[index] = confirmed or not _is_fill(own[index], land[:, at])
            for earlier in range(number):
                shared, counts = np.unique(levels[earlier, at], return_counts=True)
                if (counts := counts * (shared != LAND)).max() > len(at) / 4:
                    own[index] = surfaces[earlier][dems[earlier].water.index(shared[counts.argmax()])]
                    break
        if keeps_sea and 0 in dem.water:
            own[dem.water.index(0)] = 0
        if not is_water.all():
            job.warn(
                f"{dem.raster.label} is flat at {dem.water[int(is_water.argmin())] * LEVEL_STEP:g} m where the other "
                "DEMs show other heights, so that is taken as fill, and not as water."
            )
        if is_water.any():
            job.info(f"{dem.raster.label} has flat water at {is_water.sum()} level(s), which stays flat.")
        surfaces.append(own)
        believed.append(is_water)
    return Water(surfaces, believed)


def _points_by_level(dem: Dem, levels: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """(position in the DEM's water levels, its points), for the levels that the lattice has met."""
    order = np.argsort(levels, kind="stable")
    starts, ends = np.searchsorted(levels[order], dem.water), np.searchsorted(levels[order], dem.water, "right")
    return [(index, order[start:end]) for index, (start, end) in enumerate(zip(starts, ends)) if end > start]


def _is_fill(surface: float, others: np.ndarray) -> bool:
    """`others` (DEM, point) are the heights of the DEMs that are not flat there."""
    others = others[np.sum(~np.isnan(others), axis=1) >= MIN_OVERLAP]
    if not len(others):
        return False
    gap = float(np.min(np.nanmedian(np.abs(others - surface), axis=1)))
    between = [np.abs(first - second)[~np.isnan(first - second)] for first, second in combinations(others, 2)]
    agreement = min((float(np.median(gaps)) for gaps in between if gaps.size >= MIN_OVERLAP), default=np.inf)
    return gap > min(_NOT_WATER, max(_OUTVOTED * agreement, _LEAST_GAP))
