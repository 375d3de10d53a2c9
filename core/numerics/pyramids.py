"""Smoothing, halving and doubling images, and filling voids with them. All work on the last two axes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from .sums import TINY, box_sum

_STRIP = 96  # rows
_SPARSE = 0.02  # share of the pixels, up to which they are filled one by one; it changes only the speed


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
    for wide, own, rows in strip_rows(result.shape[-2], halo):
        result[..., rows, :] = function(*(image[..., wide, :] for image in images))[..., own, :]
    return result


def strip_rows(count: int, halo: int) -> Iterator[tuple[slice, slice, slice]]:
    """Cut an image into the strips of `in_strips`.

    Parameters
    ----------
    count
        The image's rows.
    halo
        Rows on each side that a result depends on.

    Yields
    ------
    wide, own, rows : slice
        A strip with its halo, the strip within that, and the strip in the image.
    """
    for top in range(0, count, _STRIP):
        start, end = max(top - halo, 0), min(top + _STRIP, count)
        yield slice(start, min(end + halo, count)), slice(top - start, end - start), slice(top, end)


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
    (rows, columns), reach = images.shape[-2:], size // 2
    padded = np.zeros((*images.shape[:-2], rows + 2 * reach, columns + 2 * reach), images.dtype)
    padded[..., reach : reach + rows, reach : reach + columns] = images
    return box_sum(padded, (size, size)) * np.float32(1 / size**2)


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


def repeated(images: np.ndarray, axes: Sequence[int] = (-1, -2)) -> np.ndarray:
    """Enlarge by taking each value twice. Several times as fast as `numpy.repeat` along the last axis.

    Parameters
    ----------
    images
        (..., rows, columns)
    axes
        Those to double, counted from the end.

    Returns
    -------
    numpy.ndarray
        Twice as long along those axes.
    """
    for axis in axes:
        shape = list(images.shape)
        shape[axis] *= 2
        images = np.stack([images, images], axis).reshape(shape)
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
    half_values *= boost
    half_weight *= boost
    coarse = filled(half_values, half_weight, levels - 1)
    partial = weight < 1
    if values.ndim > 2 or np.count_nonzero(partial) > _SPARSE * partial.size:
        return values + (1 - weight) * doubled(coarse)
    at = np.divmod(np.flatnonzero(partial), partial.shape[1])
    result = values.copy()
    result[at] += (1 - weight[at]) * _doubled_at(coarse, *at)
    return result


def _doubled_at(image: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`doubled(image)[rows, columns]`"""
    near = rows // 2, columns // 2
    far = [np.clip(own - 1 + 2 * (at % 2), 0, side - 1) for own, at, side in zip(near, (rows, columns), image.shape)]
    return (9 * image[near] + 3 * (image[near[0], far[1]] + image[far[0], near[1]]) + image[far[0], far[1]]) / 16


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
    quarter = [halved(halved(mask.astype(np.uint8))) for mask in (valid, covered)]
    share = local_mean(quarter[0], 9) / (local_mean(quarter[1], 9) + TINY)
    return doubled(doubled(np.square(np.maximum(2 * share - 1, 0)) + np.float32(1e-3))) * valid
