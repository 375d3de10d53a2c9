"""Fusing one piece of the stack: an inverse-variance mean of each wavelet coefficient."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..numerics.pyramids import doubled, halved, in_strips, local_mean
from ..numerics.sums import TINY
from ._detail import Detail, Loan
from .blunders import count_valid, find_blunders
from .residuals import Band, bands, to_residuals
from .wavelets import Transform

# Coefficients a side over which local power is measured. The approximation's are far from independent.
_DETAIL_WINDOW, _APPROXIMATION_WINDOW = 5, 13
_CHANCE = 2.5  # standard deviations by which local power must exceed the expected
_ROUNDS = 3
UNRESOLVED_WEIGHT = 1e-3  # the share of its weight that a DEM keeps in a band finer than its own pixels
_ABSENT = np.float32(1e-6)  # and the share that it keeps in a void
_FINEST_AREA_BAND = 2
_AREA_SAMPLES = 27  # finest-level coefficients in the area over which `find_blunders` smooths
_LEAST_COVERAGE = np.float32(0.01)
_LEAST_REST = 1e-4  # of the total weight, that the other DEMs are taken to have


class Fused(NamedTuple):
    """One fused piece.

    Attributes
    ----------
    height, error : ndarray, (row, column)
        The height and its standard error, in metres; NaN where no DEM has a height.
    sources : ndarray of uint8, (row, column)
        How many DEMs have a height.
    blunders : ndarray of bool, (DEM, row, column)
        The heights that were rejected.
    """

    height: np.ndarray
    error: np.ndarray
    sources: np.ndarray
    blunders: np.ndarray


class _Mean(NamedTuple):
    """One band, fused."""

    coefficients: np.ndarray  # (direction, row, column)
    variance: np.ndarray  # (row, column)


@dataclass(frozen=True)
class Fusion:
    """The wavelet fusion of Yue et al. (2002), with weights that may also vary by place.

    Attributes
    ----------
    transform : Transform
    powers : ndarray, (band, DEM)
        Error powers in m2 per coefficient.
    resolves : ndarray of bool, (band, DEM)
        False where a DEM's pixels are too coarse for the band.
    adaptive : bool
        Reject blunders, and lower a DEM's weight where it departs from the others.
    uniform : bool
        Errors follow the model everywhere, so local weights would only add noise to the approximation.
    coarse_inflation : float
        Of the approximation's variance, from `error_powers.variance_inflation`.
    detail : Detail or None
        The filters for DEMs that differ in sharpness. `powers` are then those of the DEMs with their detail lent.
    """

    transform: Transform
    powers: np.ndarray
    resolves: np.ndarray
    adaptive: bool
    uniform: bool
    coarse_inflation: float = 1.0
    detail: Detail | None = None

    @property
    def halo(self) -> int:
        """Pixels on each side of a tile that make it agree with the whole."""
        looks_far = self.adaptive and not self.uniform
        halo = self.transform.halo + looks_far * (_APPROXIMATION_WINDOW // 2 - 2) * self.transform.block
        return max(halo, self.transform.halo + self.detail.reach) if self.detail else halo

    @property
    def _slack(self) -> np.ndarray:
        return self.detail.slack if self.detail else np.zeros(self.powers.shape)

    def __call__(self, stack: np.ndarray, priors: dict[int, np.ndarray], margin: int = 0) -> Fused:
        """Fuse a stack.

        Parameters
        ----------
        stack : ndarray of float32, (DEM, row, column)
            Levelled heights in metres, NaN in voids. It is overwritten. Sides are multiples of 4 and of the
            transform's block.
        priors : dict of int to ndarray, (row, column)
            Some DEMs' variances, relative to their typical one.
        margin : int
            Pixels on each side that the caller will discard, and that need not be finished.

        Returns
        -------
        Fused
        """
        count = count_valid(stack)
        if self.detail:
            skipped = max(margin - self.detail.reach, 0) // 2
            inner, half = (_without_margin(stack.shape[1:], skipped, step) for step in (1, 2))
            originals = stack[inner].copy()
            loan = Loan(*(image[half] for image in self.detail.lend(stack, priors)))
        variances = self.transform.shares[:, None] * self.powers
        blunders = np.zeros(stack.shape, bool)
        if self.adaptive and len(stack) > 2:
            limits = variances + self.transform.shares[:, None] * self._slack
            smooth = limits[min(_FINEST_AREA_BAND, len(limits) - 1) :].sum(axis=0)
            blunders = find_blunders(stack, limits.sum(axis=0), smooth + limits[0] / _AREA_SAMPLES)
            stack[blunders] = np.nan
        base, valid = to_residuals(stack, variances.sum(axis=0), self.transform)
        means, reliability = self._means(stack, valid, priors)

        shares = self.transform.shares.astype(np.float32)
        height, variance = means[-1].coefficients[0], means[-1].variance * (shares[-1] * float(self.coarse_inflation))
        for level in range(self.transform.levels - 1, -1, -1):
            height = self.transform.join(height, means[level].coefficients)
            variance = variance + means[level].variance * shares[level]
            variance = doubled(variance) if level else variance
        height += base
        height[count == 0] = np.nan
        if self.detail:
            originals[blunders[inner]] = np.nan
            variance[half] += self.detail.refine(height[inner], originals, reliability[half], loan)
        error = np.sqrt(doubled(variance))
        error[count == 0] = np.nan
        return Fused(height, error, count, blunders)

    def _means(
        self, residuals: np.ndarray, valid: np.ndarray, priors: dict[int, np.ndarray]
    ) -> tuple[list[_Mean], np.ndarray]:
        """(each band's mean, each DEM's usual variance over its local one at the finest two levels)"""
        means = []
        excess = reliability = np.zeros((len(residuals), 1, 1), np.float32)
        for number, band in enumerate(bands(residuals, valid, self.transform)):
            is_detail = number < self.transform.levels
            if is_detail:
                priors = {dem: halved(prior) for dem, prior in priors.items()}
                excess = excess if excess.shape[1:] == (1, 1) else local_mean(halved(excess), 3)
            usual = self.powers[number].astype(np.float32)[:, None, None]
            expected = usual * np.ones_like(band.coverage)
            for dem, prior in priors.items():
                expected[dem] *= prior
            resolved = np.where(self.resolves[number], 1, UNRESOLVED_WEIGHT).astype(np.float32)
            eligibility = (np.square(band.presence) + _ABSENT) * resolved[:, None, None]
            # Decorrelation is white noise, so what the finest level found holds at all others too.
            variance = expected + excess
            if self.adaptive and len(residuals) > 2 and (is_detail or not self.uniform):
                window = _DETAIL_WINDOW if is_detail else _APPROXIMATION_WINDOW
                images = band.coefficients, band.coverage, variance, eligibility
                variance = in_strips(
                    partial(_local_variance, window, self._slack[number]),
                    images,
                    _ROUNDS * (window // 2),
                    np.empty_like(variance),
                )
                excess = variance - expected if number == 0 else excess
            mean = _mean(band, variance, eligibility)
            if self.detail and number < self.detail.levels:
                # The rings give these levels' usual error, so only what is beyond it counts here.
                ordinary = _mean_variance(_weights(usual, eligibility), usual)
                mean = mean._replace(variance=np.maximum(mean.variance - ordinary, 0))
                if number < 2:
                    ratio = np.minimum(usual / variance, 1)
                    reliability = np.minimum(reliability, doubled(ratio)) if number else ratio
            means.append(mean)
        return means, reliability


def _without_margin(shape: tuple[int, ...], skipped: int, step: int) -> Any:
    """The index that leaves out 2 x `skipped` pixels on each side, of an image with one value per `step` pixels."""
    return (..., *(slice(2 * skipped // step, (side - 2 * skipped) // step) for side in shape))


def _weights(variance: np.ndarray, eligibility: np.ndarray) -> np.ndarray:
    weights = eligibility / variance
    weights /= weights.sum(axis=0)
    return weights


def _mean_variance(weights: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nij,nij->ij", weights, weights, np.broadcast_to(variance, weights.shape))


def _mean(band: Band, variance: np.ndarray, eligibility: np.ndarray) -> _Mean:
    weights = _weights(variance, eligibility)
    return _Mean(np.einsum("ndij,nij->dij", band.coefficients, weights), _mean_variance(weights, variance))


def _local_variance(
    window: int,
    slack: np.ndarray,
    coefficients: np.ndarray,
    coverage: np.ndarray,
    expected: np.ndarray,
    eligibility: np.ndarray,
) -> np.ndarray:
    """The expected variance, raised where a DEM departs from the others by more than chance explains."""
    directions = coefficients.shape[1]
    tolerance = np.float32(1 + _CHANCE * np.sqrt(2 / (directions * window**2)))
    coverage = local_mean(coverage, window) + _LEAST_COVERAGE
    # Starting from equal weights keeps a DEM that is usually the best from shifting its blame to the rest.
    variance = expected
    weights = eligibility.copy()
    for _ in range(_ROUNDS):
        total = weights.sum(axis=0)
        sums = np.einsum("ndij,nij->dij", coefficients, weights)
        noise = np.square(weights) * variance
        all_noise, all_eligible = noise.sum(axis=0), eligibility.sum(axis=0)
        variance = np.empty_like(expected)
        for dem, own in enumerate(coefficients):
            rest = np.maximum(total - weights[dem], _LEAST_REST * total)
            gaps = (own * total - sums) / rest
            checked = np.minimum(all_eligible - eligibility[dem], 1)
            power = local_mean(np.einsum("dij,dij->ij", gaps, gaps) * checked, window)
            of_others = np.maximum(all_noise - noise[dem], 0) / (np.square(rest) + TINY)
            found = power / (directions * coverage) - tolerance * (expected[dem] + of_others + float(slack[dem]))
            variance[dem] = expected[dem] + np.maximum(found, 0) * tolerance
        weights = eligibility * (variance.min(axis=0) / variance)
    return variance
