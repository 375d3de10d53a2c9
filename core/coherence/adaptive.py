"""Edge-preserving coherence: neighbours are weighted by how alike their smoothed surroundings are.

Weights never rest on a sample's own amplitude, which is what makes IDAN read low. A first pass is
guided by finely smoothed brightness and broadly smoothed coherence, so it follows both kinds of edge.
A second, wider pass is guided by the first one's results. Samples are divided by the local power, so
that a bright neighbour counts no more than a dark one.

With an output step, everything runs on blocks of samples summed beforehand.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.sums import TINY, Pair, Reach, bell_sum, box_sum, crop_like, guided_sums, staged, staged_sums
from .bias_correction import fisher, lattice
from .raw_estimate import COUNT, POWER_1, POWER_2, PRODUCT, Estimate, mean_power, sample_coherence, texture_of
from .speckle import Speckle
from .targets import TARGET_MARGIN

# A weight falls to nothing when the scaled guides differ by 1. Each stage has a scale for log power and one
# for transformed coherence, chosen on simulated parcels and gradients; the optimum is broad.
FIRST_PASS, SECOND_PASS, AVERAGING = (0.76, 13.0), (1.05, 2.5), (2.8, 4.2)
# Radii in input pixels of the guides' smoothing and of the first pass. They do not shrink with the window,
# since noisy guides would bias the result.
_FINE, _BROAD, _FIRST = 2, 4, 6
_HIGHEST_GUIDE = 0.8  # coherence is scaled to this before Fisher's transform, whose end is infinite
_POWER_CAP = 6.0  # times the local power; speckle alone exceeds it at most once in 400


@dataclass(frozen=True)
class AdaptivePlan:
    """The reach of each stage, in output pixels."""

    window: Pair
    step: Pair
    speckle: Speckle

    def _cells(self, rows: float, columns: float) -> Pair:
        return int(rows / self.step[0] + 0.5), int(columns / self.step[1] + 0.5)

    @property
    def fine(self) -> Pair:
        return _FINE // self.step[0], _FINE // self.step[1]

    @property
    def broad(self) -> Pair:
        return self._cells(_BROAD, _BROAD)

    @property
    def first(self) -> Reach:
        return Reach(self._cells(_FIRST, _FIRST))

    @property
    def second(self) -> list[Reach]:
        return staged(self._cells(self.window[0] // 2, self.window[1] // 2))

    @property
    def averaging(self) -> Reach:
        """The neighbourhood whose mean the bias correction inverts."""
        return lattice(self._cells(0.9 * self.window[0], 0.9 * self.window[1]))

    @property
    def margin(self) -> Pair:
        """Output pixels lost on each side, by finding targets and then by `adaptive`."""
        radii = [self.fine, *[self.broad] * 3, *(reach.radius for reach in [self.first, *self.second])]
        rows, columns = (TARGET_MARGIN + sum(along) for along in zip(*radii))
        return rows, columns

    def power_guide(self, log_power: np.ndarray, scale: float) -> np.ndarray:
        # Correlated speckle makes guides noisier, so their differences must count for less.
        return log_power * np.float32(scale * self.speckle.looks_per_pixel ** (2 / 3))

    def coherence_guide(self, coherence: np.ndarray, scale: float) -> np.ndarray:
        return fisher(coherence * np.float32(_HIGHEST_GUIDE)) * np.float32(
            scale * self.speckle.looks_per_pixel ** (1 / 3)
        )

    def guides(self, scales: tuple[float, float], log_power: np.ndarray, coherence: np.ndarray) -> np.ndarray:
        return np.array(
            [self.power_guide(crop_like(log_power, coherence), scales[0]), self.coherence_guide(coherence, scales[1])]
        )


def adaptive(layers: np.ndarray, plan: AdaptivePlan) -> Estimate:
    """From the sample layers, summed by output pixel and without point targets."""
    log_power, coherence = first_pass(layers, plan)
    return second_pass(layers, log_power, plan.guides(SECOND_PASS, log_power, coherence), plan)


def first_pass(layers: np.ndarray, plan: AdaptivePlan) -> tuple[np.ndarray, np.ndarray]:
    """Rough (log power, coherence) with sharp edges."""
    log_power = smooth_log_power(mean_power(layers), np.minimum(layers[COUNT], 1), plan.fine)
    scaled = normalised(layers[: COUNT + 1], log_power)
    guides = plan.guides(FIRST_PASS, log_power, sample_coherence(broadly_smoothed(scaled[: POWER_2 + 1], plan)))
    sums = guided_sums(guides, crop_like(scaled, guides), plan.first)
    return np.log(mean_power(sums) + TINY), sample_coherence(sums)


def second_pass(layers: np.ndarray, log_power: np.ndarray, guides: np.ndarray, plan: AdaptivePlan) -> Estimate:
    scaled = [*normalised(layers, log_power), crop_like(layers[COUNT], log_power)]
    sums = staged_sums(guides, scaled, plan.second, squared=2)
    squared_weights = sums[-1]
    coherence = sample_coherence(sums)
    # Normalised powers are about 1, so their sum is that of the weights.
    pixels = np.maximum(np.square((sums[POWER_1] + sums[POWER_2]) / 2) / (squared_weights + TINY), 1)
    extent = max(plan.window[0], plan.step[0]), max(plan.window[1], plan.step[1])
    looks = pixels / plan.speckle.redundancy_of(pixels, extent)
    looks /= np.maximum(texture_of(sums, coherence, pixels, looks, plan.speckle.sample_looks), 1e-3)
    return Estimate(coherence, sums[: COUNT + 1], np.maximum(looks, 1), np.ones_like(looks))


def smooth_log_power(power: np.ndarray, valid: np.ndarray, radius: Pair) -> np.ndarray:
    """Smoothing the logarithm, not the power, leaves edges where they are."""
    sums = bell_sum(np.array([np.log(power + TINY) * valid, valid]), radius)
    return sums[0] / (sums[1] + TINY)


def broadly_smoothed(images: np.ndarray, plan: AdaptivePlan) -> np.ndarray:
    size = 2 * plan.broad[0] + 1, 2 * plan.broad[1] + 1
    return np.array([box_sum(box_sum(box_sum(image, size), size), size) for image in images])


def power_scale(power: np.ndarray, log_power: np.ndarray) -> np.ndarray:
    """1 / the local power, and less for a sample far above it, which would otherwise rule its window."""
    return 1 / np.maximum(np.exp(log_power) + np.float32(1e-12), power * np.float32(1 / _POWER_CAP))


def normalised(layers: np.ndarray, log_power: np.ndarray) -> np.ndarray:
    layers = crop_like(layers, log_power)
    scale = power_scale(mean_power(layers), log_power)
    scaled = layers * scale
    scaled[PRODUCT:] *= scale
    return scaled
