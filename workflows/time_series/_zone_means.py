"""Each map's mean over named zones."""

from __future__ import annotations

import numpy as np

from ...core.errors import InsarError
from ...inputs.zones import PixelZones, ZonesLike
from ...rasters.grid import Window
from ...rasters.raster import Raster

MAX_ZONES = 1000
WHOLE_SCENE = "Whole scene"


class ZoneGroups:
    """Polygons of one name are one zone. The whole scene comes first, whether or not there are any."""

    def __init__(self, zones: ZonesLike | None, main: Raster) -> None:
        self._areas, self._name = None if zones is None else PixelZones(zones, main.grid), main.name
        self._numbers = {name: n for n, name in enumerate(dict.fromkeys(self._areas.names if self._areas else ()), 1)}
        self.names = [WHOLE_SCENE, *self._numbers]
        if len(self._numbers) > MAX_ZONES:
            raise InsarError(
                f"There are {len(self._numbers):,} zones, and the limit is {MAX_ZONES:,}. Choose a name field that "
                "groups them."
            )
        if self._areas and not self._areas.touching(main.grid.window):
            raise self._uncovered()

    def members(self, tile: Window) -> dict[int, np.ndarray | slice]:
        """The flat pixels of each zone that reaches into the tile, by its place in `names`."""
        found: dict[int, np.ndarray | slice] = {0: slice(None)}
        if self._areas:
            polygons: dict[int, list[int]] = {}
            for index in self._areas.touching(tile):
                polygons.setdefault(self._numbers[self._areas.names[index]], []).append(index)
            found.update({zone: np.flatnonzero(self._areas.mask(tile, own)) for zone, own in polygons.items()})
        return found

    def check_covered(self, counts: np.ndarray) -> None:
        """`counts` is (zone, map)."""
        if self._areas and not counts[1:].any():
            raise self._uncovered()

    def _uncovered(self) -> InsarError:
        return InsarError(f"No polygon covers a valid pixel of '{self._name}'. Check the polygons' place and CRS.")


def zone_sums(values: np.ndarray, members: dict[int, np.ndarray | slice]) -> dict[int, np.ndarray]:
    """For each zone, the sum and the count of each map's valid values, (2, map). `values` is (map, row, column)."""
    sums = {zone: np.empty((2, len(values))) for zone in members}
    for number, plane in enumerate(values):
        flat = plane.ravel()
        for zone, inside in members.items():
            own = flat[inside]
            gaps = np.isnan(own)
            valid = own[~gaps] if gaps.any() else own
            sums[zone][:, number] = valid.sum(dtype=float), valid.size
    return sums
