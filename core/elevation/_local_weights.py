"""The mean of one wavelet band, with weights that vary by place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.pyramids import local_mean, strip_rows
from ..numerics.sums import TINY
from .residuals import Band

_CHANCE = 2.5  # standard deviations by which local power must exceed the expected
_ROUNDS = 3
_ABSENT = np.float32(1e-6)  # the share of its weight that a DEM keeps in a void
_LEAST_COVERAGE = np.float32(0.01)
_LEAST_REST = 1e-4  # of the total weight, that the other DEMs are taken to have


class Mean(NamedTuple):
    """One band, fused."""

    coefficients: np.ndarray  # (direction, row, column)
    variance: np.ndarray  # (row, column)
    excess: np.ndarray  # (DEM, row, column): each DEM's variance beyond what was expected of it


class Weighting(NamedTuple):
    """What sets the weights of one band. Powers are in m2 per coefficient."""

    usual: np.ndarray  # (DEM,)
    priors: dict[int, np.ndarray]  # (row, column): factors on some DEMs' usual power
    resolved: np.ndarray  # (DEM,): factors on the weights alone
    slack: np.ndarray  # (DEM,): power that a DEM is not blamed for
    window: int  # coefficients a side over which local power is measured; 0 not to measure it

    def expected(self, rows: slice, shape: tuple[int, ...]) -> np.ndarray:
        """Each DEM's power in those rows, which have that shape (DEM, row, column)."""
        power = np.full(shape, self.usual[:, None, None], np.float32)
        for dem, prior in self.priors.items():
            power[dem] *= prior[rows]
        return power

    def eligibility(self, presence: np.ndarray) -> np.ndarray:
        """The share of its weight that each DEM keeps."""
        return (np.square(presence) + _ABSENT) * self.resolved[:, None, None]

    def mean(self, band: Band, known_excess: np.ndarray | None, beyond_usual: bool) -> Mean:
        """Fuse the band. If `beyond_usual`, its variance leaves out what the usual powers would give."""
        directions, *shape = band.coefficients.shape[1:]
        result = Mean(*(np.empty((*count, *shape), np.float32) for count in ([directions], [], [len(self.usual)])))
        for wide, own, rows in strip_rows(shape[0], _ROUNDS * (self.window // 2)):
            coefficients, eligibility = band.coefficients[..., wide, :], self.eligibility(band.presence[:, wide])
            expected = self.expected(wide, eligibility.shape)
            variance = expected if known_excess is None else expected + known_excess[:, wide]
            if self.window:
                variance = self._local_variance(coefficients, band.coverage[wide], variance, eligibility)
            doubted = _carried_outwards(variance, eligibility) if self.window and directions == 1 else variance
            variance, eligibility = variance[:, own], eligibility[:, own]
            weights = _weights(variance, eligibility)
            result.coefficients[:, rows] = np.einsum("ndij,nij->dij", coefficients[..., own, :], weights)
            result.variance[rows] = _mean_variance(weights, doubted[:, own])
            result.excess[:, rows] = variance - expected[:, own]
            if beyond_usual:
                usual = self.usual[:, None, None]
                ordinary = _mean_variance(_weights(usual, eligibility), usual)
                result.variance[rows] = np.maximum(result.variance[rows] - ordinary, 0)
        return result

    def _local_variance(
        self, coefficients: np.ndarray, coverage: np.ndarray, expected: np.ndarray, eligibility: np.ndarray
    ) -> np.ndarray:
        """The expected variance, raised where a DEM departs from the others by more than chance explains."""
        directions = coefficients.shape[1]
        tolerance = np.float32(1 + _CHANCE * np.sqrt(2 / (directions * self.window**2)))
        per_sample = 1 / (directions * (local_mean(coverage, self.window) + _LEAST_COVERAGE))
        checked = np.minimum(eligibility.sum(axis=0) - eligibility, 1)
        allowed = expected + self.slack[:, None, None]
        # Starting from equal weights keeps a DEM that is usually the best from shifting its blame to the rest.
        variance, weights = expected, eligibility
        for done in range(_ROUNDS):
            if done:
                weights = eligibility * (variance.min(axis=0) / variance)
            total = weights.sum(axis=0)
            mean = np.einsum("ndij,nij->dij", coefficients, weights) / total
            noise = np.square(weights) * variance
            all_noise, least_rest = noise.sum(axis=0), np.float32(_LEAST_REST) * total
            variance = np.empty_like(expected)
            for dem, own in enumerate(coefficients):
                rest = np.maximum(total - weights[dem], least_rest)
                gaps = own - mean
                # Against the others' mean, the gap is larger by the DEM's own part in this one.
                power = np.einsum("dij,dij->ij", gaps, gaps) * np.square(total / rest) * checked[dem]
                of_others = np.maximum(all_noise - noise[dem], 0) / (np.square(rest) + TINY)
                found = local_mean(power, self.window) * per_sample - tolerance * (allowed[dem] + of_others)
                variance[dem] = expected[dem] + np.maximum(found, 0) * tolerance
        return variance


def _carried_outwards(variance: np.ndarray, eligibility: np.ndarray) -> np.ndarray:
    """At least that of the ground beside it. Where the others end, nothing contradicts a DEM, but it is no better."""
    return np.maximum(variance, local_mean(variance * eligibility, 3) / local_mean(eligibility, 3))


def _weights(variance: np.ndarray, eligibility: np.ndarray) -> np.ndarray:
    weights = eligibility / variance
    weights /= weights.sum(axis=0)
    return weights


def _mean_variance(weights: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nij,nij->ij", weights, weights, np.broadcast_to(variance, weights.shape))
