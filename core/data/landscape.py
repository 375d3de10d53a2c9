"""An invented landscape with known truth: hills, a lake, forest, fields, a town, snow and a subsidence bowl."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..packages import require
from .simulation import fractal

PIXEL = 20.0  # m
LAKE, FOREST, FIELDS, BARE, TOWN = range(5)


class Cover(NamedTuple):
    name: str
    decibels: float
    initial: float  # coherence
    long_term: float
    days: float  # time constant


COVERS = (
    Cover("Lake", -22, 0, 0, 1),
    Cover("Forest", -8, 0.70, 0.08, 45),
    Cover("Fields", -11, 0.88, 0.20, 90),
    Cover("Bare ground", -12, 0.92, 0.45, 160),
    Cover("Town", -4, 0.95, 0.78, 250),
)

# Places, as shares of the scene's side: (row, column, radius).
LAKE_PLACE, TOWN_PLACE, BOWL_PLACE = (0.72, 0.26, 0.13), (0.76, 0.62, 0.11), (0.80, 0.78, 0.06)
_VALLEY_FLOOR = 620.0  # m
_STEEPEST_BOWL = 2e-4  # m/m, as in the Bam earthquake's fringes
_FIELD_SIDE = 30  # pixels


class Landscape:
    def __init__(self, rng: np.random.Generator, size: int) -> None:
        self._row, self._column = (axis.astype(np.float32) / size for axis in np.ogrid[:size, :size])
        ragged = fractal(rng, size, 3.2, 6)
        lake_distance = self._distance(LAKE_PLACE) + 0.15 * ragged
        upland = np.clip(1.25 - 2.1 * self._row + 0.25 * self._column, 0, 1.3) ** 1.5
        relief = 0.045 * size * PIXEL
        hills = 0.8 + 0.6 * np.tanh(0.6 * fractal(rng, size, 4.6, 18))
        rise = relief * (upland + 0.03) * hills * np.clip(lake_distance - 1, 0, 1)
        self.height = (_VALLEY_FLOOR + rise).astype(np.float32)

        wavy = rise + 0.04 * relief * ragged
        self.cover = np.full((size, size), FIELDS, np.uint8)
        self.cover[wavy > np.quantile(wavy, 0.46)] = FOREST
        self.cover[wavy > np.quantile(wavy, 0.64)] = BARE
        self.cover[self._distance(TOWN_PLACE) + 0.2 * ragged < 1] = TOWN
        self.cover[lake_distance < 1] = LAKE
        self.snow = wavy > np.quantile(wavy, 0.76)
        self.wet_snow = self.snow & (wavy < np.quantile(wavy, 0.90))

        properties = np.array([cover[1:] for cover in COVERS], np.float32)[self.cover]
        decibels, self._initial, self._long_term, self.time_constant = np.moveaxis(properties, -1, 0)
        crop = self._parcels(rng, size) * (self.cover == FIELDS)
        self.time_constant *= np.exp(0.55 * crop)
        buildings = (self.cover == TOWN) & (rng.random((size, size)) < 0.012)
        self._initial[buildings] = self._long_term[buildings] = 0.99
        self.power = 10 ** ((decibels - 1.8 * crop + 19 * buildings) / 10).astype(np.float32)

        sigma = BOWL_PLACE[2] * size * PIXEL
        self.deformation = -_STEEPEST_BOWL * sigma * np.exp(0.5 - self._distance(BOWL_PLACE) ** 2 / 2)

    def temporal_coherence(self, days: float) -> np.ndarray:
        return self._long_term + (self._initial - self._long_term) * np.exp(-abs(days) / self.time_constant)

    def _distance(self, place: tuple[float, float, float]) -> np.ndarray:
        return np.hypot(self._row - place[0], self._column - place[1]) / place[2]

    @staticmethod
    def _parcels(rng: np.random.Generator, size: int) -> np.ndarray:
        """One standard normal value per field."""
        count = max(size // _FIELD_SIDE, 2) ** 2
        seeds = np.zeros((size, size), np.float32)
        seeds[rng.integers(size, size=count), rng.integers(size, size=count)] = rng.standard_normal(count)
        nearest = require("scipy.ndimage").distance_transform_edt(
            seeds == 0, return_distances=False, return_indices=True
        )
        return np.clip(seeds[tuple(nearest)], -2, 2)
