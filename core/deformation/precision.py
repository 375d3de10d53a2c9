"""The standard deviation of interferometric phase and of displacement, from the exact multilook distribution.

Given the power S that the looks of one image happen to have, the interferogram is a constant plus circular Gaussian
noise, with a signal-to-noise ratio of S g^2 / (1 - g^2). S follows a gamma law whose shape is the number of looks.
Averaging over it gives the moments of Lee et al.'s (1994) distribution, without its hypergeometric function, which
overflows at many looks.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..errors import check_range
from ..packages import require

LOOKS = (1, 1e6)
_LOG_RATIOS = np.linspace(-18, 30, 769)  # of signal to noise
_GAUSSIAN_FROM = 60.0  # the ratio above which the phase's variance has a closed form to four digits
_ANGLES, _POWERS = 400, 301  # nodes of the two integrals
_MM_PER_M = 1000


def phase_stddev(coherence: np.ndarray, looks: float) -> np.ndarray:
    """Find the standard deviation of the wrapped phase about its true value.

    Parameters
    ----------
    coherence : ndarray
        True coherence, from 0 to 1. NaN stays NaN.
    looks : float
        The interferogram's independent looks, 1 or more.

    Returns
    -------
    ndarray
        In radians: 0 at a coherence of 1, and pi / sqrt(3), that of pure noise, at 0.
    """
    check_range("The number of looks", looks, *LOOKS)
    squared = np.square(np.asarray(coherence, float))
    with np.errstate(divide="ignore"):
        log_ratio = np.log(looks * squared / (1 - squared))
    return np.exp(np.interp(log_ratio, _LOG_RATIOS, _log_stddev(float(looks)), right=-np.inf))


def displacement_stddev(coherence: np.ndarray, looks: float, wavelength: float) -> np.ndarray:
    """Find the standard deviation of line-of-sight displacement that decorrelation causes in one pair.

    Parameters
    ----------
    coherence : ndarray
        True coherence, from 0 to 1. NaN stays NaN.
    looks : float
        The interferogram's independent looks, 1 or more.
    wavelength : float
        In metres.

    Returns
    -------
    ndarray
        In millimetres: wavelength / (4 pi) times the phase's.
    """
    return phase_stddev(coherence, looks) * (_MM_PER_M * wavelength / (4 * np.pi))


@lru_cache(maxsize=8)
def _log_stddev(looks: float) -> np.ndarray:
    """At each of `_LOG_RATIOS`, taken as the mean ratio of all looks together."""
    # The logarithm of S over its mean. Few looks fade deeply, and those rare fades make most of the variance.
    fading = np.linspace(-7 / looks**0.5 - 18 / looks, np.log1p(7 / looks**0.5 + 18 / looks), _POWERS)
    weights = np.exp(looks * (fading - np.expm1(fading)))
    log_variance = np.interp(_LOG_RATIOS[:, None] + fading, _LOG_RATIOS, np.log(_steady_variance()))
    return np.log(np.exp(log_variance) @ weights / weights.sum()) / 2


def _steady_variance() -> np.ndarray:
    """The phase variance of a constant plus circular Gaussian noise, at each of `_LOG_RATIOS`."""
    ratio = np.exp(_LOG_RATIOS)
    variance, noisy = (1 + 1 / (2 * ratio)) / (2 * ratio), ratio[ratio < _GAUSSIAN_FROM, None]
    angles = (np.arange(_ANGLES) + 0.5) * np.pi / _ANGLES
    along = np.sqrt(noisy) * np.cos(angles)
    density = np.exp(-noisy) + np.sqrt(np.pi) * along * np.exp(along**2 - noisy) * require("scipy.special").erfc(-along)
    variance[: len(noisy)] = density @ angles**2 / density.sum(axis=1)
    return variance
