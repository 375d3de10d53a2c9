"""Opening backscatter in whatever units people have it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Window
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..rasters.tags import Kind
from ..running.job import Job
from .alignment import align
from .sampling import valid_sample

_DECIBEL_NEGATIVES = 0.25  # share of negative values; noise removal leaves linear power with fewer
_ABSURD_DECIBELS = 150.0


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
