"""An invented landscape with known truth: hills, a lake and its river, forest, fields, roads, a town and snow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._features import INFLOW, RIVER, ROADS, VILLAGES, distance_to, parcels, turned
from .simulation import fractal

PIXEL = 20.0  # m
LAKE, FOREST, FIELDS, BARE, TOWN = range(5)


class Cover(NamedTuple):
    """How one kind of ground looks to the radar.

    Attributes
    ----------
    name : str
        What people call it.
    decibels : float
        Its backscatter, in dB.
    initial, long_term : float
        Its coherence over no time, and over a very long one.
    days : float
        The time constant of the decay between the two.
    """

    name: str
    decibels: float
    initial: float
    long_term: float
    days: float


COVERS = (
    Cover("Lake", -22, 0, 0, 1),
    Cover("Forest", -8, 0.70, 0.08, 45),
    Cover("Fields", -11, 0.88, 0.20, 90),
    Cover("Bare ground", -12, 0.92, 0.45, 160),
    Cover("Town", -4, 0.95, 0.78, 250),
)
_STREET = Cover("Street", -16, 0.55, 0.35, 60)  # dark asphalt, and cars that move
_ROAD = Cover("Road", -4, 0.95, 0.78, 250)  # bright embankments and crash barriers

# Places, as shares of the scene's side: (row, column, radius).
LAKE_PLACE, TOWN_PLACE, BOWL_PLACE = (0.72, 0.26, 0.13), (0.76, 0.62, 0.11), (0.80, 0.78, 0.06)
_PARK_PLACE = (0.81, 0.585, 0.018)
_RUINS_PLACE, _SLIDE_PLACE, _FLOOD_PLACE = (0.715, 0.645, 0.04), (0.27, 0.27, 0.03), (0.70, 0.84, 0.13)
_VALLEY_FLOOR = 620.0  # m
_STEEPEST_BOWL = 2e-4  # m/m, as in the Bam earthquake's fringes
_FULL_SIZE = 512  # pixels; smaller scenes have narrower rivers and roads, and smaller parcels
# In pixels at the full size.
_FIELD_SIDE, _BLOCK_SIDE, _STREET_WIDTH, _ROAD_WIDTH, _RIVER_WIDTH, _FLOOD_REACH = 26, 24, 3.5, 3.4, 8.0, 24
_FIELD_TURN, _STREET_TURN = 14, -16  # degrees
_COPSE = 1.75  # parcels whose random value is above this are wooded


class Landscape:
    """The truth behind the sample data. Every map is (size, size).

    Parameters
    ----------
    rng : numpy.random.Generator
        Decides the hills, shores and crops. The lake, river, roads and town keep their places.
    size : int
        The side of the scene, in pixels of 20 m.

    Attributes
    ----------
    height, deformation : numpy.ndarray
        In m.
    cover : numpy.ndarray
        Indices into `COVERS`. The river counts as lake, and roads and streets as bare ground.
    districts : numpy.ndarray
        The same before streets and roads are drawn on it.
    snow, wet_snow, struck : numpy.ndarray
        True under snow, under melting snow, and where a storm floods fields, ruins houses and loosens a slope.
    time_constant : numpy.ndarray
        Of the coherence's decay, in days.
    power : numpy.ndarray
        Backscatter on level ground, linear.
    """

    def __init__(self, rng: np.random.Generator, size: int) -> None:
        self._row, self._column = (axis.astype(np.float32) / size for axis in np.ogrid[:size, :size])
        scale = min(size / _FULL_SIZE, 1)
        ragged = fractal(rng, size, 3.2, 6)
        lake_distance = self._distance(LAKE_PLACE) + 0.15 * ragged
        from_river = distance_to([RIVER, INFLOW], size)
        upland = np.clip(1.25 - 2.1 * self._row + 0.25 * self._column, 0, 1.3) ** 1.5
        relief = 0.045 * size * PIXEL
        hills = 0.8 + 0.36 * np.tanh(0.6 * fractal(rng, size, 4.6, 18))
        banks = np.clip(lake_distance - 1, 0, 1) * np.clip((from_river - scale * _RIVER_WIDTH) / (0.06 * size), 0, 1)
        rise = relief * (upland + 0.03) * hills * banks
        self.height = (_VALLEY_FLOOR + rise).astype(np.float32)

        wavy = rise + 0.04 * relief * ragged * np.minimum(3 * upland, 1)
        self.snow = wavy > np.quantile(wavy, 0.76)
        self.wet_snow = self.snow & (wavy < np.quantile(wavy, 0.90))
        crop = parcels(rng, *turned(size, _FIELD_TURN), max(scale * _FIELD_SIDE, 8))
        is_town = self._distance(TOWN_PLACE) + 0.12 * ragged < 1.15
        is_town |= np.any([self._distance(village) + 0.2 * ragged < 1 for village in VILLAGES], axis=0)
        is_water = (lake_distance < 1) | (from_river < scale * _RIVER_WIDTH / 2 * (1 + 0.12 * ragged))
        self.districts = np.select(
            [is_water, self._distance(_PARK_PLACE) < 1, is_town, wavy > np.quantile(wavy, 0.64)],
            [LAKE, FOREST, TOWN, BARE],
            np.where((wavy > np.quantile(wavy, 0.46)) | (crop > _COPSE), FOREST, FIELDS),
        ).astype(np.uint8)

        is_road = distance_to(ROADS, size) < scale * _ROAD_WIDTH / 2  # bridges included
        on_grid = [axis % _BLOCK_SIDE < _STREET_WIDTH for axis in turned(size, _STREET_TURN)]
        is_street = (self.districts == TOWN) & (on_grid[0] | on_grid[1]) & ~is_road
        self.cover = np.where(is_road | is_street, BARE, self.districts).astype(np.uint8)

        surfaces = np.array([cover[1:] for cover in (*COVERS, _STREET, _ROAD)], np.float32)
        properties = surfaces[np.select([is_street, is_road], [len(COVERS), len(COVERS) + 1], self.cover.astype(int))]
        decibels, self._initial, self._long_term, self.time_constant = np.moveaxis(properties, -1, 0)
        crop *= self.cover == FIELDS
        self.time_constant *= np.exp(0.55 * crop)
        buildings = (self.cover == TOWN) & (rng.random((size, size)) < 0.012)
        self._initial[buildings] = self._long_term[buildings] = 0.99
        self.power = 10 ** ((decibels - 1.8 * crop + 19 * buildings) / 10).astype(np.float32)

        sigma = BOWL_PLACE[2] * size * PIXEL
        self.deformation = -_STEEPEST_BOWL * sigma * np.exp(0.5 - self._distance(BOWL_PLACE) ** 2 / 2)

        flood = from_river < scale * _FLOOD_REACH * (1 + 0.25 * ragged) * (1.3 - self._distance(_FLOOD_PLACE) ** 2)
        ruins = is_town & (self._distance(_RUINS_PLACE) + 0.2 * ragged < 1)
        slide = self._distance(_SLIDE_PLACE, stretch=2.5) + 0.2 * ragged < 1
        self.struck = (flood | ruins | slide) & (self.cover != LAKE)

    def temporal_coherence(self, days: float) -> np.ndarray:
        """The true coherence of undisturbed ground.

        Parameters
        ----------
        days : float
            The time span of the pair.

        Returns
        -------
        numpy.ndarray
            (size, size), from 0 to 1.
        """
        return self._long_term + (self._initial - self._long_term) * np.exp(-abs(days) / self.time_constant)

    def _distance(self, place: tuple[float, float, float], stretch: float = 1) -> np.ndarray:
        """In radii, of a circle or of an ellipse that is `stretch` times as long from north to south."""
        return np.hypot((self._row - place[0]) / stretch, self._column - place[1]) / place[2]
