"""Tian and Liao's (2016) modified intensity-driven adaptive neighbourhood, for all pixels at once.

The paper gives no growth order. Here the region grows outwards: the window's pixels are visited nearest
first, and one is tested if it touches the region and the region is not yet full.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..numerics.sums import Pair, crop
from .raw_estimate import COUNT, POWER_1, POWER_2, Estimate, sample_coherence
from .speckle import Speckle

THRESHOLD = 0.5227  # the coefficient of variation of single-look amplitude
_FAR = np.float32(1e9)  # the amplitude of a missing pixel, which fails every test
_VALUES_AT_ONCE = 1 << 21  # window pixels times centres


def growth_order(window: Pair) -> list[Pair]:
    """The order in which a region grows.

    Parameters
    ----------
    window
        (rows, columns) in pixels.

    Returns
    -------
    list of tuple
        Positions in the window, nearest to its centre first.
    """
    centre = window[0] // 2, window[1] // 2
    places = [(row, column) for row in range(window[0]) for column in range(window[1])]
    return sorted(places, key=lambda p: ((p[0] - centre[0]) ** 2 + (p[1] - centre[1]) ** 2, p))


def idan(layers: np.ndarray, window: Pair, step: Pair, max_samples: int, speckle: Speckle) -> Estimate:
    """Sample coherence over regions of like amplitude (Tian and Liao 2016, section 1.2).

    Parameters
    ----------
    layers
        (6, rows, columns) from `sample_layers`.
    window
        (rows, columns) in pixels that a region may fill.
    step
        Windows start at every so many pixels, from one pixel inside the layers' corner.
    max_samples
        The largest region, in pixels.
    speckle
        Of the samples. Its looks per sample set the threshold.

    Returns
    -------
    Estimate
        One result per window.
    """
    amplitudes = np.sqrt(layers[POWER_1 : POWER_2 + 1]) + (1 - layers[COUNT]) * _FAR
    rows, columns = ((size - 2 - side) // every + 1 for size, side, every in zip(layers.shape[1:], window, step))
    around = _windows(amplitudes[:, window[0] // 2 :, window[1] // 2 :], (3, 3), step, (rows, columns))
    inner = _Phases(np.concatenate([crop(layers[: POWER_2 + 1], (1, 1)), crop(amplitudes, (1, 1))]), window, step)
    sums = np.zeros((COUNT + 1, rows, inner.width), np.float32)
    seeds = np.ones((2, rows, inner.width), np.float32)
    seeds[..., :columns] = _trimmed_mean(around)
    flat_sums, flat_seeds = sums.reshape(len(sums), -1), seeds.reshape(2, -1)
    length = max(_VALUES_AT_ONCE // (window[0] * window[1]), 4096)
    size = (rows - 1) * inner.width + columns
    for start in range(0, size, length):
        chunk = slice(start, min(start + length, size))
        members = _neighbourhoods(
            inner, chunk, flat_seeds[:, chunk], max_samples, THRESHOLD / speckle.sample_looks**0.5
        )
        flat_sums[:COUNT, chunk] = inner.sums(slice(0, COUNT), chunk, members)
        flat_sums[COUNT, chunk] = _count(members)
    sums = sums[..., :columns]
    pixels = np.maximum(sums[COUNT], 1)
    looks = pixels / speckle.redundancy_of(pixels, window)
    return Estimate(sample_coherence(sums), sums, looks, np.ones_like(looks))


class _Phases:
    """Images split by position within the step, so that any window pixel of all centres is one flat run."""

    def __init__(self, images: np.ndarray, window: Pair, step: Pair) -> None:
        self.window, self._step = window, step
        padding = [(0, 0), (0, -images.shape[1] % step[0]), (0, -images.shape[2] % step[1])]
        images = np.pad(images, padding)
        self.width = images.shape[2] // step[1]
        self._flat = {
            (i, j): np.ascontiguousarray(images[:, i :: step[0], j :: step[1]]).reshape(len(images), -1)
            for i in range(min(step[0], window[0]))
            for j in range(min(step[1], window[1]))
        }

    def runs(self, images: slice, chunk: slice) -> list[tuple[tuple[slice, int], np.ndarray]]:
        """(index of some of a window column's pixels, their (image, pixel, centre) values), for all the window."""
        runs = []
        for column in range(self.window[1]):
            for first in range(min(self._step[0], self.window[0])):
                flat = self._flat[first, column % self._step[1]][images]
                start = chunk.start + column // self._step[1]
                shape = len(flat), len(range(first, self.window[0], self._step[0])), chunk.stop - chunk.start
                values = as_strided(flat[:, start:], shape, (flat.strides[0], 4 * self.width, 4))
                runs.append(((slice(first, None, self._step[0]), column), values))
        return runs

    def sums(self, images: slice, chunk: slice, members: np.ndarray) -> np.ndarray:
        parts = (
            np.einsum("ckn,kn->cn", values, members[place].astype(np.float32))
            for place, values in self.runs(images, chunk)
        )
        return sum(parts)  # type: ignore[return-value]


_AMPLITUDES = slice(COUNT, COUNT + 2)


def _neighbourhoods(images: _Phases, chunk: slice, seeds: np.ndarray, max_samples: int, threshold: float) -> np.ndarray:
    """(window row, window column, centre): whether that pixel belongs to the centre's neighbourhood."""
    region, tested = _grow(_alike(images, chunk, seeds, threshold), images.window, max_samples)
    refined = images.sums(_AMPLITUDES, chunk, region) / _count(region)
    return region | (tested & _alike(images, chunk, refined, 2 * threshold))


def _alike(images: _Phases, chunk: slice, seeds: np.ndarray, threshold: float) -> np.ndarray:
    limit = np.float32(threshold**2) * np.einsum("an,an->n", seeds, seeds)
    alike = np.empty((*images.window, len(limit)), bool)
    for place, amplitudes in images.runs(_AMPLITUDES, chunk):
        gaps = amplitudes - seeds[:, None]
        gaps *= gaps
        gaps[0] += gaps[1]
        np.less_equal(gaps[0], limit, out=alike[place])
    return alike


def _grow(alike: np.ndarray, window: Pair, max_samples: int) -> tuple[np.ndarray, np.ndarray]:
    """(region, tested). The centre always belongs to its region."""
    region, tested = np.zeros_like(alike), np.zeros_like(alike)
    (centre, _), *others = _visits(window)
    region[centre] = True
    room: np.ndarray = np.full(alike.shape[-1], max_samples - 1, np.uint8 if max_samples <= 256 else np.uint16)
    for visited, (place, earlier) in enumerate(others, start=1):
        touches = tested[place]
        for neighbour in earlier:
            touches |= region[neighbour]
        if visited >= max_samples:
            touches &= room != 0
        np.logical_and(touches, alike[place], out=region[place])
        room -= region[place].view(np.uint8)
    return region, tested


@lru_cache(maxsize=8)
def _visits(window: Pair) -> list[tuple[Pair, list[Pair]]]:
    """The growth order, each position with those of its eight neighbours that come before it."""
    rank = {place: number for number, place in enumerate(growth_order(window))}
    steps = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    return [
        ((r, c), [(r + i, c + j) for i, j in steps if rank.get((r + i, c + j), number) < number])
        for (r, c), number in rank.items()
    ]


def _count(members: np.ndarray) -> np.ndarray:
    return members.view(np.uint8).sum(axis=0, dtype=np.uint8).sum(axis=0, dtype=np.float32)


def _windows(images: np.ndarray, size: Pair, step: Pair, shape: tuple[int, ...]) -> list[np.ndarray]:
    return [
        images[:, i :: step[0], j :: step[1]][:, : shape[0], : shape[1]] for i in range(size[0]) for j in range(size[1])
    ]


def _trimmed_mean(amplitudes: list[np.ndarray]) -> np.ndarray:
    """Without the lowest and highest 20 %: one of nine at each end, and none if under five are valid."""
    total, count, highest = (np.zeros(amplitudes[0].shape, np.float32) for _ in range(3))
    lowest = np.full(total.shape, _FAR)
    for amplitude in amplitudes:
        is_valid = amplitude < _FAR / 2
        value = amplitude * is_valid
        count += is_valid
        # The highest so far is held back, so that a bright target never swamps the total's precision.
        total += np.minimum(highest, value)
        np.maximum(highest, value, out=highest)
        np.minimum(lowest, amplitude, out=lowest)
    trim = count >= 5
    return (total - lowest * trim + highest * ~trim) / np.maximum(count - trim * np.float32(2), 1)
