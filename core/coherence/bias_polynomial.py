"""Tian and Liao's (2016, equation 6) bias polynomial, refitted: the printed matrix has lost its signs."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from .bias import noise_floor, sample_moments

FITTED_LOOKS = (8.0, 170.0)  # up to the paper's 13 x 13 window
_DEGREE = 5


def polynomial_coherence(mean: ArrayLike, looks: ArrayLike) -> np.ndarray:
    """True coherence from the mean sample coherence, for looks within FITTED_LOOKS.

    Parameters
    ----------
    mean : float or ndarray
        The mean sample coherence, from 0 to 1.
    looks : float or ndarray
        Independent looks. The two are broadcast together.

    Returns
    -------
    ndarray
        From 0 to 1, of the broadcast shape; 0 below the noise floor.
    """
    mean, looks = np.broadcast_arrays(mean, looks)
    value = polynomial.polyval2d(mean, looks / FITTED_LOOKS[1], _matrix())
    return (np.clip(value, 0, 1) * (mean > noise_floor(looks))).astype(np.float32)


@lru_cache(maxsize=1)
def _matrix() -> np.ndarray:
    coherence, looks = np.meshgrid(np.linspace(0, 1, 51), np.geomspace(*FITTED_LOOKS, 40))
    mean, _ = sample_moments(coherence, looks)
    terms = polynomial.polyvander2d(mean.ravel(), looks.ravel() / FITTED_LOOKS[1], [_DEGREE, _DEGREE])
    # As in the paper, the matrix is triangular: no term's degrees add up to more than five.
    used = np.add.outer(np.arange(_DEGREE + 1), np.arange(_DEGREE + 1)) <= _DEGREE
    matrix = np.zeros(used.shape)
    matrix[used] = np.linalg.lstsq(terms[:, used.ravel()], coherence.ravel(), rcond=None)[0]
    return matrix
