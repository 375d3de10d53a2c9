"""Finding out how a coherence map was averaged."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...core.coherence.decomposition import Averaging, fit_window
from ...core.coherence.estimator_settings import MAX_WINDOW, METHODS
from ...core.errors import check_range
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...rasters.tags import Tags
from ...running.job import Job
from ._samples import fullest_windows

_PIECE, _PIECES = 192, 9


def is_our_estimate(tags: Tags) -> bool:
    """Whether this toolbox estimated the map, and it is still on the grid that it was estimated on."""
    return tags.estimator in METHODS and None not in (tags.speckle_range, tags.step_range, tags.window_range)


def choose_averaging(
    main: Raster, typed: float | None, geometric: Callable[[Window], np.ndarray] | None, job: Job
) -> Averaging:
    """As typed, else as this toolbox estimated it, else as fits the terrain's trace in it, else by its header.

    `geometric` gives the geometric part of each pixel; it is None on flat ground.
    """
    tags = main.tags
    rows, columns = (
        min(max((side or 1) / every, 1), MAX_WINDOW)
        for side, every in zip((tags.window_azimuth, tags.window_range), tags.step)
    )
    averaging = Averaging((rows, columns), tags.estimator == "adaptive")
    origin = "from the layer's tags" if tags.window_range else "since nothing shows that the coherence was averaged"
    if typed is not None:
        check_range("The divisor's window", typed, 1, MAX_WINDOW, "pixels")
        averaging, origin = Averaging((typed, typed)), "as typed"
    elif geometric and not is_our_estimate(tags):
        windows = fullest_windows(main, _PIECE, _PIECES, job)
        fitted = fit_window([(main.read(window), geometric(window)) for window in windows])
        if fitted:
            averaging, origin = Averaging(fitted), "fitted to the terrain's trace in the map"
    job.info(f"The divisor is {averaging_words(averaging)} ({origin}).")
    return averaging


def averaging_words(averaging: Averaging) -> str:
    if averaging.margin == (0, 0):
        return "taken pixel by pixel"
    rows, columns = averaging.window
    return f"averaged over {columns:.3g} x {rows:.3g} pixels" + " of like coherence" * averaging.keeps_edges
