"""Snow cover from the coherence between a snow-free and a snowy date."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import check_range
from ...core.snow.patches import MAX_PATCH, patch_margin, without_small_patches
from ...core.snow.snow_cover import CANNOT_TELL, CLASS_NAMES, MISSING, NO_SNOW, SNOW, WATER, classify, snow_line
from ...inputs.alignment import align
from ...inputs.backscatter import open_backscatter
from ...inputs.coherence import open_coherence
from ...inputs.heights import open_dem
from ...inputs.masks import masked, open_mask
from ...inputs.sampling import valid_sample
from ...rasters.grid import Window
from ...rasters.ground import Ground
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._thresholds import SnowInputs, Thresholds, find_thresholds

_BAND, _LOWEST_BAND, _BANDS = 10.0, -500.0, 950  # elevation bands, in metres


class Elevations(NamedTuple):
    lower_edges: np.ndarray  # m
    snow: np.ndarray  # area per band
    bare: np.ndarray
    snow_line: float | None  # m


class SnowResult(NamedTuple):
    names: dict[str, str]  # of the input layers, by role
    thresholds: Thresholds
    in_decibels: bool
    pixels: np.ndarray  # per class
    areas: np.ndarray | None  # km2 per class; None in radar geometry
    elevations: Elevations | None


def map_snow(
    coherence: RasterLike,
    intensity: RasterLike,
    output: FilePath,
    *,
    coherence_threshold: float | None = None,
    water_threshold: float | None = None,
    looks: float | None = None,
    reference_coherence: RasterLike | None = None,
    mask: RasterLike | None = None,
    dem: RasterLike | None = None,
    min_patch: int = 0,
    job: Job = Job(),
) -> SnowResult:
    """Write classes: 0 no snow, 1 snow, 2 water, 3 cannot tell. A threshold that is None is found from the data."""
    check_range("The smallest patch", min_patch, 0, MAX_PATCH, "pixels")
    check_range("The coherence threshold", coherence_threshold or 0, 0, 1)
    raster = open_coherence(coherence, "coherence", job.stage(0, 0.1))
    quiet = job.stage(0.1, 0.1)
    inputs = SnowInputs(raster, open_backscatter(intensity, "intensity", raster, quiet), open_mask(mask, raster, job))
    reference = heights = None
    if reference_coherence is not None:
        reference = align(open_coherence(reference_coherence, "snow-free coherence", job.stage(0.1, 0.2)), raster, job)
    if dem is not None:
        heights = align(open_dem(dem, job=job), raster, job)
        valid_sample(heights, job.stage(0.2, 0.2))
    layers = {
        "Coherence": raster,
        "Intensity": inputs.intensity.raster,
        "Snow-free coherence": reference,
        "Mask": inputs.mask,
        "DEM": heights,
    }
    with Outputs([output], layers.values()) as outputs:
        inputs = inputs.with_speckle_averaged(job) if water_threshold is None else inputs
        found = find_thresholds(inputs, coherence_threshold, water_threshold, looks, job.stage(0.2, 0.5))
        water = (
            "no water" if found.water is None else f"water below {found.water:.4g} in '{inputs.intensity.raster.name}'"
        )
        tags = raster.tags.derived(Kind.SNOW, f"Snow where coherence is below {found.coherence:.3f}, {water}")
        writer = outputs.raster(output, raster.grid, tags)
        ground = Ground(raster.grid) if raster.grid.is_map else None
        task = _Classifier(inputs, found.coherence, found.water, reference, heights, ground, min_patch)
        pixels, areas, by_height = np.zeros(4, np.int64), np.zeros(4), np.zeros((2, _BANDS))
        for tile, (classes, *sums) in map_tiles(task, tile_windows(raster.grid, job, 768), job.stage(0.5, 1)):
            writer.write(tile, classes)
            pixels, areas, by_height = pixels + sums[0], areas + sums[1], by_height + sums[2]
    job.info(", ".join(f"{name} {100 * count / pixels.sum():.1f} %" for name, count in zip(CLASS_NAMES, pixels)) + ".")
    names = {role: layer.name for role, layer in layers.items() if layer}
    return SnowResult(
        names, found, inputs.intensity.in_decibels, pixels, areas / 1e6 if ground else None, _elevations(by_height)
    )


def _elevations(by_height: np.ndarray) -> Elevations | None:
    if not by_height.any():
        return None
    edges = _LOWEST_BAND + _BAND * np.arange(_BANDS + 1)
    band = snow_line(by_height[SNOW], by_height[NO_SNOW])
    used = np.flatnonzero(by_height.sum(axis=0))
    span = slice(used[0], used[-1] + 1)
    return Elevations(
        edges[span], by_height[SNOW, span], by_height[NO_SNOW, span], None if band is None else float(edges[band])
    )


@dataclass(frozen=True)
class _Classifier:
    inputs: SnowInputs
    threshold: float
    water: float | None
    reference: Raster | None
    heights: Raster | None
    ground: Ground | None
    min_patch: int

    def __call__(self, tile: Window) -> tuple[np.ndarray, ...]:
        """(classes, pixels per class, area per class, area of bare ground and snow per elevation band)"""
        wide = tile.grown(*[patch_margin(self.min_patch)] * 2)
        classes = self._classes(wide)
        if self.min_patch > 1:
            classes = without_small_patches(classes, self.min_patch, (NO_SNOW, SNOW, WATER))[tile.within(wide)]
        area = self.ground.steps(tile).area if self.ground else np.ones(tile.shape)
        by_height: np.ndarray = np.zeros(2 * _BANDS)
        if self.heights:
            heights = self.heights.read(tile)
            land = (classes <= SNOW) & ~np.isnan(heights)
            bands = np.clip((heights[land] - _LOWEST_BAND) // _BAND, 0, _BANDS - 1).astype(np.intp)
            by_height = np.bincount(classes[land].astype(np.intp) * _BANDS + bands, area[land], 2 * _BANDS)
        pixels, areas = (np.bincount(classes.ravel(), weights, 4)[:4] for weights in (None, area.ravel()))
        return classes, pixels, areas, by_height.reshape(2, -1)

    def _classes(self, window: Window) -> np.ndarray:
        coherence, intensity = self.inputs.read(window)
        classes = classify(
            coherence, intensity < np.float32(-np.inf if self.water is None else self.water), self.threshold
        )
        if self.reference:
            classes[(classes == SNOW) & ~(self.reference.read(window) >= self.threshold)] = CANNOT_TELL
        classes[masked(self.inputs.mask, window)] = CANNOT_TELL
        classes[np.isnan(coherence) | np.isnan(intensity)] = MISSING
        return classes
