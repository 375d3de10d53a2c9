"""Smoothing, halving and doubling images, and filling voids with them. All work on the last two axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from .sums import TINY, box_sum

_STRIP = 96  # rows


def in_strips(
    function: Callable[..., np.ndarray], images: Sequence[np.ndarray], halo: int, result: np.ndarray
) -> np.ndarray:
    """Apply a local function a few rows at a time, which keeps its work in the cache.

    Parameters
    ----------
    function
        Takes the same rows of each image, and gives as many.
    images
        Each (..., rows, columns).
    halo
        Rows on each side that a result depends on.
    result
        The array to fill.

    Returns
    -------
    numpy.ndarray
        `result`.
    """
    for top in range(0, result.shape[-2], _STRIP):
        start = max(top - halo, 0)
        strip = function(*(image[..., start : top + _STRIP + halo, :] for image in images))
        result[..., top : top + _STRIP, :] = strip[..., top - start : top - start + _STRIP, :]
    return result


def local_mean(images: np.ndarray, size: int) -> np.ndarray:
    """The mean over a square, with 0 beyond the edges.

    Parameters
    ----------
    images
        (..., rows, columns), finite.
    size
        The square's side in pixels, odd.

    Returns
    -------
    numpy.ndarray
        Of the same shape.
    """
    padding = [(0, 0)] * (images.ndim - 2) + [(size // 2, size // 2)] * 2
    return box_sum(np.pad(images, padding), (size, size)) * np.float32(1 / size**2)


def halved(images: np.ndarray) -> np.ndarray:
    """The means of 2 x 2 blocks.

    Parameters
    ----------
    images
        (..., rows, columns), both even.

    Returns
    -------
    numpy.ndarray
        (..., rows / 2, columns / 2)
    """
    rows = images[..., ::2, :] + images[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) * np.float32(0.25)


def doubled(images: np.ndarray, axes: Sequence[int] = (-1, -2)) -> np.ndarray:
    """Enlarge bilinearly, so that the result has no steps.

    Parameters
    ----------
    images
        (..., rows, columns)
    axes
        Those to double.

    Returns
    -------
    numpy.ndarray
        Twice as long along those axes.
    """
    for axis in axes:
        shape = list(images.shape)
        shape[axis] *= 2
        result = np.empty(shape, images.dtype)
        source, target = np.moveaxis(images, axis, 0), np.moveaxis(result, axis, 0)
        step = (source[1:] - source[:-1]) * np.float32(0.25)
        np.add(source[:-1], step, out=target[1:-1:2])
        np.subtract(source[1:], step, out=target[2::2])
        target[0], target[-1] = source[0], source[-1]
        images = result
    return images


def filled(values: np.ndarray, weight: np.ndarray, levels: int) -> np.ndarray:
    """Continue values smoothly into voids, fading to 0 far inside.

    Parameters
    ----------
    values
        (..., rows, columns), already times `weight`. Both sizes are multiples of 2^levels.
    weight
        From 0 in a void to 1.
    levels
        How often to halve the image; the fill reaches about 2^levels pixels.

    Returns
    -------
    numpy.ndarray
        Of the same shape.
    """
    if levels == 0:
        return local_mean(values, 3) / (local_mean(weight, 3) + np.float32(0.05))
    half_values, half_weight = halved(values), halved(weight)
    boost = 1 / np.maximum(half_weight, np.float32(0.5))
    coarse = filled(half_values * boost, half_weight * boost, levels - 1)
    return values + (1 - weight) * doubled(coarse)


def feather(valid: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """A weight that falls to almost 0 at the edge of a large void, but not where all coverage ends.

    Parameters
    ----------
    valid
        (..., rows, columns), true where an image has data. Both sizes are multiples of 4.
    covered
        True where any image has.

    Returns
    -------
    numpy.ndarray
        From 0 to about 1, shaped like `valid`.
    """
    quarter = [halved(halved(mask.astype(np.float32))) for mask in (valid, covered)]
    share = local_mean(quarter[0], 9) / (local_mean(quarter[1], 9) + TINY)
    return doubled(doubled(np.square(np.maximum(2 * share - 1, 0)) + np.float32(1e-3))) * valid
