"""Covariances between DEMs in narrow rings of spatial frequency, measured on many small patches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.pyramids import halved
from ..numerics.sums import strips
from ..packages import require

_PATCH = 64  # pixels a side
_DEPTHS = 4  # each halving of the images adds an octave of longer waves
# Ring edges in cycles per patch. A gain changes too much within an octave for anything wider.
_OCTAVE = (4, 5, 6.4, 8)
_RINGS = (*_OCTAVE, 10, 12, 14, 16, 18, 20, 22, 24, 27, 30, 34, 39, 46)
_COVERED = 0.9  # share of a patch that a DEM must have
_CLOSING_ROUNDS, _CLOSING_STEP = 4, 0.6  # a whole step would swing where pinholes adjoin
_OVERLAP_BELOW = 256  # patches; more than that are enough without overlapping them
_BINS_PER_SAMPLE = (35 / 18) ** 2  # a Hann window correlates neighbouring frequencies


class Rings(NamedTuple):
    """The rings of one halving of the images."""

    frequencies: np.ndarray  # (ring,), cycles per pixel of the full grid
    samples: np.ndarray  # (ring,): independent values in one patch
    covariances: np.ndarray  # (patch, ring, DEM, DEM) in m2; white noise has its variance in every ring
    present: np.ndarray  # (patch, DEM)


def laplacian(heights: np.ndarray) -> np.ndarray:
    """Four times each height less its neighbours, on the last two axes. NaN at the edges and beside voids."""
    result = np.empty(heights.shape, np.float32)
    result[..., [0, -1], :] = result[..., [0, -1]] = np.nan
    for rows in strips(heights.shape[-2] - 2, heights.shape[-1]):
        strip = heights[..., rows.start : rows.stop + 2, :]
        around = strip[..., :-2, 1:-1] + strip[..., 2:, 1:-1]
        around += strip[..., 1:-1, :-2] + strip[..., 1:-1, 2:]
        np.subtract(4 * strip[..., 1:-1, 1:-1], around, out=result[..., rows.start + 1 : rows.stop + 1, 1:-1])
    return result


def closed(heights: np.ndarray) -> np.ndarray:
    """One DEM with its pinholes, if any, interpolated in a copy. Each would cost five pixels of its Laplacian."""
    valid = ~np.isnan(heights)
    bridged = (valid[1:-3, 2:-2] & valid[3:-1, 2:-2]) | (valid[2:-2, 1:-3] & valid[2:-2, 3:-1])
    rows, columns = (index + 2 for index in np.nonzero(bridged & ~valid[2:-2, 2:-2]))
    if not rows.size:
        return heights
    heights = heights.copy()

    def opposite(down: int, across: int) -> np.ndarray:
        return heights[rows - down, columns - across] + heights[rows + down, columns + across]

    heights[rows, columns] = np.nanmean([opposite(1, 0), opposite(0, 1)], axis=0) / 2
    for _ in range(_CLOSING_ROUNDS):  # towards the surface of least curvature
        near, far = opposite(1, 0) + opposite(0, 1), opposite(2, 0) + opposite(0, 2)
        smooth = (8 * near - 2 * (opposite(1, 1) + opposite(1, -1)) - far) / 20
        heights[rows, columns] += _CLOSING_STEP * np.nan_to_num(smooth - heights[rows, columns])
    return heights


def frequency_plane(size: int) -> tuple[np.ndarray, np.ndarray]:
    """(radial frequency, the response of `laplacian`) of each bin of a square FFT."""
    along = np.fft.fftfreq(size, 1)
    response = 2 - 2 * np.cos(2 * np.pi * along)
    return np.hypot(along[:, None], along), response[:, None] + response


class CrossSpectra:
    """Collects patches from any number of windows."""

    def __init__(self) -> None:
        self._parts: list[list[Rings]] = [[] for _ in range(_DEPTHS)]

    def add(self, heights: np.ndarray, valid: np.ndarray) -> None:
        """Both are (DEM, row, column). A DEM's voids are filled from the others, and NaN is where none has a height."""
        shares = valid.astype(np.float32)
        for depth, parts in enumerate(self._parts):
            if min(heights.shape[1:]) < _PATCH:
                break
            parts.append(_rings(heights, shares, depth))
            even = np.s_[:, : heights.shape[1] // 2 * 2, : heights.shape[2] // 2 * 2]
            heights, shares = halved(heights[even]), halved(shares[even])

    def rings(self) -> list[Rings]:
        """What was measured, longest waves first."""
        joined = [
            parts[0]._replace(
                covariances=np.concatenate([part.covariances for part in parts]),
                present=np.concatenate([part.present for part in parts]),
            )
            for parts in self._parts[::-1]
            if parts
        ]
        return [rings for rings in joined if len(rings.present)]


def _rings(heights: np.ndarray, shares: np.ndarray, depth: int) -> Rings:
    # Terrain's spectrum is so steep that its long waves would leak into every ring. The Laplacian's is nearly flat.
    curvature = laplacian(heights)
    missing = np.isnan(curvature)
    curvature[missing] = 0
    step = _PATCH // 2 if 4 * heights[0].size <= _OVERLAP_BELOW * _PATCH**2 else _PATCH
    patches, covered = (
        np.lib.stride_tricks.sliding_window_view(images, (1, _PATCH, _PATCH))[:, ::step, ::step, 0]
        for images in (curvature, shares * ~missing)
    )
    present = covered.mean(axis=(3, 4)) >= _COVERED
    wanted = present.any(axis=0)
    taper = np.hanning(_PATCH + 2)[1:-1]
    taper = (np.outer(taper, taper) / np.sum(taper**2)).astype(np.float32)
    spectra = require("scipy.fft").rfft2(patches[:, wanted] * taper).swapaxes(0, 1)
    radius, response = (plane[:, : _PATCH // 2 + 1] for plane in frequency_plane(_PATCH))
    edges = np.array(_OCTAVE if depth else _RINGS) / _PATCH
    frequencies, samples, covariances = [], [], []
    for low, high in zip(edges, edges[1:]):
        ring = (radius >= low) & (radius < high)
        values = np.ascontiguousarray(spectra[:, :, ring], complex).view(float)
        covariances.append(values @ values.swapaxes(1, 2) * (4**depth / np.sum(response[ring] ** 2)))
        frequencies.append(np.sqrt(np.mean(radius[ring] ** 2)) / 2**depth)
        samples.append(2 * ring.sum() / _BINS_PER_SAMPLE)
    return Rings(np.array(frequencies), np.array(samples), np.stack(covariances, axis=1), present[:, wanted].T)
