"""IDAN's own bias, measured by running it on seeded, simulated speckle.

Choosing samples by their amplitude trims their distribution, so IDAN reads low and the usual
correction does not apply. It behaves like a plain estimator of a lower, apparent coherence.
"""

from __future__ import annotations

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..numerics.sums import Pair
from .bias import noise_floor, true_coherence
from .idan import idan
from .raw_estimate import sample_layers
from .speckle import Speckle

_SEED = 2016
_COHERENCES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97)
_WINDOWS_A_SIDE = 40
_MAX_SIDE = 800  # pixels; larger windows are less noisy, so fewer of them do
_DEGREE = 3
_MAX_SIMULATED_LOOKS = 6  # per pixel; the threshold shrinks with the looks, so more change the trimming little


class IdanCalibration(NamedTuple):
    """How IDAN departs from a plain estimator.

    Attributes
    ----------
    looks_factor
        True looks over those of a compact region with as many pixels.
    looks
        Typical true looks in uniform speckle.
    apparent
        The coherence that IDAN seems to see, at evenly spaced true coherence from 0 to 1.
    """

    looks_factor: float
    looks: float
    apparent: np.ndarray

    def true(self, apparent: np.ndarray) -> np.ndarray:
        """The true coherence behind an apparent one."""
        return np.interp(apparent, self.apparent, np.linspace(0, 1, len(self.apparent))).astype(np.float32)


@lru_cache(maxsize=8)
def calibrate_idan(
    window: Pair, max_samples: int, looks_per_axis: tuple[float, float], sample_looks: float = 1.0
) -> IdanCalibration:
    """Run IDAN on simulated speckle of known coherence.

    Parameters
    ----------
    window
        (rows, columns) in pixels.
    max_samples
        The largest region, in pixels.
    looks_per_axis
        Independent pixels per pixel, down and across.
    sample_looks
        Independent looks in one pixel.

    Returns
    -------
    IdanCalibration
        The same for the same arguments.
    """
    simulated = min(max(round(sample_looks), 1), _MAX_SIMULATED_LOOKS)
    speckle = Speckle(Speckle.gaussian(*looks_per_axis).correlation, simulated)
    # Neighbouring windows share most samples, so two a window are enough.
    step = max(window[0] // 2, 1), max(window[1] // 2, 1)
    shape = [min(max(side, 9) * _WINDOWS_A_SIDE, _MAX_SIDE) for side in window]
    rng = np.random.default_rng(_SEED)
    fields = [[_speckle_field(rng, shape, speckle) for _ in range(2)] for _ in range(simulated)]

    def mean_and_looks(coherence: float) -> tuple[float, float]:
        pairs = ((first, coherence * first + (1 - coherence**2) ** 0.5 * fresh) for first, fresh in fields)
        layers = reduce(np.add, (sample_layers(first, second, first * second.conj()) for first, second in pairs))
        layers /= simulated
        estimate = idan(layers, window, step, max_samples, speckle)
        return float(estimate.coherence.mean()), 1 / float(np.mean(1 / estimate.looks))

    floor, nominal = mean_and_looks(0)
    candidates = np.geomspace(0.25, 4, 400)
    factor = float(np.interp(-floor, -noise_floor(nominal * candidates), candidates))
    measured = np.array([true_coherence(mean, looks * factor) for mean, looks in map(mean_and_looks, _COHERENCES)])
    # A smooth curve through (0, 0) and (1, 1) evens out the simulation's noise.
    fine = np.linspace(0, 1, 101)
    known = np.array(_COHERENCES)
    shortfall = np.linalg.lstsq(_basis(known), known - measured, rcond=None)[0]
    return IdanCalibration(
        factor,
        float(nominal * factor * sample_looks / simulated),
        np.maximum.accumulate(fine - _basis(fine) @ shortfall),
    )


def _basis(coherence: np.ndarray) -> np.ndarray:
    return (coherence * (1 - coherence))[:, None] * np.vander(coherence**2, _DEGREE)


def _speckle_field(rng: np.random.Generator, shape: list[int], speckle: Speckle) -> np.ndarray:
    spectrum = np.sqrt(np.abs(np.fft.fft2(np.sqrt(speckle.correlation), shape)))
    field = np.fft.ifft2(spectrum * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)))
    return (field / np.sqrt(np.mean(np.abs(field) ** 2))).astype(np.complex64)
