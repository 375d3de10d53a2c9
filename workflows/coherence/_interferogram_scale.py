"""How an interferogram's magnitude relates to its two intensities. Processors do not agree on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.coherence.speckle_measurement import measure_sample_looks

MIN_PIXELS = 512
_EXACT = 0.002  # spread of a ratio that is constant but for rounding
_ABOVE_ONE = 1.02  # a filter that only the interferogram had lets a few pixels pass 1
_TOP, _NOISE_TOP = 0.99, 0.6  # a quantile, and the least share of pure noise's value that it can have
_ENVELOPE = 0.9999
# Slopes of log magnitude against the log of the intensities' product: 0.5 if only brightness varies and up to 1 if
# only speckle does; twice that for amplitudes; 0.5 less for a normalised interferogram.
_AMPLITUDE_SLOPE, _NORMALISED_SLOPE = 0.97, 0.45


class Scale(NamedTuple):
    """How to read the three images."""

    exponent: float  # that turns the two images' values into amplitudes: 0.5 for power
    gain: float | None  # |interferogram| over the amplitudes' product at coherence 1; None if it is normalised
    is_single_look: bool = False
    is_sure: bool = True

    def coherence(self, magnitude: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of each pixel on its own."""
        if self.gain is None:
            return magnitude
        return magnitude / (self.gain * first**self.exponent) / second**self.exponent


Sample = tuple[np.ndarray, np.ndarray, np.ndarray]  # |interferogram| and the two images, NaN where any is missing


def find_scale(pieces: Sequence[Sample], exponents: Sequence[float], gains: Sequence[float]) -> Scale:
    """The first of the usual conventions under which each pixel's own coherence is a possible one.

    `exponents` are those still in question, and `gains` are those that sums in place of means would give.
    """
    magnitude, first, second = (np.concatenate([piece[n][piece[0] > 0] for piece in pieces]) for n in range(3))
    logs = np.log(first) + np.log(second)
    centred = logs - logs.mean()
    slope = float(centred @ np.log(magnitude) / (centred @ centred)) if centred.any() else 0.5
    exponents = sorted(exponents, reverse=slope > _AMPLITUDE_SLOPE)
    ratios = {exponent: Scale(exponent, 1).coherence(magnitude, first, second) for exponent in exponents}
    for exponent, ratio in ratios.items():
        low, middle, high = np.quantile(ratio, (0.1, 0.5, 0.9))
        if high - low < _EXACT * middle:
            return Scale(exponent, float(middle), is_single_look=True)
    usual = [Scale(exponent, gain) for gain in gains for exponent in exponents]
    normalised = [Scale(exponents[0], None)] * (slope < 2 * exponents[0] * _NORMALISED_SLOPE)
    for scale in (*normalised, *usual):
        if _is_possible(scale, pieces, float(np.quantile(scale.coherence(magnitude, first, second), _TOP))):
            return scale
    return Scale(exponents[0], float(np.quantile(ratios[exponents[0]], _ENVELOPE)), is_sure=False)


def sample_looks(scale: Scale, pieces: Sequence[Sample]) -> float | None:
    """The independent looks in one pixel, as measured."""
    return measure_sample_looks(
        (first**scale.exponent, second**scale.exponent, np.minimum(scale.coherence(magnitude, first, second), 1))
        for magnitude, first, second in pieces
    )


def _is_possible(scale: Scale, pieces: Sequence[Sample], top: float) -> bool:
    """No pixel's coherence is above 1, and not all of them are below what noise alone would give."""
    if top > _ABOVE_ONE:
        return False
    looks = max(sample_looks(scale, pieces) or 1, 1 + 1e-6)
    return bool(top > _NOISE_TOP * np.sqrt(1 - (1 - _TOP) ** (1 / (looks - 1))))
