"""The independent looks of a finished coherence map, from the map itself or from the radar's spectrum.

A map shows its looks in two ways. Its values scatter: z = arctanh(coherence) follows nearly a Rice law,
whose two components each have a variance of about 1 / (2 (L - 1)). And no ground has a mean
squared coherence under 1 / L. Real texture and real coherence can only lower the two figures, so the
larger one is taken, unless the two are close.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.sums import TINY, Pair

# The thresholds were chosen on two seeds of uniform ground, parcels, tracks, natural ground and a snowfield,
# under block averages and flat, tapered and rotated windows of 3 to 16 pixels, and on a LiCSAR map with open sea.
_LAGS = (1, 2, 3, 4, 5, 7, 9, 12, 16, 21, 28, 37)  # pixels
_HIGHEST = 0.995  # from here up, values are clipped or too coarsely rounded to show their scatter
_MAX_RECTANGLES = 30_000  # per pair of lags; sampling then adds about 3 %
_MIN_RECTANGLES = 100  # independent ones; fewer leave an error above 25 %
_QUIET_SHARE = 0.4
_MEDIAN_SQUARE = 0.4549  # of a unit normal variable
_TRIM, _TRIMMED_SQUARE = 9.0, 0.9733  # a square beyond which it is dropped, and the mean of those kept
_ROUNDS = 4
_RICE_CENTRES = (0, 0.7, 1, 1.3, 1.6, 2, 2.5, 3, 4, 6, 30)  # in standard deviations
# Slopes of log variance against log lag. Inside a sliding window it is 2, and in pure noise beyond it 0.
_PLATEAU, _STILL_RISING = 0.3, 0.9
_ONE_AXIS_RISING = 0.45  # with the other lag fixed, it is 1 inside the window
_FLOOR_LEVEL, _WIDER = 2.8, 1.45  # the median over the standard deviation, which is 2 in pure noise; and a factor
_NEARLY_ALL = 0.9  # of the variance, which a lag as long as the window shows
# A sliding rectangle gives double differences a correlation of -0.5 at its own length.
_BOX_ECHO, _MIN_BOX, _MAX_BOX, _BOX_PIXELS = -0.2, 5, 41, 150_000
_TAPERED = 0.2  # the share of that echo which is left two pixels further on, if the window is not flat
_INSIDE = 2  # pixels; the lag inside such a window. Rounding to bytes would show at 1.
_CLEAR_OF_FLOOR, _MIN_CLEAR_SHARE = 3.0, 0.2  # standard deviations, and the share of the map that must be
_FLOOR_CELL = 8  # independent samples on a side of a cell that is searched for pure noise
_FLOOR_SHARE, _MIN_FLOOR_CELLS = 0.05, 16
_NEAR_FLOOR, _FLOOR_WEIGHT = (1.3, 1.85), 0.8  # the scatter's figure over the floor's, between which that fades out
_SPECTRUM_NODES = 512


class MeasuredLooks(NamedTuple):
    """What a coherence map shows of how it was averaged.

    Attributes
    ----------
    looks : float
        Independent looks.
    window : (int, int)
        Rows and columns beyond which two pixels share no samples; (1, 1) for a block average.
    from_floor : bool
        Whether the figure is that of the least coherent ground, and not of the scatter.
    """

    looks: float
    window: Pair
    from_floor: bool


def measure_looks(pieces: Iterable[np.ndarray]) -> MeasuredLooks | None:
    """Measure the independent looks of a sample coherence that is not bias-corrected.

    Parameters
    ----------
    pieces : iterable of ndarray
        (rows, columns) parts of one map, or of maps made alike, from 0 to 1 with NaN where missing.

    Returns
    -------
    MeasuredLooks or None
        None if there are too few pixels, or if no scatter can be told from the map's own pattern.
    """
    maps = [np.where(piece < _HIGHEST, piece, np.nan).astype(np.float32) for piece in pieces]
    scatter = _Scatter([np.arctanh(piece) for piece in maps])
    box = _sliding_box(scatter.maps)
    window = box.size if box else scatter.window()
    if window is None:
        return None
    variance = np.fmin(scatter.variance(window), scatter.variance_inside(box) if box else np.nan)
    if np.isnan(variance):
        return None
    looks = 1 + 1 / (2 * float(variance))
    window = max(window[0], _repeats(maps, 0)), max(window[1], _repeats(maps, 1))
    bound = _looks_at_floor(maps, window)
    if bound > looks:
        return MeasuredLooks(bound, window, True)
    # So near the floor, a trace of coherence and a few more looks scatter alike, and the scatter reads high.
    weight = float(np.interp(looks / max(bound, 1), _NEAR_FLOOR, (_FLOOR_WEIGHT, 0)))
    return MeasuredLooks(max(bound, 1) ** weight * looks ** (1 - weight), window, weight > 1 / 2)


def looks_along_axis(weights: np.ndarray, band_share: float, weighting: float) -> float:
    """The independent looks in a weighted run of SLC pixels, on uniform ground.

    They are (sum of w)^2 / the sum of w_i w_j |rho(i - j)|^2 over all pairs, where rho is the
    autocorrelation that the spectrum gives speckle.

    Parameters
    ----------
    weights : ndarray
        (pixels,), all 1 for a boxcar.
    band_share : float
        Bandwidth over sampling rate, up to 1.
    weighting : float
        The Hamming coefficient of the spectrum; 1 is none.

    Returns
    -------
    float
        The looks along this axis. A window has the product of its two axes' looks.
    """
    frequency = (np.arange(_SPECTRUM_NODES) + 0.5) / _SPECTRUM_NODES - 0.5
    power = np.square(weighting + (1 - weighting) * np.cos(2 * np.pi * frequency))
    lags = np.arange(1 - len(weights), len(weights))
    near = np.abs(lags) < _SPECTRUM_NODES // 4
    correlation = np.cos(2 * np.pi * min(band_share, 1) * np.outer(lags[near], frequency)) @ power / power.sum()
    return float(weights.sum() ** 2 / np.sum(np.correlate(weights, weights, "full")[near] * correlation**2))


class _Box(NamedTuple):
    size: Pair
    neighbours: tuple[float, float]  # squared correlation of adjacent samples, down and across

    def share(self, lags: Pair) -> float:
        """The share of the variance that double differences show at lags inside the window."""
        return float(
            np.prod(
                [
                    (lag + 2 * (lag - 1) * near) / (side + 2 * (side - 1) * near)
                    for lag, side, near in zip(lags, self.size, self.neighbours)
                ]
            )
        )


class _Scatter:
    """The variance of z, from the four corners of rectangles.

    Their double difference cancels any slope. It is independent of the single differences, so these can
    pick the rectangles that lie on uniform ground without biasing it.
    """

    def __init__(self, maps: Sequence[np.ndarray]) -> None:
        self.maps = maps
        valid = sum(int(np.count_nonzero(~np.isnan(piece))) for piece in maps)
        self._every = max(round((valid / _MAX_RECTANGLES) ** 0.5), 1)
        self._known: dict[Pair, float] = {}

    def variance(self, lags: Pair) -> float:
        """Of the Rice law's components. NaN if too few rectangles of that size fit, or nothing scatters."""
        variance = self._seen(lags)
        if not np.isnan(variance):
            level, tilt, twist = self._rectangles(lags)
            for _ in range(_ROUNDS):
                share = np.interp(level / (variance**0.5 + TINY), *_rice_variance())
                variance = _quiet_variance(tilt / share, twist / share)
        return variance or float("nan")

    def _seen(self, lags: Pair) -> float:
        """Of z itself, which is less near the floor."""
        if lags not in self._known:
            _, tilt, twist = self._rectangles(lags)
            self._known[lags] = (self._suffice(twist.size, lags) and _quiet_variance(tilt, twist)) or float("nan")
        return self._known[lags]

    def variance_inside(self, box: _Box) -> float:
        """From rectangles well inside the window, which texture hardly touches. They need coherent ground."""
        rows, columns = (min(side, _INSIDE) for side in box.size)
        level, tilt, twist = self._rectangles((rows, columns))
        twist /= box.share((rows, columns))
        clear = level > _CLEAR_OF_FLOOR * _trimmed_mean(twist) ** 0.5 if twist.size else level > 0
        if not self._suffice(np.count_nonzero(clear), (rows, columns)) or clear.mean() < _MIN_CLEAR_SHARE:
            return float("nan")
        return _quiet_variance(tilt[clear], twist[clear]) or float("nan")

    def window(self) -> Pair | None:
        """The shortest lags at which the variance has stopped growing."""
        for index, side in enumerate(_LAGS[:-2]):
            slope = self._slope(index)
            if slope < _PLATEAU or (slope < _STILL_RISING and not self._slope(index + 1) < slope):
                rows = self._along(0, (side, side))
                return self._widened((rows, self._along(1, (rows, side))))
        return None

    def _widened(self, window: Pair) -> Pair:
        """Near the floor, neighbours' correlation is squared, so the variance seems to level off too early."""
        if np.median(self._rectangles(window)[0]) > _FLOOR_LEVEL * self._seen(window) ** 0.5:
            return window
        rows, columns = (int(side * _WIDER) for side in window)
        return window if np.isnan(self._seen((rows, columns))) else (rows, columns)

    def _along(self, axis: int, start: Pair) -> int:
        """The window's length on one axis, which may be well above or below that on the other."""

        def seen(lag: int) -> float:
            return self._seen((start[0], lag) if axis else (lag, start[1]))

        side = start[axis]
        for longer in _LAGS[_LAGS.index(side) + 1 :]:
            if not seen(longer) > seen(side) * (longer / side) ** _ONE_AXIS_RISING:
                break
            side = longer
        return next((lag for lag in _LAGS if seen(lag) >= _NEARLY_ALL * seen(side)), side)

    def _slope(self, index: int) -> float:
        short, long = _LAGS[index : index + 2]
        return float(np.log(self._seen((long, long)) / self._seen((short, short))) / np.log(long / short))

    def _suffice(self, count: int, lags: Pair) -> bool:
        return count * self._every**2 >= _MIN_RECTANGLES * max(lags[0] * lags[1], self._every**2)

    def _rectangles(self, lags: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean z around each, its squared diagonal differences, and a quarter of its squared double difference."""
        found = [np.empty((16, 0), np.float32)]
        for piece in self.maps:
            rows, columns = (max(size - lag, 0) for size, lag in zip(piece.shape, lags))
            padded = np.pad(piece, [(lag, lag) for lag in lags], constant_values=np.nan)
            parts = [padded[i * lags[0] :, j * lags[1] :][:rows, :columns] for i in range(4) for j in range(4)]
            found.append(np.array([part[:: self._every, :: self._every].ravel() for part in parts]))
        lattice = np.concatenate(found, axis=1).reshape(4, 4, -1)
        (a, b), (c, d) = lattice[1:3, 1:3]
        # Equal sides are a fill value, or a pixel that resampling has repeated.
        usable = ~(((a == b) & (c == d)) | ((a == c) & (b == d)) | np.isnan(a + b + c + d))
        return np.nanmean(lattice[..., usable], axis=(0, 1)), *_differences(*(one[usable] for one in (a, b, c, d)))


def _differences(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.square(a - d) + np.square(b - c), np.square(a - b - c + d) / 4


def _quiet_variance(tilt: np.ndarray, twist: np.ndarray) -> float:
    return _trimmed_mean(twist[tilt <= np.quantile(tilt, _QUIET_SHARE)])


def _trimmed_mean(squares: np.ndarray) -> float:
    """The variance of a normal variable from its squares, whatever outliers they hold."""
    variance = float(np.median(squares)) / _MEDIAN_SQUARE or float(squares.mean())
    for _ in range(_ROUNDS):
        variance = float(squares[squares <= _TRIM * variance].mean()) / _TRIMMED_SQUARE
    return variance


@lru_cache(maxsize=1)
def _rice_variance() -> tuple[np.ndarray, np.ndarray]:
    """The mean of a Rice law whose components have unit variance, and the variance that quiet rectangles show."""
    noise = np.random.default_rng(0).standard_normal((2, 4, _MAX_RECTANGLES))
    corners = [np.hypot(centre + noise[0], noise[1]) for centre in _RICE_CENTRES]
    variances = np.array([_quiet_variance(*_differences(*four)) for four in corners])
    return np.array([four.mean() for four in corners]), variances / variances[-1]


def _sliding_box(maps: Sequence[np.ndarray]) -> _Box | None:
    """The rectangle that was slid along the map's own rows and columns, if one was.

    A double difference of neighbours then holds only the window's four corner samples, and meets two of
    them again one window further on.
    """
    echoes, budget = np.zeros((2, 2, _MAX_BOX + 3)), _BOX_PIXELS
    # The echo is clearest on coherent ground.
    for piece in sorted(maps, key=lambda piece: -float(np.nansum(piece))):
        if budget <= 0:
            break
        twist = np.diff(np.diff(piece[: budget // piece.shape[1] + 1], axis=0), axis=1)
        # Signs alone, so that a few bright targets do not decide.
        signs = np.nan_to_num(np.sign(twist))
        budget -= np.count_nonzero(signs)
        for axis, lines in enumerate((signs, np.ascontiguousarray(signs.T))):
            for lag in range(1, min(_MAX_BOX + 3, len(lines))):
                products = lines[lag:] * lines[:-lag]
                echoes[axis, :, lag] += products.sum(), np.count_nonzero(products)
    correlation = np.sin(np.pi / 2 * echoes[:, 0] / np.maximum(echoes[:, 1], _MAX_BOX * _MIN_RECTANGLES))
    rows, columns = (int(lag) for lag in correlation[:, : _MAX_BOX + 1].argmin(axis=1))
    echo, beyond = correlation[(0, 1), (rows, columns)], correlation[(0, 1), (rows + 2, columns + 2)]
    # An echo at 1 is that of independent pixels, but also of rounding.
    if min(rows, columns) == 1 or max(rows, columns) < _MIN_BOX:
        return None
    if np.any((echo > _BOX_ECHO) | (beyond < _TAPERED * echo)):
        return None
    down, across = np.maximum(correlation[:, 1], 0)
    return _Box((rows, columns), (float(down), float(across)))


def _repeats(maps: Sequence[np.ndarray], axis: int) -> int:
    """Over how many pixels nearest-neighbour resampling has spread each value."""
    steps = np.concatenate([np.diff(piece, axis=axis).ravel() for piece in maps])
    valid = np.count_nonzero(~np.isnan(steps))
    return min(round(valid / max(valid - np.count_nonzero(steps == 0), 1)), _LAGS[-1])


def _looks_at_floor(maps: Sequence[np.ndarray], window: Pair) -> float:
    """1 / the mean squared coherence of the least coherent ground; 0 if the map is too small."""
    parts = [np.empty((0, _FLOOR_CELL**2), np.float32)]
    for piece in maps:
        samples = piece[:: window[0], :: window[1]]
        if min(samples.shape) >= _FLOOR_CELL:
            cells = sliding_window_view(samples, (_FLOOR_CELL, _FLOOR_CELL))[:: _FLOOR_CELL // 2, :: _FLOOR_CELL // 2]
            parts.append(cells.reshape(-1, _FLOOR_CELL**2))
    cells = np.concatenate(parts)
    cells = cells[~np.isnan(cells.sum(axis=1))]
    cells = cells[np.median(cells, axis=1) > cells.min(axis=1)]  # not mostly one fill value
    if len(cells) < _MIN_FLOOR_CELLS:
        return 0.0
    # One half of each cell chooses and the other measures, since the lowest of many means is low by chance.
    chooses = (np.indices((_FLOOR_CELL, _FLOOR_CELL)) // 2).sum(axis=0).ravel() % 2 == 0
    order = np.argsort(np.square(cells[:, chooses]).mean(axis=1), kind="stable")
    values = cells[order[: max(round(_FLOOR_SHARE * len(cells)), _MIN_FLOOR_CELLS)]][:, ~chooses]
    return 1 / float(np.square(values).mean() + TINY)
