"""How much of the terrain each DEM keeps at each frequency, relative to the sharpest one.

Where DEM i is g_i x terrain + independent noise, its covariance with a third DEM is proportional to g_i whatever
the noise. This is triple collocation (Stoffelen 1998), here ring by ring.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ._spectra import Rings
from .levelling import linked_groups

GAUSSIAN = 2 * np.pi**2  # a Gaussian blur's gain is exp(-GAUSSIAN x variance x frequency^2)
BOX_VARIANCE = 1 / 12  # of a mean over one pixel
_VAGUE = 0.3  # standard error of a log gain beyond which it is not measured
_SCALE_ERROR = 0.005  # heights may be this much out of scale, which is not blur
_NOT_GAUSSIAN = 0.3  # relative departure of a real DEM's log gain from a Gaussian's
_SIGNIFICANT = 3.0  # standard errors
_SLIGHT = 0.03  # pixels^2 of blur, which keeps 86 % of the shortest wave
COARSER = 1.3  # ratio of pixel sizes from which they alone suggest blur
LOWEST_GAIN = 1e-5


class Gains(NamedTuple):
    """Each DEM's response to the terrain."""

    blur: np.ndarray  # (DEM,): variance in pixels^2 of the nearest Gaussian; 0 for the sharpest, NaN if unknown
    values: np.ndarray  # (ring, DEM), from 0 to 1
    measured: np.ndarray  # (ring, DEM): False where a low gain is only extrapolated


class _Ratio(NamedTuple):
    """log(g_first / g_second) in each ring."""

    first: int
    second: int
    values: np.ndarray
    errors: np.ndarray  # infinite where it is not measured


def fit_gains(spectra: list[Rings], pixel_sizes: np.ndarray) -> Gains:
    """Gains in the rings of `spectra`. `pixel_sizes` are the DEMs' own, in pixels of the common grid."""
    frequencies = np.concatenate([rings.frequencies for rings in spectra])
    ratios = [
        _Ratio(i, j, *np.concatenate([_log_ratio(rings, i, j) for rings in spectra], axis=1))
        for i, j in combinations(range(len(pixel_sizes)), 2)
        if spectra[-1].present[:, [i, j]].all(axis=1).any()
    ]
    blur = _blur(ratios, frequencies, pixel_sizes)
    smooth = blur > 0
    logs = np.zeros((len(frequencies), len(blur)))
    measured = np.ones(logs.shape, bool)
    variance = blur[smooth]
    for ring, frequency in enumerate(frequencies if smooth.any() else ()):
        # Each ring starts from the last one's Gaussian, which also carries on where nothing can be measured.
        expected = -GAUSSIAN * variance * frequency**2
        links = [(one.first, one.second, one.values[ring], one.errors[ring]) for one in ratios]
        normal, right = _normal_equations(len(blur), links)
        precision = 1 / (_NOT_GAUSSIAN * expected) ** 2
        covariance = np.linalg.inv(normal[np.ix_(smooth, smooth)] + np.diag(precision))
        found = covariance @ (right[smooth] + precision * expected)
        ceiling = np.minimum(logs[ring - 1, smooth] if ring else 0, expected / 2)
        logs[ring, smooth] = np.maximum(np.minimum(found, ceiling), np.log(LOWEST_GAIN))
        measured[ring, smooth] = np.sqrt(np.diag(covariance)) < _VAGUE
        variance = -logs[ring, smooth] / (GAUSSIAN * frequency**2)
    return Gains(blur, np.exp(logs), measured)


