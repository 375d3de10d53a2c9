"""Window sums. Each returns only the pixels whose window lies inside the array.

Images are handled as flat vectors, in which a shift by a row is a shift by the width: NumPy runs
several times faster on those than on 2-D slices. Every pixel gets the same additions in the same
order wherever it lies, so results do not depend on tiling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple, Union

import numpy as np
from numpy.lib.stride_tricks import as_strided

Pair = tuple[int, int]  # (rows, columns), that is (azimuth, range)
Images = Union[np.ndarray, Sequence[np.ndarray]]  # (image, rows, columns)

TINY = np.float32(1e-30)
_NEGLIGIBLE = 0.1
_STAGED_FROM = 6
_CHUNK = 24576  # pixels weighted at once: enough to release Python's lock for long, few enough to stay cached
_STRIP = 1 << 16  # pixels, likewise
_ZEROS = np.zeros(_CHUNK, np.float32)  # np.maximum is three times as fast against an array as against 0


def box_sum(values: np.ndarray, size: Pair, step: Pair = (1, 1)) -> np.ndarray:
    """Sums over sliding rectangles.

    Parameters
    ----------
    values
        (..., rows, columns), finite.
    size
        (rows, columns) of the rectangle.
    step
        Rectangles start at every so many pixels, down and across.

    Returns
    -------
    numpy.ndarray
        One sum per rectangle that lies inside. For a size of (1, 1) it may be a view of `values`.
    """
    rows, columns = values.shape[-2:]
    if step[0] > 1:
        count = (rows - size[0]) // step[0] * step[0] + 1
        values = reduce(np.add, (values[..., start : start + count : step[0], :] for start in range(size[0])))
        return box_sum(values, (1, size[1]), (1, step[1]))
    flat = np.ascontiguousarray(values).reshape(-1)
    flat = _run_sum(_run_sum(flat, size[0], columns), size[1], 1)
    return as_images(flat, values.shape, (size[0] - 1, size[1] - 1))[..., :: step[1]]


def as_images(flat: np.ndarray, shape: tuple[int, ...], lost: Pair) -> np.ndarray:
    """View the result of a filter on flat images as images again.

    Parameters
    ----------
    flat
        The result, whose first item belongs to the first whole window.
    shape
        (..., rows, columns) of the filter's input.
    lost
        Rows and columns by which the result is smaller.

    Returns
    -------
    numpy.ndarray
        A view of `flat`.
    """
    strides = [flat.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    return as_strided(flat, (*shape[:-2], shape[-2] - lost[0], shape[-1] - lost[1]), strides)


def strips(rows: int, pixels_per_row: int) -> list[slice]:
    """Runs of rows whose work stays in the processor's cache.

    Parameters
    ----------
    rows
        How many to cover.
    pixels_per_row
        The work in each.

    Returns
    -------
    list of slice
    """
    height = max(_STRIP // pixels_per_row, 1)
    return [slice(top, min(top + height, rows)) for top in range(0, rows, height)]


def _run_sum(flat: np.ndarray, count: int, stride: int) -> np.ndarray:
    """Sums of `count` items `stride` apart, by doubling."""
    total, length = flat, 1
    for bit in f"{count:b}"[1:]:
        total = total[: -length * stride] + total[length * stride :]
        length *= 2
        if bit == "1":
            total = total[:-stride]
            total += flat[length * stride :]
            length += 1
    return total


def block_sums(images: np.ndarray, step: Pair) -> np.ndarray:
    """Sums over blocks that tile the last two axes.

    Parameters
    ----------
    images
        (..., rows, columns), of whole blocks.
    step
        (rows, columns) of a block.

    Returns
    -------
    numpy.ndarray
        One sum per block. For a step of (1, 1) it is `images` itself.
    """
    for axis, every in zip((-2, -1), step):
        if every > 1:
            lines = np.swapaxes(images, axis, -1)
            images = np.swapaxes(reduce(np.add, (lines[..., start::every] for start in range(every))), axis, -1)
    return images


def bell_sum(values: np.ndarray, radius: Pair) -> np.ndarray:
    """Sums with binomial weights, which add up to 1.

    Parameters
    ----------
    values
        (..., rows, columns), finite.
    radius
        Of the kernel in pixels, down and across.

    Returns
    -------
    numpy.ndarray
        Smaller by the radius on each side.
    """
    for turn in range(2 * max(radius)):
        size = 1 + (turn < 2 * radius[0]), 1 + (turn < 2 * radius[1])
        values = box_sum(values, size)
    return values * np.float32(0.25 ** sum(radius))


def crop(values: np.ndarray, margin: Pair) -> np.ndarray:
    """Cut off a margin.

    Parameters
    ----------
    values
        (..., rows, columns)
    margin
        Rows and columns to drop on each side.

    Returns
    -------
    numpy.ndarray
        A view.
    """
    rows, columns = values.shape[-2:]
    return values[..., margin[0] : rows - margin[0], margin[1] : columns - margin[1]]


def crop_like(values: np.ndarray, model: np.ndarray) -> np.ndarray:
    """Cut out the centre.

    Parameters
    ----------
    values
        (..., rows, columns)
    model
        An array whose last two axes have the size wanted.

    Returns
    -------
    numpy.ndarray
        A view.
    """
    return crop(values, ((values.shape[-2] - model.shape[-2]) // 2, (values.shape[-1] - model.shape[-1]) // 2))


class Reach(NamedTuple):
    """A pixel's neighbours: the points of a lattice that lie in an ellipse.

    Attributes
    ----------
    points
        Lattice points on each side, down and across.
    spacing
        Pixels between them.
    taper
        Closeness is 1 - taper x (distance over one point more than the radius)^2. 0 gives an even rectangle.
    """

    points: Pair
    spacing: Pair = (1, 1)
    taper: float = 1.0

    @property
    def radius(self) -> Pair:
        """Pixels to the furthest neighbour, down and across."""
        return self.points[0] * self.spacing[0], self.points[1] * self.spacing[1]

    def columns(self) -> Iterator[tuple[int, np.ndarray]]:
        """For each column of the ellipse, its lattice offset and its points' closeness, (point, 1)."""
        down = np.arange(-self.points[0], self.points[0] + 1) / (self.points[0] + 1)
        for across in range(-self.points[1], self.points[1] + 1):
            closeness = 1 - self.taper * ((across / (self.points[1] + 1)) ** 2 + down**2)
            if closeness.max() > _NEGLIGIBLE:
                yield across, closeness[closeness > _NEGLIGIBLE, None].astype(np.float32)


