"""Window sums. Each returns only the pixels whose window lies inside the array.

Images are handled as flat vectors, in which a shift by a row is a shift by the width: NumPy runs
several times faster on those than on 2-D slices. Every pixel gets the same additions in the same
order wherever it lies, so results do not depend on tiling.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

Pair = tuple[int, int]  # (rows, columns), that is (azimuth, range)

TINY = np.float32(1e-30)
_NEGLIGIBLE = 0.1
_STAGED_FROM = 6
_CHUNK = 24576  # pixels weighted at once: enough to release Python's lock for long, few enough to stay cached
_ZEROS = np.zeros(_CHUNK, np.float32)  # np.maximum is three times as fast against an array as against 0


def box_sum(values: np.ndarray, size: Pair, step: Pair = (1, 1)) -> np.ndarray:
    """Sums over windows that start at every `step`-th pixel of the last two axes."""
    rows, columns = values.shape[-2:]
    if step[0] > 1:
        count = (rows - size[0]) // step[0] * step[0] + 1
        values = reduce(np.add, (values[..., start : start + count : step[0], :] for start in range(size[0])))
        return box_sum(values, (1, size[1]), (1, step[1]))
    flat = np.ascontiguousarray(values).reshape(-1)
    flat = _run_sum(_run_sum(flat, size[0], columns), size[1], 1)
    shape = (*values.shape[:-2], rows - size[0] + 1, columns - size[1] + 1)
    return as_strided(flat, shape, _strides(values.shape, flat.itemsize))[..., :: step[1]]


def _strides(shape: tuple[int, ...], itemsize: int) -> list[int]:
    return [itemsize * int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]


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
    """Sums over blocks that tile the last two axes."""
    for axis, every in zip((-2, -1), step):
        if every > 1:
            lines = np.swapaxes(images, axis, -1)
            images = np.swapaxes(reduce(np.add, (lines[..., start::every] for start in range(every))), axis, -1)
    return images


def bell_sum(values: np.ndarray, radius: Pair) -> np.ndarray:
    """Sums with binomial weights, which add up to 1."""
    for turn in range(2 * max(radius)):
        size = 1 + (turn < 2 * radius[0]), 1 + (turn < 2 * radius[1])
        values = box_sum(values, size)
    return values * np.float32(0.25 ** sum(radius))


def crop(values: np.ndarray, margin: Pair) -> np.ndarray:
    rows, columns = values.shape[-2:]
    return values[..., margin[0] : rows - margin[0], margin[1] : columns - margin[1]]


def crop_like(values: np.ndarray, model: np.ndarray) -> np.ndarray:
    """The centre of `values`, with the rows and columns of `model`."""
    return crop(values, ((values.shape[-2] - model.shape[-2]) // 2, (values.shape[-1] - model.shape[-1]) // 2))


class Reach(NamedTuple):
    """Neighbours up to `points` lattice points from a pixel, `spacing` pixels apart."""

    points: Pair
    spacing: Pair = (1, 1)
    taper: float = 1.0  # 0 gives a rectangle of equal closeness

    @property
    def radius(self) -> Pair:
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
    """

    def __init__(self, shape: tuple[int, ...], reach: Reach) -> None:
        self.reach = reach
        self._width = shape[-1]
        self._shape = shape[-2] - 2 * reach.radius[0], shape[-1] - 2 * reach.radius[1]
        self._first = reach.radius[0] * self._width + reach.radius[1]
        self.size = (self._shape[0] - 1) * self._width + self._shape[1]

    @staticmethod
    def flat(images: Any) -> np.ndarray:
        return np.ascontiguousarray(images, np.float32).reshape(len(images), -1)

    def chunks(self) -> Iterator[slice]:
        return (slice(start, min(start + _CHUNK, self.size)) for start in range(0, self.size, _CHUNK))

    def own(self, flat: np.ndarray, chunk: slice) -> np.ndarray:
        """(image, pixel)"""
        return flat[:, self._first + chunk.start : self._first + chunk.stop]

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
        return as_strided(flat, (len(flat), *self._shape), (flat.strides[0], self._width * 4, 4))


def guided_sums(guides: np.ndarray, layers: Any, reach: Reach, squared: int = 0) -> np.ndarray:
    """Sum `layers` over each pixel's neighbours, weighted by closeness - |difference of guides|^2, or 0.

    Both are (image, row, column) and finite. The last `squared` layers take the weights squared.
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
    """Reaches whose sums, one of the other, cover every pixel out to about that radius once.

    A wide sum is taken over a lattice of 3 x 3 sums, which are guided too: a seventh of the work, with the
    same sharp edges.
    """
    spacing = [3 if extent >= _STAGED_FROM else 1 for extent in radius]
    rows, columns = (round((extent - every // 2) / every) for extent, every in zip(radius, spacing))
    outer = Reach((rows, columns), (spacing[0], spacing[1]))
    return [outer] if spacing == [1, 1] else [Reach((spacing[0] // 2, spacing[1] // 2), taper=0), outer]


def staged_sums(guides: np.ndarray, layers: Any, stages: list[Reach], squared: int = 0) -> np.ndarray:
    for reach in stages:
        layers = guided_sums(guides, layers, reach, squared)
        guides = crop(guides, reach.radius)
    return layers
