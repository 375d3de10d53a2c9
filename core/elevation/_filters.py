"""Kernels with a given response by frequency, and convolving with them."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..packages import require
from ._sharpness import ramp
from ._spectra import frequency_plane


def radial_kernel(
    response: Callable[[np.ndarray], np.ndarray], reach: int, on_laplacian: float | None = None
) -> np.ndarray:
    """A kernel with that radial response, faded out at `reach`, which keeps tiles independent.

    With `on_laplacian` it is to be applied to a Laplacian, and that is its sum.
    """
    radius, curvature = frequency_plane(4 * reach)
    spectrum = response(radius)
    if on_laplacian is not None:
        curvature[0, 0] = 1
        spectrum = spectrum / curvature
        spectrum[0, 0] = on_laplacian
    offsets = np.arange(-reach, reach + 1)
    fade = 1 - ramp(np.hypot(offsets[:, None], offsets), reach / 2, reach + 1)
    kernel = np.fft.ifft2(spectrum).real[np.ix_(offsets, offsets)] * fade
    return (kernel + (spectrum[0, 0] - kernel.sum()) * fade / fade.sum()).astype(np.float32)


class Fourier:
    """Convolution of images of one shape with symmetric kernels, with zeros beyond the edges."""

    def __init__(self, shape: tuple[int, ...], reach: int) -> None:
        self._fft = require("scipy.fft")
        self._shape = shape
        self._padded = [self._fft.next_fast_len(side + reach, True) for side in shape]

    def forward(self, image: np.ndarray) -> np.ndarray:
        return self._fft.rfft2(image, self._padded)

    def inverse(self, spectrum: np.ndarray) -> np.ndarray:
        return self._fft.irfft2(spectrum, self._padded, overwrite_x=True)[: self._shape[0], : self._shape[1]]

    def response(self, kernel: np.ndarray) -> np.ndarray:
        """Of a small kernel, by two matrix products, which is quicker than a padded FFT."""
        offsets = np.arange(len(kernel)) - len(kernel) // 2
        down, across = (
            np.cos(2 * np.pi * np.outer(frequencies, offsets)).astype(np.float32)
            for frequencies in (np.fft.fftfreq(self._padded[0], 1), np.fft.rfftfreq(self._padded[1], 1))
        )
        return down @ kernel @ across.T
