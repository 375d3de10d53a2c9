"""Statistics of more height differences than memory holds."""

from __future__ import annotations

import numpy as np

NMAD_FACTOR = 1.4826  # makes the median absolute deviation of Gaussian values their standard deviation
# Bins are 0.1 mm wide near 0, and a ten-thousandth of their value beyond a metre.
_PER_UNIT = 10_000
_HALF = int(np.arcsinh(40_000) * _PER_UNIT)


class Distribution:
    """A running histogram of height differences in metres. Moments are exact, and quantiles as fine as the bins.

    Attributes
    ----------
    count : int
    largest : float
        The greatest magnitude.
    """

    def __init__(self) -> None:
        self.count = 0
        self.largest = 0.0  # in magnitude
        self._sum = self._squares = 0.0
        self._counts = np.zeros(2 * _HALF + 1, np.int64)

    def add(self, values: np.ndarray) -> None:
        """Take in more values.

        Parameters
        ----------
        values : ndarray
            In metres, of any shape. NaN is ignored.
        """
        values = values[~np.isnan(values)].astype(float)
        self.count += values.size
        self.largest = max(self.largest, float(np.abs(values).max(initial=0)))
        self._sum += float(values.sum())
        self._squares += float(np.square(values).sum())
        bins = np.clip(np.round(np.arcsinh(values) * _PER_UNIT), -_HALF, _HALF).astype(np.intp) + _HALF
        self._counts += np.bincount(bins, minlength=len(self._counts))

    @property
    def mean(self) -> float:
        """The mean, in metres."""
        return self._sum / self.count

    @property
    def rms(self) -> float:
        """The root mean square, in metres."""
        return (self._squares / self.count) ** 0.5

    @property
    def stddev(self) -> float:
        """The standard deviation, in metres."""
        return max(self.rms**2 - self.mean**2, 0) ** 0.5

    @property
    def nmad(self) -> float:
        """The normalised median absolute deviation, in metres."""
        values, counts = self.weighted_values()
        return NMAD_FACTOR * _quantile(np.abs(values - self.quantile(0.5)), counts, 0.5)

    def quantile(self, share: float) -> float:
        """Find the value below which a share of all lie.

        Parameters
        ----------
        share : float
            From 0 to 1.

        Returns
        -------
        float
            In metres.
        """
        return _quantile(*self.weighted_values(), share)

    def weighted_values(self) -> tuple[np.ndarray, np.ndarray]:
        """List the bins in use.

        Returns
        -------
        centres, counts : ndarray, (bin,)
            The centres are in metres.
        """
        used = np.flatnonzero(self._counts)
        return np.sinh((used - _HALF) / _PER_UNIT), self._counts[used]


def _quantile(values: np.ndarray, counts: np.ndarray, share: float) -> float:
    order = np.argsort(values)
    rank = share * (counts.sum() - 1)
    neighbours = np.searchsorted(np.cumsum(counts[order]), [np.floor(rank), np.ceil(rank)], side="right")
    return float(values[order][neighbours].mean())
