"""Finding sea and lakes that a DEM's producer has flattened."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

LAND = np.int32(np.iinfo(np.int32).min)  # in an image of levels
LEVEL_STEP = 0.01  # m; levels are whole numbers of this
_OFF_ROUND = 0.37  # no usual height lies on the edge between two levels
_SAME = 1e-3  # m; resampling changes a constant by no more
_CORE = 5  # pixels a side that must be flat
_CREEK = 8  # pixels that a narrower inlet is followed
REACH = _CORE + _CREEK + 1
_LEAST_AREA = 100  # of a DEM's own pixels, at one level
_STEPPED = 0.25  # share of a level's shore, from which it is a terrace
_ALL_FLAT = 0.99  # share of a DEM, from which it is a plane and not terrain with water


class Tally(NamedTuple):
    """Pixels of one DEM, by level."""

    area: Counter[int]
    shore: Counter[int]
    stepped: Counter[int]  # shore whose neighbour is flat too, or lower by exactly a metre

    def levels(self, valid_pixels: int, pixel_size: float) -> np.ndarray:
        """The levels that are water, sorted. `pixel_size` is the DEM's own, in pixels of the grid.

        Whole metres on a plain, and blocks from nearest-neighbour resampling, are flat too, but they form stairs.
        """
        if sum(self.area.values()) >= _ALL_FLAT * valid_pixels:
            return np.zeros(0, np.int32)
        found = [
            level
            for level, area in self.area.items()
            if area >= _LEAST_AREA * max(pixel_size, 1) ** 2
            and (level == 0 or self.stepped[level] <= _STEPPED * self.shore[level])
        ]
        return np.array(sorted(found), np.int32)


def flat_levels(heights: np.ndarray) -> np.ndarray | None:
    """The level of each pixel in a flat area, and LAND elsewhere; None if there is none. Right from REACH inwards."""
    across = np.abs(heights[:, 1:] - heights[:, :-1]) <= _SAME
    core = _all_of(_all_of(across, _CORE - 1, 1), _CORE, 0)
    if not core.any():
        return None
    down = np.abs(heights[1:] - heights[:-1]) <= _SAME
    flat = np.zeros(heights.shape, bool)
    flat[: core.shape[0], : core.shape[1]] = core & _all_of(down, _CORE - 1, 0)[:, : core.shape[1]]
    if not flat.any():
        return None
    flat = np.roll(flat, _CORE // 2, (0, 1))
    for _ in range(_CORE // 2 + _CREEK):
        flat[:, 1:] |= flat[:, :-1] & across
        flat[:, :-1] |= flat[:, 1:] & across
        flat[1:] |= flat[:-1] & down
        flat[:-1] |= flat[1:] & down
    levels = np.full(heights.shape, LAND)
    levels[flat] = np.floor(heights[flat].astype(float) / LEVEL_STEP + _OFF_ROUND)
    return levels


def _all_of(mask: np.ndarray, count: int, axis: int) -> np.ndarray:
    mask = np.moveaxis(mask, axis, 0)
    length = max(len(mask) - count + 1, 0)
    result = mask[:length].copy(order="K")
    for start in range(1, count):
        result &= mask[start : start + length]
    return np.moveaxis(result, 0, axis)


def tally(heights: np.ndarray, levels: np.ndarray, margin: int) -> Tally:
    """Count the pixels that are at least `margin`, which is 1 or more, from the edges."""

    def moved(image: np.ndarray, rows: int = 0, columns: int = 0) -> np.ndarray:
        return image[margin + rows : len(image) - margin + rows, margin + columns : image.shape[1] - margin + columns]

    def counted(where: np.ndarray) -> Counter[int]:
        return Counter(dict(zip(*(part.tolist() for part in np.unique(own[where], return_counts=True)))))

    own = moved(levels)
    found = Tally(counted(own != LAND), Counter(), Counter())
    for step in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        rise = moved(heights, *step) - moved(heights)
        shore = (own != LAND) & (np.abs(rise) > _SAME)
        found.shore.update(counted(shore))
        found.stepped.update(counted(shore & ((moved(levels, *step) != LAND) | (np.abs(rise + 1) <= _SAME))))
    return found
