"""How far the ground moves across the feature that each cell belongs to, whatever that feature's width."""

from __future__ import annotations

import numpy as np

from ..numerics.sums import box_sum

WIDEST = 5000.0  # m; farther apart, the atmosphere hides any motion that is near the limit
_GROWTH = 3  # per doubling of distance: between a slope's 2 and the 4 at the very bottom of a bowl
_DIAGONAL = 0.5**0.5


def feature_relief(displacement: np.ndarray, cell: float) -> np.ndarray:
    """Measure the difference in displacement between each cell and the rest of its feature.

    The distance is doubled up to `WIDEST`, on ever smoother copies. A difference counts only as far as it builds up
    from the cell outwards, so still ground does not borrow the depth of a bowl nearby.

    Parameters
    ----------
    displacement : ndarray, (row, column)
        On roughly square cells, in any unit, with NaN for gaps.
    cell : float
        A cell's side in metres.

    Returns
    -------
    ndarray, (row, column)
        In the same unit; 0 where there is nothing to compare.
    """
    valid = ~np.isnan(displacement)
    centred = np.where(valid, displacement - (np.median(displacement[valid]) if valid.any() else 0), 0)
    layers = np.array([centred, valid], np.float32)
    relief, reached, distance = np.zeros(valid.shape, np.float32), np.full(valid.shape, np.inf, np.float32), 1
    while distance == 1 or (distance * cell <= WIDEST and distance < max(valid.shape)):
        radius = distance // 4
        total, count = box_sum(np.pad(layers, ((0, 0), (radius, radius), (radius, radius))), (2 * radius + 1,) * 2)
        difference = _largest_difference(total / np.where(count > 0, count, np.float32(np.nan)), distance)
        reached = np.minimum(difference, _GROWTH * reached)
        relief, distance = np.maximum(relief, reached), 2 * distance
    return relief


def _largest_difference(values: np.ndarray, distance: int) -> np.ndarray:
    """To the cells that far away in eight directions."""
    (rows, columns), slant = values.shape, max(round(distance * _DIAGONAL), 1)
    padded, largest = np.pad(values, distance, constant_values=np.nan), np.zeros_like(values)
    for down, across in ((0, distance), (distance, 0), (slant, slant), (slant, -slant)):
        for sign in (-1, 1):
            top, left = distance + sign * down, distance + sign * across
            largest = np.fmax(largest, np.abs(padded[top : top + rows, left : left + columns] - values))
    return largest
