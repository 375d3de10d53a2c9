"""What the coherence estimators take and give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np

from ..numerics.sums import TINY, Pair, block_sums, crop_like, strips

REAL, IMAGINARY, POWER_1, POWER_2, COUNT, PRODUCT = range(6)
Layers = Union[np.ndarray, Sequence[np.ndarray]]


def sample_layers(reference: np.ndarray, secondary: np.ndarray, interferogram: np.ndarray) -> np.ndarray:
    """The six images that every estimator sums.

    Parameters
    ----------
    reference, secondary
        (rows, columns), complex64, with 0 where either is missing.
    interferogram
        reference x conj(secondary).

    Returns
    -------
    numpy.ndarray
        (6, rows, columns): the interferogram's two parts, both powers, 1 where valid, and the product of the powers.
    """
    layers = np.empty((6, *reference.shape), np.float32)
    layers[REAL], layers[IMAGINARY] = interferogram.real, interferogram.imag
    layers[POWER_1], layers[POWER_2] = power_of(reference), power_of(secondary)
    np.multiply(layers[POWER_1], layers[POWER_2], out=layers[PRODUCT])
    layers[COUNT] = layers[POWER_1] > 0
    return layers


def pixel_layers(
    reference: np.ndarray,
    secondary: np.ndarray,
    step: Pair,
    model: np.ndarray | None = None,
    magnitude: np.ndarray | None = None,
) -> np.ndarray:
    """The sample layers of a pair, summed by output pixel.

    Parameters
    ----------
    reference, secondary
        (rows, columns), complex64, with 0 where missing. They cover whole output pixels.
    step
        Input pixels per output pixel, down and across.
    model
        (rows, columns): unit phasors of fringes to remove.
    magnitude
        (rows, columns): each multilooked pixel's own sample coherence.

    Returns
    -------
    numpy.ndarray
        (6, rows / step, columns / step), to which a sample missing in either image adds nothing.
    """
    pixels = np.empty((6, reference.shape[0] // step[0], reference.shape[1] // step[1]), np.float32)
    for rows in strips(pixels.shape[1], reference.shape[1] * step[0]):
        part = slice(rows.start * step[0], rows.stop * step[0])
        product = secondary[part].conj() if model is None else np.conj(secondary[part] * model[part])
        product *= reference[part]
        layers = sample_layers(reference[part], secondary[part], product)
        if magnitude is not None:
            layers[: IMAGINARY + 1] *= np.nan_to_num(magnitude[part])
        if not layers[PRODUCT].all():
            layers *= layers[PRODUCT] > 0
        pixels[:, rows] = block_sums(layers, step)
    return pixels


def power_of(image: np.ndarray) -> np.ndarray:
    """The squared magnitude, several times as fast as through `numpy.abs`.

    Parameters
    ----------
    image
        Complex, of any shape.

    Returns
    -------
    numpy.ndarray
        Real, of that shape.
    """
    squares = np.square(np.ascontiguousarray(image).view(image.real.dtype))
    return squares[..., ::2] + squares[..., 1::2]


class Detail(NamedTuple):
    """What the adaptive estimator's sums leave out, by cell.

    Attributes
    ----------
    phase
        (2, rows, columns): cosine and sine of the broadly smoothed phase.
    gain
        (rows, columns): the factor on coherence that thin features call for.
    power_lines
        (rows, columns): thin features of log power.
    built_up
        (rows, columns): from 0 to 1, how far brightness varies beyond speckle.
    shared_guides
        (guide, rows, columns) by output pixel: a stack's sharper guides, if any.
    """

    phase: np.ndarray
    gain: np.ndarray
    power_lines: np.ndarray
    built_up: np.ndarray
    shared_guides: np.ndarray | None = None

    def cropped_like(self, cells: np.ndarray, split: Pair) -> Detail:
        """The middle, over the area of that image of cells, each of `split` output pixels."""
        frame = np.empty((cells.shape[0] * split[0], cells.shape[1] * split[1]), bool)
        shared = None if self.shared_guides is None else crop_like(self.shared_guides, frame)
        return Detail._make([*(crop_like(image, cells) for image in self[:-1]), shared])

    def rows(self, cells: slice, pixels: slice) -> Detail:
        """Those rows of cells, which are those rows of output pixels."""
        shared = None if self.shared_guides is None else self.shared_guides[:, pixels]
        return Detail._make([*(image[..., cells, :] for image in self[:-1]), shared])


class Estimate(NamedTuple):
    """Raw results, finite everywhere.

    Attributes
    ----------
    coherence
        (rows, columns) of sample coherence.
    sums
        The first five sample layers, summed.
    looks
        (rows, columns): independent looks, if all samples had the same mean power.
    texture
        (rows, columns): by how much unequal powers divide the looks; noisy, and 1 on average in speckle.
    detail
        What the adaptive estimator's sums left out.
    """

    coherence: np.ndarray
    sums: Layers
    looks: np.ndarray
    texture: np.ndarray
    detail: Detail | None = None


def sample_coherence(sums: Layers) -> np.ndarray:
    """|sum s1 conj(s2)| / sqrt(sum |s1|^2 sum |s2|^2).

    Parameters
    ----------
    sums
        At least the first four sample layers, summed.

    Returns
    -------
    numpy.ndarray
        From 0 to 1, shaped like a layer; 0 where nothing was summed.
    """
    squared = (np.square(sums[REAL]) + np.square(sums[IMAGINARY])) / (sums[POWER_1] * sums[POWER_2] + TINY)
    return np.minimum(np.sqrt(squared), 1)


def mean_power(sums: Layers) -> np.ndarray:
    """The power of a sample, averaged over both images.

    Parameters
    ----------
    sums
        At least the first five sample layers, summed.

    Returns
    -------
    numpy.ndarray
        Linear, shaped like a layer; 0 where nothing was summed.
    """
    return (sums[POWER_1] + sums[POWER_2]) / (2 * sums[COUNT] + TINY)


def texture_of(
    sums: Layers, coherence: np.ndarray, pixels: np.ndarray, looks: np.ndarray, sample_looks: float = 1.0
) -> np.ndarray:
    """By how much unequal powers divide the looks.

    Given the amplitudes, noise adds sum(I1 I2) / (sum(I1) sum(I2)) to the squared coherence. This is that share over
    its mean in uniform speckle, where coherence makes the two powers covary.

    Parameters
    ----------
    sums
        The six sample layers, summed.
    coherence, pixels, looks
        Sample coherence, pixel count and independent looks of each sum.
    sample_looks
        Independent looks in one pixel.

    Returns
    -------
    numpy.ndarray
        Shaped like a layer; 1 on average in speckle.
    """
    share = sums[PRODUCT] / (sums[POWER_1] * sums[POWER_2] + TINY)
    return share * pixels / (1 + np.square(coherence) * (looks * np.float32(1 / sample_looks) - 1) / (looks + 1))


def centres(values: np.ndarray, step: Pair) -> np.ndarray:
    """The middle pixel of each block.

    Parameters
    ----------
    values
        (..., rows, columns)
    step
        (rows, columns) of a block.

    Returns
    -------
    numpy.ndarray
        A view.
    """
    return values[..., step[0] // 2 :: step[0], step[1] // 2 :: step[1]]
