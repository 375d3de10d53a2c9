"""Fusing one piece of the stack: an inverse-variance mean of each wavelet coefficient."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..numerics.pyramids import doubled, halved, in_strips, local_mean
from ..numerics.sums import TINY
from .blunders import count_valid, find_blunders
from .residuals import Band, bands, to_residuals
from .wavelets import Transform

# Coefficients a side over which local power is measured. The approximation's are far from independent.
_DETAIL_WINDOW, _APPROXIMATION_WINDOW = 5, 13
_CHANCE = 2.5  # standard deviations by which local power must exceed the expected
_ROUNDS = 3
UNRESOLVED_SAY = 1e-3  # of a DEM in a band finer than its own pixels
_ABSENT = np.float32(1e-6)
_FINEST_AREA_BAND = 2
# The approximation's weights rest on few samples, so its error is this much above theory, in simulation.
_UNSURE_WEIGHTS = 1.35


class Fused(NamedTuple):
    height: np.ndarray
    error: np.ndarray
    sources: np.ndarray  # how many DEMs have a height
    blunders: np.ndarray  # (DEM, row, column)


@dataclass(frozen=True)
class Fusion:
    transform: Transform
    powers: np.ndarray  # (band, DEM)
    resolves: np.ndarray  # (band, DEM): False where a DEM's pixels are too coarse for the band
    adaptive: bool
    uniform: bool  # errors follow the model everywhere, so local weights would only add noise to the approximation

    @property
    def halo(self) -> int:
        looks_far = self.adaptive and not self.uniform
        return self.transform.halo + looks_far * (_APPROXIMATION_WINDOW // 2 - 2) * self.transform.block

    def __call__(self, stack: np.ndarray, priors: dict[int, np.ndarray]) -> Fused:
        """`stack` is overwritten. `priors` are some DEMs' variances, relative to their typical one."""
        count = count_valid(stack)
        variances = self.transform.shares[:, None] * self.powers
        blunders = np.zeros(stack.shape, bool)
        if self.adaptive and len(stack) > 2:
            smooth = variances[min(_FINEST_AREA_BAND, len(variances) - 1) :].sum(axis=0)
            blunders = find_blunders(stack, variances.sum(axis=0), smooth + variances[0] / 27)
            stack[blunders] = np.nan
        base, valid = to_residuals(stack, variances.sum(axis=0), self.transform)

        fused = []
        excess = np.zeros((len(stack), 1, 1), np.float32)
        for number, band in enumerate(bands(stack, valid, self.transform)):
            if number < self.transform.levels:
                priors = {dem: halved(prior) for dem, prior in priors.items()}
                excess = excess if excess.shape[1:] == (1, 1) else local_mean(halved(excess), 3)
            expected = self.powers[number].astype(np.float32)[:, None, None] * np.ones_like(band.coverage)
            for dem, prior in priors.items():
                expected[dem] *= prior
            sharpness = np.where(self.resolves[number], 1, UNRESOLVED_SAY).astype(np.float32)
            say = (np.square(band.presence) + _ABSENT) * sharpness[:, None, None]
            # Decorrelation is white noise, so what the finest level found holds at all others too.
            variance = expected + excess
            if self.adaptive and len(stack) > 2 and (number < self.transform.levels or not self.uniform):
                window = _DETAIL_WINDOW if number < self.transform.levels else _APPROXIMATION_WINDOW
                images = band.coefficients, band.coverage, variance, say
                variance = in_strips(
                    partial(_local_variance, window), images, _ROUNDS * (window // 2), np.empty_like(variance)
                )
                excess = variance - expected if number == 0 else excess
            fused.append(_mean(band, variance, say))

        shares = self.transform.shares
        height, variance = fused[-1][0][0], fused[-1][1] * np.float32(shares[-1] * _UNSURE_WEIGHTS)
        for (details, detail_variance), share in zip(fused[-2::-1], shares[-2::-1]):
            height = self.transform.join(height, details)
            variance = doubled(variance + detail_variance * np.float32(share))
        height += base
        error = np.sqrt(variance)
        height[count == 0] = error[count == 0] = np.nan
        return Fused(height, error, count, blunders)


def _mean(band: Band, variance: np.ndarray, say: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(the weighted mean of the coefficients, its variance)"""
    weights = say / variance
    weights /= weights.sum(axis=0)
    return np.einsum("ndij,nij->dij", band.coefficients, weights), np.einsum(
        "nij,nij,nij->ij", weights, weights, variance
    )


def _local_variance(
    window: int, coefficients: np.ndarray, coverage: np.ndarray, expected: np.ndarray, say: np.ndarray
) -> np.ndarray:
    """The expected variance, raised where a DEM departs from the others by more than chance explains."""
    directions = coefficients.shape[1]
    tolerance = np.float32(1 + _CHANCE * np.sqrt(2 / (directions * window**2)))
    coverage = local_mean(coverage, window) + np.float32(0.01)
    # Starting from equal weights keeps a DEM that is usually the best from shifting its blame to the rest.
    variance = expected
    weights = say.copy()
    for _ in range(_ROUNDS):
        total = weights.sum(axis=0)
        sums = np.einsum("ndij,nij->dij", coefficients, weights)
        noise = np.square(weights) * variance
        all_noise, all_say = noise.sum(axis=0), say.sum(axis=0)
        variance = np.empty_like(expected)
        for dem, own in enumerate(coefficients):
            rest = np.maximum(total - weights[dem], 1e-4 * total)
            gaps = (own * total - sums) / rest
            power = local_mean(np.einsum("dij,dij->ij", gaps, gaps) * np.minimum(all_say - say[dem], 1), window)
            rivals = np.maximum(all_noise - noise[dem], 0) / (np.square(rest) + TINY)
            found = power / (directions * coverage) - tolerance * (expected[dem] + rivals)
            variance[dem] = expected[dem] + np.maximum(found, 0) * tolerance
        weights = say * (variance.min(axis=0) / variance)
    return variance
