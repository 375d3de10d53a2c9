"""Fusing tile by tile."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.elevation.fusion import Fusion
from ...core.elevation.wavelets import MAX_LEVELS, ReachError, Transform
from ...core.errors import check_range
from ...rasters.grid import Window
from ...rasters.outputs import CLASS_NODATA
from ...rasters.raster import Raster
from ...running.job import Job
from ...running.tiles import tile_windows, within_memory
from ._control import Located
from ._land import Water
from ._survey import Dem

_PRIOR_RANGE = 1e3  # a prior may change a variance by this factor either way
_MEMORY = 1.5e9  # bytes
_TILE_BYTES = 0.75e9
# Bytes per pixel of a tile with its halo: for all DEMs together, and for each. Measured with 2 to 16 DEMs.
_BYTES, _BYTES_WITH_DETAIL = (16, 14.5), (24, 16)
_BYTES_PER_PRIOR = 6  # estimated: the raster and its halvings
_BLOCK = 256
_LARGEST_TILE = 1.7e9  # bytes
_FURTHER_BLOCKS = 4  # that local weights may add to the transform's halo


def plan_transform(wavelet: str, levels: int, shape: tuple[int, int], dem_count: int, job: Job) -> Transform:
    """The transform with as many of the levels as the raster has room for, and the smallest tile has memory for."""
    check_range("The number of levels", levels, 1, MAX_LEVELS)
    for tried in range(levels, 0, -1):
        try:
            transform = Transform(wavelet, tried, shape)
        except ReachError:
            continue
        side = 2 * (_BLOCK + transform.halo + _FURTHER_BLOCKS * transform.block)
        if side**2 * _bytes_per_pixel(dem_count, True) <= _LARGEST_TILE:
            break
    if transform.levels < tried:
        job.info(f"The raster is small, so the levels were reduced from {levels} to {transform.levels}.")
    elif tried < levels:
        job.warn(
            f"The levels were reduced from {levels} to {tried}, since with more, {transform.name} reaches too far "
            f"for a tile of {dem_count} DEMs to fit in memory."
        )
    return transform


def _bytes_per_pixel(dem_count: int, has_detail: bool) -> float:
    shared, each = _BYTES_WITH_DETAIL if has_detail else _BYTES
    return shared + each * dem_count


class FusedTile(NamedTuple):
    """One tile of each output, and what is summed over the tiles."""

    height: np.ndarray
    error: np.ndarray
    sources: np.ndarray
    blunders: np.ndarray  # (DEM,): pixels
    points: np.ndarray  # the indices of the control points in the tile
    at_points: np.ndarray  # (2, point): the height and the standard error there


@dataclass(frozen=True)
class TileTask:
    """Reads and fuses one tile."""

    dems: list[Dem]
    water: Water
    priors: dict[int, Raster]
    typical: dict[int, float]  # m: each prior's median
    fusion: Fusion
    unmeasured: list[int]  # DEMs whose error is unknown
    datum_variance: float  # m2
    control: Located | None

    def plan(self, job: Job) -> tuple[list[Window], Job]:
        """(the tiles, the job with no more threads than there is memory for)"""
        per_pixel = _bytes_per_pixel(len(self.dems), self.fusion.detail is not None)
        per_pixel += _BYTES_PER_PRIOR * len(self.priors)
        side = max(int(np.sqrt(_TILE_BYTES / per_pixel) - 2 * self.fusion.halo) // _BLOCK, 2) * _BLOCK
        tile_bytes = per_pixel * (side + 2 * self.fusion.halo) ** 2
        return tile_windows(self.dems[0].raster.grid, job, side), within_memory(job, tile_bytes, _MEMORY)

    def __call__(self, tile: Window) -> FusedTile:
        """Fuse it."""
        halo, transform = self.fusion.halo, self.fusion.transform
        # The transform wraps around, so where a tile spans the raster, its two empty margins add up.
        margins = [halo // (1 + (own == whole)) for own, whole in zip(tile.shape, self.dems[0].raster.grid.shape)]
        wide = tile.grown(*margins).aligned(max(transform.block, 4))
        piece, inside = self.water.read(self.dems, wide), tile.within(wide)
        unknown = np.zeros(tile.shape, bool)
        if self.unmeasured:
            valid = ~np.isnan(piece.land[(slice(None), *inside)])
            unknown = valid.any(axis=0) & ~np.delete(valid, self.unmeasured, axis=0).any(axis=0)
        fused = self.fusion(piece.land, {number: self._prior(number, wide) for number in self.priors}, min(margins))
        height, error, count = (image[inside].copy() for image in fused[:3])
        if piece.water is not None and piece.on_water is not None:
            is_water = ~np.isnan(piece.water[inside])
            height[is_water] = piece.water[inside][is_water]
            # A water level is as good as the long waves that it was read from.
            level_variance = transform.shares[-1] / np.sum(1 / self.fusion.powers[-1])
            error[is_water] = np.sqrt(level_variance) if len(self.unmeasured) < len(self.dems) else np.nan
            count += piece.on_water[inside]
        if self.datum_variance:
            error = np.sqrt(np.square(error) + np.float32(self.datum_variance))
        error[unknown] = np.nan
        count[count == 0] = CLASS_NODATA
        points: np.ndarray = np.zeros(0, int)
        at_points: np.ndarray = np.zeros((2, 0))
        if self.control:
            points = self.control.inside(tile)
            at_points = np.array(
                [self.control.sample(fused.height, wide, points), self.control.sample(error, tile, points)]
            )
        blunders = np.count_nonzero(fused.blunders[(slice(None), *inside)], axis=(1, 2))
        return FusedTile(height, error, count, blunders, points, at_points)

    def _prior(self, number: int, window: Window) -> np.ndarray:
        ratio = self.priors[number].read(window) / np.float32(self.typical[number])
        ratio[~(ratio > 0)] = 1
        return np.square(np.clip(ratio, _PRIOR_RANGE**-0.5, _PRIOR_RANGE**0.5))
