"""Bias correction of a coherence map, from the mean over each pixel's similar neighbours."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..numerics.sums import TINY, Pair, Reach, crop, guided_sums
from .bias import sensitivity, true_coherence

_LATTICE_POINTS = 4  # on each side; nearer estimates share their samples and add little
_TOLERANCE = 4.5  # standard deviations by which a similar neighbour may differ


def lattice(radius: Pair) -> Reach:
    """A sparse lattice that reaches about that far."""
    spacing = [max(1, -(-extent // _LATTICE_POINTS)) for extent in radius]
    return Reach((round(radius[0] / spacing[0]), round(radius[1] / spacing[1])), (spacing[0], spacing[1]))


def thinned(reach: Reach) -> Reach:
    """A lattice with about half the points, which reaches nearly as far and no further."""
    points = [min(count, _LATTICE_POINTS - 1) for count in reach.points]
    spacing = [radius // count if count else 1 for radius, count in zip(reach.radius, points)]
    return Reach((points[0], points[1]), (spacing[0], spacing[1]))


def coherence_guide(coherence: np.ndarray, looks: float) -> np.ndarray:
    """A guide under which neighbours weigh nothing if they differ by more than noise explains."""
    # Fisher's transform gives sample coherence a standard deviation of 1 / sqrt(2 L) at any level.
    return fisher(coherence * np.float32(0.999)) * np.float32((2 * looks) ** 0.5 / _TOLERANCE)


def fisher(coherence: np.ndarray) -> np.ndarray:
    """arctanh, in a form that NumPy vectorises on every processor."""
    return np.float32(0.5) * np.log((1 + coherence) / (1 - coherence))


def neighbourhood_means(guides: np.ndarray, images: list[np.ndarray], valid: np.ndarray, reach: Reach) -> np.ndarray:
    """The images' means over valid, similar neighbours. All are finite; the result is cropped by the reach."""
    weight = valid.astype(np.float32)
    sums = guided_sums(guides, np.array([weight, *(image * weight for image in images)]), reach)
    return sums[1:] / (sums[0] + TINY)


def corrected(
    raw: np.ndarray, mean: np.ndarray, looks: Any, inverse: Callable[[Any, Any], np.ndarray] = true_coherence
) -> np.ndarray:
    """The inverse of the neighbourhood's mean, plus the pixel's own departure from that mean.

    The departure keeps the map's detail and averages to nothing. It is scaled by how much the sample
    coherence responds to the true one, since at the noise floor it is only noise.
    """
    level = inverse(mean, looks)
    return np.clip(level + sensitivity(level, looks) * (raw - mean), 0, 1)


def correct_map(
    raw: np.ndarray,
    looks: np.ndarray,
    typical_looks: float,
    reach: Reach,
    inverse: Callable[[Any, Any], np.ndarray] = true_coherence,
) -> np.ndarray:
    """Correct a finished map with NaN where it is missing. The result is cropped by the reach."""
    valid = ~(np.isnan(raw) | np.isnan(looks))
    filled, spread = np.where(valid, raw, 0), 1 / np.where(valid, looks, 1)
    mean, spread = neighbourhood_means(coherence_guide(filled, typical_looks)[None], [filled, spread], valid, reach)
    result = corrected(crop(raw, reach.radius), mean, 1 / (spread + TINY), inverse)
    result[~crop(valid, reach.radius)] = np.nan
    return result
