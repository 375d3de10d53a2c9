"""Each DEM's error power at each scale, from the differences between DEMs, in which the terrain cancels."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..numerics.pyramids import halved, local_mean
from ..packages import require
from .residuals import Band

TINY_POWER = 1e-6  # m2
_PRESENT = 0.8
_BLOCKS = (6, 4, 2)  # sides of the blocks in which the finest levels' power is judged; then 1
_NOISY = 1.3  # times the usual power; three standard deviations of the 200 finest coefficients in a block
_SAME_GROUND = 90  # percentile of the number of DEMs present, from which a block is used
_EXPONENTS = np.arange(2.0, 4.01, 1 / 12)  # 8/3 is the slope of a profile, and 11/3 that of an isotropic field
_MISFIT = 0.25  # by how much real spectra may leave the model
_FIT_TOLERANCE = 0.05  # relative; no level is fitted more closely, however many samples it has
_MODEL_REJECTED = 4.0  # mean squared misfit, in standard errors
_LEAST_SHARE = 0.01  # of its closest pair's power, that a DEM is blamed for
# How far the DEMs' ranking carries over to waves too long to measure, as a power of their variances.
# Fitted on simulated turbulence, `dem_errors` seeds 100 to 139.
_PERSISTENCE = 0.75
_MEASURED_SHARE = 0.75  # in the approximation, once the model is rejected; chosen on the Hooker Island DEMs
_SANDWICH_RANGE = 0.5, 3.0  # of the ratio between the observed and the modelled scatter
_ITERATIONS = 300


class Powers(NamedTuple):
    """Error powers in m2 per wavelet coefficient, finest level first and the approximation last.

    Attributes
    ----------
    measured : ndarray, (band, DEM)
        NaN where too little overlaps.
    used : ndarray, (band, DEM)
        What the weights follow.
    noise : ndarray, (DEM,)
        The white part.
    exponent : float
        The atmosphere's power grows by 2 to this, per level.
    fits_well : bool
        The errors are as uniform and as regular across scales as the model assumes.
    """

    measured: np.ndarray
    used: np.ndarray
    noise: np.ndarray
    exponent: float
    fits_well: bool


class PairPowers:
    """Collects the power of differences between pairs of DEMs, from any number of windows.

    Parameters
    ----------
    dem_count, band_count : int
        The bands are the levels and the approximation.
    """

    def __init__(self, dem_count: int, band_count: int) -> None:
        self._shape = band_count, dem_count, dem_count
        self._blocks: dict[tuple[int, int, int], list[np.ndarray]] = {}
        self._moments = np.zeros((2, dem_count, dem_count))

    def add(self, bands: Iterable[Band]) -> None:
        """Take in one window.

        Parameters
        ----------
        bands : iterable of Band
            As `residuals.bands` yields them.
        """
        finest: dict[tuple[int, int], np.ndarray] = {}
        for number, band in enumerate(bands):
            side, is_detail = self._side(number), number < self._shape[0] - 1
            usable = (band.presence > _PRESENT) & (band.coverage > _PRESENT)
            present = _block_means(usable.sum(axis=0), side)
            for i, j in combinations(range(len(usable)), 2):
                both = usable[i] & usable[j]
                if not both.any() and (i, j) not in finest:
                    continue
                difference = band.coefficients[i] - band.coefficients[j]
                power = np.square(difference).mean(axis=0)
                if number == 0:
                    finest[i, j] = halved(power) if self._shape[0] > 2 else 0 * power
                elif is_detail and number > 1 and (i, j) in finest:
                    finest[i, j] = halved(finest[i, j])
                white = local_mean(finest[i, j], 3) if number and (i, j) in finest else 0 * power
                whole = _block_means(both, side) == 1
                blocks = np.array([_block_means(power, side)[whole], present[whole], _block_means(white, side)[whole]])
                self._blocks.setdefault((number, i, j), []).append(blocks)
                if not is_detail and both.any():
                    modes = np.square(require("scipy.fft").dctn(difference[0] * both, norm="ortho"), dtype=float)
                    self._moments[:, i, j] += modes.sum(), np.sum(modes**2) / both.mean()

    def _side(self, number: int) -> int:
        return _BLOCKS[number] if number < min(len(_BLOCKS), self._shape[0] - 1) else 1

    def matrices(self, robust: bool) -> tuple[np.ndarray, np.ndarray]:
        """Pool the windows.

        Parameters
        ----------
        robust : bool
            Leave out noisy patches, which local weights deal with.

        Returns
        -------
        power, counts : ndarray, (band, DEM, DEM)
            Each pair's power in m2, and the coefficients counted; 0 where it is unknown.
        """
        power, counts = np.zeros(self._shape), np.zeros(self._shape)
        for (number, i, j), parts in self._blocks.items():
            blocks = np.concatenate(parts, axis=1)
            if not blocks.size:
                continue
            # Pairs must be compared on the same ground, or a DEM that covers only hard terrain takes the blame.
            values, _, white = blocks[:, blocks[1] >= np.percentile(blocks[1], _SAME_GROUND)]
            is_detail = number < self._shape[0] - 1
            per_block = self._side(number) ** 2 * (3 if is_detail else 1)
            mean, count = float(values.mean()), float(values.size)
            if robust:
                mean, count = _quiet_mean(values, _beyond(white, power[0, i, j]), per_block)
            power[number, [i, j], [j, i]] = mean
            counts[number, [i, j], [j, i]] = count * per_block
        # Copies of one another tell nothing about their error.
        return power, counts * (power > TINY_POWER / 10)

    def coarse_samples(self) -> float:
        """Count the independent samples of the approximation, which a few long waves rule.

        This is Satterthwaite's (sum of variances)^2 / (sum of their squares) over the cosine modes of the pairs'
        differences, corrected for a Gaussian's fourth moment being 3.

        Returns
        -------
        float
            At least 1; infinite if no pair was measured.
        """
        total, squares = self._moments[:, self._moments[1] > 0]
        return max(3 / float(np.mean(squares / total**2)) - 2, 1) if total.size else np.inf


def _block_means(image: np.ndarray, side: int) -> np.ndarray:
    rows, columns = image.shape[0] // side, image.shape[1] // side
    return image[: rows * side, : columns * side].reshape(rows, side, columns, side).mean(axis=(1, 3))


def _beyond(white: np.ndarray, usual: float) -> np.ndarray:
    """All that a noisy block has above the usual power. Any that was left would pass for atmosphere."""
    return np.where(white > _NOISY * usual, white - usual, 0)


def _quiet_mean(blocks: np.ndarray, excess: np.ndarray, samples: int) -> tuple[float, float]:
    """(the mean of the blocks that chance alone could have produced, how many blocks it is worth)

    `excess` is the white noise that the finest level found in each block. It is at every level, and is taken off.
    """
    limit = 1 + 5 * np.sqrt(2 / samples) + 4 / samples  # five standard deviations of a skewed chi-squared
    mean = float(np.median(blocks))
    for _ in range(10):
        expected = mean + excess + TINY_POWER**2
        weights = (blocks <= limit * expected) * (expected.min() / expected) ** 2
        if not weights.any():
            return mean, 1.0
        found = np.average(blocks - excess, weights=weights)
        mean = float(max(found, np.average(blocks, weights=weights) / 4))
    return mean, float(weights.sum() * ((mean + TINY_POWER**2) / expected.min()) ** 2)


def has_triangle(known: np.ndarray) -> bool:
    """Tell whether three DEMs all meet one another, without which errors cannot be attributed.

    Parameters
    ----------
    known : ndarray of bool, (DEM, DEM)
        The pairs that overlap; False on the diagonal.

    Returns
    -------
    bool
    """
    return bool(np.trace(np.linalg.matrix_power(known.astype(float), 3)) > 0)


def split_pairs(pairs: np.ndarray, known: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Find each DEM's most likely error power (the N-cornered hat). Unlike least squares, this stays positive.

    Parameters
    ----------
    pairs : ndarray, (DEM, DEM)
        The power of each pair's difference, in m2.
    known : ndarray of bool, (DEM, DEM)
        The pairs that were measured; at least one.
    start : ndarray, (DEM,)
        What the pairs cannot tell apart keeps these proportions.

    Returns
    -------
    ndarray, (DEM,)
        In m2.
    """
    power = start * np.median(pairs[known] / np.add.outer(start, start)[known])
    # A DEM that looks perfect must not get all the weight.
    floor = _LEAST_SHARE * np.where(known, pairs, pairs.max()).min(axis=1)
    degree = np.maximum(known.sum(axis=1), 1)
    attributable, apart = has_triangle(known), 1 - np.eye(len(power))
    for _ in range(_ITERATIONS):
        sums = np.add.outer(power, power)
        if not attributable:
            power = power * np.exp(np.log(np.where(known, pairs / sums, 1)).sum(axis=1) / degree / 2)
            continue
        variance = 1 / np.sum(1 / power)
        power = np.maximum(_scatter(np.where(known, pairs, sums) * apart, variance / power) + variance, floor)
    return np.maximum(power, TINY_POWER)


