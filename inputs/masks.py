"""Opening masks."""

from __future__ import annotations

import numpy as np

from ..rasters.grid import Window
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..running.job import Job
from .alignment import align


def open_mask(source: RasterLike | None, main: Raster, job: Job) -> Raster | None:
    """A mask on the grid of `main`. Read it with `masked`.

    Parameters
    ----------
    source
        A path, a `Source` or None.
    main
        The raster on whose grid it is wanted.
    job
        Is told what was decided.

    Returns
    -------
    Raster or None
    """
    return None if source is None else align(open_real(source, "mask", job=job), main, job, "near")


def masked(mask: Raster | None, window: Window) -> np.ndarray:
    """Which pixels a mask hides.

    Parameters
    ----------
    mask
        From `open_mask`. None hides nothing.
    window
        The pixels in question.

    Returns
    -------
    ndarray
        Of the window's shape; true where the mask has a value other than 0 and no-data.
    """
    return np.zeros(window.shape, bool) if mask is None else np.abs(mask.read(window)) > 0
