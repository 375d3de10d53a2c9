"""What the coherence estimators take and give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np

from ..numerics.sums import TINY, Pair

REAL, IMAGINARY, POWER_1, POWER_2, COUNT, PRODUCT = range(6)
Layers = Union[np.ndarray, Sequence[np.ndarray]]


def sample_layers(reference: np.ndarray, secondary: np.ndarray, interferogram: np.ndarray) -> np.ndarray:
    """The six images that every estimator sums, from complex64 images with 0 where either is missing.

    They are the interferogram's two parts, both powers, 1 where valid, and the product of the powers.
    """
    layers = np.empty((6, *reference.shape), np.float32)
    layers[REAL], layers[IMAGINARY] = interferogram.real, interferogram.imag
    np.square(np.abs(reference), out=layers[POWER_1])
    np.square(np.abs(secondary), out=layers[POWER_2])
    np.multiply(layers[POWER_1], layers[POWER_2], out=layers[PRODUCT])
    layers[COUNT] = layers[POWER_1] > 0
    return layers


class Estimate(NamedTuple):
    """Raw results on the output grid, finite everywhere."""

    coherence: np.ndarray
    sums: Layers  # the first five sample layers, summed
    looks: np.ndarray  # if all samples had the same mean power
    texture: np.ndarray  # by how much unequal powers divide the looks; noisy, and 1 on average in speckle


def sample_coherence(sums: Layers) -> np.ndarray:
    squared = (np.square(sums[REAL]) + np.square(sums[IMAGINARY])) / (sums[POWER_1] * sums[POWER_2] + TINY)
    return np.minimum(np.sqrt(squared), 1)


def mean_power(sums: Layers) -> np.ndarray:
    return (sums[POWER_1] + sums[POWER_2]) / (2 * sums[COUNT] + TINY)


def texture_of(
    sums: Layers, coherence: np.ndarray, pixels: np.ndarray, looks: np.ndarray, sample_looks: float = 1.0
) -> np.ndarray:
    """Given the amplitudes, noise adds sum(I1 I2) / (sum(I1) sum(I2)) to the squared coherence.

    This is that share over its mean in uniform speckle, where coherence makes the two powers covary.
    """
    share = sums[PRODUCT] / (sums[POWER_1] * sums[POWER_2] + TINY)
    return share * pixels / (1 + np.square(coherence) * (looks * np.float32(1 / sample_looks) - 1) / (looks + 1))


def centres(values: np.ndarray, step: Pair) -> np.ndarray:
    """The middle pixel of each block."""
    return values[..., step[0] // 2 :: step[0], step[1] // 2 :: step[1]]
