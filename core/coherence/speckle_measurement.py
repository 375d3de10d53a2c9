"""Measuring a pair's speckle from what its coherence depends on: both amplitudes, and the interferogram.

Which image is the brighter at a pixel is a coin toss, whatever the coherence, the fringes, the texture and the
phase that both share. Neighbouring tosses agree only as far as their speckle is correlated. Where the ground's
brightness changed, the side on which the interferogram's phase lies of its local mean is tossed instead.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.sums import TINY, Pair, block_sums, box_sum
from ..packages import require
from .speckle import MAX_LAG, Speckle

BLOCK = 32  # pixels between local measurements, and bits in a word
LOCAL_MARGIN = 2 * BLOCK  # each covers a square that reaches this far
_GAIN_BLOCK = 16  # pixels a side over which the two images are brought to one brightness
_TIE = 1e-4  # log amplitude ratios below this are rounding
_MIN_SAMPLES = 512
_TEXTURE_LAGS = ((0, 3), (3, 0), (0, 4), (4, 0))  # beyond the speckle of usual SLCs
_CHANGED = 0.04  # mean sign correlation at those lags; two standard deviations of a block of simulated speckle
_WORD = np.dtype("<u4")
_BIT_COUNTS = np.array([bin(byte).count("1") for byte in range(256)], np.uint8)
_NEGLIGIBLE = 0.005  # sign correlation, about half the squared correlation of the speckle
_LEVEL = 0.025  # a fall in sign correlation from one ring of lags to the next that sidelobes do not reach
_SIGNIFICANT = 3.0  # standard deviations, for a lag to count
_WEAK = (1.0, 2.0)  # for a lag next to such a one: adjoining pixels, and the many further ones, whose noise adds up
_LOCAL_SIGNIFICANT = (2.0, 4.0)  # standard deviations from which, and at which fully, a local measurement counts
_LOCAL_NOISE = 1.4  # standard deviation of a local sign correlation times the root of its samples, in simulation
_LOCAL_LIMITS = (0.5, 2.0)  # of local looks over the scene's; Sentinel-1's subswaths differ by a third
_HIGHEST_CORRELATION, _MIXTURE_TERMS = 0.95, 120
_SINGLE_LOOK = 0.999  # a median |interferogram| / (amplitude x amplitude) above this is rounding
_MAX_SAMPLE_LOOKS = 1e4


def measure_pair_speckle(pieces: Iterable[tuple[np.ndarray, np.ndarray]], sample_looks: float = 1.0) -> Speckle | None:
    """The speckle's correlation, whatever phase the two images share.

    Parameters
    ----------
    pieces
        Pairs of (rows, columns) arrays of the same ground, about 128 pixels a side, with NaN or 0 where missing.
        They are complex, or amplitudes alone.
    sample_looks
        Independent looks in one pixel.

    Returns
    -------
    Speckle or None
        None if the pieces hold too few pixels, no speckle, or patterns wider than speckle can be.
    """
    pairs = [(_whole_blocks(first), _whole_blocks(second)) for first, second in pieces]
    signs = [_Signs.of(first, second) for first, second in pairs]
    if sum(one.pixels for one in signs) < _MIN_SAMPLES:
        # Equal amplitudes tell nothing, but an image and its own shifted copy do.
        signs = [_Signs.of(first, np.roll(first, 2 * MAX_LAG, (0, 1))) for first, _ in pairs]
    samples = sum(one.pixels for one in signs)
    if samples < _MIN_SAMPLES:
        return None
    noise = max(_SIGNIFICANT * _LOCAL_NOISE / samples**0.5, _NEGLIGIBLE)
    measured: dict[Pair, float] = {}
    ring = _ring_correlations(signs, 1)
    for radius in range(1, MAX_LAG + 1):
        measured.update(ring)
        wider = _ring_correlations(signs, radius + 1)
        # Ground that changed in brightness lifts all lags alike, so speckle ends where the fall does.
        plateau = float(np.median(list(wider.values())))
        if max(ring.values()) - plateau < max(noise, _LEVEL):
            return _speckle_above(measured, plateau, noise, sample_looks)
        ring = wider
    return None


def _speckle_above(measured: dict[Pair, float], plateau: float, noise: float, sample_looks: float) -> Speckle:
    """From the lags that stand out from the plateau, and the weaker ones next to them."""
    excess = {lag: (value - plateau) / (1 - plateau) for lag, value in measured.items()}
    strong = np.array([(0, 0), *(lag for lag, value in excess.items() if value > noise)])
    strong = np.concatenate([strong, -strong])
    excess = {
        lag: value
        for lag, value in excess.items()
        if value > noise / _SIGNIFICANT * _WEAK[max(map(abs, lag)) > 1] and np.abs(strong - lag).max(axis=1).min() <= 1
    }
    rows, columns = np.abs([(0, 0), *excess]).max(axis=0)
    correlation = np.zeros((2 * rows + 1, 2 * columns + 1))
    correlation[rows, columns] = 1
    for (down, across), value in excess.items():
        squared = _squared_correlation(np.array(value), sample_looks)
        correlation[rows + down, columns + across] = correlation[rows - down, columns - across] = squared
    return Speckle(correlation, sample_looks)


def local_looks(reference: np.ndarray, secondary: np.ndarray, speckle: Speckle, window: Pair) -> np.ndarray:
    """Looks in each part of a scene, over those of the scene as a whole.

    Parameters
    ----------
    reference, secondary
        (rows, columns) images, real or complex, with 0 where missing. They start and end on multiples of BLOCK from
        the scene's corner.
    speckle
        Of the whole scene.
    window
        (rows, columns) of the estimator, in pixels.

    Returns
    -------
    numpy.ndarray
        A factor at every corner of the blocks, less LOCAL_MARGIN pixels on each side. It is exactly 1 where the
        speckle does not differ significantly.
    """
    signs = _Signs.of(reference, secondary)
    down, across = (size // 2 for size in speckle.correlation.shape)
    far = min(max(down, across, 1) + 2, MAX_LAG)
    side = 2 * LOCAL_MARGIN // BLOCK, 2 * LOCAL_MARGIN // BLOCK
    total, count = box_sum(signs.agreement(far, 0) + signs.agreement(0, far), side)
    plateau = total / (count + 1)
    padded = np.pad(speckle.correlation, 1)
    factor = np.ones(plateau.shape)
    for axis, usual in enumerate((padded[down + 2, across + 1], padded[down + 1, across + 2])):
        total, count = box_sum(signs.agreement(1 - axis, axis), side)
        excess = (total / (count + 1) - plateau) / (1 - plateau)
        squared, agreement = _sign_curve(speckle.sample_looks)
        deviations = np.abs(excess - np.interp(usual, squared, agreement)) * np.sqrt(count) / _LOCAL_NOISE
        trust = np.interp(deviations, _LOCAL_SIGNIFICANT, (0, 1))
        found = usual + trust * (_squared_correlation(excess, speckle.sample_looks) - usual)
        factor *= _line_redundancy(np.array(usual), window[axis]) / _line_redundancy(found, window[axis])
    return np.clip(factor, *_LOCAL_LIMITS).astype(np.float32)


def measure_sample_looks(pieces: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> float | None:
    """Independent looks in one pixel of a multilooked interferogram and its two intensities.

    For L looks of equally bright images, (I1 - I2) / (2 sqrt(I1 I2 - |interferogram|^2)) is Student's t with
    2 (L - 1) degrees of freedom, over their root, at any coherence and texture. Its median magnitude gives L.

    Parameters
    ----------
    pieces
        (reference amplitude, secondary amplitude, |interferogram| over their product), each (rows, columns) with
        NaN or 0 where missing.

    Returns
    -------
    float or None
        1 for single-look data; None if the pieces hold too few pixels. Ground whose brightness changed between
        the dates reads as fewer looks.
    """
    ratios, magnitudes = [np.empty(0)], [np.empty(0)]
    for first, second, magnitude in pieces:
        ratio, magnitude = _log_ratio(_whole_blocks(first), _whole_blocks(second)), _whole_blocks(magnitude)
        valid = (ratio != 0) & (magnitude > 0)
        ratios.append(ratio[valid])
        magnitudes.append(magnitude[valid])
    ratio, magnitude = np.concatenate(ratios), np.concatenate(magnitudes)
    if ratio.size < _MIN_SAMPLES:
        return None
    if np.median(magnitude) > _SINGLE_LOOK:
        return 1.0
    median = np.median(np.abs(np.sinh(ratio)) / np.sqrt(np.maximum(1 - magnitude**2, TINY)))
    freedom = np.geomspace(2 * _MAX_SAMPLE_LOOKS, 0.2, 200)
    expected = require("scipy.special").stdtrit(freedom, 0.75) / np.sqrt(freedom)
    return float(1 + np.interp(median, expected, freedom) / 2)


class _Signs(NamedTuple):
    """One bit per pixel, and one word per row of a block: (block row, row, block column)."""

    positive: np.ndarray
    known: np.ndarray

    @classmethod
    def of(cls, first: np.ndarray, second: np.ndarray) -> _Signs:
        signs = cls._packed(_log_ratio(first, second))
        texture = signs._far_correlations()
        changed = texture.mean(axis=0) > _CHANGED
        if not (changed.any() and np.iscomplexobj(second)):
            return signs
        # The changed blocks alone, one above the other.
        row, column = np.nonzero(changed)
        first, second = (
            image.reshape(len(changed), BLOCK, -1, BLOCK)[row, :, column].reshape(-1, BLOCK)
            for image in (first, second)
        )
        phases = cls._packed(_phase_departure(first * second.conj()))
        # Fringes would pass for speckle in the phases, as changes do in the amplitudes.
        better = np.square(phases._far_correlations()[..., 0]).sum(axis=0) < np.square(texture[:, changed]).sum(axis=0)
        for ours, theirs in zip(signs, phases):
            ours[row[better], :, column[better]] = theirs[better, :, 0]
        return signs

    @classmethod
    def _packed(cls, values: np.ndarray) -> _Signs:
        positive, negative = (
            np.packbits(bits, axis=1, bitorder="little").view(_WORD).reshape(len(bits) // BLOCK, BLOCK, -1)
            for bits in (values > _TIE, values < -_TIE)
        )
        return cls(positive, positive | negative)

    @property
    def pixels(self) -> int:
        return int(_bit_counts(self.known).sum())

    def agreement(self, down: int, across: int) -> np.ndarray:
        """(2, block row, block column): the sum and the number of products of signs that far apart in one block."""
        positive, known = (words[:, : BLOCK - down] >> _WORD.type(max(-across, 0)) for words in self)
        other, other_known = (words[:, down:] >> _WORD.type(max(across, 0)) for words in self)
        known &= other_known
        count = _bit_counts(known)
        return np.array([count - 2 * _bit_counts((positive ^ other) & known), count])

    def _far_correlations(self) -> np.ndarray:
        sums = np.array([self.agreement(*lag) for lag in _TEXTURE_LAGS])
        return sums[:, 0] / (sums[:, 1] + 1)


def _bit_counts(words: np.ndarray) -> np.ndarray:
    counts = _BIT_COUNTS.take(np.ascontiguousarray(words).view(np.uint8)).sum(axis=1, dtype=np.uint16)
    return block_sums(counts, (1, _WORD.itemsize)).astype(float)


def _whole_blocks(image: np.ndarray) -> np.ndarray:
    return np.pad(np.where(np.isfinite(image), image, 0), [(0, -size % BLOCK) for size in image.shape])


def _log_ratio(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two images' amplitudes, less its local mean; 0 where either is missing."""
    first, second = np.abs(first, order="C"), np.abs(second, order="C")
    valid = (np.minimum(first, second) > 0).astype(np.float32)
    ratio = np.log((first * valid + TINY) / (second * valid + TINY))
    strips = ratio.reshape(-1, _GAIN_BLOCK, ratio.shape[1])
    strips -= _local_totals(ratio) / np.maximum(_local_totals(valid), 1)
    return ratio * valid


