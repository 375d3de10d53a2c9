"""Splitting each ring's power into terrain and each DEM's noise."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..packages import require
from ._gains import COARSER, LOWEST_GAIN, Gains
from ._sharpness import Sharpness
from ._spectra import Rings
from .error_powers import TINY_POWER, has_triangle, split_pairs

_HOPELESS = 5.0  # noise, in the sharpest DEM's whole power, beyond which a DEM shows nothing of a ring
_NOISY_PATCH = 2.0  # times the median, beyond which a patch counts less
_SAME_GROUND = 8  # power of the share of DEMs present, by which a patch counts
_LEAST_SHARE = 0.02  # of a DEM's power, that is taken for terrain, and for noise where nothing is known
_FINE_RINGS = 12  # in which a white floor is sought
_SLOPES = np.arange(2.0, 8.1, 0.5)  # of terrain's spectrum
_UNBLURRED = 0.95  # gain above which a ring is free of the smooth DEMs' artefacts
_LONG_WAVES = 0.07  # cycles per pixel, up to which it must also lie
_HIDDEN_FLOOR = 0.1  # of the finest ring's power: white noise that the terrain's own spectrum could hide
_RISE = 2.0  # factor by which chance may raise the noise above that of longer waves
_FOLDS = 8  # of the spectrum, on each side, that are summed for aliasing


class _Pooled(NamedTuple):
    """Means over the patches that two DEMs share, as (ring, i, j); NaN if there are none."""

    own: np.ndarray  # DEM i's power
    cross: np.ndarray  # the covariance


def fit_sharpness(spectra: list[Rings], gains: Gains, start: np.ndarray, pixel_sizes: np.ndarray) -> Sharpness:
    """`start` is a rough error variance per DEM, in m2. `pixel_sizes` are in pixels of the grid."""
    frequencies = np.concatenate([rings.frequencies for rings in spectra])
    parts = np.split(gains.values, np.cumsum([len(rings.frequencies) for rings in spectra])[:-1])
    pooled = _Pooled(*(np.concatenate(part) for part in zip(*map(_pooled, spectra, parts))))
    powers = np.maximum(np.einsum("rnn->rn", pooled.own), TINY_POWER)
    for ring in range(len(powers) - 2, -1, -1):
        powers[ring] = np.where(np.isnan(powers[ring]), powers[ring + 1], powers[ring])
    scaled = pooled.own / gains.values[..., None] ** 2
    # The power of each pair's difference, once their gains are undone.
    pairs = scaled + scaled.swapaxes(1, 2) - 2 * pooled.cross / (gains.values[..., None] * gains.values[:, None])
    others = ~np.eye(len(start), dtype=bool)
    meets = ~np.isnan(pairs[-1]) & others
    blur = np.nan_to_num(gains.blur)
    candidates = (blur == 0) & meets[blur > 0].any(axis=0)
    candidates = candidates if candidates.any() else gains.blur == 0
    reference = int(np.argmin(np.where(candidates, powers[-_FINE_RINGS:].prod(axis=0), np.inf)))
    floors = np.array([_white_floor(frequencies[-_FINE_RINGS:], power[-_FINE_RINGS:]) for power in powers.T])

    noise, terrain = np.zeros(powers.shape), np.zeros(len(powers))
    useful = gains.measured & ~np.isnan(powers)
    last, last_share = start, np.full(len(start), _LEAST_SHARE)
    for ring, (gain, power) in enumerate(zip(gains.values, powers)):
        # Where no other DEM sees the terrain, noise keeps its share of the power, or stays white as far as
        # the finest ring has room for it.
        own = np.maximum(last_share * power, np.minimum(last, np.maximum(floors, powers[-1] / 2)))
        useful[ring] &= (blur == 0) | (power / gain**2 < (1 + _HOPELESS) * power[reference])
        known = (pairs[ring] > 0) & others & useful[ring] & useful[ring][:, None]
        if known.any():
            split = split_pairs(np.nan_to_num(pairs[ring]) * others, known, last / gain**2) * gain**2
            own = np.where(known.any(axis=0), split, own)
        own = np.minimum(own, (1 - _LEAST_SHARE) * power)
        terrain[ring] = power[reference] - own[reference]
        noise[ring] = np.where(useful[ring], own, np.maximum(power - gain**2 * terrain[ring], _LEAST_SHARE * power))
        last, last_share = np.where(np.isnan(power), start, noise[ring]), noise[ring] / power
    model = Sharpness(
        frequencies=frequencies,
        blur=blur,
        gains=gains.values,
        noise=noise,
        terrain=terrain,
        shared=np.zeros(len(powers)),
        useful=useful,
        overlaps=meets | ~others,
        reference=reference,
        attributed=has_triangle(meets),
    )
    return _with_noise(model, pooled, _credible_noise(model, powers[:, reference], floors[reference], pixel_sizes))


def _credible_noise(model: Sharpness, power: np.ndarray, floor: float, pixel_sizes: np.ndarray) -> np.ndarray:
    """The sharpest DEM's noise by ring, without what is more likely an error that the smooth DEMs share.

    Coarse pixels fold fine terrain into longer waves, and do so alike in DEMs on one grid. The collocation
    books that to the one DEM that lacks it. `power` and `floor` are that DEM's spectrum and its white part.
    """
    noise = model.noise[:, model.reference]
    partners = model.overlaps[model.reference] & (np.arange(len(pixel_sizes)) != model.reference)
    if not partners.any() or np.any(model.blur[partners] == 0):
        return noise
    size = pixel_sizes[partners].min()
    if size > COARSER * pixel_sizes[model.reference]:
        least = np.minimum(noise, max(floor, _HIDDEN_FLOOR * power[-1]))
        noise = np.maximum(noise - _aliased(model, np.maximum(power - floor, 0), size), least)
    # A DEM's own noise does not grow towards short waves, but folded terrain does.
    is_clean = (model.gains[:, partners].max(axis=1) > _UNBLURRED) & (model.frequencies < _LONG_WAVES)
    clean = max(int(is_clean.sum()), 1)
    usual = max(float(np.median(noise[:clean])), floor)
    # The long waves have few samples, and are measured no better than the other DEMs are.
    limit = _RISE * (usual + float(np.median(model.noise[:clean, partners].min(axis=1))))
    has_risen = np.logical_or.accumulate((noise > limit) & (np.arange(len(noise)) >= clean))
    return np.where(has_risen, np.minimum(noise, usual), noise)


def _aliased(model: Sharpness, power: np.ndarray, size: float) -> np.ndarray:
    """The power by ring that sampling every `size` pixels folds in from other frequencies."""
    folds = np.arange(-_FOLDS, _FOLDS + 1) / size
    down, across = np.broadcast_arrays(folds[:, None], model.frequencies[:, None, None] + folds)
    counted = (np.maximum(np.abs(down), np.abs(across)) <= 0.5) & ((folds[:, None] != 0) | (folds != 0))
    return np.sum(model.at(power, np.hypot(down, across)) * counted, axis=(1, 2))


def _with_noise(model: Sharpness, pooled: _Pooled, noise: np.ndarray) -> Sharpness:
    """The model with less noise in the sharpest DEM, and the others' gains and noise as follows from that."""
    sharp = model.reference
    shared = model.noise[:, sharp] - noise
    changed = (shared > 0)[:, None] & (model.blur > 0) & ~np.isnan(pooled.cross[:, sharp])
    with np.errstate(invalid="ignore", divide="ignore"):
        gains = np.clip(pooled.cross[:, sharp] / (pooled.own[:, sharp] - noise[:, None]), LOWEST_GAIN, model.gains)
        rest = np.maximum(pooled.own[:, :, sharp] - gains * pooled.cross[:, sharp], model.noise)
    noises = np.where(changed, rest, model.noise)
    noises[:, sharp] = noise
    gains = np.minimum.accumulate(np.where(changed, gains, model.gains))
    return model._replace(gains=gains, noise=noises, terrain=model.terrain + shared, shared=shared)


