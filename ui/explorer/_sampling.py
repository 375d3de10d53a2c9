"""Reading a series' coherence at one place. It holds no QGIS object, and runs on a worker thread."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import Cancelled, InsarError
from ...core.time_series.decay import MIN_PAIRS, MIN_SPANS, DecayFit, fit_decay_model
from ...inputs.coherence import open_coherence
from ...inputs.zones import PixelZones, Zone
from ...rasters.grid import Grid, Window
from ...rasters.raster import Raster
from ...rasters.source import Source
from ...running.job import Job
from ...running.tiles import tile_windows

_TILE = 1024


class Pair(NamedTuple):
    """One map of a series."""

    first: datetime.date
    second: datetime.date
    source: Source
    layer_id: str

    @property
    def days(self) -> int:
        return (self.second - self.first).days

    @property
    def words(self) -> str:
        return f"{self.first} to {self.second}"


class Reading(NamedTuple):
    coherence: np.ndarray  # (pair,): the mean over the place, NaN where it has no valid pixel
    pixels: np.ndarray  # (pair,)
    fit: DecayFit | None

    def fitted(self, days: np.ndarray) -> np.ndarray:
        """The fit at those time spans: level where the data show no decay, and NaN without a fit."""
        if self.fit is None or self.fit.rate[0] == 0:
            return np.full(len(days), np.nan if self.fit is None else np.nanmean(self.coherence))
        return self.fit.curve(days)[:, 0]


class Sampler:
    """Opens each map once, as the tools do, so that scaling and no-data mean the same here."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = list(pairs)
        self._opened: list[Raster | str] = []  # or why a map is left out
        self._doubtful: list[int] = []

    @property
    def problems(self) -> list[str]:
        return [one for one in self._opened if isinstance(one, str)]

    def open(self, job: Job) -> None:
        """It goes on from where a cancelled call stopped."""
        count = len(self.pairs)
        for number in range(len(self._opened), count):
            self._opened.append(_open(self.pairs[number].source, job.stage(number / count, (number + 1) / count)))
            self._doubtful += [number] * isinstance(self._opened[-1], str)
        # A dark map of bytes could be percent, but not if the rest of its series is scaled to 255.
        scales = {(one.data_type, round(1 / one.scale)) for one in self._opened if isinstance(one, Raster)}
        while self._doubtful and scales == {("Byte", 255)}:
            again = _open(self.pairs[self._doubtful[-1]].source._replace(units="0-255"), job.stage(1, 1))
            number = self._doubtful.pop()
            if isinstance(again, Raster) and again.data_type == "Byte":
                self._opened[number] = again

    def read(self, zone: Zone, side: int | None, job: Job) -> Reading:
        """The mean inside a polygon or, with a `side`, over that many pixels squared around its corner."""
        self.open(job)
        by_grid: dict[tuple[Grid, object], list[tuple[int, Raster]]] = {}
        for number, raster in enumerate(self._opened):
            if isinstance(raster, Raster):
                by_grid.setdefault((raster.grid, raster.grid.drawn_at), []).append((number, raster))
        totals, pixels = np.zeros(len(self.pairs)), np.zeros(len(self.pairs), int)
        for done, ((grid, _), rasters) in enumerate(by_grid.items()):
            outline = PixelZones([zone], grid)
            windows = _windows(outline, side, grid, job)
            for index, window in enumerate(windows):
                inside = np.ones(window.shape, bool) if side else outline.mask(window, [0])
                for number, raster in rasters if inside.any() else ():
                    job.progress((done + index / len(windows)) / len(by_grid))
                    values = raster.read(window)[inside]
                    raster.close()  # there may be more maps than open files are allowed
                    totals[number] += np.nansum(values, dtype=float)
                    pixels[number] += np.count_nonzero(~np.isnan(values))
        coherence = totals / np.where(pixels > 0, pixels, np.nan)
        return Reading(coherence, pixels, _fit(np.array([pair.days for pair in self.pairs], float), coherence))


def _open(source: Source, job: Job) -> Raster | str:
    try:
        return open_coherence(source, "coherence map", replace(job, threads=1))
    except Cancelled:
        raise
    except InsarError as error:
        return str(error)


def _windows(outline: PixelZones, side: int | None, grid: Grid, job: Job) -> list[Window]:
    around = outline.window(0)
    if around is not None and side:
        pixel = Window(around.row, around.column, 1, 1).overlap(grid.window)
        around = pixel and pixel.grown(side // 2, side // 2)
    around = around and around.overlap(grid.window)
    if around is None:
        return []
    tiles = tile_windows(Grid(*around.shape), job, _TILE)
    return [tile._replace(row=tile.row + around.row, column=tile.column + around.column) for tile in tiles]


def _fit(days: np.ndarray, coherence: np.ndarray) -> DecayFit | None:
    valid = ~np.isnan(coherence) & (days > 0)
    if valid.sum() < MIN_PAIRS or len(set(days[valid])) < MIN_SPANS:
        return None
    return fit_decay_model(days[valid], coherence[valid, None])
