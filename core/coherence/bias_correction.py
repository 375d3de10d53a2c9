"""Bias correction of a coherence map, from the mean over each pixel's similar neighbours."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..numerics.sums import TINY, Pair, Reach, crop, crop_like, staged_sums
from .bias import sensitivity, true_coherence

_LATTICE_POINTS = 4  # on each side; nearer estimates share their samples and add little
_TOLERANCE = 4.5  # standard deviations by which a similar neighbour may differ
_BELOW_ONE = np.float32(0.999)  # Fisher's transform of 1 is infinite


def lattice(radius: Pair) -> Reach:
    """A sparse lattice that reaches about as far as asked.

    Parameters
    ----------
    radius
        In pixels, down and across.

    Returns
    -------
    Reach
        With at most four points on each side.
    """
    spacing = [max(1, -(-extent // _LATTICE_POINTS)) for extent in radius]
    return Reach((round(radius[0] / spacing[0]), round(radius[1] / spacing[1])), (spacing[0], spacing[1]))


def thinned(reach: Reach) -> Reach:
    """A lattice with fewer points, which reaches nearly as far and no further.

    Parameters
    ----------
    reach
        The lattice to thin.

    Returns
    -------
    Reach
        With at most three points on each side.
    """
    points = [min(count, _LATTICE_POINTS - 1) for count in reach.points]
    spacing = [radius // count if count else 1 for radius, count in zip(reach.radius, points)]
    return Reach((points[0], points[1]), (spacing[0], spacing[1]))


def coherence_guide(coherence: np.ndarray, looks: float) -> np.ndarray:
    """A guide under which neighbours weigh nothing if they differ by more than noise explains.

    Parameters
    ----------
    coherence
        Sample coherence from 0 to 1, of any shape.
    looks
        Independent looks of each value.

    Returns
    -------
    numpy.ndarray
        Of that shape.
    """
    # Fisher's transform gives sample coherence a standard deviation of 1 / sqrt(2 L) at any level.
    return fisher(coherence * _BELOW_ONE) * np.float32((2 * looks) ** 0.5 / _TOLERANCE)


def fisher(coherence: np.ndarray) -> np.ndarray:
    """Fisher's transform, arctanh, in a form that NumPy vectorises on every processor.

    Parameters
    ----------
    coherence
        Below 1, of any shape.

    Returns
    -------
    numpy.ndarray
        Of that shape.
    """
    return np.float32(0.5) * np.log((1 + coherence) / (1 - coherence))


def neighbourhood_means(guides: np.ndarray, images: list[np.ndarray], valid: np.ndarray, reach: Reach) -> np.ndarray:
    """Means over each pixel's valid, similar neighbours.

    Parameters
    ----------
    guides
        (guide, rows, columns), as for `guided_sums`.
    images
        Each (rows, columns), finite.
    valid
        (rows, columns), false where a pixel is to take no part.
    reach
        Its radius bounds the neighbourhood, in which the pixels between its points count too.

    Returns
    -------
    numpy.ndarray
        (image, rows, columns), smaller by that radius on each side.
    """
    weight = valid.astype(np.float32)
    sums = staged_sums(guides, [weight, *(image * weight for image in images)], _gapless(reach.radius))
    sums = crop_like(sums, crop(weight, reach.radius))
    return sums[1:] / (sums[0] + TINY)


def _gapless(radius: Pair) -> list[Reach]:
    """Stages that sum each block of a lattice and then the lattice. Its points alone would show in the result."""
    (rows, down), (columns, across) = map(_points_and_spacing, radius)
    stages = []
    for axis, spacing in enumerate((down, across)):
        if spacing > 1:
            every = -(-spacing // (2 * _LATTICE_POINTS + 1))
            points, gaps = [0, 0], [1, 1]
            points[axis], gaps[axis] = spacing // 2 // every, every
            # Blocks two pixels apart share their ends, which this taper halves.
            stages.append(Reach((points[0], points[1]), (gaps[0], gaps[1]), taper=2 if spacing == 2 else 0))
    return [*stages, Reach((rows, columns), (down, across))]


def _points_and_spacing(radius: int) -> Pair:
    """Of the lattice whose blocks reach furthest within the radius."""
    if radius <= _LATTICE_POINTS:
        return radius, 1
    lattices = [(points, spacing) for points in (3, 2, 4) for spacing in (2, *range(3, radius, 2))]
    reaches = {one: one[0] * one[1] + one[1] // 2 for one in lattices}
    return max((one for one in lattices if reaches[one] <= radius), key=reaches.__getitem__)


def corrected(
    raw: np.ndarray,
    mean: np.ndarray,
    looks: np.ndarray,
    inverse: Callable[[np.ndarray, np.ndarray], np.ndarray] = true_coherence,
) -> np.ndarray:
    """The inverse of the neighbourhood's mean, plus the pixel's own departure from that mean.

    The departure keeps the map's detail and averages to nothing. It is scaled by how much the sample coherence responds
    to the true one, since at the noise floor it is only noise.

    Parameters
    ----------
    raw, mean
        Sample coherence and its mean over the neighbourhood, of one shape.
    looks
        Independent looks of each value.
    inverse
        Gives true coherence from (mean, looks).

    Returns
    -------
    numpy.ndarray
        From 0 to 1.
    """
    level = inverse(mean, looks)
    return np.clip(level + sensitivity(level, looks) * (raw - mean), 0, 1)


def correct_map(
    raw: np.ndarray,
    looks: np.ndarray,
    typical_looks: float,
    reach: Reach,
    inverse: Callable[[np.ndarray, np.ndarray], np.ndarray] = true_coherence,
) -> np.ndarray:
    """Remove the bias of a finished map (Tian and Liao 2016, section 1.3).

    Parameters
    ----------
    raw
        (rows, columns) of sample coherence, NaN where missing.
    looks
        (rows, columns) of independent looks, NaN where missing.
    typical_looks
        Sets how much similar neighbours may differ.
    reach
        The neighbourhood whose mean is inverted.
    inverse
        Gives true coherence from (mean, looks).

    Returns
    -------
    numpy.ndarray
        From 0 to 1, or NaN; smaller by the reach on each side.
    """
    valid = ~(np.isnan(raw) | np.isnan(looks))
    filled, spread = np.where(valid, raw, 0), 1 / np.where(valid, looks, 1)
    mean, spread = neighbourhood_means(coherence_guide(filled, typical_looks)[None], [filled, spread], valid, reach)
    result = corrected(crop(raw, reach.radius), mean, 1 / (spread + TINY), inverse)
    result[~crop(valid, reach.radius)] = np.nan
    return result
