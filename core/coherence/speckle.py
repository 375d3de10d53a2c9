"""How correlated neighbouring samples are, and so how many independent looks a window holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Union

import numpy as np

from ..numerics.sums import TINY, Pair
from ..packages import require

MAX_LAG = 12  # pixels beyond which speckle is taken to be uncorrelated
_FIRST_LAGS = 2
_NEGLIGIBLE = 0.01  # squared correlation at which lags stop being measured
_PATCH = 8  # a TOPS spectrum drifts by 0.06 cycles a pixel over this many lines, which costs 1 %
_MIN_PATCH_PAIRS = 8

_Sizes = Union[float, np.ndarray]


@dataclass(frozen=True, eq=False)
class Speckle:
    """The second-order statistics of an image's speckle.

    Attributes
    ----------
    correlation
        Squared magnitude of the autocorrelation, by (row, column) lag about the array's centre.
    sample_looks
        Independent looks in one pixel: 1 in an SLC, and more in multilooked data.
    """

    correlation: np.ndarray
    sample_looks: float = 1.0

    @classmethod
    def white(cls) -> Speckle:
        """Uncorrelated single-look speckle."""
        return cls(np.ones((1, 1)))

    @classmethod
    def gaussian(cls, looks_per_row: float, looks_per_column: float) -> Speckle:
        """Speckle with a Gaussian correlation, and that many looks per pixel along each axis."""
        return cls(np.outer(_gaussian_profile(looks_per_row), _gaussian_profile(looks_per_column)))

    @property
    def looks_per_pixel(self) -> float:
        """Independent looks per pixel of a large window."""
        return self.sample_looks * self.independent_share

    @property
    def independent_share(self) -> float:
        """Independent pixels per pixel of a large window, from 0 to 1."""
        return float(1 / self.correlation.sum())

    @property
    def looks_per_axis(self) -> tuple[float, float]:
        """(azimuth, range), whose product is `independent_share`."""
        rows, columns = self.correlation.shape
        down, across = self.correlation[:, columns // 2].sum(), self.correlation[rows // 2].sum()
        excess = (self.correlation.sum() / (down * across)) ** 0.5
        return float(min(1, 1 / (down * excess))), float(min(1, 1 / (across * excess)))

    def looks(self, rows: _Sizes, columns: _Sizes) -> np.ndarray:
        """Independent looks in a rectangle of that many pixels, which need not be whole."""
        return rows * columns / self.redundancy(rows, columns)

    def redundancy(self, rows: _Sizes, columns: _Sizes) -> np.ndarray:
        """Pixels per independent look in such a rectangle."""
        overlaps = [
            np.maximum(1 - np.abs(np.arange(count) - count // 2) / np.asarray(side, float)[..., None], 0)
            for count, side in zip(self.correlation.shape, (rows, columns))
        ]
        return np.einsum("...i,ij,...j->...", overlaps[0], self.correlation, overlaps[1]) / self.sample_looks

    def redundancy_of(self, pixels: np.ndarray, window: Pair) -> np.ndarray:
        """Pixels per look in compact regions of that many pixels, shaped like the window."""
        area = window[0] * window[1]
        counts = np.arange(1, area + 1)
        rows = np.clip(np.sqrt(counts * window[0] / window[1]), 1, counts)
        table = self.redundancy(rows, counts / rows).astype(np.float32)
        position = np.minimum(np.maximum(pixels - 1, 0), np.float32(area - 1))
        node = position.astype(np.intp)
        return table.take(node) + (position - np.floor(position)) * np.diff(table, append=table[-1]).take(node)


def measure_speckle(samples: Iterable[np.ndarray]) -> Speckle | None:
    """The speckle of single images, from their phases, which must be the SLCs' own.

    Bright targets and texture have no say. Correlations are taken in small patches and multiplied with the next
    patch's: that cancels their noise and turns the drift of a TOPS spectrum, in whatever direction, into a constant
    phase. The tools use `measure_pair_speckle`.

    Parameters
    ----------
    samples
        Pieces of SLCs, each about 128 pixels a side, with NaN where missing.

    Returns
    -------
    Speckle or None
        None if they hold too little.
    """
    pieces = [np.nan_to_num(piece) for piece in samples if min(piece.shape) >= _PATCH]
    phasors = [piece / (np.abs(piece) + TINY) for piece in pieces if piece.any()]
    if _lag_products(phasors, 0, 0)[1] < _MIN_PATCH_PAIRS * _PATCH**4:
        return None
    measured = {(0, 0): 1.0}
    wanted = {(down, across) for down in range(_FIRST_LAGS) for across in range(1 - _FIRST_LAGS, _FIRST_LAGS)}
    while wanted := {lag for lag in wanted if lag > (0, 0) and max(map(abs, lag)) <= MAX_LAG} - set(measured):
        measured.update({lag: _squared_correlation(phasors, *lag) for lag in wanted})
        strong = [lag for lag in wanted if measured[lag] > _NEGLIGIBLE]
        wanted = {(down + i, across + j) for down, across in strong for i in (-1, 0, 1) for j in (-1, 0, 1)}
    rows, columns = np.abs(list(measured)).max(axis=0)
    correlation = np.zeros((2 * rows + 1, 2 * columns + 1))
    for (down, across), value in measured.items():
        correlation[rows + down, columns + across] = correlation[rows - down, columns - across] = value
    return Speckle(correlation)


def _squared_correlation(phasors: list[np.ndarray], down: int, across: int) -> float:
    total, weight = _lag_products(phasors, down, across)
    phase_correlation, correlation = _phase_correlation_curve()
    return float(np.interp((total / weight) ** 0.5, phase_correlation, correlation) ** 2) if weight else 0.0


def _lag_products(phasors: list[np.ndarray], down: int, across: int) -> tuple[float, float]:
    total = weight = 0.0
    for phasor in phasors:
        rows = (phasor.shape[0] - down) // _PATCH * _PATCH
        columns = (phasor.shape[1] - abs(across)) // _PATCH * _PATCH
        if min(rows, columns) <= 0:
            continue
        first = phasor[:rows, max(-across, 0) :][:, :columns]
        products = first * phasor[down : down + rows, max(across, 0) :][:, :columns].conj()
        sums, counts = _patch_sums(products), _patch_sums(np.abs(products))
        # Patches one apart share no correlated samples.
        for ours, theirs in ((np.s_[2:], np.s_[:-2]), (np.s_[:, 2:], np.s_[:, :-2])):
            terms = sums[ours] * sums[theirs].conj()
            # The squared magnitude of their sum, without each term's product with itself.
            total += max(abs(terms.sum()) ** 2 - float(np.sum(np.abs(terms) ** 2)), 0) ** 0.5
            pairs = counts[ours] * counts[theirs]
            weight += max(float(pairs.sum()) ** 2 - float(np.sum(pairs**2)), 0) ** 0.5
    return total, weight


def _patch_sums(values: np.ndarray) -> np.ndarray:
    rows = values.reshape(-1, _PATCH, values.shape[1]).sum(axis=1)
    return rows.reshape(len(rows), -1, _PATCH).sum(axis=2)


@lru_cache(maxsize=1)
def _phase_correlation_curve() -> tuple[np.ndarray, np.ndarray]:
    """The correlation of Gaussian samples' unit phasors, against that of the samples."""
    correlation = np.linspace(0, 1, 201)
    return np.pi / 4 * correlation * require("scipy.special").hyp2f1(0.5, 0.5, 2, correlation**2), correlation


def _gaussian_profile(looks_per_pixel: float) -> np.ndarray:
    lags = np.arange(-MAX_LAG, MAX_LAG + 1)
    neighbour = np.linspace(0, 0.98, 491)
    sums = (neighbour[:, None] ** (lags**2)).sum(axis=1)
    return np.interp(1 / looks_per_pixel, sums, neighbour) ** (lags**2)
