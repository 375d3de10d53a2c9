"""The parts of coherence that are not temporal (Tian and Liao 2016, section 1.4). Angles are in radians."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np

from ..numerics.sums import TINY, Pair, Reach, box_sum, crop, guided_sums
from ..sensors import SPEED_OF_LIGHT

Values = Union[float, np.ndarray]

# How the adaptive estimator averages, in shares of its window, and the difference in coherence at which it
# stops. Fitted on one seed of simulated pairs over SRTM hills, with uniform and with patchy temporal coherence.
_ADAPTIVE_BOX, _ADAPTIVE_REACH, _ADAPTIVE_EDGE = 0.45, 0.9, 0.125
_LATTICE_POINTS = 3
_SIDES = (1, 3, 5, 7, 9, 11, 15, 21, 31)  # windows that are tried on a map that does not state its own
_BACKGROUND = 63  # pixels; what varies more slowly tells nothing of the window
_MIN_CORRELATION, _SIGNIFICANT = 0.1, 8.0  # the second times 1 / sqrt(windows in the sample)
_BETTER = 0.002  # in correlation, for a larger window to be preferred


def spectral_overlap(shift: Values, weighting: float = 1.0) -> np.ndarray:
    """The coherence left when two spectra are shifted against each other: the window's autocorrelation.

    Parameters
    ----------
    shift : float or ndarray
        As a share of the bandwidth.
    weighting : float
        The Hamming coefficient. With 1, none, the result is the paper's 1 - |shift|.

    Returns
    -------
    ndarray
        From 0 to 1, of the shape of `shift`.
    """
    shift = np.minimum(np.abs(shift), 1)
    flat, cosine = weighting, 1 - weighting
    angle = 2 * np.pi * shift
    overlap = (1 - shift) * (flat**2 + cosine**2 / 2 * np.cos(angle))
    overlap = overlap + (flat * cosine - cosine**2 / 4) * np.sin(angle) / np.pi
    return np.clip(overlap / (flat**2 + cosine**2 / 2), 0, 1)


def range_shift(
    baseline: float, wavelength: float, slant_range: float, bandwidth: float, local_incidence: Values
) -> np.ndarray:
    """The shift between two range spectra, c B / (wavelength R tan(local incidence)).

    Parameters
    ----------
    baseline, wavelength, slant_range : float
        In metres. The baseline is the perpendicular one.
    bandwidth : float
        In Hz.
    local_incidence : float or ndarray
        In radians.

    Returns
    -------
    ndarray
        As a share of the bandwidth, of the shape of `local_incidence`.
    """
    return np.asarray(SPEED_OF_LIGHT * baseline / (bandwidth * wavelength * slant_range) / np.tan(local_incidence))


def shift_after_filter(shift: Values, flat_shift: Values) -> np.ndarray:
    """What remains on slopes once both images are filtered to the band that they share on flat ground.

    Parameters
    ----------
    shift, flat_shift : float or ndarray
        On the slope and on flat ground, as shares of the full bandwidth.

    Returns
    -------
    ndarray
        As a share of the narrower band; 1 where none is left.
    """
    shared = 1 - np.abs(flat_shift)
    return np.where(shared > 0, (shift - flat_shift) / np.maximum(shared, 1e-9), 1)


def thermal_coherence(power: np.ndarray, noise_power: float) -> np.ndarray:
    """The coherence that receiver noise leaves, 1 / (1 + 1 / SNR).

    Parameters
    ----------
    power : ndarray
        Linear, of signal plus noise.
    noise_power : float
        In the same units.

    Returns
    -------
    ndarray
        From 0 to 1, of the shape of `power`.
    """
    return 1 - noise_power / np.maximum(power, noise_power)


def radar_slope(height_step: np.ndarray, range_spacing: float, incidence: Values) -> np.ndarray:
    """The slope along range, in radar geometry.

    Parameters
    ----------
    height_step : ndarray
        Metres of height gained per slant-range pixel.
    range_spacing : float
        Metres of slant range per pixel.
    incidence : float or ndarray
        On flat ground, in radians.

    Returns
    -------
    ndarray
        Radians, positive when facing the radar.
    """
    with np.errstate(divide="ignore"):
        return np.arctan(height_step * np.sin(incidence) / (range_spacing + height_step * np.cos(incidence)))


def map_slope(east_gradient: np.ndarray, north_gradient: np.ndarray, heading: float, look_side: str) -> np.ndarray:
    """The slope along the look direction, on a map.

    Parameters
    ----------
    east_gradient, north_gradient : ndarray
        Metres of height per metre.
    heading : float
        The flight direction, in radians clockwise from north.
    look_side : {"right", "left"}
        The side that the radar looks to.

    Returns
    -------
    ndarray
        Radians, positive when facing the radar.
    """
    look = heading + (np.pi / 2 if look_side == "right" else -np.pi / 2)
    return np.arctan(east_gradient * np.sin(look) + north_gradient * np.cos(look))


def layover_and_shadow(local_incidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where a slope faces the radar, or turns from it, too steeply to be imaged.

    Parameters
    ----------
    local_incidence : ndarray
        In radians.

    Returns
    -------
    layover, shadow : ndarray
        Boolean, of the same shape.
    """
    return local_incidence <= 0, local_incidence >= np.pi / 2


