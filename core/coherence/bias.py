"""The statistics of sample coherence, and their exact inverse.

The squared sample coherence of L looks at true coherence g is a mixture of Beta(k + 1, L - 1) laws,
with k negative binomial (L, 1 - g^2). This agrees with Touzi et al. (1999) and is quicker to sum.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..packages import require

MIN_LOOKS = 1.1  # a single look always gives 1, which says nothing
MAX_LOOKS = 1e6
_TERMS = 160
_BELOW, _ABOVE, _FEWEST_TERMS = 7, 12, 10  # the series is summed over that many standard deviations about its mean
_LOWEST_SQUARE, _HIGHEST_SQUARE = 1e-12, 1 - 1e-7  # the series has no terms at 0 and 1
_MIN_SPREAD = 1e-4  # stands for infinite looks
_LOOKS_NODES, _COHERENCE_NODES, _FLOOR_NODES = 48, 101, 2048
_MAX_SPREAD = MIN_LOOKS**-0.5  # the tables' axis is looks^-1/2, along which they are nearly straight


def sample_moments(coherence: ArrayLike, looks: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of the sample coherence, for small arrays of true coherence and looks.

    Parameters
    ----------
    coherence : float or ndarray
        The true coherence, from 0 to 1.
    looks : float or ndarray
        Independent looks. The two are broadcast together.

    Returns
    -------
    mean, stddev : ndarray
        Of the broadcast shape.
    """
    gammaln = require("scipy.special").gammaln
    squared = np.clip(np.square(np.asarray(coherence, float)), _LOWEST_SQUARE, _HIGHEST_SQUARE)[..., None]
    count = np.asarray(looks, float)[..., None]
    centre = count * squared / (1 - squared)
    width = np.sqrt(centre / (1 - squared))
    first = np.floor(np.maximum(centre - _BELOW * width, 0))
    stride = np.ceil((centre + _ABOVE * width + _FEWEST_TERMS - first) / _TERMS)
    k = first + stride * np.arange(_TERMS) + (stride - 1) / 2
    log_ratio = gammaln(k + count) - gammaln(k + 1)
    log_share = log_ratio + k * np.log(squared)
    share = np.exp(log_share - log_share.max(axis=-1, keepdims=True))
    share /= share.sum(axis=-1, keepdims=True)
    mean = np.sum(share * np.exp(log_ratio + gammaln(k + 1.5) - gammaln(k + count + 0.5)), axis=-1)
    mean_square = np.sum(share * (k + 1) / (k + count), axis=-1)
    return mean, np.sqrt(np.maximum(mean_square - mean**2, 0))


def noise_floor(looks: ArrayLike) -> np.ndarray:
    """The mean sample coherence where the true coherence is 0.

    Parameters
    ----------
    looks : float or ndarray
        Independent looks.

    Returns
    -------
    ndarray
        Gamma(L) Gamma(3/2) / Gamma(L + 1/2), of the shape of `looks`.
    """
    return _blend(_tables().floor, *_place(_spread(looks), _FLOOR_NODES))


def true_coherence(mean: ArrayLike, looks: ArrayLike) -> np.ndarray:
    """The coherence whose mean sample coherence is `mean`; 0 below the noise floor. NaN stays NaN.

    Parameters
    ----------
    mean : float or ndarray
        The mean sample coherence, from 0 to 1.
    looks : float or ndarray
        Independent looks. The two are broadcast together.

    Returns
    -------
    ndarray
        From 0 to 1, of the broadcast shape.
    """
    floor = np.square(noise_floor(looks))
    excess = np.sqrt(np.maximum(np.square(np.asarray(mean, np.float32)) - floor, 0) / (1 - floor))
    return _look_up(_tables().inverse, looks, excess)


def sensitivity(coherence: ArrayLike, looks: ArrayLike) -> np.ndarray:
    """How fast the mean sample coherence grows with the true one: 0 at 0, and near 1 well above the floor.

    Parameters
    ----------
    coherence : float or ndarray
        The true coherence, from 0 to 1.
    looks : float or ndarray
        Independent looks. The two are broadcast together.

    Returns
    -------
    ndarray
        From 0 to 1, of the broadcast shape.
    """
    return _look_up(_tables().slope, looks, coherence)


def sample_stddev(coherence: ArrayLike, looks: ArrayLike) -> np.ndarray:
    """The standard deviation of the sample coherence, for whole images.

    Parameters
    ----------
    coherence : float or ndarray
        The true coherence, from 0 to 1.
    looks : float or ndarray
        Independent looks. The two are broadcast together.

    Returns
    -------
    ndarray
        Of the broadcast shape.
    """
    return _look_up(_tables().stddev, looks, coherence)


class _Tables(NamedTuple):
    floor: np.ndarray
    inverse: np.ndarray
    slope: np.ndarray
    stddev: np.ndarray


@lru_cache(maxsize=1)
def _tables() -> _Tables:
    gammaln = require("scipy.special").gammaln
    fine = _looks_axis(_FLOOR_NODES)
    floor = np.exp(gammaln(fine) + gammaln(1.5) - gammaln(fine + 0.5))
    coherence = np.linspace(0, 1, _COHERENCE_NODES)
    mean, stddev = sample_moments(coherence, _looks_axis(_LOOKS_NODES)[:, None])
    mean[:, -1] = 1
    excess = np.sqrt(np.maximum(mean**2 - mean[:, :1] ** 2, 0) / (1 - mean[:, :1] ** 2))
    inverse = np.array([np.interp(coherence, row, coherence) for row in np.maximum.accumulate(excess, axis=1)])
    slope = np.clip(np.gradient(mean, coherence, axis=1), 0, 1)
    return _Tables(*(table.astype(np.float32) for table in (floor, inverse, slope, stddev)))


def _looks_axis(nodes: int) -> np.ndarray:
    return np.maximum(np.linspace(0, _MAX_SPREAD, nodes), _MIN_SPREAD) ** -2.0


def _spread(looks: ArrayLike) -> np.ndarray:
    return 1 / np.sqrt(np.maximum(np.asarray(looks, np.float32), np.float32(MIN_LOOKS))) / np.float32(_MAX_SPREAD)


def _place(share: ArrayLike, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The node before a share (0 to 1) of an axis, and the fraction beyond it, which is NaN for NaN."""
    position = np.minimum(np.asarray(share, np.float32), 1) * np.float32(nodes - 1)
    node = np.fmin(np.floor(position), np.float32(nodes - 2))
    return node.astype(np.intp), position - node


def _blend(table: np.ndarray, node: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    before = table.take(node)
    return before + fraction * (table.ravel()[1:].take(node) - before)


def _look_up(table: np.ndarray, looks: ArrayLike, share: ArrayLike) -> np.ndarray:
    row, down = _place(_spread(looks), _LOOKS_NODES)
    column, across = _place(share, _COHERENCE_NODES)
    node = row * _COHERENCE_NODES + column
    before = _blend(table, node, across)
    return before + down * (_blend(table[1:], node, across) - before)
