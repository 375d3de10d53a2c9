"""Point targets: found, kept out of their neighbours' sums, and given a value of their own."""

from __future__ import annotations

import numpy as np

from ..numerics.sums import TINY, Pair, as_images, block_sums, box_sum, crop, crop_like, strips
from .raw_estimate import COUNT, POWER_1, POWER_2, Layers, mean_power, sample_coherence

_RING = 3  # pixels to the centres of the eight 3 x 3 boxes that a target must outshine
_CONTRAST = 8.0  # over the brightest box; speckle does it less than once in 10,000 pixels
TARGET_MARGIN = _RING + 1


def outshines(power: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Pixels far brighter than every side of their surroundings, which an edge or a line is not.

    Parameters
    ----------
    power
        (rows, columns): the summed power of each pixel's samples.
    count
        (rows, columns): how many those are.

    Returns
    -------
    numpy.ndarray
        Boolean, smaller by TARGET_MARGIN on each side.
    """
    return _outshine([power], count)


def find_targets(layers: Layers) -> np.ndarray:
    """Pixels that stand out in both images.

    Parameters
    ----------
    layers
        The sample layers by output pixel.

    Returns
    -------
    numpy.ndarray
        Boolean, smaller by TARGET_MARGIN on each side.
    """
    return _outshine([layers[POWER_1], layers[POWER_2]], layers[COUNT])


def _outshine(powers: list[np.ndarray], count: np.ndarray) -> np.ndarray:
    found = np.ones(crop(count, (TARGET_MARGIN, TARGET_MARGIN)).shape, bool)
    for rows in strips(*found.shape):
        part = slice(rows.start, rows.stop + 2 * TARGET_MARGIN)
        scale = np.float32(_CONTRAST) / np.maximum(box_sum(count[part], (3, 3)), 1)
        for power in powers:
            limit = _brightest_around(box_sum(power[part], (3, 3)) * scale)
            limit = limit * crop_like(count[part], limit)
            found[rows] &= (crop_like(power[part], limit) > limit) & (limit > 0)
    return found


def _brightest_around(boxes: np.ndarray) -> np.ndarray:
    """The highest of the eight values that lie _RING pixels from each."""
    flat, down = boxes.reshape(-1), _RING * boxes.shape[1]
    beside = np.maximum(flat[: -2 * _RING], flat[2 * _RING :])
    row = np.maximum(beside, flat[_RING:-_RING])
    brightest = np.maximum(np.maximum(row[: -2 * down], row[2 * down :]), beside[down:-down])
    return as_images(brightest, boxes.shape, (2 * _RING, 2 * _RING))


def background_cells(pixels: np.ndarray, targets: np.ndarray, split: Pair) -> np.ndarray:
    """Sample layers without the point targets, summed by cell.

    Parameters
    ----------
    pixels
        (6, rows, columns) by output pixel.
    targets
        Where they are, over the middle of the pixels.
    split
        Output pixels per cell, down and across.

    Returns
    -------
    numpy.ndarray
        (6, cell rows, cell columns) over the area of `targets`.
    """
    pixels = crop_like(pixels, targets)
    cells = np.empty((len(pixels), targets.shape[0] // split[0], targets.shape[1] // split[1]), np.float32)
    for rows in strips(cells.shape[1], targets.shape[1] * split[0]):
        part = slice(rows.start * split[0], rows.stop * split[0])
        cells[:, rows] = block_sums(pixels[:, part] * (~targets[part]).astype(np.float32), split)
    return cells


def target_coherence(own: np.ndarray, background_power: np.ndarray, background: np.ndarray) -> np.ndarray:
    """The coherence of a steady scatterer over its background.

    Parameters
    ----------
    own
        (layer, target): the targets' sample layers.
    background_power, background
        (target,): mean power and coherence around each.

    Returns
    -------
    numpy.ndarray
        (target,), from 0 to 1.
    """
    share = np.clip(background_power / (mean_power(own) + TINY), 0, 1)
    # One sample's coherence is always 1, but a target whose amplitude changed has changed.
    steadiness = np.sqrt(own[POWER_1] * own[POWER_2]) / ((own[POWER_1] + own[POWER_2]) / 2 + TINY)
    return (1 - share) * steadiness * sample_coherence(own) + share * background
