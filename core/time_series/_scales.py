"""Drops in coherence at several scales, for every map of a stack alike, so that earlier maps show what is usual.

The constants were chosen on simulated events (seeds 100 to 102 of the benchmark's scene).
"""

from __future__ import annotations

import numpy as np

from ..numerics.sums import TINY, Reach, box_sum, crop, crop_like, guided_sums
from ._history import LEVEL_MARGIN, History

PIXEL, PATCH, CONTRAST, REGION = range(4)
_NEIGHBOURS = Reach((2, 2))
_SPACING, _POINTS = 4, 3  # the lattice of surrounding patches
_RADIUS = _SPACING * _POINTS
HALO = LEVEL_MARGIN + _NEIGHBOURS.radius[0] + _RADIUS
_STEPS = range(-_POINTS, _POINTS + 1)
_LATTICE = [(i * _SPACING, j * _SPACING) for i in _STEPS for j in _STEPS if 0 < i * i + j * j <= _POINTS**2 + 1]
_LEVEL_TOLERANCE = np.float32(0.45)  # the difference in level at which a neighbour weighs nothing
_SWING_TOLERANCE = 2.0  # likewise for the difference in history, in units of the usual one between adjacent patches
_REGION_WEIGHT = np.float32(0.3)  # in the surroundings, so that they are defined where no neighbour is alike
_ROWS_AT_ONCE = 16  # keeps the arrays in the processor's cache


def _patch_drops(history: History) -> np.ndarray:
    count = len(history.drops)
    is_whole = (history.valid == history.valid[-1]).all()
    layers = np.concatenate([history.drops, history.valid[-1:] if is_whole else history.valid])
    sums = guided_sums(history.level[None] / _LEVEL_TOLERANCE, layers, _NEIGHBOURS)
    return sums[:count] / (sums[count:] + TINY)


def adjacent_differences(history: History) -> np.ndarray:
    """How much adjacent patches differ over the earlier maps, as a flat array of root mean squares."""
    patches = _patch_drops(history)[:-1]
    known = np.logical_or.reduce(crop_like(history.valid[:-1], patches))
    squares = np.square(patches[..., _SPACING:] - patches[..., :-_SPACING]).mean(axis=0)
    return np.sqrt(squares[known[:, _SPACING:] & known[:, :-_SPACING]])


def drops_by_scale(history: History, usual_difference: float) -> np.ndarray:
    """(scale, map, row, column), without the halo.

    The scales are the pixel; the patch, its neighbours of a like level within 5 x 5 pixels; the contrast between that
    and the surrounding ground that has always swung with it; and the region of 25 x 25 pixels.
    """
    patches = _patch_drops(history)
    drops, valid, level = (crop_like(one, patches) for one in (history.drops, history.valid, history.level))
    weight, side = valid.astype(np.float32), 2 * _RADIUS + 1
    region = box_sum(drops, (side, side)) / (box_sum(weight, (side, side)) + TINY)
    contrast = crop_like(patches, region).copy()
    for top in range(0, region.shape[1], _ROWS_AT_ONCE):
        rows, wide = np.s_[..., top : top + _ROWS_AT_ONCE, :], np.s_[..., top : top + _ROWS_AT_ONCE + 2 * _RADIUS, :]
        contrast[rows] -= _surroundings(patches[wide], weight[wide], level[wide], region[rows], usual_difference)
    return np.array([crop_like(drops, region), crop_like(patches, region), contrast, region])


def _surroundings(
    patches: np.ndarray, valid: np.ndarray, level: np.ndarray, region: np.ndarray, usual_difference: float
) -> np.ndarray:
    """The mean drop of the patches around that share the pixel's history, such as the rest of its field.

    No map has a say in its own weights, or the earlier ones would look calmer than the last.
    """
    earlier, (rows, columns) = len(patches) - 1, region.shape[1:]
    own, own_level = crop(patches, (_RADIUS, _RADIUS)), crop(level, (_RADIUS, _RADIUS))
    # With under three maps, the others are the same numbers as the one left out.
    scale = np.float32(1 / ((earlier - 1) * (_SWING_TOLERANCE * usual_difference) ** 2) if earlier > 2 else 0)
    total, weights = _REGION_WEIGHT * region, np.full_like(region, _REGION_WEIGHT)
    weight, zeros = np.empty_like(total), np.zeros_like(total)
    for down, across in _LATTICE:
        shifted = np.s_[..., _RADIUS + down : _RADIUS + down + rows, _RADIUS + across : _RADIUS + across + columns]
        np.square(np.subtract(patches[shifted], own, out=weight), out=weight)
        weight *= scale
        distance = weight[:-1].sum(axis=0)
        weight[-1] = distance / np.float32(earlier)
        weight += 1 - np.square((level[shifted] - own_level) / _LEVEL_TOLERANCE) - distance
        np.maximum(weight, zeros, out=weight)
        weight *= valid[shifted]
        weights += weight
        weight *= patches[shifted]
        total += weight
    return total / weights
