"""Settling the snow rule's two thresholds for a whole scene."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.coherence.bias import MAX_LOOKS, MIN_LOOKS
from ...core.errors import InsarError, check_range
from ...core.numerics.sums import box_sum
from ...core.snow import snow_cover
from ...core.snow.snow_cover import COHERENCE_BINS, LEVEL_BIN, Noise
from ...inputs.backscatter import Backscatter
from ...inputs.masks import masked
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, spread_windows, tile_windows

_ASSUMED_LOOKS = 16.0
_LEVEL_BINS, _BELOW_MEDIAN = 800, 50.0  # the histogram spans 80 dB, from 50 below the median
_SPECKLED = 1.5  # dB, the median step between neighbours
_SPECKLE_WINDOW = 5
_ALL_INCOHERENT = 0.95


@dataclass(frozen=True)
class SnowInputs:
    coherence: Raster
    intensity: Backscatter
    mask: Raster | None
    averages_speckle: bool = False

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """(coherence, intensity in its own units)"""
        if not self.averages_speckle:
            return self.coherence.read(window), self.intensity.raster.read(window)
        half, size = _SPECKLE_WINDOW // 2, (_SPECKLE_WINDOW, _SPECKLE_WINDOW)
        values = self.intensity.raster.read(window.grown(half, half))
        mean = box_sum(np.nan_to_num(values), size) / np.maximum(
            box_sum((~np.isnan(values)).astype(np.float32), size), 1
        )
        return self.coherence.read(window), mean + 0 * values[half:-half, half:-half]

    def with_speckle_averaged(self, job: Job) -> SnowInputs:
        """These inputs, with the intensity averaged if speckle would hide its modes."""
        raster = self.intensity.raster
        levels = [self.intensity.level(raster.read(window)) for window in spread_windows(raster.grid, 128, 16)]
        steps = np.abs(np.diff(levels, axis=-1))
        steps = steps[~np.isnan(steps)]
        if not steps.size or np.median(steps) < _SPECKLED:
            return self
        job.info(f"{raster.label} is speckled, so it is averaged over {_SPECKLE_WINDOW} x {_SPECKLE_WINDOW} pixels.")
        return replace(self, averages_speckle=True)


@dataclass(frozen=True)
class Thresholds:
    coherence: float
    water: float | None  # in the intensity's own units; None if no open water was found
    coherence_is_typed: bool
    water_is_typed: bool
    noise: Noise
    looks_are_assumed: bool
    histogram: np.ndarray  # pixels by (coherence bin, level bin)
    levels: np.ndarray  # of the bins' centres: dB, or 10 log10 of linear values
    water_level: float | None


def find_thresholds(
    inputs: SnowInputs, typed_coherence: float | None, typed_water: float | None, looks: float | None, job: Job
) -> Thresholds:
    raster, intensity = inputs.coherence, inputs.intensity
    known_looks = looks or raster.tags.looks
    noise = Noise(
        known_looks or _ASSUMED_LOOKS, raster.tags.is_bias_corrected and raster.tags.bias_correction != "snap"
    )
    check_range("The number of looks", noise.looks, MIN_LOOKS, MAX_LOOKS)
    lowest = float(intensity.level(np.median(intensity.sample))) - _BELOW_MEDIAN
    tiles = map_tiles(partial(_histogram, inputs, lowest), tile_windows(raster.grid, job, 1024), job)
    histogram = sum((part for _, part in tiles), np.zeros((COHERENCE_BINS, _LEVEL_BINS), np.int64))
    counts = histogram.sum(axis=1)
    if not counts.any():
        raise InsarError(
            f"{raster.label} and '{intensity.raster.name}' have no valid pixel in common"
            f"{' outside the mask' if inputs.mask else ''}. Choose layers of the same area."
        )
    _check_not_swapped(inputs, counts)

    threshold = snow_cover.coherence_threshold(counts, noise) if typed_coherence is None else typed_coherence
    how = f"{noise.looks:.0f} looks" if known_looks else f"{noise.looks:.0f} looks assumed; type the real number"
    job.info(
        f"Coherence threshold: {threshold:.3f} ({_origin(typed_coherence)}). Noise floor: {noise.floor:.3f} ({how})."
    )
    modes, incoherent, coherent = snow_cover.coherence_modes(counts, noise)
    # With unknown looks, the data show how low the floor can be.
    floor = noise.floor if known_looks else min([noise.floor, *(p / COHERENCE_BINS for p in modes.positions)])
    if typed_coherence is not None and typed_coherence < floor:
        job.warn(
            f"The coherence threshold {typed_coherence:g} is below the noise floor of '{raster.name}', about "
            f"{floor:.2f}, so most snow will be missed. Raise it, or leave it empty."
        )
    if typed_coherence is None and not incoherent:
        job.info(
            "No area has lost its coherence, so no snow fell or melted between the dates. Snow on both is not seen."
        )
    low = counts[: round(noise.reading(0.1, 2.5) * COHERENCE_BINS)].sum()
    if not coherent and low > _ALL_INCOHERENT * counts.sum():
        job.warn(
            f"{raster.label} is incoherent everywhere. Either snow covers the whole scene, or the pair is "
            "useless (a long baseline or time span, or poor coregistration). Check with a snow-free pair."
        )

    water = typed_water
    if typed_water is None:
        split = round(threshold * COHERENCE_BINS)
        position = snow_cover.water_threshold(histogram[:split].sum(axis=0), histogram[split:].sum(axis=0))
        water = None if position is None else intensity.value(lowest + position * LEVEL_BIN)
    elif typed_water > np.percentile(intensity.sample, 95):
        job.warn(
            f"The water threshold {typed_water:g} is above nearly all of '{intensity.raster.name}', whose median "
            f"is {np.median(intensity.sample):.4g}. Give it in the layer's own units, or leave it empty."
        )
    unit = " dB" if intensity.in_decibels else ""
    job.info(
        "No open water was found." if water is None else f"Water threshold: {water:.4g}{unit} ({_origin(typed_water)})."
    )
    levels = lowest + (np.arange(_LEVEL_BINS) + 0.5) * LEVEL_BIN
    level = None if water is None else float(intensity.level(np.array(water)))
    return Thresholds(
        threshold,
        water,
        typed_coherence is not None,
        typed_water is not None,
        noise,
        not known_looks,
        histogram,
        levels,
        level,
    )


def _origin(typed: float | None) -> str:
    return "found from the data" if typed is None else "as typed"


def _histogram(inputs: SnowInputs, lowest: float, tile: Window) -> np.ndarray:
    coherence, intensity = inputs.read(tile)
    valid = ~(np.isnan(coherence) | np.isnan(intensity) | masked(inputs.mask, tile))
    rows = np.minimum((coherence[valid] * COHERENCE_BINS).astype(np.intp), COHERENCE_BINS - 1)
    columns = np.clip((inputs.intensity.level(intensity[valid]) - lowest) / LEVEL_BIN, 0, _LEVEL_BINS - 1).astype(
        np.intp
    )
    return np.bincount(rows * _LEVEL_BINS + columns, minlength=COHERENCE_BINS * _LEVEL_BINS).reshape(COHERENCE_BINS, -1)


def _check_not_swapped(inputs: SnowInputs, counts: np.ndarray) -> None:
    """Calibrated power lies between 0 and 1 too, so untagged layers are judged by their spread."""
    coherence, intensity = inputs.coherence, inputs.intensity
    if (coherence.path, coherence.band) == (intensity.raster.path, intensity.raster.band):
        raise InsarError(f"{coherence.label} is also given as the intensity. Choose the backscatter layer there.")
    if coherence.tags.kind is not None or intensity.raster.tags.kind in (Kind.INTENSITY, Kind.AMPLITUDE):
        return
    low, high = np.percentile(intensity.sample, (10, 90))
    fills_zero_to_one = intensity.sample.min() >= 0 and intensity.sample.max() <= 1 and high > max(0.5, 2 * low)
    if fills_zero_to_one and counts[COHERENCE_BINS // 2 :].sum() < 0.01 * counts.sum():
        raise InsarError(
            f"{coherence.label} looks like backscatter, and the intensity '{intensity.raster.name}' looks like "
            "coherence. They seem to be swapped: exchange them."
        )