def _scatter(pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each DEM's mean squared departure from the weighted mean."""
    return pairs @ weights - weights @ pairs @ weights / 2


def variance_of_others(power: np.ndarray) -> np.ndarray:
    """Find, for each DEM, the variance of the best mean of the others.

    Parameters
    ----------
    power : ndarray, (..., DEM)
        Error powers in m2.

    Returns
    -------
    ndarray, (..., DEM)
        In m2.
    """
    return 1 / ((1 / power) @ (1 - np.eye(power.shape[-1])))


def fit_powers(pairs: np.ndarray, counts: np.ndarray, start: np.ndarray, follow_model: bool) -> Powers:
    """Fit atmosphere x 2^(exponent x level) + noise to each DEM (Yue et al. 2002).

    Parameters
    ----------
    pairs, counts : ndarray, (band, DEM, DEM)
        From `PairPowers.matrices`.
    start : ndarray, (DEM,)
        A rough variance per DEM, in m2.
    follow_model : bool
        If False, well-measured levels keep their own power.

    Returns
    -------
    Powers
    """
    measured, errors = np.full((2, *pairs.shape[:2]), np.nan)
    for band, (power, count) in enumerate(zip(pairs, counts)):
        if count.any():
            samples = count.max(axis=1)
            own = split_pairs(power, count > 0, start)
            measured[band] = np.where(samples > 0, own, np.nan)
            errors[band] = (own + variance_of_others(own)) * np.sqrt(2 / np.maximum(samples, 1))
    exponent, atmosphere, noise, fits_well = _fit_model(measured[:-1], errors[:-1], start)
    model = atmosphere * 2 ** (exponent * np.arange(1, len(pairs)))[:, None] + noise
    # The approximation is ruled by a few large features, too few to tell whose they are. So its proportions
    # follow the model's last level, and heed its own measurement only where the model has failed.
    coarsest = model[-1].copy()
    if not follow_model:
        trust = np.nan_to_num(_MISFIT**2 / (_MISFIT**2 + (errors[:-1] / np.maximum(model, measured[:-1])) ** 2))
        model *= (np.nan_to_num(measured[:-1], nan=1) / model) ** trust
        if not (fits_well or np.isnan(measured[-1]).any()):
            coarsest = coarsest ** (1 - _MEASURED_SHARE) * measured[-1] ** _MEASURED_SHARE
        elif has_triangle(counts[-1] > 0):
            coarsest = coarsest**_PERSISTENCE
    used = np.vstack([model, coarsest])
    used[-1] = scaled_to_pairs(used[-1], pairs[-1], counts[-1] > 0)
    return Powers(measured, used, noise, exponent, fits_well)


def scaled_to_pairs(power: np.ndarray, pairs: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Scale error powers, keeping their proportions, so that they add up to what the pairs show.

    Parameters
    ----------
    power : ndarray, (DEM,)
    pairs : ndarray, (DEM, DEM)
        In m2.
    known : ndarray of bool, (DEM, DEM)
        The pairs that were measured.

    Returns
    -------
    ndarray, (DEM,)
        In m2; unchanged if no pair is known.
    """
    return power * np.mean(pairs[known] / np.add.outer(power, power)[known]) if known.any() else power


def variance_inflation(power: np.ndarray, pairs: np.ndarray, known: np.ndarray, samples: float) -> float:
    """Find how far the variance of a weighted mean exceeds 1 / sum(1 / power), as its weights are only estimates.

    The DEMs' scatter about the mean gives the sandwich variance (HC2 of MacKinnon and White 1985), which holds for
    wrong weights too. Meier's (1953) factor, 1 + 4 sum(w (1 - w)) / samples, allows for so few samples.

    Parameters
    ----------
    power : ndarray, (DEM,)
        The error powers that set the weights, in m2.
    pairs : ndarray, (DEM, DEM)
        The measured power of each pair's difference, in m2.
    known : ndarray of bool, (DEM, DEM)
        The pairs that were measured.
    samples : float
        Independent samples in the band.

    Returns
    -------
    float
        1 where no three DEMs meet, as no weights are estimated then.
    """
    if not has_triangle(known):
        return 1.0
    weights = 1 / power / np.sum(1 / power)
    full = np.where(known, pairs, np.add.outer(power, power)) * (1 - np.eye(len(power)))
    sandwich = np.sum(weights**2 * _scatter(full, weights) / (1 - weights)) * np.sum(1 / power)
    return float(np.clip(sandwich, *_SANDWICH_RANGE) * (1 + 4 * np.sum(weights * (1 - weights)) / samples))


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
            weights = 1 / np.hypot(error[known], _FIT_TOLERANCE * power[known])
            fit, residual = nnls(design[known] * weights[:, None], power[known] * weights)
            fits.append(fit)
            misfit += residual**2
        if misfit < best[0]:
            best = misfit, float(exponent), np.array(fits)
    fits_well = best[0] <= _MODEL_REJECTED * np.sum(~np.isnan(measured))
    return best[1], best[2][:, 0], np.maximum(best[2][:, 1], TINY_POWER), bool(fits_well)