def _phase_departure(interferogram: np.ndarray) -> np.ndarray:
    """The sine of the phase less its local mean; 0 where missing."""
    phasors = interferogram / (np.abs(interferogram) + TINY)
    mean = _local_totals(phasors)
    turned = phasors.reshape(-1, _GAIN_BLOCK, phasors.shape[1]) * (mean.conj() / (np.abs(mean) + TINY))
    return turned.imag.reshape(phasors.shape)


def _local_totals(values: np.ndarray) -> np.ndarray:
    """(strip, 1, column): the total of the square of _GAIN_BLOCK pixels a side that holds each column."""
    strips = values.reshape(-1, _GAIN_BLOCK, values.shape[1]).sum(axis=1, keepdims=True)
    return block_sums(strips, (1, _GAIN_BLOCK)).repeat(_GAIN_BLOCK, axis=-1)


def _ring_correlations(signs: list[_Signs], radius: int) -> dict[Pair, float]:
    """The mean product of signs at each lag of a square ring, of which one half mirrors the other."""
    ring = {}
    for down in range(radius + 1):
        for across in range(-radius, radius + 1):
            if max(down, abs(across)) == radius and (down, across) > (0, 0):
                total, count = np.sum([one.agreement(down, across).sum(axis=(1, 2)) for one in signs], axis=0)
                ring[down, across] = total / (count + 1)
    return ring


