"""Finding open water by its backscatter, however little of the scene it covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .modes import Modes, quantile
from .smoothing import neighbourhood_mean
from .snow_cover import LEVEL_BIN

INTERIOR_RADIUS = 2  # pixels
_UNIFORM = 2.0  # dB, the largest standard deviation inside a lake
_SMALLEST_LAKE = 30  # pixels of interior
_SMOOTHING = 0.075  # of the least contrast, so that amplitude's narrower modes are not blurred away
_LARGE_MODE, _MINOR_MODE = 0.002, 0.1  # of the scene, and of the largest dark mode
_LAND_SHARE, _COHERENT_SHARE, _POND_SHARE = 0.02, 0.15, 0.03
_SURELY_WATER = 1.6  # times the least contrast
_MIN_PIXELS = 20
_UNLIKE_SLOPES, _FLAT_SHARE, _FLATTER = 0.45, 0.25, 5.0


class Contrast(NamedTuple):
    """How far below the land's level a mode must lie to be water.

    Attributes
    ----------
    large, small : float
        For a mode of more and of less than 3 % of the scene, in units of level.
    """

    large: float
    small: float


# Wet snow is up to 6 dB darker than the ground, but seldom in one small spot. A lake near Houston is
# 6.6 to 13.6 dB darker than the land in Sentinel-1 images, depending on the wind.
POWER_CONTRAST = Contrast(6.5, 5.5)
AMPLITUDE_CONTRAST = Contrast(3.25, 2.75)
UNKNOWN_CONTRAST = Contrast(5.0, 2.75)


def interior_levels(levels: np.ndarray, coherence: np.ndarray, limit: float) -> np.ndarray:
    """The mean level where the neighbourhood is uniform and incoherent, as inside a lake.

    Parameters
    ----------
    levels, coherence : ndarray
        (rows, columns), with NaN where missing. Levels are dB, or 10 log10 of linear values.
    limit : float
        The highest mean coherence.

    Returns
    -------
    ndarray
        Smaller by `INTERIOR_RADIUS` on each side, and NaN elsewhere.
    """
    mean, square, coherence = (neighbourhood_mean(one, INTERIOR_RADIUS) for one in (levels, levels**2, coherence))
    return np.where((square - mean**2 < _UNIFORM**2) & (coherence < limit), mean, np.nan)


def lake_threshold(
    interior: np.ndarray, everything: np.ndarray, coherent: np.ndarray, contrast: Contrast
) -> float | None:
    """The level between open water and land.

    Parameters
    ----------
    interior, everything, coherent : ndarray
        (bins,) histograms, in steps of `LEVEL_BIN`: of `interior_levels`, of all pixels and of the coherent ones.
    contrast : Contrast
        For the levels' units.

    Returns
    -------
    float or None
        In bins. None if no mode is dark enough.
    """
    total, smoothing = everything.sum(), _SMOOTHING * contrast.small / LEVEL_BIN
    if coherent.sum() > _COHERENT_SHARE * total:
        land = quantile(coherent, 0.5)
    else:  # what little is coherent may be towns, which are far brighter than land
        land = max(Modes(everything, smoothing, _LAND_SHARE * total).positions, default=quantile(everything, 0.5))
    modes = Modes(interior, smoothing, _SMALLEST_LAKE)
    dark = {
        position: size
        for position, size in zip(modes.positions, modes.sizes)
        if (land - position) * LEVEL_BIN >= (contrast.small if size < _POND_SHARE * total else contrast.large)
    }
    if not dark:
        return None
    least = min(_LARGE_MODE * total, _MINOR_MODE * max(dark.values()))
    darkest = min(position for position, size in dark.items() if size >= least)
    # Wind splits a lake into several modes, all far darker than land, and radar shadow is darker still.
    brightest = max(darkest + (land - darkest) / 3, land - _SURELY_WATER * contrast.large / LEVEL_BIN)
    water = max(position for position, size in dark.items() if size >= least and position <= brightest)
    major = [p for p, size in zip(modes.positions, modes.sizes) if p > water and size >= _LARGE_MODE * total]
    brighter = min([land, *major])
    # A small lake sits on the land's flank, with the valley right beside it.
    return max(Modes(everything, smoothing).valley(water, brighter), water + (brighter - water) / 4)


def slopes_tell_water(slopes: np.ndarray, dark: np.ndarray, flat_limit: float) -> bool:
    """Whether dark ground is flatter or steeper than the rest. If not, the DEM knows nothing of the lakes.

    Parameters
    ----------
    slopes : ndarray
        (pixels,) in metres per metre.
    dark : ndarray of bool
        (pixels,)
    flat_limit : float
        The slope up to which ground is flat.

    Returns
    -------
    bool
        Also True if there are too few pixels to tell.
    """
    ours, others = np.sort(slopes[dark]), np.sort(slopes[~dark])
    if min(ours.size, others.size) < _MIN_PIXELS:
        return True
    limits = np.r_[flat_limit / 10, flat_limit, np.quantile(slopes, np.linspace(0.05, 0.95, 19))]
    dark_shares, other_shares = np.array([np.searchsorted(one, limits, "right") / one.size for one in (ours, others)])
    flatter = dark_shares[:2] >= np.maximum(_FLAT_SHARE, _FLATTER * other_shares[:2])
    return bool(flatter.any() or np.abs(dark_shares - other_shares).max() >= _UNLIKE_SLOPES)
