"""Simulated speckle, SLC stacks and random fields, all from a given generator."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Callable

import numpy as np

from ..coherence.fringes import unit_phasors
from ..packages import require
from ..sensors import Sensor

TOPS_DRIFT = 0.0073  # cycles per line squared: Sentinel-1's Doppler rate over its line rate squared
_LINE_OVERSAMPLING = 1.25


def speckle_field(rng: np.random.Generator, shape: tuple[int, int], sensor: Sensor | None = None) -> np.ndarray:
    """Fully developed speckle: circular Gaussian samples of unit power.

    Parameters
    ----------
    rng : numpy.random.Generator
        Draws the values.
    shape : tuple of int
        (rows, columns).
    sensor : Sensor, optional
        Gives the samples its oversampling and spectral weighting. Without it they are white.

    Returns
    -------
    numpy.ndarray
        Complex, of that shape.
    """
    field = rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
    if sensor is not None:
        fft = require("scipy.fft")
        azimuth = _hamming(shape[0], 1 / _LINE_OVERSAMPLING, sensor.azimuth_weighting)
        range_ = _hamming(shape[1], sensor.range_bandwidth / sensor.range_sampling, sensor.range_weighting)
        field = fft.ifft2(fft.fft2(field) * np.outer(azimuth, range_).astype(np.float32))
    return field * np.float32(np.mean(np.abs(field) ** 2) ** -0.5)


def _hamming(length: int, bandwidth: float, coefficient: float) -> np.ndarray:
    position = np.fft.fftfreq(length, 1.0) / bandwidth
    return (np.abs(position) <= 0.5) * (coefficient + (1 - coefficient) * np.cos(2 * np.pi * position))


def tops_carrier(rows: int, drift: float = TOPS_DRIFT) -> np.ndarray:
    """Phasors that sweep the azimuth spectrum along a burst, as TOPS steering does.

    Parameters
    ----------
    rows : int
        The burst's length in lines.
    drift : float
        Of the spectrum's centre, in cycles per line squared.

    Returns
    -------
    numpy.ndarray
        Complex, (rows, 1).
    """
    line = np.arange(rows) - rows / 2
    return unit_phasors(np.remainder(np.pi * drift * line**2, 2 * np.pi))[:, None]


def correlated(fields: Sequence[np.ndarray], coherence: Callable[[int, int], Any]) -> Iterator[np.ndarray]:
    """Mix independent fields so that any two have a given coherence, by a Cholesky factorisation of every pixel.

    Parameters
    ----------
    fields : sequence of numpy.ndarray
        Complex, of unit power and one shape.
    coherence : callable
        coherence(i, j) of the fields i < j: a number, or a map of their shape.

    Yields
    ------
    numpy.ndarray
        One mixed field for each one given.
    """
    factor: list[list[Any]] = []
    for i in range(len(fields)):
        row: list[Any] = []
        for j, earlier in enumerate(factor):
            row.append((coherence(j, i) - sum(a * b for a, b in zip(row, earlier))) / earlier[j])
        row.append(np.sqrt(np.maximum(1 - sum(a * a for a in row), 1e-6)))
        factor.append([np.asarray(weight, np.float32) for weight in row])
        yield sum(weight * field for weight, field in zip(factor[-1], fields))  # type: ignore[misc]


def fractal(rng: np.random.Generator, size: int, exponent: float, smallest: float = 0) -> np.ndarray:
    """A random field with a power-law spectrum.

    Parameters
    ----------
    rng : numpy.random.Generator
        Draws the values.
    size : int
        The side of the square, in pixels.
    exponent : float
        The 2-D power spectrum falls as frequency to this power; turbulence has 11/3.
    smallest : float
        Detail finer than about this many pixels is smoothed away.

    Returns
    -------
    numpy.ndarray
        (size, size), of zero mean and unit variance.
    """
    fft = require("scipy.fft")
    padded = fft.next_fast_len(size + size // 2)  # cutting from a larger field hides its periodicity
    frequency = np.hypot(np.fft.fftfreq(padded, 1.0)[:, None], np.fft.rfftfreq(padded, 1.0)).astype(np.float32)
    shape = (frequency * padded + 1) ** (-exponent / 2) * np.exp(-np.square(frequency * smallest))
    noise = rng.standard_normal((padded, padded), np.float32)
    field = fft.irfft2(fft.rfft2(noise) * shape, (padded, padded))[:size, :size]
    return ((field - field.mean()) / field.std()).astype(np.float32)
