"""The modes of a histogram, and the valleys between them. Positions are in bins, with centres at n + 0.5."""

from __future__ import annotations

import numpy as np

from ..packages import require

_VALLEY = 0.7  # a mode's valley must fall below this share of its height
_SMALLEST_MODE = 0.002  # of all samples
_FLAT_VALLEY = 1.3
_EMPTY = 1e-3  # of the highest density


class Modes:
    """The peaks of a smoothed histogram that stand clear of their surroundings.

    Parameters
    ----------
    counts : ndarray
        (bins,)
    smoothing : float
        The standard deviation of a Gaussian, in bins.
    smallest : float, optional
        The fewest samples that make a mode; by default 0.2 % of all.

    Attributes
    ----------
    positions : list of float
        Rising.
    sizes : list of float
        About how many samples each has.
    """

    def __init__(self, counts: np.ndarray, smoothing: float, smallest: float | None = None) -> None:
        self._density = require("scipy.ndimage").gaussian_filter1d(counts.astype(float), smoothing, mode="constant")
        padded = np.pad(self._density, 1)
        peaks, found = require("scipy.signal").find_peaks(padded, prominence=0, width=0)
        sizes = found["prominences"] * found["widths"]
        kept = found["prominences"] > (1 - _VALLEY) * padded[peaks]
        kept &= sizes > (_SMALLEST_MODE * counts.sum() if smallest is None else smallest)
        self.positions: list[float] = (peaks[kept] - 0.5).tolist()
        self.sizes: list[float] = sizes[kept].tolist()

    def valley(self, low: float, high: float) -> float:
        """The middle of the lowest stretch between two positions.

        Parameters
        ----------
        low, high : float
            In bins.

        Returns
        -------
        float
            In bins.
        """
        bins = np.arange(int(low), max(int(high), int(low)) + 1)
        density = self._density[bins]
        return float(np.mean(bins[density <= _FLAT_VALLEY * density.min() + _EMPTY * density.max()]) + 0.5)

    def lower_fence(self, position: float) -> float:
        """Three standard deviations below a mode, judged by its lower flank.

        Parameters
        ----------
        position : float
            The mode's, in bins.

        Returns
        -------
        float
            In bins.
        """
        below = np.flatnonzero(self._density[: int(position)] < self._density[int(position)] / 2)
        half_width = position - (below[-1] + 0.5 if below.size else 0)
        return position - 3 * half_width / np.sqrt(2 * np.log(2))


def quantile(counts: np.ndarray, share: float) -> float:
    """The position below which a share of the samples lie.

    Parameters
    ----------
    counts : ndarray
        (bins,)
    share : float
        From 0 to 1.

    Returns
    -------
    float
        In bins.
    """
    return float(np.searchsorted(np.cumsum(counts), share * counts.sum()) + 0.5)
