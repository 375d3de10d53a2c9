"""Small filters for guides. Like the window sums, each returns only the pixels whose kernel lies inside the array."""

from __future__ import annotations

from functools import lru_cache, reduce

import numpy as np

from .sums import TINY, Neighbours, Pair, Reach, as_images

_DIRECTIONS, _LONG = 8, 5  # lines of at least that radius get twice the directions


def smoothed(images: np.ndarray, sides: tuple[float, float]) -> np.ndarray:
    """Means under a separable kernel of (side, 1, side).

    Parameters
    ----------
    images
        (..., rows, columns), float32.
    sides
        The neighbours' weight down and across.

    Returns
    -------
    numpy.ndarray
        Smaller by one pixel on each side along an axis whose weight is not 0.
    """
    flat = np.ascontiguousarray(images).reshape(-1)
    for side, stride in zip(sides, (images.shape[-1], 1)):
        if side:
            total = flat[: -2 * stride] + flat[2 * stride :]
            total *= np.float32(side)
            total += flat[stride:-stride]
            flat = total
    if any(sides):
        flat *= np.float32(1 / ((1 + 2 * sides[0]) * (1 + 2 * sides[1])))
    return as_images(flat, images.shape, (2 * bool(sides[0]), 2 * bool(sides[1])))


def smoothed_mean(image: np.ndarray, valid: np.ndarray, *kernels: tuple[float, float]) -> np.ndarray:
    """`smoothed` over the valid pixels alone.

    Parameters
    ----------
    image
        (rows, columns), finite.
    valid
        (rows, columns), float32: 1, or 0 where missing.
    *kernels
        The `sides` of each smoothing in turn.

    Returns
    -------
    numpy.ndarray
        Cropped as by `smoothed`; 0 where no pixel is valid.
    """
    if valid.min() == 1:
        return reduce(smoothed, kernels, image)
    total, weight = reduce(smoothed, kernels, np.array([image * valid, valid]))
    return total / (weight + TINY)


def line_extremes(image: np.ndarray, radius: Pair) -> np.ndarray:
    """The lowest and the highest mean along lines through each pixel, in eight directions or, if they are long, 16.

    Parameters
    ----------
    image
        (rows, columns), finite.
    radius
        Half a line's length in pixels, down and across.

    Returns
    -------
    numpy.ndarray
        (2, rows, columns), smaller by the radius on each side.
    """
    walk = Neighbours(image.shape, Reach(radius))
    flat = walk.flat(image[None])
    extremes = np.empty((2, walk.size), np.float32)
    for chunk in walk.chunks():
        lowest, highest = extremes[:, chunk]
        lowest[:], highest[:] = np.inf, -np.inf
        for line in _lines(radius):
            total = walk.own(flat, chunk)[0].copy()
            for offset in line:
                total += walk.shifted(flat, chunk, offset)[0]
            np.minimum(lowest, total, out=lowest)
            np.maximum(highest, total, out=highest)
    extremes *= np.float32(1 / (2 * max(radius) + 1))
    return walk.images(extremes)


@lru_cache(maxsize=8)
def _lines(radius: Pair) -> list[tuple[Pair, ...]]:
    """For each distinct direction, the offsets of a line's pixels but the middle one."""
    length = max(radius)
    shares = [step / length for step in range(-length, length + 1) if step]
    lines = set()
    for angle in np.linspace(0, np.pi, _DIRECTIONS * (1 + (length >= _LONG)), endpoint=False):
        slope = np.array([np.sin(angle), np.cos(angle)])
        down, across = slope / np.abs(slope).max() * radius
        lines.add(tuple(sorted((round(down * share), round(across * share)) for share in shares)))
    return sorted(lines)


def guided_upsampling(
    own: np.ndarray, guides: np.ndarray, layers: np.ndarray, split: Pair, distance_cost: float
) -> np.ndarray:
    """Give each pixel the mean of the cells around it, weighted by how like it they are.

    A cell weighs (1 + |difference of the guides|^2 + distance_cost x distance^2)^-4, which is never 0, so the
    result has no jump that the guides do not have.

    Parameters
    ----------
    own
        (guide, rows, columns) of the pixels.
    guides
        (guide, cell rows, cell columns) of their cells, and of one more on each side along a split axis.
    layers
        (layer, cell rows, cell columns) likewise. The first is each cell's prior weight, and the others are times it.
    split
        Pixels per cell down and across, 1 or 2.
    distance_cost
        Per squared pixel.

    Returns
    -------
    numpy.ndarray
        (layer, rows, columns), without the first layer.
    """
    rim = split[0] - 1, split[1] - 1
    walk = Neighbours(guides.shape, Reach(rim))
    padded = np.zeros_like(guides, np.float32, "C")
    inner = padded[:, rim[0] : padded.shape[1] - rim[0], rim[1] : padded.shape[2] - rim[1]]
    guides, layers, everything = walk.flat(guides), walk.flat(layers), slice(0, walk.size)
    downs = np.arange(-rim[0], rim[0] + 1) * split[0] + rim[0] / 2
    result = np.empty((len(layers) - 1, *own.shape[1:]), np.float32)
    for row, column in np.ndindex(split):
        inner[:] = own[:, row :: split[0], column :: split[1]]
        centres = walk.own(walk.flat(padded), everything)[:, None]
        sums = np.zeros((len(layers), walk.size), np.float32)
        for across in range(-rim[1], rim[1] + 1):
            distances = (downs - row) ** 2 + (across * split[1] + rim[1] / 2 - column) ** 2
            gaps = walk.column(guides, everything, across, len(downs)) - centres
            gaps *= gaps
            weights = np.add(gaps[0], (1 + distance_cost * distances[:, None]).astype(np.float32), out=gaps[0])
            for gap in gaps[1:]:
                weights += gap
            np.divide(np.float32(1), weights, out=weights)
            weights *= weights
            weights *= weights
            sums += np.einsum("ckn,kn->cn", walk.column(layers, everything, across, len(downs)), weights)
        result[:, row :: split[0], column :: split[1]] = walk.images(sums[1:] / (sums[0] + TINY))
    return result
