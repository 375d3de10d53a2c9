"""Opening backscatter and angles in whatever units people have them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.errors import InsarError
from .alignment import align
from .grid import Window
from .job import Job
from .raster import Raster, open_real
from .source import RasterLike
from .tags import Kind
from .tiles import map_tiles, sample_values, tile_windows

_DECIBEL_NEGATIVES = 0.25  # share of negative values; noise removal leaves linear power with fewer
_ABSURD_DECIBELS = 150.0
_TERRAIN = (-9000.0, 30000.0)  # m; Mars included


def valid_sample(raster: Raster, job: Job) -> np.ndarray:
    """A sample of the raster's valid values. It is an error if there are none."""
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


@dataclass(frozen=True)
class Backscatter:
    """Power, amplitude or raw numbers, which are all "linear", or else dB."""

    raster: Raster
    in_decibels: bool
    sample: np.ndarray  # a few thousand values, in the raster's own units

    def level(self, values: np.ndarray) -> np.ndarray:
        """Values on a logarithmic scale: dB if they were power or dB. What is not above 0 comes out lowest."""
        return values if self.in_decibels else 10 * np.log10(np.maximum(values, np.float32(1e-15)))

    def value(self, level: float) -> float:
        """A level in the raster's own units."""
        return level if self.in_decibels else 10 ** (level / 10)

    @property
    def median_decibels(self) -> float:
        level = float(self.level(np.median(self.sample)))
        return 2 * level if self.raster.tags.kind is Kind.AMPLITUDE and not self.in_decibels else level

    def power(self, window: Window) -> np.ndarray:
        values = self.raster.read(window)
        if self.in_decibels:
            return np.power(np.float32(10), np.clip(values, -_ABSURD_DECIBELS, _ABSURD_DECIBELS) / 10)
        return np.square(values) if self.raster.tags.kind is Kind.AMPLITUDE else values


def open_backscatter(source: RasterLike, role: str, main: Raster | None, job: Job) -> Backscatter:
    """Open an intensity band, on the grid of `main` if given, and tell dB from linear values."""
    raster = open_real(source, role, Kind.INTENSITY, Kind.AMPLITUDE)
    # Processors pad with 0 and do not say so. In whole numbers, though, dark water rounds to 0.
    if raster.nodata is None and raster.data_type.startswith("Float"):
        raster = replace(raster, nodata=0.0)
    raster = raster if main is None else align(raster, main, job)
    values = valid_sample(raster, job)
    in_decibels = (raster.tags.units or "").lower() == "db" or np.mean(values < 0) > _DECIBEL_NEGATIVES
    if values.min() <= -999:
        raise InsarError(
            f"{raster.label} has the value {values.min():g}, which is no backscatter. If it marks missing "
            "pixels, declare it as the file's no-data value."
        )
    return Backscatter(raster, bool(in_decibels), values[:: max(1, values.size // 20_000)].copy())


def in_degrees(raster: Raster, job: Job) -> Raster:
    """A view of an incidence raster in degrees, whether it holds degrees or radians."""
    low, high = np.percentile(valid_sample(raster, job), (1, 99))
    if low < 0 or high > 180 or high < 0.1:
        raise InsarError(
            f"{raster.label} has values from {low:.4g} to {high:.4g}, which are not incidence angles. "
            "Give a raster in degrees or radians."
        )
    if high > np.pi:
        return raster
    job.info(f"{raster.label} is in radians.")
    return replace(raster, scale=np.degrees(raster.scale), offset=np.degrees(raster.offset))


def open_incidence(source: RasterLike, main: Raster, job: Job) -> Raster:
    """An incidence raster on the grid of `main`, in degrees."""
    raster = open_real(source, "incidence raster", Kind.INCIDENCE)
    if raster.nodata is None:
        raster = replace(raster, nodata=0.0)
    return in_degrees(align(raster, main, job), job)


def open_dem(source: RasterLike, role: str = "DEM") -> Raster:
    """A DEM. Values that no terrain has, such as -9999 and -32768, are voids even if it does not say so."""
    raster = open_real(source, role, Kind.HEIGHT)
    if raster.nodata is None:
        # Resampling must know the fill value, or it would blend it into heights.
        values = sample_values(raster)
        fill = values[(values < _TERRAIN[0]) | (values > _TERRAIN[1])]
        if fill.size and (raster.scale, raster.offset) == (1, 0):
            raster = replace(raster, nodata=float(np.sort(fill)[fill.size // 2]))
    return replace(raster, plausible=_TERRAIN)


def open_mask(source: RasterLike | None, main: Raster, job: Job) -> Raster | None:
    """A mask on the grid of `main`. Read it with `masked`."""
    return None if source is None else align(open_real(source, "mask"), main, job, "near")


def masked(mask: Raster | None, window: Window) -> np.ndarray:
    """True where the mask has a value other than 0 and no-data."""
    return np.zeros(window.shape, bool) if mask is None else np.abs(mask.read(window)) > 0