class Neighbours:
    """Walks the neighbours of flat images, a chunk of pixels and a column of offsets at a time.

    Not a row: its offsets and its pixels would have equal strides, and einsum would loop over the wrong one.

    Parameters
    ----------
    shape
        (..., rows, columns) of the images.
    reach
        The neighbours.
    """

    def __init__(self, shape: tuple[int, ...], reach: Reach) -> None:
        self.reach = reach
        self._width = shape[-1]
        self._shape = shape[-2] - 2 * reach.radius[0], shape[-1] - 2 * reach.radius[1]
        self._first = reach.radius[0] * self._width + reach.radius[1]
        self.size = (self._shape[0] - 1) * self._width + self._shape[1]

    @staticmethod
    def flat(images: Images) -> np.ndarray:
        """(image, pixel) in float32, from (image, rows, columns)."""
        return np.ascontiguousarray(images, np.float32).reshape(len(images), -1)

    def chunks(self) -> Iterator[slice]:
        """Runs of the pixels whose neighbours all lie inside."""
        return (slice(start, min(start + _CHUNK, self.size)) for start in range(0, self.size, _CHUNK))

    def own(self, flat: np.ndarray, chunk: slice) -> np.ndarray:
        """(image, pixel)"""
        return self.shifted(flat, chunk, (0, 0))

    def shifted(self, flat: np.ndarray, chunk: slice, offset: Pair) -> np.ndarray:
        """(image, pixel), that many rows and columns away."""
        start = self._first + offset[0] * self._width + offset[1]
        return flat[:, start + chunk.start : start + chunk.stop]

    def column(self, flat: np.ndarray, chunk: slice, across: int, length: int) -> np.ndarray:
        """(image, neighbour, pixel), for `length` neighbours centred `across` lattice columns away."""
        down = self.reach.spacing[0] * self._width
        start = self._first + chunk.start + across * self.reach.spacing[1] - length // 2 * down
        shape = len(flat), length, chunk.stop - chunk.start
        return np.ndarray(shape, flat.dtype, flat, start * 4, (flat.strides[0], down * 4, 4))

    def weights(self, guides: np.ndarray, chunk: slice, across: int, closeness: np.ndarray) -> np.ndarray:
        """(neighbour, pixel): closeness - |difference of the guides|^2, or 0."""
        gaps = self.column(guides, chunk, across, len(closeness)) - self.own(guides, chunk)[:, None]
        gaps *= gaps
        weights = np.subtract(closeness, gaps[0], out=gaps[0])
        for gap in gaps[1:]:
            weights -= gap
        return np.maximum(weights, _ZEROS[: weights.shape[1]], out=weights)

    def images(self, flat: np.ndarray) -> np.ndarray:
        """Flat results as (image, rows, columns), smaller by the reach."""
        return as_strided(flat, (len(flat), *self._shape), (flat.strides[0], self._width * 4, 4))


