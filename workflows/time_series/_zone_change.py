"""Each polygon's share of loss and score."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.errors import InsarError
from ...core.time_series.change import CANNOT_TELL, GAIN, LOSS, MISSING, Change
from ...inputs.zones import PixelZones, ZonesLike
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...running.job import Job

MAX_POLYGONS = 1_000_000
_SMALL = 3  # pixels a side; such a polygon may hold no pixel's centre
_SUMS = 6


class ZoneTally:
    """Adds up tiles. Every polygon stands for itself, and they may overlap."""

    def __init__(self, zones: ZonesLike, main: Raster) -> None:
        if isinstance(zones, (list, tuple)) and len(zones) > MAX_POLYGONS:
            raise InsarError(f"There are {len(zones):,} polygons, and the limit is {MAX_POLYGONS:,}. Select fewer.")
        self.zones = PixelZones(zones, main.grid)
        if not self.zones.touching(main.grid.window):
            raise InsarError(f"No polygon lies on '{main.name}'. Check the polygons' place and CRS.")
        # By the pixels whose centres are inside, and by those around a small polygon.
        self._sums = np.zeros((len(self.zones.names), 2, _SUMS))

    def add(self, tile: Window, change: Change, job: Job) -> None:
        touching = self.zones.touching(tile)
        if not touching:
            return
        classes = change.classes
        judged = classes < CANNOT_TELL
        figures = (np.where(judged, values, 0) for values in (change.score, change.drop))
        layers = np.array([classes != MISSING, judged, classes == LOSS, classes == GAIN, *figures], float)
        for index in touching:
            job.check_cancelled()
            whole = self.zones.window(index)
            part = whole and whole.overlap(tile)
            if whole and part:
                rows, columns = part.within(tile)
                if max(whole.shape) <= _SMALL:
                    self._sums[index, 1] += layers[:, rows, columns].sum(axis=(1, 2))
                if whole.shape != (1, 1):
                    self._sums[index, 0] += layers[:, rows, columns][:, self.zones.mask(part, [index])].sum(axis=1)

    def results(self) -> Iterator[tuple[str, int, list[float]]]:
        """Each polygon's name and pixels, and the other figures of a `ZoneChange`."""
        pixels, judged, *totals = np.where(self._sums[:, 0, :1] > 0, self._sums[:, 0], self._sums[:, 1]).T
        unknown = 1 - judged / np.where(pixels > 0, pixels, np.nan)
        figures = np.transpose([unknown, *(totals / np.where(judged > 0, judged, np.nan))]).tolist()
        return zip(self.zones.names, map(int, pixels), figures)
