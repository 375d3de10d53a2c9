"""The modes of a histogram, and the valleys between them. Positions are in bins, with centres at n + 0.5."""

from __future__ import annotations

import numpy as np

from ..packages import require

_VALLEY = 0.7  # a mode's valley must fall below this share of its height
_SMALLEST_MODE = 0.002  # of all samples
_FLAT_VALLEY = 1.3


class Modes:
    def __init__(self, counts: np.ndarray, smoothing: float) -> None:
        self._density = require("scipy.ndimage").gaussian_filter1d(counts.astype(float), smoothing, mode="constant")
        padded = np.pad(self._density, 1)
        peaks, found = require("scipy.signal").find_peaks(padded, prominence=0, width=0)
        prominent = found["prominences"] > (1 - _VALLEY) * padded[peaks]
        large = found["prominences"] * found["widths"] > _SMALLEST_MODE * counts.sum()
        self.positions: list[float] = (peaks[prominent & large] - 0.5).tolist()

    def valley(self, low: float, high: float) -> float:
        """The middle of the lowest stretch between two positions."""
        bins = np.arange(int(low), max(int(high), int(low)) + 1)
        density = self._density[bins]
        return float(np.mean(bins[density <= _FLAT_VALLEY * density.min() + 1e-3 * density.max()]) + 0.5)

    def lower_fence(self, position: float) -> float:
        """Three standard deviations below a mode, judged by its lower flank."""
        below = np.flatnonzero(self._density[: int(position)] < self._density[int(position)] / 2)
        half_width = position - (below[-1] + 0.5 if below.size else 0)
        return position - 3 * half_width / np.sqrt(2 * np.log(2))


def quantile(counts: np.ndarray, share: float) -> float:
    return float(np.searchsorted(np.cumsum(counts), share * counts.sum()) + 0.5)