def guided_sums(guides: np.ndarray, layers: Images, reach: Reach, squared: int = 0) -> np.ndarray:
    """Sums over each pixel's neighbours, weighted by closeness - |difference of the guides|^2, or 0.

    Parameters
    ----------
    guides
        (guide, rows, columns), finite.
    layers
        (layer, rows, columns) to sum, finite.
    reach
        The neighbours.
    squared
        How many of the last layers take the weights squared.

    Returns
    -------
    numpy.ndarray
        (layer, rows, columns) in float32, smaller by the reach on each side.
    """
    walk = Neighbours(guides.shape, reach)
    guides, layers = walk.flat(guides), walk.flat(layers)
    plain = len(layers) - squared
    sums = np.zeros((len(layers), walk.size), np.float32)
    columns = list(reach.columns())
    for chunk in walk.chunks():
        total = sums[:, chunk]
        for across, closeness in columns:
            weights = walk.weights(guides, chunk, across, closeness)
            others = walk.column(layers, chunk, across, len(closeness))
            total[:plain] += np.einsum("ckn,kn->cn", others[:plain], weights)
            if squared:
                weights *= weights
                total[plain:] += np.einsum("ckn,kn->cn", others[plain:], weights)
    return walk.images(sums)


def staged(radius: Pair) -> list[Reach]:
    """Reaches whose sums, one of the other, cover every pixel out to about a radius once.

    A wide sum is taken over a lattice of 3 x 3 sums, which are guided too: a seventh of the work, with the same sharp
    edges.

    Parameters
    ----------
    radius
        In pixels, down and across.

    Returns
    -------
    list of Reach
        For `staged_sums`.
    """
    spacing = [3 if extent >= _STAGED_FROM else 1 for extent in radius]
    rows, columns = (round((extent - every // 2) / every) for extent, every in zip(radius, spacing))
    outer = Reach((rows, columns), (spacing[0], spacing[1]))
    return [outer] if spacing == [1, 1] else [Reach((spacing[0] // 2, spacing[1] // 2), taper=0), outer]


def staged_sums(guides: np.ndarray, layers: Images, stages: list[Reach], squared: int = 0) -> np.ndarray:
    """`guided_sums` of `guided_sums`.

    Parameters
    ----------
    guides, layers, squared
        As for `guided_sums`.
    stages
        The reach of each in turn.

    Returns
    -------
    numpy.ndarray
        (layer, rows, columns), smaller by all the reaches.
    """
    for reach in stages:
        layers = guided_sums(guides, layers, reach, squared)
        guides = crop(guides, reach.radius)
    return np.asarray(layers)
