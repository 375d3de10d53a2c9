"""The input pixels behind one tile of coherence."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.coherence import fringes
from ...core.coherence.estimator import Estimator
from ...rasters.grid import Window
from ...rasters.raster import Raster

_ABSURD_AMPLITUDE = 1e8  # times the typical one: an undeclared fill value


class Footprint(NamedTuple):
    used: Window
    read: Window  # wider, if fringes are to be modelled

    @classmethod
    def of(cls, tile: Window, estimator: Estimator, details: bool = False) -> Footprint:
        cells, (rows, columns) = tile.grown(*estimator.margin(details)), estimator.settings.step
        used = Window(cells.row * rows, cells.column * columns, cells.rows * rows, cells.columns * columns)
        return cls.with_fringes(used) if estimator.settings.remove_fringes else cls(used, used)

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

    def fringe_model(
        self, reference: np.ndarray, secondary: np.ndarray, estimator: Estimator, coarse: bool = False
    ) -> Any:
        """Over the used part, from samples over all that is read. None if fringes are not to be removed."""
        if not estimator.settings.remove_fringes:
            return None
        model_of = fringes.coarse_fringe_model if coarse else fringes.fringe_model
        lost = sum(_margins(coarse))
        model = model_of(reference * secondary.conj(), estimator.speckle.looks_per_pixel)
        return model[self.used.within(self.read.grown(-lost, -lost))]


def _margins(coarse: bool) -> tuple[int, int]:
    return (fringes.COARSE_MARGIN, 2) if coarse else (fringes.MARGIN, 1)
