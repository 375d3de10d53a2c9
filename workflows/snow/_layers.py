"""The layers of a snow map, read a window at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.numerics.sums import box_sum, crop
from ...core.snow.decision import Observations
from ...core.snow.smoothing import Smoothing, neighbourhood_mean
from ...core.snow.snow_cover import Noise
from ...inputs.backscatter import Backscatter
from ...inputs.masks import masked
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...running.job import Job
from ...running.tiles import spread_windows
from ._terrain import Terrain

TILE = 768
_SPECKLED, _SINGLE_LOOK = 1.5, 3.0  # dB, the median step between neighbours
_SPECKLE_WINDOW, _MULTILOOK_WINDOW = 5, 3
_DRY_RADIUS = 8  # pixels; wider than a coherence window, which carries the shore's coherence onto a lake
_DRY = 0.35  # a true coherence that no water has


@dataclass(frozen=True)
class SnowInputs:
    """All on one grid."""

    coherence: Raster
    intensity: Backscatter
    mask: Raster | None
    averages_speckle: bool = False
    reference: Raster | None = None  # the snow-free coherence
    terrain: Terrain | None = None
    speckle_window: int = _SPECKLE_WINDOW

    @property
    def names(self) -> dict[str, str]:
        layers = {
            "Coherence": self.coherence,
            "Intensity": self.intensity.raster,
            "Snow-free coherence": self.reference,
            "Mask": self.mask,
            "DEM": self.terrain.dem if self.terrain else None,
        }
        return {role: layer.name for role, layer in layers.items() if layer}

    @property
    def rasters(self) -> list[Raster | None]:
        terrain = self.terrain.rasters if self.terrain else []
        return [self.coherence, self.intensity.raster, self.mask, self.reference, *terrain]

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """(coherence, intensity in its own units)"""
        if not self.averages_speckle:
            return self.coherence.read(window), self.intensity.raster.read(window)
        half, size = self.speckle_window // 2, (self.speckle_window, self.speckle_window)
        values = self.intensity.raster.read(window.grown(half, half))
        mean = box_sum(np.nan_to_num(values), size) / np.maximum(
            box_sum((~np.isnan(values)).astype(np.float32), size), 1
        )
        return self.coherence.read(window), mean + 0 * values[half:-half, half:-half]

    def decibels(self, intensity: np.ndarray) -> np.ndarray:
        return self.intensity.level(intensity) * (2 if self.intensity.is_amplitude else 1)

    def with_speckle_averaged(self, job: Job) -> SnowInputs:
        """These inputs, with the intensity averaged if speckle would hide its modes."""
        raster = self.intensity.raster
        levels = [self.decibels(raster.read(window)) for window in spread_windows(raster.grid, 128, 16)]
        steps = np.abs(np.diff(levels, axis=-1))
        steps = steps[~np.isnan(steps)]
        if not steps.size or np.median(steps) < _SPECKLED:
            return self
        side = _SPECKLE_WINDOW if np.median(steps) > _SINGLE_LOOK else _MULTILOOK_WINDOW
        job.info(f"{raster.label} is speckled, so it is averaged over {side} x {side} pixels.")
        return replace(self, averages_speckle=True, speckle_window=side)


class Pixels(NamedTuple):
    """One window's worth. All but `observed` and `slopes` are booleans."""

    observed: Observations
    missing: np.ndarray
    masked: np.ndarray
    dark: np.ndarray  # as water is
    slopes: np.ndarray  # m per m; 0 where unknown or not needed
    unseen: np.ndarray  # slopes in layover or shadow
    overshadowed: np.ndarray  # by those


@dataclass(frozen=True)
class PixelReader:
    """Without `smoothing` it gives the values as they are, for the paper's rule."""

    inputs: SnowInputs
    water: float | None  # in the intensity's own units
    water_is_typed: bool
    noise: Noise
    smoothing: Smoothing | None
    reference_smoothing: Smoothing | None

    def __call__(self, window: Window, all_slopes: bool = False) -> Pixels:
        """Slopes are left at 0 in a window with nothing dark, unless `all_slopes` is set."""
        inputs, terrain = self.inputs, self.inputs.terrain
        radius = self.smoothing.radius if self.smoothing else 0
        margin = radius, radius
        coherence, intensity, dark = self._with_dark(window.grown(*margin))
        is_masked = masked(inputs.mask, window.grown(*margin))
        coherence = neighbourhood_mean(coherence, radius, dark | is_masked)
        intensity, dark, is_masked = (crop(one, margin) for one in (intensity, dark, is_masked))
        heights = terrain.dem.read(window) if terrain else None
        observed = Observations(coherence, inputs.decibels(intensity), self._reference(window), heights)
        nowhere = np.zeros(window.shape, bool)
        needs_slopes = self.water is not None and not self.water_is_typed and (all_slopes or dark.any())
        slopes = terrain.least_slope(window) if terrain and needs_slopes else np.zeros(window.shape, np.float32)
        unseen = terrain.unseen(window) if terrain else (nowhere, nowhere)
        return Pixels(observed, np.isnan(coherence) | np.isnan(intensity), is_masked, dark, slopes, *unseen)

    def _with_dark(self, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(coherence, intensity, dark)"""
        if self.water is None or self.water_is_typed:
            coherence, intensity = self.inputs.read(window)
            return coherence, intensity, intensity < np.float32(-np.inf if self.water is None else self.water)
        margin = _DRY_RADIUS, _DRY_RADIUS
        coherence, intensity = self.inputs.read(window.grown(*margin))
        dark = intensity < np.float32(self.water)
        # Sand, salt flats and runways are as dark as water, but coherent.
        is_dry = (
            neighbourhood_mean(coherence, _DRY_RADIUS, ~dark) > self.noise.reading(_DRY) if dark.any() else np.False_
        )
        return crop(coherence, margin), crop(intensity, margin), crop(dark, margin) & ~is_dry

    def _reference(self, window: Window) -> np.ndarray | None:
        raster, smoothing = self.inputs.reference, self.reference_smoothing
        if raster is None or smoothing is None:
            return raster.read(window) if raster else None
        values = raster.read(window.grown(smoothing.radius, smoothing.radius))
        return smoothing.true_coherence(neighbourhood_mean(values, smoothing.radius))