def _log_ratio(rings: Rings, i: int, j: int) -> np.ndarray:
    """(log(g_i / g_j), its standard error), each by ring."""
    both = rings.present[:, i] & rings.present[:, j]
    if not both.any():
        return np.array([0 * rings.samples, np.inf * rings.samples])
    first, second = rings.covariances[both, :, i], rings.covariances[both, :, j]
    own_i, own_j, cross = first[..., i], second[..., j], first[..., j]
    powers = np.einsum("prnn->prn", rings.covariances)[both]
    third = rings.present[both, None, :] & ~np.isin(np.arange(powers.shape[2]), (i, j))
    with np.errstate(divide="ignore", invalid="ignore"):
        # No single rough or noisy patch may rule.
        weight = 1 / (1 + np.mean((own_i + own_j) / (own_i + own_j).mean(axis=0), axis=1, keepdims=True))
        shared = np.maximum(np.sum((first + second) * third, axis=0), 0)
        instrument = np.nan_to_num(third * shared / (powers + powers.mean(axis=0)) * weight[..., None])
        with_i, with_j = (np.sum(instrument * rows, axis=(0, 2)) for rows in (first, second))
        gap = np.abs(own_i / with_i**2 + own_j / with_j**2 - 2 * cross / (with_i * with_j))
        error = np.sqrt(np.sum(gap * np.sum(instrument * np.sqrt(powers), axis=2) ** 2, axis=0) / rings.samples)
        collocated = np.array([np.log(with_i) - np.log(with_j), error])

        # Two DEMs alone only bound the ratio, by blaming all the noise on one or the other.
        own_i, own_j, cross = (np.sum(weight * power, axis=0) for power in (own_i, own_j, cross))
        low, high = np.log(cross / own_j), np.log(own_i / cross)
        chance = np.sqrt(np.abs(high - low) / (rings.samples * both.sum()))
        bounded = np.array([np.clip(0, low, high), np.hypot((high - low) / 2, chance)])
    found = np.where(np.isfinite(collocated[0]) & (error < _VAGUE), collocated, bounded)
    known = np.isfinite(found[0]) & (found[1] < _VAGUE)
    return np.array([np.where(known, found[0], 0), np.where(known, np.hypot(found[1], _SCALE_ERROR), np.inf)])


def _blur(ratios: list[_Ratio], frequencies: np.ndarray, pixel_sizes: np.ndarray) -> np.ndarray:
    """Each DEM's Gaussian blur against the sharpest that it is linked to; 0 unless it is significant."""
    slope = -GAUSSIAN * frequencies**2
    links: list[tuple[int, int, float, float]] = []
    for one in ratios:
        weights = 1 / (one.errors**2 + (_NOT_GAUSSIAN * one.values) ** 2)
        if weights.any():
            precision = np.sum(weights * slope**2)
            links.append((one.first, one.second, np.sum(weights * slope * one.values) / precision, precision**-0.5))
        sizes = pixel_sizes[[one.first, one.second]]
        if sizes.max() > COARSER * sizes.min():
            expected = BOX_VARIANCE * (sizes[0] ** 2 - sizes[1] ** 2)
            links.append((one.first, one.second, expected, _NOT_GAUSSIAN * abs(expected)))
    normal, right = _normal_equations(len(pixel_sizes), links)
    blur = np.full(len(pixel_sizes), np.nan)
    for group in linked_groups(normal != 0):
        if len(group) > 1:
            # The best known DEM is the origin, so that a vague one cannot pass for the sharpest.
            rest = np.arange(len(group)) != np.argmax(np.diag(normal)[group])
            covariance = np.zeros((len(group), len(group)))
            covariance[np.ix_(rest, rest)] = np.linalg.inv(normal[np.ix_(group[rest], group[rest])])
            values, variances = covariance @ right[group], np.diag(covariance)
            sharpest = np.argmin(values + _SIGNIFICANT * np.sqrt(variances))
            errors = np.sqrt(np.abs(variances + variances[sharpest] - 2 * covariance[sharpest]))
            values = values - values[sharpest]
            blur[group] = np.where(values > np.maximum(_SIGNIFICANT * errors, _SLIGHT), values, 0)
            # Aliasing that coarse DEMs share can hide their blur, but they cannot be as sharp as finer pixels.
            sizes, finest = pixel_sizes[group], pixel_sizes[group][blur[group] == 0].min()
            least = BOX_VARIANCE / 2 * (sizes**2 - finest**2) * (sizes > COARSER * finest)
            blur[group] = np.maximum(blur[group], least)
    return blur


def _normal_equations(count: int, links: list[tuple[int, int, float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """Of weighted least squares on (i, j, value of i less value of j, its standard error)."""
    normal, right = np.zeros((count, count)), np.zeros(count)
    for i, j, difference, error in links:
        normal[[i, j, i, j], [i, j, j, i]] += np.array([1, 1, -1, -1]) / error**2
        right[[i, j]] += np.array([difference, -difference]) / error**2
    return normal, right
