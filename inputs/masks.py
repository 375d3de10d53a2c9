"""Opening masks."""

from __future__ import annotations

import numpy as np

from ..rasters.grid import Window
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..running.job import Job
from .alignment import align


def open_mask(source: RasterLike | None, main: Raster, job: Job) -> Raster | None:
    """A mask on the grid of `main`. Read it with `masked`."""
    return None if source is None else align(open_real(source, "mask", job=job), main, job, "near")


def masked(mask: Raster | None, window: Window) -> np.ndarray:
    """True where the mask has a value other than 0 and no-data."""
    return np.zeros(window.shape, bool) if mask is None else np.abs(mask.read(window)) > 0
