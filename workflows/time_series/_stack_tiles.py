"""One tile of every pair of a stack."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.coherence.estimator import Estimator
from ...core.time_series.stack_estimator import MIN_DATES, StackEstimator
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...running.checkpoint import Checkpoint
from ..coherence._footprint import Footprint
from ..coherence._scene_factors import Decorrelation
from ._network import separation, spanning_links


@dataclass(frozen=True)
class StackTile:
    stack: list[Raster]
    amplitudes: list[float]
    pairs: list[tuple[int, int]]  # in the order of the checkpoint's layers
    estimator: Estimator
    decorrelation: Decorrelation | None
    checkpoint: Checkpoint

    def __call__(self, tile: Window) -> None:
        """Add the tile's missing pairs to the checkpoint. Results for hundreds of pairs are too large to return."""
        start = self.checkpoint.done(tile)
        maps = (self._shared if self._shares else self._separate)(self._wide(tile), self.pairs[start:])
        scene = self.decorrelation.scene(tile) if self.decorrelation else None
        for number, (pair, values) in enumerate(zip(self.pairs[start:], maps), start):
            if not self.checkpoint.is_running:
                return
            if self.decorrelation and scene:
                values = self.decorrelation.temporal(values, scene, *separation(self.stack, *pair)[1:])
            self.checkpoint.save(tile, number, values)

    @property
    def _shares(self) -> bool:
        return self.estimator.settings.method == "adaptive" and len(self.stack) >= MIN_DATES

    def _wide(self, tile: Window) -> Window:
        return tile.grown(*self.decorrelation.margin) if self.decorrelation else tile

    def widest_read(self, tile: Window) -> Window:
        """The pixels of each date that a tile holds at once."""
        footprint = Footprint.of(self._wide(tile), self.estimator)
        if self._shares and self.estimator.settings.remove_fringes:
            footprint = Footprint.with_fringes(Footprint.with_fringes(footprint.used, coarse=True).read)
        return footprint.read

    def _read(self, footprint: Footprint) -> Iterator[np.ndarray]:
        for slc, amplitude in zip(self.stack, self.amplitudes):
            yield footprint.samples(slc, amplitude)
            slc.close()  # so many files' cached blocks would add up

    def _separate(self, tile: Window, pairs: Sequence[tuple[int, int]]) -> Iterator[np.ndarray]:
        footprint = Footprint.of(tile, self.estimator)
        slcs = list(self._read(footprint))
        for first, second in pairs:
            yield footprint.estimate(slcs[first], slcs[second], self.estimator).coherence

    def _shared(self, tile: Window, pairs: Sequence[tuple[int, int]]) -> Iterator[np.ndarray]:
        footprint = Footprint.of(tile, self.estimator)
        ends = (footprint.samples(self.stack[date], self.amplitudes[date]) for date in (0, -1))
        looks_factor = footprint.looks_factor(next(ends), next(ends), self.estimator)
        inside = footprint.tile_slices(self.estimator)
        if self.estimator.settings.remove_fringes:
            footprint = Footprint.with_fringes(footprint.used, coarse=True)
            slcs = self._flattened(Footprint.with_fringes(footprint.read))
        else:
            slcs = list(self._read(footprint))
        if not self.checkpoint.is_running:
            return
        shared = StackEstimator(self.estimator, [footprint.crop(slc) for slc in slcs], looks_factor)
        for first, second in pairs:
            # Where a date between the two was incoherent, their fringes are still there.
            yield shared.coherence(
                first, second, footprint.fringe_model(slcs[first], slcs[second], self.estimator, coarse=True)
            )[inside]

    def _flattened(self, footprint: Footprint) -> list[np.ndarray]:
        """Each date without its fringes against the first, found link by link through coherent pairs."""
        slcs = list(self._read(footprint))
        models = {0: np.ones(footprint.used.shape, np.complex64)}
        for reached, date in spanning_links(self.stack):
            if not self.checkpoint.is_running:
                return []
            link = footprint.fringe_model(slcs[reached], slcs[date], self.estimator)
            models[date] = models[reached] * (1 if link is None else link)
        for date, model in models.items():
            model *= footprint.crop(slcs[date])
        return [models[date] for date in range(len(slcs))]
