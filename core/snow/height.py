"""Whether height explains where coherence was lost, and the snow line if it does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..packages import require

_EXCEPTIONS = 0.01  # the share of bare ground far above a snow line, and of snow far below it
_FINE_BANDS, _BANDS, _VALUE_BINS = 200, 20, 50
_MIN_PIXELS = 100
_LEAST_RELIEF = 50.0  # m; the air cools by a third of a degree over that, too little to draw a snow line
_NARROWEST = 0.002  # of the heights' range
# Shares of the entropy. Height bands explain about a tenth of 100 random parcels by chance.
_CLEARLY_EXPLAINED, _PARTLY_EXPLAINED = 0.35, 0.08
_BEYOND_CHANCE = 2.0  # times the most that a displaced DEM explains
_DISPLACEMENTS = [(down / 5, across / 5) for down in range(5) for across in range(5) if down or across]
_PEAK_SHARE, _PEAK_DROP = 0.6, 0.05
_SNOWY_TOP, _STEP, _LEAST_SIDE = 0.6, 0.2, 0.01  # shares of the ground
_SURE = 10.0  # a log likelihood ratio beyond which nothing changes


class SnowLine(NamedTuple):
    """A logistic rise of snow cover with height.

    Attributes
    ----------
    height : float
        Metres, where half of the ground is under snow.
    width : float
        Metres of height over which the odds of snow grow by a factor of e.
    """

    height: float
    width: float

    def share(self, heights: np.ndarray) -> np.ndarray:
        """The share of ground under snow, never quite 0 or 1.

        Parameters
        ----------
        heights : ndarray
            Metres, of any shape. NaN stays NaN.

        Returns
        -------
        ndarray
            Of that shape.
        """
        return 0.5 + (0.5 - _EXCEPTIONS) * np.tanh((heights - self.height) / (2 * self.width))

    def divides(self, heights: np.ndarray, lost: np.ndarray) -> bool:
        """Whether most ground above the line lost its coherence, and clearly less of that below.

        Parameters
        ----------
        heights : ndarray
            (pixels,) in metres.
        lost : ndarray of bool
            (pixels,)

        Returns
        -------
        bool
        """
        above = heights > self.height
        if min(np.mean(above), np.mean(~above)) < _LEAST_SIDE:
            return False
        return bool(np.mean(lost[above]) > max(_SNOWY_TOP, np.mean(lost[~above]) + _STEP))


def height_explains(heights: np.ndarray, lost: np.ndarray) -> bool:
    """Whether the ground without coherence is sorted by height, more than chance would have it.

    Neighbouring pixels are not independent, so chance is measured by displacing the DEM.

    Parameters
    ----------
    heights : ndarray
        (rows, columns) in metres, NaN where the pixel does not count.
    lost : ndarray
        (rows, columns) from 0 to 1: whether the pixel lost its coherence, or the probability that it did.

    Returns
    -------
    bool
    """
    known = ~np.isnan(heights)
    if np.count_nonzero(known) < _MIN_PIXELS or np.ptp(np.percentile(heights[known], (1, 99))) < _LEAST_RELIEF:
        return False
    bands = np.full(heights.shape, -1)
    bands[known] = _bands(heights[known], _BANDS)
    by_bands, by_split = _explained(bands[known], lost[known])
    if by_bands >= _CLEARLY_EXPLAINED or by_split < _PARTLY_EXPLAINED:
        return by_bands >= _CLEARLY_EXPLAINED
    for down, across in _DISPLACEMENTS:
        moved = np.roll(bands, (round(down * bands.shape[0]), round(across * bands.shape[1])), (0, 1))
        both = known & (moved >= 0)
        if np.count_nonzero(both) >= _MIN_PIXELS and _BEYOND_CHANCE * _explained(moved[both], lost[both])[1] > by_split:
            return False
    return True


def foot_of_highest_belt(heights: np.ndarray, coherent: np.ndarray) -> float:
    """Where the highest belt of open ground begins. Forest further down says nothing of the snow line.

    Parameters
    ----------
    heights : ndarray
        (pixels,) in metres.
    coherent : ndarray of bool
        (pixels,): which kept their coherence.

    Returns
    -------
    float
        Metres.
    """
    bands = np.unique(_bands(heights, _BANDS), return_inverse=True)[1]
    shares = np.bincount(bands, coherent) / np.bincount(bands)
    band, peak = len(shares) - 1, shares[-1]
    while band and (peak < _PEAK_SHARE * shares.max() or shares[band - 1] > peak - _PEAK_DROP):
        band -= 1
        peak = max(peak, shares[band])
    return float(heights[bands == band].min())


def fit_snow_line(
    heights: np.ndarray, values: np.ndarray, log_ratio: Callable[..., np.ndarray], start: Sequence[float] = ()
) -> tuple[SnowLine, list[float]]:
    """The snow line of greatest likelihood, where each pixel is snow with the probability `SnowLine.share`.

    Parameters
    ----------
    heights : ndarray
        (pixels,) in metres; not all the same.
    values : ndarray
        (pixels,): what was observed.
    log_ratio : callable
        `log_ratio(values, *others)` gives the log likelihoods of (snow, no snow), as an array (2, values). A third
        row is for windows on the snow's edge, which otherwise pass for bare ground and raise the line.
    start : sequence of float
        First guesses of those other parameters, of the order of 1.

    Returns
    -------
    line : SnowLine
    others : list of float
    """
    bands = np.unique(_bands(heights, _FINE_BANDS), return_inverse=True)[1]
    bins = np.unique(((values - values.min()) / (np.ptp(values) or 1) * _VALUE_BINS).astype(int), return_inverse=True)[
        1
    ]
    band_heights, bin_values = (np.bincount(i, of) / np.bincount(i) for i, of in ((bands, heights), (bins, values)))
    shape = len(band_heights), len(bin_values)
    weights = np.bincount(bands * shape[1] + bins, minlength=shape[0] * shape[1]).reshape(shape) / len(values)
    lowest, span = float(heights.min()), float(np.ptp(heights))

    def line(guess: Sequence[float]) -> SnowLine:
        return SnowLine(lowest + span * float(guess[0]), span * (_NARROWEST + float(guess[1]) ** 2))

    def cost(guess: Sequence[float]) -> float:
        share = line(guess).share(band_heights)[:, None]
        snow, bare, *edge = np.exp(log_ratio(bin_values, *guess[2:]))
        # A window is taken as two places: both under snow, neither, or one of them.
        mixed = edge[0] if edge else (snow + bare) / 2
        density = share**2 * snow + (1 - share) ** 2 * bare + 2 * share * (1 - share) * mixed
        return -float(np.sum(weights * np.log(density)))

    places = (band_heights[:: max(shape[0] // _BANDS, 1)] - lowest) / span
    first = np.array(min(([place, 0.15, *start] for place in places), key=cost))
    simplex = np.vstack([first, first + np.diag([0.05, 0.05, *[0.5] * len(start)])])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-6}
    best = require("scipy.optimize").minimize(cost, first, method="Nelder-Mead", options=options).x
    return line(best), best[2:].tolist()


def line_from_ratios(heights: np.ndarray, log_ratios: np.ndarray, share: float) -> SnowLine | None:
    """The snow line of pixels that each have evidence of their own, if height explains their snow.

    Parameters
    ----------
    heights : ndarray
        (rows, columns) in metres, NaN where the pixel does not count.
    log_ratios : ndarray
        (rows, columns): the log likelihood ratios of snow to no snow.
    share : float
        Of snow among them, between 0 and 1.

    Returns
    -------
    SnowLine or None
    """
    lost, known = log_ratios > np.log((1 - share) / share), ~np.isnan(heights)
    if not height_explains(heights, lost):
        return None
    ratios = np.clip(log_ratios[known], -_SURE, _SURE)
    line = fit_snow_line(heights[known], ratios, lambda ratio: np.array([ratio, 0 * ratio]))[0]
    return line if line.divides(heights[known], lost[known]) else None


def _bands(heights: np.ndarray, count: int) -> np.ndarray:
    """Each height's band, of `count` with equal numbers of pixels."""
    return np.searchsorted(np.quantile(heights, np.arange(1, count) / count), heights)


def _explained(bands: np.ndarray, lost: np.ndarray) -> tuple[float, float]:
    """The shares of the entropy that are explained by all bands, and by the best split into two."""
    counts, losses = np.bincount(bands), np.bincount(bands, lost)
    below, lost_below = np.cumsum(counts), np.cumsum(losses)
    total = float(_entropy(lost_below[-1], below[-1]))
    if total < 1:
        return 0.0, 0.0
    split = _entropy(lost_below, below) + _entropy(lost_below[-1] - lost_below, below[-1] - below)
    return 1 - float(_entropy(losses, counts).sum()) / total, 1 - float(split.min()) / total


def _entropy(hits: np.ndarray, counts: np.ndarray) -> np.ndarray:
    entr = require("scipy.special").entr
    share = np.clip(hits / np.maximum(counts, 1), 0, 1)
    return counts * (entr(share) + entr(1 - share))
