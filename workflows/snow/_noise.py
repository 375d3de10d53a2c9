"""The looks of a coherence map, which set what snow can read as."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError
from ...core.snow.smoothing import Smoothing, choose_smoothing, looks_of_corrected, neighbourhood_mean
from ...core.snow.snow_cover import Noise
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...running.job import Job
from ..coherence._map_looks import map_looks
from ..coherence._samples import fullest_windows

_ASSUMED_LOOKS, _MOST_ASSUMED = 16.0, 150.0
_PIECE, _PIECES = 256, 16
_ZERO_SHARE = 0.005  # a sample coherence is never 0, so a map with more zeros has been corrected
_LOWEST, _LOWEST_RADIUS = 0.05, 4  # the quantile of the averaged map that bounds the noise floor


class MapNoise(NamedTuple):
    smoothing: Smoothing
    origin: str  # of the looks
    is_assumed: bool


def map_noise(raster: Raster, typed_looks: float | None, job: Job) -> MapNoise:
    windows = fullest_windows(raster, _PIECE, _PIECES, job) or [Window(0, 0, 1, 1)]
    pieces = [raster.read(window) for window in windows]
    values = np.concatenate([piece[~np.isnan(piece)] for piece in pieces])
    tags = raster.tags
    is_corrected = tags.is_bias_corrected and tags.bias_correction != "snap"
    if tags.bias_correction is None:
        is_corrected = np.count_nonzero(values == 0) > _ZERO_SHARE * values.size
    found = None
    if typed_looks or tags.looks or not is_corrected:  # only a sample coherence shows its looks
        try:
            found = map_looks(raster, replace(job, info=lambda _: None, warn=lambda _: None), typed_looks or None)
        except InsarError:
            if typed_looks or tags.looks:
                raise
            job.check_cancelled()
    looks = found.looks if found else _assumed_looks(pieces, is_corrected)
    origin = found.origin if found else "assumed; type the real number"
    return MapNoise(choose_smoothing(pieces, Noise(looks, is_corrected)), origin, found is None)


def _assumed_looks(pieces: list[np.ndarray], is_corrected: bool) -> float:
    """A common number, or more where the map reads lower than its noise floor, which falls as their root."""
    if is_corrected:
        return looks_of_corrected(pieces) or _ASSUMED_LOOKS
    padded = (np.pad(piece, _LOWEST_RADIUS, constant_values=np.nan) for piece in pieces)
    means = np.concatenate([neighbourhood_mean(piece, _LOWEST_RADIUS).ravel() for piece in padded])
    if np.isnan(means).all():
        return _ASSUMED_LOOKS
    share = np.nanquantile(means, _LOWEST) / Noise(_ASSUMED_LOOKS, False).floor
    return _ASSUMED_LOOKS / float(np.clip(share**2, _ASSUMED_LOOKS / _MOST_ASSUMED, 1))
