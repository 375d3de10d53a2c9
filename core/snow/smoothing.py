"""Averaging a coherence map until snow can be told from weak ground, and how the result reads."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..coherence.bias import sample_moments
from ..numerics.sums import TINY, box_sum, crop
from .snow_cover import Noise

MAX_RADIUS = 7  # pixels
_ENOUGH_LOOKS, _WANTED_LOOKS = 60.0, 150.0  # at the second, coherences of 0.05 and 0.2 are 3 deviations apart
_OVERSAMPLING = 0.75  # speckle's own correlation makes a Sentinel-1 window look wider by the inverse of this
_WIDEST_GRAIN = 30.0  # pixels; a map that seems smoother than that has no noise to average
_MEDIAN_SIZE = 0.6745  # of a unit normal variable
_MIN_SQUARES = 100
_WEAK_GROUND = 0.2  # the coherence at which the scatter is stated
_LAG = 7  # pixels; about a common window's side
_COHERENT, _HIGHEST = 0.4, 0.99
_TRUE = np.linspace(0, 1, 51)


class Smoothing(NamedTuple):
    """How a coherence map is averaged, and what it then shows for a true coherence.

    Attributes
    ----------
    noise : Noise
        Of the map as it was given.
    radius : int
        Of the average, in pixels; 0 leaves the map as it is.
    scatter : float
        The standard deviation left on weakly coherent ground.
    """

    noise: Noise
    radius: int
    scatter: float

    def reading(self, coherence: float, deviations: float = 0) -> float:
        """What the averaged map shows.

        Parameters
        ----------
        coherence : float
            True coherence.
        deviations : float
            Standard deviations to add.

        Returns
        -------
        float
        """
        return float(self.readings(np.array(coherence))) + deviations * self.scatter

    def readings(self, coherence: np.ndarray) -> np.ndarray:
        """What the averaged map shows, for a whole image.

        Parameters
        ----------
        coherence : ndarray
            True coherence, of any shape.

        Returns
        -------
        ndarray
            Of that shape.
        """
        return np.interp(coherence, _TRUE, _readings(self.noise)).astype(np.float32)

    def true_coherence(self, readings: np.ndarray) -> np.ndarray:
        """The inverse of `readings`: 0 at and below the noise floor.

        Parameters
        ----------
        readings : ndarray
            Values of the averaged map, of any shape. NaN stays NaN.

        Returns
        -------
        ndarray
            Of that shape.
        """
        return np.interp(readings, _readings(self.noise), _TRUE).astype(np.float32)


@lru_cache(maxsize=8)
def _readings(noise: Noise) -> np.ndarray:
    if noise.is_corrected:  # what is left of the floor fades quickly as coherence grows
        return (_TRUE**4 + noise.floor**4) ** 0.25
    return sample_moments(_TRUE, noise.looks)[0]


def choose_smoothing(pieces: Iterable[np.ndarray], noise: Noise) -> Smoothing:
    """The least averaging that gives a map enough looks.

    Neighbours of a sliding window share samples. The double difference of four of them is smaller than the
    scatter that the looks imply by the window's side, which tells how far apart independent pixels are.

    Parameters
    ----------
    pieces : iterable of ndarray
        (rows, columns) parts of the map, with NaN where missing.
    noise : Noise
        The map's looks.

    Returns
    -------
    Smoothing
    """
    scatter = float(sample_moments(_WEAK_GROUND, min(noise.looks, _WANTED_LOOKS))[1])
    twists = np.concatenate([np.diff(np.diff(piece, axis=0), axis=1).ravel() for piece in pieces])
    twists = np.abs(twists[~np.isnan(twists)]) / 2
    if noise.looks >= _ENOUGH_LOOKS or twists.size < _MIN_SQUARES:
        return Smoothing(noise, 0, scatter)
    grain = max(_OVERSAMPLING * scatter * _MEDIAN_SIZE / (float(np.median(twists)) + float(TINY)), 1.0)
    if grain > _WIDEST_GRAIN:
        return Smoothing(noise, 0, float(sample_moments(_WEAK_GROUND, _WANTED_LOOKS)[1]))
    # The looks grow as the area of window and average together; `neighbourhood_mean` covers 2 r (r + 2) pixels.
    gains = 1 + np.array([2 * radius * (radius + 2) for radius in range(MAX_RADIUS + 1)]) / grain**2
    radius = min(int(np.searchsorted(noise.looks * gains, _WANTED_LOOKS)), MAX_RADIUS)
    return Smoothing(noise, radius, scatter / float(min(gains[radius], _WANTED_LOOKS / noise.looks)) ** 0.5)


def looks_of_corrected(pieces: Iterable[np.ndarray]) -> float | None:
    """A rough figure for the looks of a bias-corrected map, from the scatter of its coherent ground.

    arctanh(coherence) has a variance of 1 / (2 (L - 1)) there (Fisher 1915), whether corrected or not.

    Parameters
    ----------
    pieces : iterable of ndarray
        (rows, columns) parts of the map, with NaN where missing.

    Returns
    -------
    float or None
        None if too little is coherent.
    """
    twists = []
    for piece in pieces:
        z = np.arctanh(np.minimum(piece, _HIGHEST))
        a, b, c, d = z[_LAG:, _LAG:], z[_LAG:, :-_LAG], z[:-_LAG, _LAG:], z[:-_LAG, :-_LAG]
        twists.append(np.abs(a - b - c + d)[a + b + c + d > 4 * _COHERENT] / 2)
    sizes = np.concatenate(twists)
    if sizes.size < _MIN_SQUARES:
        return None
    return 1 + 1 / max(2 * (float(np.median(sizes)) / _MEDIAN_SIZE) ** 2, 1 / _WANTED_LOOKS)


def neighbourhood_mean(values: np.ndarray, radius: int, left_out: np.ndarray | None = None) -> np.ndarray:
    """The mean of each pixel's neighbours, with weights that fall linearly.

    Parameters
    ----------
    values : ndarray
        (rows, columns), with NaN where missing, which stays NaN.
    radius : int
        In pixels.
    left_out : ndarray of bool, optional
        (rows, columns): pixels that keep their value, and take no part in their neighbours' means.

    Returns
    -------
    ndarray
        Smaller by `radius` on each side.
    """
    if not radius:
        return values
    unused = np.isnan(values) if left_out is None else np.isnan(values) | left_out
    sums = np.array([np.where(unused, 0, values), ~unused], np.float32)
    for _ in range(2):
        sums = box_sum(sums, (radius + 1, radius + 1))
    margin = radius, radius
    return np.where(crop(unused, margin), crop(values, margin), sums[0] / np.maximum(sums[1], 1))
