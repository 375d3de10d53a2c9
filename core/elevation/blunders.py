"""Finding spikes, clouds and unwrapping errors, by a vote among three or more DEMs."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..numerics.pyramids import doubled, halved, in_strips, local_mean
from ..numerics.sums import TINY

_SPIKE, _PATCH = 5.0, 4.0  # standard deviations, of one pixel and of a smoothed area
_OUTVOTED = 3.0  # times the typical departure of the DEMs at that place
_HALO = 8  # pixels, and even
_SMALLEST = 1.0  # m; less is never a blunder
_PATCH_EDGE = 0.05  # of a smoothed patch, down to which its surroundings go with it
_SPIKE_WEIGHT = 0.02  # in the smoothing that finds patches


def count_valid(stack: np.ndarray) -> np.ndarray:
    """Count the DEMs that have a height.

    Parameters
    ----------
    stack : ndarray, (DEM, ...)
        NaN in voids.

    Returns
    -------
    ndarray of uint8, (...)
    """
    return (stack == stack).view(np.uint8).sum(axis=0, dtype=np.uint8)


def median(stack: np.ndarray) -> np.ndarray:
    """Take the median of the valid DEMs. Far quicker than np.nanmedian for few layers.

    Parameters
    ----------
    stack : ndarray, (DEM, ...)
        NaN in voids.

    Returns
    -------
    ndarray, (...)
        NaN where nothing is valid.
    """
    ordered: list[np.ndarray] = []
    for image in stack:
        for rank, other in enumerate(ordered):
            # fmin prefers numbers and maximum prefers NaN, so NaN sinks to the end.
            ordered[rank], image = np.fmin(other, image), np.maximum(other, image)
        if len(ordered) <= len(stack) // 2:
            ordered.append(image)
    count = count_valid(stack)
    result = ordered[0].copy()
    for valid in range(2, len(stack) + 1):
        where = count == valid
        if where.any():
            np.copyto(result, (ordered[(valid - 1) // 2] + ordered[valid // 2]) / 2, where=where)
    return result


def find_blunders(stack: np.ndarray, pixel_variance: np.ndarray, area_variance: np.ndarray) -> np.ndarray:
    """Find heights that are far from the other DEMs'.

    Parameters
    ----------
    stack : ndarray of float32, (DEM, row, column)
        Levelled heights in metres, NaN in voids. Sides are even.
    pixel_variance, area_variance : ndarray, (DEM,)
        Each DEM's error variance in m2, of one pixel and of smoothed areas.

    Returns
    -------
    ndarray of bool, (DEM, row, column)
        Never True for all the heights of a pixel.
    """
    search = partial(_blunders, _limits(_SPIKE, pixel_variance), _limits(_PATCH, area_variance))
    return in_strips(search, [stack], _HALO, np.empty(stack.shape, bool))


def _blunders(spike_limits: np.ndarray, patch_limits: np.ndarray, stack: np.ndarray) -> np.ndarray:
    has_vote = count_valid(stack) >= 3
    departures = np.ascontiguousarray(stack - np.where(has_vote, median(stack), np.float32("nan")))
    sizes = np.abs(departures)
    blunders = sizes > spike_limits
    candidates = np.flatnonzero(blunders.any(axis=0))
    suspects = sizes.reshape(len(stack), -1).take(candidates, axis=1)
    for own, outvoted in zip(blunders, suspects > _OUTVOTED * median(suspects)):
        own.reshape(-1)[candidates[~outvoted]] = False  # a view, since the departures are contiguous

    # Patches are judged at half resolution, where smoothing has removed most noise.
    smooth = np.array([_smoothed(departure, spikes) for departure, spikes in zip(departures, blunders)])
    sizes = np.abs(smooth - median(smooth))
    patches = (sizes > patch_limits) & (sizes > _OUTVOTED * median(sizes))
    for blunder, patch in zip(blunders, patches):
        if patch.any():
            blunder |= has_vote & (doubled(local_mean(patch.astype(np.float32), 3)) > _PATCH_EDGE)
    blunders &= ~np.isnan(stack)
    # Never reject everything: some height is better than a hole.
    return blunders & np.any(~blunders & ~np.isnan(stack), axis=0)


def _limits(deviations: float, variance: np.ndarray) -> np.ndarray:
    # The median has an error of its own.
    limits = np.maximum(deviations * np.sqrt(variance + np.median(variance) / 3), _SMALLEST)
    return limits.astype(np.float32)[:, None, None]


def _smoothed(departure: np.ndarray, spikes: np.ndarray) -> np.ndarray:
    valid = ~np.isnan(departure)
    weight = valid.astype(np.float32)
    # A lone spike must not condemn its neighbours, but a whole patch of them does.
    weight[spikes] = _SPIKE_WEIGHT
    weighted = departure * weight
    weighted[~valid] = 0
    total, count = local_mean(halved(weighted), 3), local_mean(halved(weight), 3)
    return np.where(count > 0, total / (count + TINY), np.float32("nan"))
