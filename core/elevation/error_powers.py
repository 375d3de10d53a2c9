"""Each DEM's error power at each scale, from the differences between DEMs, in which the terrain cancels."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..packages import require
from .residuals import Band

TINY_POWER = 1e-6  # m2
_PRESENT = 0.8
_BLOCKS = (6, 4, 2)  # sides of the blocks in which the finest levels' power is judged; then 1
_EXPONENTS = np.arange(2.0, 4.01, 1 / 12)  # 8/3 is the slope of a profile, and 11/3 that of an isotropic field
_MISFIT = 0.25  # by how much real spectra may leave the model
_MODEL_REJECTED = 4.0  # mean squared misfit, in standard errors
_ITERATIONS = 300


class Powers(NamedTuple):
    """Arrays are (band, DEM) in m2 per coefficient, finest level first and the approximation last."""

    measured: np.ndarray  # NaN where too little overlaps
    used: np.ndarray
    noise: np.ndarray  # (DEM,), m2: the white part
    exponent: float  # the atmosphere's power grows by 2 to this, per level
    fits_well: bool  # the errors are as uniform and as regular across scales as the model assumes


class PairPowers:
    """Collects the power of differences between pairs of DEMs, from any number of windows."""

    def __init__(self, dem_count: int, band_count: int) -> None:
        self._shape = band_count, dem_count, dem_count
        self._blocks: dict[tuple[int, int, int], list[np.ndarray]] = {}

    def add(self, bands: Iterable[Band]) -> None:
        for number, band in enumerate(bands):
            side = self._side(number)
            usable = (band.presence > _PRESENT) & (band.coverage > _PRESENT)
            crowd = _block_means(usable.sum(axis=0), side)
            for i, j in combinations(np.flatnonzero(usable.any(axis=(1, 2))), 2):
                power = np.square(band.coefficients[i] - band.coefficients[j]).mean(axis=0)
                whole = _block_means(usable[i] & usable[j], side) == 1
                blocks = np.array([_block_means(power, side)[whole], crowd[whole]])
                self._blocks.setdefault((number, i, j), []).append(blocks)

    def _side(self, number: int) -> int:
        return _BLOCKS[number] if number < min(len(_BLOCKS), self._shape[0] - 1) else 1

    def matrices(self, robust: bool) -> tuple[np.ndarray, np.ndarray]:
        """(power, coefficients counted), each (band, DEM, DEM). `robust` leaves out noisy patches."""
        power, counts = np.zeros(self._shape), np.zeros(self._shape)
        for (number, i, j), parts in self._blocks.items():
            blocks, crowd = np.concatenate(parts, axis=1)
            # Pairs must be compared on the same ground, or a DEM that covers only hard terrain takes the blame.
            blocks = blocks[crowd >= np.percentile(crowd, 90)] if blocks.size else blocks
            per_block = self._side(number) ** 2 * (3 if number < self._shape[0] - 1 else 1)
            if blocks.size:
                power[number, [i, j], [j, i]] = _quiet_mean(blocks, per_block) if robust else blocks.mean()
                counts[number, [i, j], [j, i]] = blocks.size * per_block
        # Copies of one another tell nothing about their error.
        return power, counts * (power > TINY_POWER / 10)


def _block_means(image: np.ndarray, side: int) -> np.ndarray:
    rows, columns = image.shape[0] // side, image.shape[1] // side
    return image[: rows * side, : columns * side].reshape(rows, side, columns, side).mean(axis=(1, 3))


def _quiet_mean(blocks: np.ndarray, samples: int) -> float:
    """The mean of the blocks that chance alone could have produced."""
    limit = 1 + 5 * np.sqrt(2 / samples) + 4 / samples
    mean = np.median(blocks)
    for _ in range(10):
        mean = blocks[blocks <= limit * mean].mean()
    return float(mean)


def split_pairs(pairs: np.ndarray, known: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The most likely power of each DEM, given each known pair's power. Unlike least squares, it is positive.

    What the pairs cannot tell apart keeps the proportions of `start`.
    """
    power = start * np.median(pairs[known] / np.add.outer(start, start)[known])
    # A DEM that looks perfect must not get all the weight.
    floor = 0.01 * np.where(known, pairs, pairs.max()).min(axis=1)
    degree = np.maximum(known.sum(axis=1), 1)
    has_triangle = np.trace(np.linalg.matrix_power(known.astype(float), 3)) > 0
    for _ in range(_ITERATIONS):
        sums = np.add.outer(power, power)
        if not has_triangle:
            power = power * np.exp(np.log(np.where(known, pairs / sums, 1)).sum(axis=1) / degree / 2)
            continue
        full = np.where(known, pairs, sums) * (1 - np.eye(len(power)))
        weights = 1 / power / np.sum(1 / power)
        power = np.maximum(full @ weights - weights @ full @ weights / 2 + 1 / np.sum(1 / power), floor)
    return np.maximum(power, TINY_POWER)


