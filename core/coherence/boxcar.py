"""Coherence over a rectangular window. Results are for windows that start at every `step`-th pixel."""

from __future__ import annotations

import numpy as np

from ..numerics.sums import Pair, box_sum
from .raw_estimate import COUNT, Estimate, sample_coherence, texture_of
from .speckle import Speckle

_STRIP = 1 << 16  # pixels summed at once, so that they stay in the processor's cache


def boxcar_coherence(reference: np.ndarray, secondary: np.ndarray, window: Pair, step: Pair = (1, 1)) -> np.ndarray:
    """The plain sample coherence alone: |sum s1 conj(s2)| / sqrt(sum |s1|^2 sum |s2|^2).

    Parameters
    ----------
    reference, secondary
        (rows, columns), complex64, with 0 for missing samples.
    window
        (rows, columns) in pixels.
    step
        Windows start at every so many pixels.

    Returns
    -------
    numpy.ndarray
        From 0 to 1, for each window that lies inside.
    """
    strip = max(_STRIP // reference.shape[1], 4 * window[0]) // step[0] * step[0] or step[0]
    strips = []
    for top in range(0, reference.shape[0] - window[0] + 1, strip):
        first, second = (image[top : top + strip + window[0] - 1] for image in (reference, secondary))
        product = first * second.conj()
        layers = product.real, product.imag, np.square(np.abs(first)), np.square(np.abs(second))
        strips.append(sample_coherence([box_sum(layer, window, step) for layer in layers]))
    return np.concatenate(strips)


def boxcar(layers: np.ndarray, window: Pair, step: Pair, speckle: Speckle) -> Estimate:
    """Sample coherence with its sums and looks.

    Parameters
    ----------
    layers
        (6, rows, columns) from `sample_layers`.
    window
        (rows, columns) in pixels.
    step
        Windows start at every so many pixels.
    speckle
        Of the samples.

    Returns
    -------
    Estimate
        For each window that lies inside.
    """
    sums = [box_sum(layer, window, step) for layer in layers]
    coherence = sample_coherence(sums)
    pixels = np.maximum(sums[COUNT], 1)
    looks = pixels / speckle.redundancy_of(pixels, window)
    return Estimate(
        coherence, sums[: COUNT + 1], looks, texture_of(sums, coherence, pixels, looks, speckle.sample_looks)
    )
