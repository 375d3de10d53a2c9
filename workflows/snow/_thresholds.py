"""Settling what holds for a whole scene: the water threshold, the coherence threshold and the evidence of snow."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import InsarError
from ...core.numerics.sums import crop
from ...core.snow import water as lakes
from ...core.snow.decision import SnowModel
from ...core.snow.height import SnowLine
from ...core.snow.smoothing import Smoothing
from ...core.snow.snow_cover import COHERENCE_BINS, LEVEL_BIN, Noise, coherence_modes
from ...inputs.backscatter import Backscatter
from ...inputs.masks import masked
from ...rasters.grid import Window
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._layers import TILE, PixelReader, SnowInputs
from ._noise import MapNoise, map_noise
from ._scene import learn_scene
from ._terrain import FLAT

_LEVEL_BINS, _BELOW_MEDIAN = 800, 50.0  # the histogram spans 80 dB, from 50 below the median
_INCOHERENT = 0.25  # the true coherence up to which water is looked for
_ALL_INCOHERENT = 0.95
_SURELY_POWER = 0.15  # as a median amplitude it would be -16 dB, which is darker than land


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
    model: SnowModel | None = None  # None where the typed coherence threshold decides
    line: SnowLine | None = None
    water_lies_flat: bool = False  # whether dark slopes are land
    land_histogram: np.ndarray | None = None  # of a sample of the coherence that was classified
    smoothing: Smoothing | None = None
    reference_smoothing: Smoothing | None = None

    def reader(self, inputs: SnowInputs) -> PixelReader:
        return PixelReader(
            inputs, self.water, self.water_is_typed, self.noise, self.smoothing, self.reference_smoothing
        )


def find_thresholds(
    inputs: SnowInputs, typed_coherence: float | None, typed_water: float | None, looks: float | None, job: Job
) -> Thresholds:
    raster, intensity = inputs.coherence, inputs.intensity
    noise = map_noise(raster, looks, job.stage(0, 0))
    smoothing = noise.smoothing
    lowest = float(intensity.level(np.median(intensity.sample))) - _BELOW_MEDIAN
    task = partial(_histograms, inputs, lowest, smoothing.reading(_INCOHERENT) if typed_water is None else None)
    tiles = map_tiles(task, tile_windows(raster.grid, job, TILE), job.stage(0, 0.4))
    both = sum((part for _, part in tiles), np.zeros((COHERENCE_BINS + 2, _LEVEL_BINS), np.int64))
    histogram, interiors = both[:COHERENCE_BINS], both[COHERENCE_BINS:]
    counts = histogram.sum(axis=1)
    if not counts.any():
        raise InsarError(
            f"{raster.label} and '{intensity.raster.name}' have no valid pixel in common"
            f"{' outside the mask' if inputs.mask else ''}. Choose layers of the same area."
        )
    _check_not_swapped(inputs, counts)
    job.info(f"Noise floor: {smoothing.noise.floor:.3f}, for {smoothing.noise.looks:.0f} looks ({noise.origin}).")

    water = typed_water
    if typed_water is None:
        position = _water_position(intensity, histogram, interiors, smoothing)
        water = None if position is None else intensity.value(lowest + position * LEVEL_BIN)
    _log_water(intensity, water, typed_water is not None, job)

    reader = PixelReader(inputs, water, typed_water is not None, smoothing.noise, None, None)
    if typed_coherence is None:
        reader = _averaging(reader, smoothing, looks, job.stage(0.4, 0.4))
    else:
        _check_typed_threshold(inputs, typed_coherence, counts, noise, job)
    scene = learn_scene(reader, typed_coherence, int(counts.sum()), job.stage(0.4, 1))
    return Thresholds(
        coherence=scene.threshold,
        water=water,
        coherence_is_typed=typed_coherence is not None,
        water_is_typed=typed_water is not None,
        noise=smoothing.noise,
        looks_are_assumed=noise.is_assumed,
        histogram=histogram,
        levels=lowest + (np.arange(_LEVEL_BINS) + 0.5) * LEVEL_BIN,
        water_level=None if water is None else float(intensity.level(np.array(water))),
        model=scene.model,
        line=scene.line,
        water_lies_flat=scene.water_lies_flat,
        land_histogram=scene.histogram,
        smoothing=reader.smoothing,
        reference_smoothing=reader.reference_smoothing,
    )


def _averaging(reader: PixelReader, smoothing: Smoothing, looks: float | None, job: Job) -> PixelReader:
    inputs, other = reader.inputs, None
    if inputs.reference:
        other = map_noise(inputs.reference, None if inputs.reference.tags.looks else looks, job).smoothing
    for raster, one in ((inputs.coherence, smoothing), (inputs.reference, other)):
        if raster and one and one.radius:
            side = 2 * one.radius + 1
            job.info(f"{raster.label} has few looks, so it is averaged over {side} x {side} pixels.")
    return replace(reader, smoothing=smoothing, reference_smoothing=other)


def _histograms(inputs: SnowInputs, lowest: float, incoherent: float | None, tile: Window) -> np.ndarray:
    """Pixels by level: a row for each coherence bin, then one for lake interiors that are flat and one for others."""
    margin = lakes.INTERIOR_RADIUS, lakes.INTERIOR_RADIUS
    wide = tile.grown(*margin)
    coherence, intensity = inputs.read(wide)
    levels = inputs.intensity.level(intensity) - np.float32(lowest)
    levels[np.isnan(coherence) | masked(inputs.mask, wide)] = np.nan

    def count(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        valid = ~np.isnan(values)
        columns = np.clip(values[valid] / LEVEL_BIN, 0, _LEVEL_BINS - 1).astype(np.intp)
        cells = rows[valid].astype(np.intp) * _LEVEL_BINS + columns
        return np.bincount(cells, minlength=(COHERENCE_BINS + 2) * _LEVEL_BINS).reshape(-1, _LEVEL_BINS)

    counts = count(np.minimum(crop(coherence, margin) * COHERENCE_BINS, COHERENCE_BINS - 1), crop(levels, margin))
    if incoherent is not None:
        sloping = inputs.terrain.least_slope(tile) > FLAT if inputs.terrain else np.zeros(tile.shape, bool)
        counts += count(COHERENCE_BINS + sloping, lakes.interior_levels(levels, coherence, incoherent))
    return counts


def _water_position(
    intensity: Backscatter, histogram: np.ndarray, interiors: np.ndarray, smoothing: Smoothing
) -> float | None:
    contrast = lakes.AMPLITUDE_CONTRAST if intensity.is_amplitude else lakes.POWER_CONTRAST
    if intensity.is_assumed and np.median(intensity.sample) > _SURELY_POWER:
        contrast = lakes.UNKNOWN_CONTRAST
    coherent = histogram[round(smoothing.reading(_INCOHERENT, 1) * COHERENCE_BINS) :].sum(axis=0)
    # Flat ground first: slopes that face away from the radar can hide a lake's mode.
    flat, anywhere = (
        lakes.lake_threshold(interior, histogram.sum(axis=0), coherent, contrast)
        for interior in (interiors[0], interiors.sum(axis=0))
    )
    return anywhere if flat is None else flat


def _log_water(intensity: Backscatter, water: float | None, is_typed: bool, job: Job) -> None:
    if water is None:
        job.info("No open water was found.")
        return
    if is_typed and water > np.percentile(intensity.sample, 95):
        job.warn(
            f"The water threshold {water:g} is above nearly all of '{intensity.raster.name}', whose median "
            f"is {np.median(intensity.sample):.4g}. Give it in the layer's own units, or leave it empty."
        )
    unit = " dB" if intensity.in_decibels else ""
    job.info(f"Water threshold: {water:.4g}{unit} ({'as typed' if is_typed else 'found from the data'}).")


def _check_typed_threshold(inputs: SnowInputs, threshold: float, counts: np.ndarray, noise: MapNoise, job: Job) -> None:
    raster, known = inputs.coherence, noise.smoothing.noise
    job.info(f"Coherence threshold: {threshold:.3f} (as typed).")
    modes, _, coherent = coherence_modes(counts, known)
    # With unknown looks, the data show how low the floor can be.
    floor = min([known.floor, *(p / COHERENCE_BINS for p in modes.positions if noise.is_assumed)])
    if threshold < floor:
        job.warn(
            f"The coherence threshold {threshold:g} is below the noise floor of '{raster.name}', about "
            f"{floor:.2f}, so most snow will be missed. Raise it, or leave it empty."
        )
    if (
        not coherent
        and counts[: round(known.reading(0.1, 2.5) * COHERENCE_BINS)].sum() > _ALL_INCOHERENT * counts.sum()
    ):
        job.warn(
            f"{raster.label} is incoherent everywhere. Either snow covers the whole scene, or the pair is "
            "useless (a long baseline or time span, or poor coregistration). Check with a snow-free pair."
        )


def _check_not_swapped(inputs: SnowInputs, counts: np.ndarray) -> None:
    """Calibrated power lies between 0 and 1 too, so untagged layers are judged by their spread."""
    coherence, intensity = inputs.coherence, inputs.intensity
    if (coherence.path, coherence.band) == (intensity.raster.path, intensity.raster.band):
        raise InsarError(f"{coherence.label} is also given as the intensity. Choose the backscatter layer there.")
    if coherence.tags.kind is not None or not intensity.is_assumed:
        return
    low, high = np.percentile(intensity.sample, (10, 90))
    fills_zero_to_one = intensity.sample.min() >= 0 and intensity.sample.max() <= 1 and high > max(0.5, 2 * low)
    if fills_zero_to_one and counts[COHERENCE_BINS // 2 :].sum() < 0.01 * counts.sum():
        raise InsarError(
            f"{coherence.label} looks like backscatter, and the intensity '{intensity.raster.name}' looks like "
            "coherence. They seem to be swapped: exchange them."
        )
