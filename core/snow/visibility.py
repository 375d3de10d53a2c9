"""Ground that a ridge hides from the radar, or whose echo arrives together with a steep slope's."""

from __future__ import annotations

import numpy as np

from ..numerics.sums import crop

_DISTANCES = (2, 3, 4, 6, 8, 11, 15, 20, 26, 33, 40, 48)  # pixels
REACH = _DISTANCES[-1]


def overshadowed(heights: np.ndarray, look: tuple[float, float], incidence: np.ndarray | float) -> np.ndarray:
    """Where terrain up to `REACH` pixels away casts a shadow or lays over, on a map grid.

    Parameters
    ----------
    heights : ndarray
        (rows, columns) in metres, with NaN where missing.
    look : (float, float)
        Rows and columns per metre along the look direction.
    incidence : ndarray or float
        Radians from the vertical, of the result's shape.

    Returns
    -------
    ndarray of bool
        Smaller by `REACH` on each side.
    """
    own = crop(heights, (REACH, REACH))
    rows, columns = own.shape
    longest = max(abs(look[0]), abs(look[1]))
    towards, away = np.full((2, rows, columns), -np.inf, np.float32)  # the steepest rise in each direction
    drop = towards.copy()  # the steepest fall towards the radar
    for distance in _DISTANCES:
        down, across = (round(distance * step / longest) for step in look)
        near, far = (heights[REACH + way * down :, REACH + way * across :][:rows, :columns] for way in (-1, 1))
        per_metre = np.float32(longest / distance)
        rise = (near - own) * per_metre
        towards, drop, away = np.fmax(towards, rise), np.fmax(drop, -rise), np.fmax(away, (far - own) * per_metre)
    tangent = np.tan(incidence)
    return (towards * tangent > 1) | (np.maximum(away, drop) > tangent)