def _line_redundancy(neighbours: np.ndarray, length: int) -> np.ndarray:
    """Pixels per look in a line of that length, under a Gaussian correlation with that square at lag 1."""
    lags = np.arange(1, MAX_LAG + 1)
    return 1 + 2 * np.sum(np.maximum(1 - lags / length, 0) * neighbours[..., None] ** (lags**2), axis=-1)


def _squared_correlation(agreement: np.ndarray, sample_looks: float) -> np.ndarray:
    squared, agreements = _sign_curve(sample_looks)
    return np.interp(agreement, agreements, squared)


@lru_cache(maxsize=4)
def _sign_curve(sample_looks: float) -> tuple[np.ndarray, np.ndarray]:
    """(squared correlation of the speckle, correlation of the signs).

    Correlated single-look intensities are independent gamma variables given a shared geometric count (Kibble's
    mixture). With more looks the curve nears the arcsine law of Gaussian variables.
    """
    squared = np.linspace(0, _HIGHEST_CORRELATION, 96)
    count = np.arange(_MIXTURE_TERMS)
    lead = 2 * require("scipy.special").betainc(count + 1, count[:, None] + 1, 0.5) - 1
    shares = (1 - squared[:, None]) * squared[:, None] ** count
    single = np.einsum("ci,ci->c", np.einsum("ci,ij->cj", shares, lead**2), shares)
    many = np.arcsin(squared) / (np.pi / 2)
    return squared, many + (single - many) / sample_looks