class Averaging(NamedTuple):
    """How a coherence map was averaged, so that its divisor can be averaged alike.

    Attributes
    ----------
    window : (float, float)
        Rows and columns, in the map's own pixels. They need not be whole.
    keeps_edges : bool
        Whether only neighbours of like coherence counted, as in the adaptive estimator.
    """

    window: tuple[float, float] = (1, 1)
    keeps_edges: bool = False

    @property
    def margin(self) -> Pair:
        """Rows and columns that `mean` loses on each side."""
        rows, columns = (_box_radius(side) + reach for side, reach in zip(self._box, self._reach.radius))
        return rows, columns

    def mean(self, values: np.ndarray, coherence: np.ndarray) -> np.ndarray:
        """Average an image as the coherence was averaged.

        Parameters
        ----------
        values, coherence : ndarray
            (rows, columns), with NaN where missing. Only pixels that have both take part.

        Returns
        -------
        ndarray
            Smaller by the margin, and NaN where no pixel takes part.
        """
        if self.margin == (0, 0):
            return values
        valid = ~np.isnan(values + coherence)
        sums = _box_sums(np.array([np.where(valid, values, 0), valid], np.float32), self._box)
        if self._reach.radius != (0, 0):
            centre = _box_radius(self._box[0]), _box_radius(self._box[1])
            guide = np.nan_to_num(crop(coherence, centre), nan=-1) * np.float32(1 / _ADAPTIVE_EDGE)
            sums = guided_sums(guide[None], sums, self._reach)
        return sums[0] / np.where(sums[1] > 0, sums[1], np.float32("nan"))

    @property
    def _box(self) -> tuple[float, float]:
        share = _ADAPTIVE_BOX if self.keeps_edges else 1
        return max(self.window[0] * share, 1), max(self.window[1] * share, 1)

    @property
    def _reach(self) -> Reach:
        radii = [round(side * _ADAPTIVE_REACH) if self.keeps_edges else 0 for side in self.window]
        down, across = (max(round(radius / _LATTICE_POINTS), 1) for radius in radii)
        return Reach((round(radii[0] / down), round(radii[1] / across)), (down, across))


def fit_window(pieces: Sequence[tuple[np.ndarray, np.ndarray]]) -> Pair | None:
    """The window under which the geometric part best matches the terrain's trace in a coherence map.

    Parameters
    ----------
    pieces : sequence of (ndarray, ndarray)
        The coherence and the geometric part of each pixel, both (rows, columns) with NaN where missing.

    Returns
    -------
    (int, int) or None
        Rows and columns; None if the map shows no trace of the terrain.
    """

    def averaged(values: np.ndarray, coherence: np.ndarray, window: Pair) -> np.ndarray:
        averaging = Averaging(window)
        rim = [(side, side) for side in averaging.margin]
        return averaging.mean(*(np.pad(image, rim, constant_values=np.nan) for image in (values, coherence)))

    def detail(values: np.ndarray, coherence: np.ndarray) -> np.ndarray:
        return (values - averaged(values, coherence, (_BACKGROUND, _BACKGROUND))).astype(np.float32)

    details = [(detail(coherence, geometric), detail(geometric, coherence)) for coherence, geometric in pieces]
    valid = [~np.isnan(coherence + geometric) for coherence, geometric in details]
    trace = np.concatenate([np.empty(0), *(pair[0][where] for pair, where in zip(details, valid))])
    if not trace.size:
        return None

    def correlation(window: Pair) -> float:
        model = np.concatenate([averaged(part, own, window)[where] for (own, part), where in zip(details, valid)])
        return float(trace @ model / (np.linalg.norm(trace) * np.linalg.norm(model) + TINY))

    best, score = (1, 1), correlation((1, 1))
    for axes in ((True, True), (True, False), (False, True)):
        for side in _SIDES:
            window = side if axes[0] else best[0], side if axes[1] else best[1]
            found = correlation(window)
            if found > score + _BETTER:
                best, score = window, found
    return best if score > max(_MIN_CORRELATION, _SIGNIFICANT * (best[0] * best[1] / trace.size) ** 0.5) else None


def _box_radius(side: float) -> int:
    return int(np.ceil((side - 1) / 2))


def _box_sums(images: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """Over centred windows, in which the two end pixels count in part."""
    for side, (down, across) in zip(window, ((1, 0), (0, 1))):
        radius = _box_radius(side)
        if radius:
            inner = box_sum(crop(images, (down, across)), (1 + 2 * (radius - 1) * down, 1 + 2 * (radius - 1) * across))
            rows, columns = inner.shape[-2:]
            ends = images[..., :rows, :columns] + images[..., -rows:, -columns:]
            images = inner + np.float32((side + 1) / 2 - radius) * ends
    return images
