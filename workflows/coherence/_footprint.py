"""The input pixels behind one tile of coherence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.coherence import fringes
from ...core.coherence.estimator import CoherenceMaps, Estimator
from ...core.coherence.speckle_measurement import BLOCK, LOCAL_MARGIN, local_looks
from ...rasters.grid import Window
from ...rasters.raster import Raster

_ABSURD_AMPLITUDE = 1e8  # times the typical one: an undeclared fill value


class Footprint(NamedTuple):
    used: Window  # in input pixels, by the estimator's sums
    read: Window  # wider, if fringes are to be modelled or looks measured
    tile: Window | None = None  # in output pixels

    @classmethod
    def of(cls, tile: Window, estimator: Estimator, details: bool = False) -> Footprint:
        used = _in_input_pixels(_whole_cells(tile, estimator).grown(*estimator.margin(details)), estimator)
        read = cls.with_fringes(used).read if estimator.settings.remove_fringes else used
        if estimator.uses_looks(details):
            read = _around(read, _looks_window(tile, estimator))
        return cls(used, read, tile)

    @classmethod
    def with_fringes(cls, used: Window, coarse: bool = False) -> Footprint:
        margin, rim = _margins(coarse)
        return cls(used, used.grown(margin, margin).aligned(fringes.LATTICE).grown(rim, rim))

    def samples(self, slc: Raster, amplitude: float) -> np.ndarray:
        """Samples of amplitude about 1, with 0 where they are missing."""
        values = slc.read(self.read)
        values *= np.float32(1 / amplitude)
        values[~(np.abs(values) < _ABSURD_AMPLITUDE)] = 0
        return values

    def crop(self, values: np.ndarray) -> np.ndarray:
        return values[self.used.within(self.read)]

    def estimate(
        self,
        reference: np.ndarray,
        secondary: np.ndarray,
        estimator: Estimator,
        details: bool = False,
        magnitude: np.ndarray | None = None,
    ) -> CoherenceMaps:
        """The tile's results, from samples over all that is read. `magnitude` is as `Estimator.estimate` takes it."""
        weighted = reference if magnitude is None else reference * magnitude
        maps = estimator.estimate(
            self.crop(reference),
            self.crop(secondary),
            self.fringe_model(weighted, secondary, estimator),
            details,
            magnitude=None if magnitude is None else self.crop(magnitude),
            looks_factor=self.looks_factor(reference, secondary, estimator) if estimator.uses_looks(details) else 1.0,
        )
        return maps.part(*self.tile_slices(estimator))

    def tile_slices(self, estimator: Estimator) -> tuple[slice, slice]:
        """What cuts the tile from results that cover whole cells."""
        return (slice(None), slice(None)) if self.tile is None else self.tile.within(_whole_cells(self.tile, estimator))

    def fringe_model(
        self, reference: np.ndarray, secondary: np.ndarray, estimator: Estimator, coarse: bool = False
    ) -> np.ndarray | None:
        """Over the used part, from samples over all that is read. None if fringes are not to be removed."""
        if not estimator.settings.remove_fringes:
            return None
        model_of = fringes.coarse_fringe_model if coarse else fringes.fringe_model
        needed, lost = self.with_fringes(self.used, coarse).read, sum(_margins(coarse))
        part = needed.within(self.read)
        model = model_of(reference[part] * secondary[part].conj(), estimator.speckle.independent_share)
        return model[self.used.within(needed.grown(-lost, -lost))]

    def looks_factor(self, reference: np.ndarray, secondary: np.ndarray, estimator: Estimator) -> np.ndarray | float:
        """Looks at each pixel of the tile over the scene's, from samples over all that is read."""
        if self.tile is None:
            return 1.0
        tile, window = _with_rim(self.tile, estimator), _looks_window(self.tile, estimator)
        part = window.within(self.read)
        factor = local_looks(reference[part], secondary[part], estimator.speckle, estimator.settings.window)
        if (factor == 1).all():
            return 1.0
        for axis, every in reversed(list(enumerate(estimator.settings.step))):
            centres = (tile[axis] + np.arange(tile.shape[axis]) + 0.5) * every
            corner, beyond = np.divmod((centres - window[axis] - LOCAL_MARGIN) / BLOCK, 1)
            before, after = (factor.take(corner.astype(int) + offset, axis) for offset in (0, 1))
            factor = before + np.expand_dims(beyond.astype(np.float32), 1 - axis) * (after - before)
        return factor


def _margins(coarse: bool) -> tuple[int, int]:
    return (fringes.COARSE_MARGIN, 2) if coarse else (fringes.MARGIN, 1)


def _whole_cells(tile: Window, estimator: Estimator) -> Window:
    down, across = (tile.aligned(split) for split in estimator.split)
    return Window(down.row, across.column, down.rows, across.columns)


def _with_rim(tile: Window, estimator: Estimator) -> Window:
    """The cells that the tile's pixels draw on."""
    return _whole_cells(tile, estimator).grown(*(split * (split - 1) for split in estimator.split))


def _in_input_pixels(window: Window, estimator: Estimator) -> Window:
    rows, columns = estimator.settings.step
    return Window(window.row * rows, window.column * columns, window.rows * rows, window.columns * columns)


def _looks_window(tile: Window, estimator: Estimator) -> Window:
    return _in_input_pixels(_with_rim(tile, estimator), estimator).aligned(BLOCK).grown(LOCAL_MARGIN, LOCAL_MARGIN)


def _around(first: Window, second: Window) -> Window:
    row, column = min(first.row, second.row), min(first.column, second.column)
    bottom = max(first.row + first.rows, second.row + second.rows)
    right = max(first.column + first.columns, second.column + second.columns)
    return Window(row, column, bottom - row, right - column)