def _pooled(rings: Rings, gains: np.ndarray) -> _Pooled:
    own = np.einsum("prnn->prn", rings.covariances)
    excess = np.full(rings.present.shape, np.inf)
    for i, j in combinations(range(gains.shape[1]), 2):
        both = rings.present[:, i] & rings.present[:, j]
        if both.any():
            cross = rings.covariances[both, :, i, j] / (gains[:, i] * gains[:, j])
            power = own[both, :, i] / gains[:, i] ** 2 + own[both, :, j] / gains[:, j] ** 2 - 2 * cross
            relative = np.mean(power / np.maximum(np.median(power, axis=0), TINY_POWER), axis=1)
            excess[np.ix_(both, [i, j])] = np.minimum(excess[np.ix_(both, [i, j])], relative[:, None])
    # Every pair is judged on the same ground, and noisy patches are left to the local weights.
    weight = 1 / np.maximum(np.where(np.isinf(excess), 0, excess).max(axis=1) / _NOISY_PATCH, 1) ** 2
    weight *= (rings.present.sum(axis=1) / rings.present.sum(axis=1).max()) ** _SAME_GROUND
    weights = weight[:, None, None] * rings.present[:, None] * rings.present[..., None]
    with np.errstate(invalid="ignore"):
        weights /= weights.sum(axis=0)
    return _Pooled(np.einsum("pri,pij->rij", own, weights), np.einsum("prij,pij->rij", rings.covariances, weights))


def _white_floor(frequencies: np.ndarray, power: np.ndarray) -> float:
    """The constant that, with a power law, best fits the fine end of a spectrum."""
    if np.isnan(power).any():
        return 0.0
    nnls = require("scipy.optimize").nnls
    designs = (np.column_stack([np.ones(len(power)), (frequencies / frequencies[0]) ** -slope]) for slope in _SLOPES)
    fits = [nnls(design / power[:, None], np.ones(len(power))) for design in designs]
    return float(min(fits, key=lambda fit: fit[1])[0][0])
