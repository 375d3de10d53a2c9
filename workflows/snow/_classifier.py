"""One tile of a snow map, and its share of the totals."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...core.snow.patches import patch_margin, without_small_patches
from ...core.snow.snow_cover import CANNOT_TELL, MISSING, NO_SNOW, SNOW, WATER, classify
from ...rasters.grid import Window
from ...rasters.ground import Ground
from ._layers import PixelReader, Pixels
from ._terrain import FLAT
from ._thresholds import Thresholds

BAND, LOWEST_BAND, BANDS = 10.0, -500.0, 950  # elevation bands, in metres


class Cause(IntEnum):
    """Why the radar left a pixel undecided."""

    NONE = 0
    NO_EVIDENCE = 1
    LAYOVER_OR_SHADOW = 2
    MASK = 3


class Totals(NamedTuple):
    by_cause: np.ndarray  # pixels by (cause, class); those with a cause and another class were inferred
    areas: np.ndarray  # per class, in square metres or else pixels
    by_height: np.ndarray  # area by (no snow or snow, elevation band)

    @classmethod
    def empty(cls) -> Totals:
        return cls(np.zeros((len(Cause), 4), np.int64), np.zeros(4), np.zeros((2, BANDS)))

    def plus(self, other: Totals) -> Totals:
        return Totals(*(ours + theirs for ours, theirs in zip(self, other)))


@dataclass(frozen=True)
class Classifier:
    reader: PixelReader
    scene: Thresholds
    infers: bool
    ground: Ground | None
    min_patch: int

    def __call__(self, tile: Window) -> tuple[np.ndarray, np.ndarray, Totals]:
        """(classes, probability of snow, totals)"""
        wide = tile.grown(*[patch_margin(self.min_patch)] * 2)
        pixels = self.reader(wide)
        classes, probability, causes = self._decide(pixels)
        if self.min_patch > 1:
            classes = without_small_patches(classes, self.min_patch, (NO_SNOW, SNOW, WATER))
        inner, heights = tile.within(wide), pixels.observed.heights
        totals = self._totals(tile, classes[inner], causes[inner], None if heights is None else heights[inner])
        return classes[inner], probability[inner], totals

    def _decide(self, pixels: Pixels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        observed, model = pixels.observed, self.scene.model
        water = pixels.dark & (pixels.slopes <= FLAT) if self.scene.water_lies_flat else pixels.dark
        if model:
            classes, probability = model.decide(observed)
            classes[water], probability[water] = WATER, 0
        else:
            classes = classify(observed.coherence, water, self.scene.coherence)
            if observed.reference is not None:
                classes[(classes == SNOW) & ~(observed.reference >= self.scene.coherence)] = CANNOT_TELL
            probability = (classes == SNOW).astype(np.float32)
        causes = (classes == CANNOT_TELL) * np.uint8(Cause.NO_EVIDENCE)
        # Coherent ground near a steep slope is evidently seen, whatever the DEM says.
        causes[pixels.unseen | (pixels.overshadowed & (classes != NO_SNOW))] = Cause.LAYOVER_OR_SHADOW
        causes[pixels.masked] = Cause.MASK
        classes[causes > 0] = CANNOT_TELL

        line = self.scene.line
        blind = causes > (Cause.NO_EVIDENCE if model else Cause.NONE)
        probability[blind] = line.share(observed.heights[blind]) if line and observed.heights is not None else np.nan
        if self.infers:
            filled = (causes > 0) & ~np.isnan(probability)
            classes[filled] = probability[filled] > 0.5
        classes[pixels.missing], probability[pixels.missing] = MISSING, np.nan
        return classes, probability, causes

    def _totals(self, tile: Window, classes: np.ndarray, causes: np.ndarray, heights: np.ndarray | None) -> Totals:
        area = self.ground.steps(tile).area if self.ground else np.ones(tile.shape)
        by_height: np.ndarray = np.zeros(2 * BANDS)
        if heights is not None:
            land = (classes <= SNOW) & ~np.isnan(heights)
            bands = np.clip((heights[land] - LOWEST_BAND) // BAND, 0, BANDS - 1).astype(np.intp)
            by_height = np.bincount(classes[land].astype(np.intp) * BANDS + bands, area[land], 2 * BANDS)
        by_cause = np.bincount((4 * causes + classes)[classes != MISSING], minlength=4 * len(Cause))
        areas = np.bincount(classes.ravel(), area.ravel(), 4)[:4]
        return Totals(by_cause.reshape(-1, 4), areas, by_height.reshape(2, -1))
