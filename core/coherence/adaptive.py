"""Edge-preserving coherence: neighbours are weighted by how alike their smoothed surroundings are.

Weights never rest on a sample's own amplitude, which is what makes IDAN read low. A first pass is guided by finely
smoothed brightness, broadly smoothed coherence and thin features, so it follows every kind of edge. A second, wider
pass is guided by the first one's results. Samples are divided by the local power, so that a bright neighbour counts
no more than a dark one.

Everything here runs on cells: blocks of samples summed beforehand, usually 2 x 2 or the output step.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.filters import smoothed_mean
from ..numerics.sums import TINY, Pair, Reach, bell_sum, box_sum, crop_like, guided_sums, staged, staged_sums
from ._detail import find_detail, with_brightness
from .bias_correction import fisher
from .raw_estimate import (
    COUNT,
    POWER_1,
    POWER_2,
    PRODUCT,
    Detail,
    Estimate,
    Layers,
    mean_power,
    sample_coherence,
    texture_of,
)
from .speckle import Speckle
from .targets import TARGET_MARGIN

# A weight falls to nothing when the scaled guides differ by 1. These constants were fitted by least squares on
# simulated fields, tracks, rough and patchy ground, towns and uniform speckle (benchmarks/fit_adaptive.py).
FIRST_PASS, SECOND_PASS, AVERAGING = (0.847, 14.1), (0.765, 1.88), (1.04, 3.5)  # scales of log power and of coherence
_DETAIL_SCALES = (4.56, 17.4)  # of thin features, in the first pass and the second
# A neighbouring cell's weight in the local power, its weight again in the power guide, and the gain on lines there.
_POWER_GUIDE = (0.228, 0.336, 1.74)
_EXPONENTS = (0.48, 0.142)  # of the share of independent samples, in the scales of log power and of coherence

# Radii in single-look pixels. They do not shrink with the window, since noisy guides would bias the result.
_BROAD, _FIRST, _LINE, _POWER_LINE = (4, 6), 6, 14, 6
_CELL = 2  # pixels a side of the cells on which the constants were fitted
_UNSMOOTHED = 8  # pixels a side from which a cell needs no fine smoothing
_GUIDE_AREA = 16  # pixels under a fine guide; larger cells make guides more precise
_MIN_SPLIT_WINDOW = 7
_AVERAGING_REACH = 0.95  # windows
_HIGHEST_GUIDE = 0.85  # coherence is scaled to this before Fisher's transform, whose end is infinite
_POWER_CAP = 6.0  # times the local power; speckle alone exceeds it at most once in 400
_LEAST_POWER, _LEAST_TEXTURE = np.float32(1e-12), 1e-3  # keep empty windows finite


@dataclass(frozen=True)
class AdaptivePlan:
    """The reach of each stage, in cells.

    Attributes
    ----------
    window
        (rows, columns) of the second pass, in input pixels.
    step
        Input pixels per cell, down and across.
    speckle
        Of the input.
    split
        Output pixels per cell, down and across: 1 or 2.
    """

    window: Pair
    step: Pair
    speckle: Speckle
    split: Pair = (1, 1)

    @classmethod
    def for_output(cls, window: Pair, step: Pair, speckle: Speckle) -> AdaptivePlan:
        """The plan for an output step. Single samples are paired, which costs a quarter of the work."""
        rows, columns = (
            _CELL if every == 1 and side >= _MIN_SPLIT_WINDOW and speckle.sample_looks < _CELL else 1
            for side, every in zip(window, step)
        )
        return cls(window, (step[0] * rows, step[1] * columns), speckle, (rows, columns))

    @property
    def _cell_size(self) -> tuple[float, float]:
        """In single-look pixels, taking a multilooked one as square."""
        return self.step[0] * self.speckle.sample_looks**0.5, self.step[1] * self.speckle.sample_looks**0.5

    def _cells(self, radius: float) -> Pair:
        return int(radius / self._cell_size[0] + 0.5), int(radius / self._cell_size[1] + 0.5)

    @property
    def pixel_looks(self) -> float:
        """Independent looks in an output pixel."""
        return float(self.speckle.looks(self.step[0] // self.split[0], self.step[1] // self.split[1]))

    @property
    def fine(self) -> Pair:
        """The radius of the fine smoothing."""
        return int(self._cell_size[0] < _UNSMOOTHED), int(self._cell_size[1] < _UNSMOOTHED)

    def sides(self, side: float) -> tuple[float, float]:
        """Neighbours' weights that smooth about as many pixels as `side` does on cells of 2 x 2."""
        down, across = (min(side * (_CELL / size) ** 2, 1) * fine for size, fine in zip(self._cell_size, self.fine))
        return down, across

    @property
    def broad(self) -> Pair:
        """The radius of the broad smoothing."""
        first, second = (self._cells(radius) for radius in _BROAD)
        return first[0] + second[0], first[1] + second[1]

    @property
    def line(self) -> Pair:
        """Half the length of a thin feature of coherence."""
        return self._cells(_LINE)

    @property
    def power_line(self) -> Pair:
        """Half the length of a thin feature of brightness."""
        return self._cells(_POWER_LINE)

    @property
    def first(self) -> Reach:
        """The first pass's neighbourhood."""
        return Reach(self._cells(_FIRST))

    @property
    def second(self) -> list[Reach]:
        """The second pass's neighbourhood, in stages."""
        rows, columns = (
            (side // 2 - 1) // every if split > 1 else int(side // 2 / every + 0.5)
            for side, every, split in zip(self.window, self.step, self.split)
        )
        return staged((rows, columns))

    @property
    def averaging(self) -> Reach:
        """The neighbourhood whose mean the bias correction inverts."""
        rows, columns = (int(_AVERAGING_REACH * side / every + 0.5) for side, every in zip(self.window, self.step))
        return Reach((rows, columns))

    @property
    def margin(self) -> Pair:
        """Cells lost on each side, by finding targets and then by `adaptive`."""
        radii = [self.fine, self.broad, self.fine, self.line, *(reach.radius for reach in [self.first, *self.second])]
        rows, columns = (TARGET_MARGIN // split + sum(along) for split, along in zip(self.split, zip(*radii)))
        return rows, columns

    def precision(self, exponent: float) -> float:
        """How much more a difference between guides means than in white single-look speckle."""
        area = self._cell_size[0] * self._cell_size[1]
        return self.speckle.independent_share**exponent * max(area / _GUIDE_AREA, min(area / _CELL**2, 1)) ** 0.5

    def power_guide(self, log_power: np.ndarray, scale: float) -> np.ndarray:
        """Log power as a guide of that scale."""
        return log_power * np.float32(scale * self.precision(_EXPONENTS[0]))

    def coherence_guide(self, coherence: np.ndarray, scale: float) -> np.ndarray:
        """Coherence as a guide of that scale, whose noise is about the same at any level."""
        return fisher(coherence * np.float32(_HIGHEST_GUIDE)) * np.float32(scale * self.precision(_EXPONENTS[1]))

    def guides(self, scales: tuple[float, float], log_power: np.ndarray, coherence: np.ndarray) -> np.ndarray:
        """Both guides, (2, rows, columns), over the area of `coherence`."""
        return np.array(
            [self.power_guide(crop_like(log_power, coherence), scales[0]), self.coherence_guide(coherence, scales[1])]
        )


def adaptive(layers: np.ndarray, plan: AdaptivePlan) -> Estimate:
    """Both passes.

    Parameters
    ----------
    layers
        (6, rows, columns): the sample layers summed by cell, without point targets.
    plan
        The stages' reach.

    Returns
    -------
    Estimate
        For the cells, less the plan's margin beyond that of the targets.
    """
    log_power, coherence, detail, thin = _first_pass(layers, plan)
    guides = [*plan.guides(SECOND_PASS, log_power, coherence), crop_like(thin, coherence) * _DETAIL_SCALES[1]]
    return second_pass(layers, log_power, np.array(guides), plan)._replace(detail=detail)


def first_pass(layers: np.ndarray, plan: AdaptivePlan) -> tuple[np.ndarray, np.ndarray]:
    """A rough estimate with sharp edges.

    Parameters
    ----------
    layers, plan
        As for `adaptive`.

    Returns
    -------
    tuple of numpy.ndarray
        Natural log of the power, and coherence, each (rows, columns) less a margin.
    """
    return _first_pass(layers, plan)[:2]


def _first_pass(layers: np.ndarray, plan: AdaptivePlan) -> tuple[np.ndarray, np.ndarray, Detail, np.ndarray]:
    valid = np.minimum(layers[COUNT], 1)
    log_power = smoothed_mean(np.log(mean_power(layers) + TINY), valid, plan.sides(_POWER_GUIDE[0]))
    scaled = normalised(layers[: COUNT + 1], log_power)
    broad = broadly_smoothed([*scaled[:COUNT], crop_like(layers[COUNT], log_power)], plan)
    detail, thin = find_detail(scaled, broad, plan)

    known = crop_like(valid, log_power)
    broad_coherence = crop_like(sample_coherence(broad), thin)
    detail = with_brightness(detail, log_power, known, broad_coherence, plan)
    lines = detail.power_lines * np.float32(_POWER_GUIDE[2])
    fine_power = crop_like(smoothed_mean(log_power, known, plan.sides(_POWER_GUIDE[1])), thin) + lines
    guides = np.array([*plan.guides(FIRST_PASS, fine_power, broad_coherence), thin * _DETAIL_SCALES[0]])
    sums = guided_sums(guides, crop_like(scaled, guides), plan.first)
    return np.log(mean_power(sums) + TINY), sample_coherence(sums), detail._replace(power_lines=lines), thin


def second_pass(layers: np.ndarray, log_power: np.ndarray, guides: np.ndarray, plan: AdaptivePlan) -> Estimate:
    """The sums over the window.

    Parameters
    ----------
    layers, plan
        As for `adaptive`.
    log_power
        (rows, columns): natural log of the local power, over the middle of the layers.
    guides
        (guide, rows, columns) over the same cells.

    Returns
    -------
    Estimate
        Smaller than the guides by the pass's reach.
    """
    scaled = [*normalised(layers, log_power), crop_like(layers[COUNT], log_power)]
    sums = staged_sums(guides, scaled, plan.second, squared=2)
    squared_weights = sums[-1]
    coherence = sample_coherence(sums)
    # Normalised powers are about 1, so their sum is that of the weights.
    pixels = np.maximum(np.square((sums[POWER_1] + sums[POWER_2]) / 2) / (squared_weights + TINY), 1)
    extent = max(plan.window[0], plan.step[0]), max(plan.window[1], plan.step[1])
    looks = pixels / plan.speckle.redundancy_of(pixels, extent)
    looks /= np.maximum(texture_of(sums, coherence, pixels, looks, plan.speckle.sample_looks), _LEAST_TEXTURE)
    return Estimate(coherence, sums[: COUNT + 1], np.maximum(looks, 1), np.ones_like(looks))


def smooth_log_power(power: np.ndarray, valid: np.ndarray, radius: Pair) -> np.ndarray:
    """The mean logarithm under a binomial kernel. Smoothing that, not the power, leaves edges where they are.

    Parameters
    ----------
    power
        (rows, columns), linear.
    valid
        (rows, columns): 1, or 0 where missing.
    radius
        Of the kernel, in pixels.

    Returns
    -------
    numpy.ndarray
        Smaller by the radius on each side.
    """
    sums = bell_sum(np.array([np.log(power + TINY) * valid, valid]), radius)
    return sums[0] / (sums[1] + TINY)


def broadly_smoothed(images: Layers, plan: AdaptivePlan) -> np.ndarray:
    """Sums under a nearly triangular kernel about 20 pixels wide.

    Parameters
    ----------
    images
        (image, rows, columns) of cells.
    plan
        Sets the kernel's size in cells.

    Returns
    -------
    numpy.ndarray
        Smaller by `plan.broad` on each side.
    """
    first, second = ((2 * rows + 1, 2 * columns + 1) for rows, columns in map(plan._cells, _BROAD))
    return np.array([box_sum(box_sum(image, first), second) for image in images])


def power_scale(power: np.ndarray, log_power: np.ndarray) -> np.ndarray:
    """1 / the local power, and less for a sample far above it, which would otherwise rule its window.

    Parameters
    ----------
    power
        (rows, columns): the samples' own, linear.
    log_power
        (rows, columns): natural log of the local power.

    Returns
    -------
    numpy.ndarray
        (rows, columns)
    """
    return 1 / np.maximum(np.exp(log_power) + _LEAST_POWER, power * np.float32(1 / _POWER_CAP))


def normalised(layers: np.ndarray, log_power: np.ndarray) -> np.ndarray:
    """Sample layers over the local power.

    Parameters
    ----------
    layers
        (5 or 6, rows, columns)
    log_power
        Natural log of the local power, over the middle of the layers.

    Returns
    -------
    numpy.ndarray
        The layers over that middle.
    """
    layers = crop_like(layers, log_power)
    scale = power_scale(mean_power(layers), log_power)
    scaled = layers * scale
    scaled[PRODUCT:] *= scale
    return scaled