def fit_powers(pairs: np.ndarray, counts: np.ndarray, start: np.ndarray, follow_model: bool) -> Powers:
    """Fit atmosphere x 2^(exponent x level) + noise to each DEM.

    `start` is a rough variance per DEM. Unless `follow_model`, well-measured levels keep their own power.
    """
    measured, errors = np.full((2, *pairs.shape[:2]), np.nan)
    for band, (power, count) in enumerate(zip(pairs, counts)):
        if count.any():
            samples = count.max(axis=1)
            own = split_pairs(power, count > 0, start)
            rivals = 1 / (np.sum(1 / own) - 1 / own)
            measured[band] = np.where(samples > 0, own, np.nan)
            errors[band] = (own + rivals) * np.sqrt(2 / np.maximum(samples, 1))
    exponent, atmosphere, noise, fits_well = _fit_model(measured[:-1], errors[:-1], start)
    model = atmosphere * 2 ** (exponent * np.arange(1, len(pairs)))[:, None] + noise
    # The approximation is ruled by a few large features, too few to tell whose they are. So its proportions
    # follow the model's last level, and heed its own measurement only where the model has failed.
    coarsest = model[-1].copy()
    if not follow_model:
        trust = np.nan_to_num(_MISFIT**2 / (_MISFIT**2 + (errors[:-1] / np.maximum(model, measured[:-1])) ** 2))
        model *= (np.nan_to_num(measured[:-1], nan=1) / model) ** trust
        if not (fits_well or np.isnan(measured[-1]).any()):
            coarsest = np.sqrt(coarsest * measured[-1])
    known = counts[-1] > 0
    if known.any():
        coarsest *= np.mean(pairs[-1][known] / np.add.outer(coarsest, coarsest)[known])
    return Powers(measured, np.vstack([model, coarsest]), noise, exponent, fits_well)


def _fit_model(
    measured: np.ndarray, errors: np.ndarray, fallback: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, bool]:
    nnls = require("scipy.optimize").nnls
    best = np.inf, 0.0, np.zeros((0, 2))
    for exponent in _EXPONENTS:
        design = np.column_stack([2 ** (exponent * np.arange(1, len(measured) + 1)), np.ones(len(measured))])
        misfit, fits = 0.0, []
        for power, error, white in zip(measured.T, errors.T, fallback):
            known = ~np.isnan(power)
            if known.sum() < 2:
                fits.append([0, power[known][0] if known.any() else white])
                continue
            weights = 1 / np.hypot(error[known], 0.05 * power[known])
            fit, residual = nnls(design[known] * weights[:, None], power[known] * weights)
            fits.append(fit)
            misfit += residual**2
        if misfit < best[0]:
            best = misfit, float(exponent), np.array(fits)
    fits_well = best[0] <= _MODEL_REJECTED * np.sum(~np.isnan(measured))
    return best[1], best[2][:, 0], np.maximum(best[2][:, 1], TINY_POWER), bool(fits_well)
