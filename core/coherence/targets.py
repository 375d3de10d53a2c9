"""Point targets: found, kept out of their neighbours' sums, and given a value of their own."""

from __future__ import annotations

import numpy as np

from ..numerics.sums import TINY, box_sum, crop_like
from .raw_estimate import COUNT, POWER_1, POWER_2, Layers, mean_power, sample_coherence

_RING = 3  # pixels to the centres of the eight 3 x 3 boxes that a target must outshine
_CONTRAST = 8.0  # over the brightest box; speckle does it less than once in 10,000 pixels
TARGET_MARGIN = _RING + 1


def outshines(power: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Pixels far brighter than every side of their surroundings, which an edge or a line is not."""
    boxes = box_sum(power, (3, 3)) / np.maximum(box_sum(count, (3, 3)), 1)
    rows, columns = boxes.shape[0] - 2 * _RING, boxes.shape[1] - 2 * _RING
    brightest = np.zeros((rows, columns), np.float32)
    for i in (0, _RING, 2 * _RING):
        for j in (0, _RING, 2 * _RING):
            if (i, j) != (_RING, _RING):
                np.maximum(brightest, boxes[i : i + rows, j : j + columns], out=brightest)
    limit = np.float32(_CONTRAST) * brightest * crop_like(count, brightest)
    return (crop_like(power, brightest) > limit) & (brightest > 0)


def find_targets(layers: Layers) -> np.ndarray:
    """Pixels that stand out in both images, less TARGET_MARGIN on each side."""
    return outshines(layers[POWER_1], layers[COUNT]) & outshines(layers[POWER_2], layers[COUNT])


def target_coherence(own: np.ndarray, background_power: np.ndarray, background: np.ndarray) -> np.ndarray:
    """A steady scatterer over its background. `own` is the targets' sample layers, (layer, target)."""
    share = np.clip(background_power / (mean_power(own) + TINY), 0, 1)
    # One sample's coherence is always 1, but a target whose amplitude changed has changed.
    steadiness = np.sqrt(own[POWER_1] * own[POWER_2]) / ((own[POWER_1] + own[POWER_2]) / 2 + TINY)
    return (1 - share) * steadiness * sample_coherence(own) + share * background
