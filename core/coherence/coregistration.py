"""Measuring how far apart two images of the same scene lie."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..packages import require

_SIGNIFICANT = 10.0  # standard deviations of the correlation surface
_MIN_SIDE = 32


def measure_offset(pieces: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[float, float] | None:
    """The shift between two images, by cross-correlation of their amplitudes.

    Parameters
    ----------
    pieces
        Pairs of (rows, columns) arrays, all of one size, with NaN where missing.

    Returns
    -------
    tuple of float, or None
        Rows and columns by which the second image's features lie beyond the first's. None if no offset stands out: the
        images are aligned, or have too little in common to tell.
    """
    fft = require("scipy.fft")
    usable = [pair for pair in pieces if min(pair[0].shape) >= _MIN_SIDE]
    if not usable:
        return None
    shape = [fft.next_fast_len(2 * side, True) for side in usable[0][0].shape]  # padded, or offsets would wrap
    spectra = (fft.rfft2(_detail(second), shape) * fft.rfft2(_detail(first), shape).conj() for first, second in usable)
    surface = fft.irfft2(sum(spectra), shape)
    row, column = map(int, np.unravel_index(surface.argmax(), shape))
    # Aligned images give a symmetric surface, even where a straight edge smears its peak into a ridge.
    lags = [(row, column)] if row or column else [(0, 1), (1, 0)]
    if not max(abs(surface[i, j] - surface[-i, -j]) for i, j in lags) > _SIGNIFICANT * surface.std():
        return None
    return _peak(surface[:, column], row), _peak(surface[row], column)


def _detail(image: np.ndarray) -> np.ndarray:
    """Amplitude over its local mean, which leaves speckle and small features, and bounds bright targets."""
    amplitude = np.nan_to_num(np.abs(image))
    valid = (amplitude > 0).astype(np.float32)
    level, share = (require("scipy.ndimage").uniform_filter(layer, 9) for layer in (amplitude, valid))
    return np.minimum(amplitude * share / np.maximum(level, 1e-20) - 1, 3) * valid


def _peak(profile: np.ndarray, index: int) -> float:
    size = len(profile)
    before, top, after = profile[index - 1], profile[index], profile[(index + 1) % size]
    return float((index + size // 2) % size - size // 2 + (after - before) / (2 * (2 * top - before - after) + 1e-20))
