"""DEMs as small, void-free departures from one seamless surface, ready for the wavelet transform."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.pyramids import feather, filled, halved, local_mean
from ..numerics.sums import TINY
from .wavelets import Transform


class Band(NamedTuple):
    """One level of the transformed stack.

    Attributes
    ----------
    coefficients : ndarray, (DEM, direction, row, column)
        In metres. The approximation has one direction.
    presence : ndarray, (DEM, row, column)
        The share of the covered ground that each DEM has.
    coverage : ndarray, (row, column)
        The share of the ground that any DEM has.
    """

    coefficients: np.ndarray
    presence: np.ndarray
    coverage: np.ndarray


def to_residuals(stack: np.ndarray, variances: np.ndarray, transform: Transform) -> tuple[np.ndarray, np.ndarray]:
    """Turn the stack into departures from a feathered mean, in place.

    Transforming heights would make every void a cliff, and cliffs ring.

    Parameters
    ----------
    stack : ndarray of float32, (DEM, row, column)
        Heights in metres, NaN in voids, which come out filled.
    variances : ndarray, (DEM,)
        In m2; they weight the mean.
    transform : Transform

    Returns
    -------
    mean : ndarray, (row, column)
        In metres; 0 where no DEM has a height.
    valid : ndarray of bool, (DEM, row, column)
    """
    valid = ~np.isnan(stack)
    covered = valid.any(axis=0)
    base, total = np.zeros((2, *covered.shape), np.float32)
    for heights, own, variance in zip(stack, valid, variances):
        heights[~own] = 0
        weight = own if np.array_equal(own, covered) else feather(own, covered)
        weight = weight * np.float32(variances.min() / variance)
        total += weight
        weight *= heights
        base += weight
    base /= total + TINY
    for heights, own in zip(stack, valid):
        heights -= base
        if not own.all():
            heights *= own
            heights[:] = filled(heights, own.view(np.uint8), transform.levels)
    return base, valid


def bands(residuals: np.ndarray, valid: np.ndarray, transform: Transform) -> Iterator[Band]:
    """Transform a stack level by level.

    Parameters
    ----------
    residuals, valid : ndarray, (DEM, row, column)
        From `to_residuals`.
    transform : Transform

    Yields
    ------
    Band
        Each level's details, finest first, and then the approximation.
    """
    shares = np.empty((len(valid) + 1, valid.shape[1] // 2, valid.shape[2] // 2), np.float32)
    for share, mask in zip(shares, [*valid, valid.any(axis=0)]):
        share[:] = halved(mask.view(np.uint8))
    for level in range(transform.levels):
        coverage = local_mean(shares[-1], 3)
        presence, shares = shares[:-1], halved(shares) if level < transform.levels - 1 else shares
        for share in presence:
            np.divide(local_mean(share, 3), coverage + TINY, out=share)
        residuals, details = transform.split(residuals)
        yield Band(details, presence, coverage)
        del details
    yield Band(residuals[:, None], presence, coverage)
