"""Adaptive coherence for many pairs of one stack, sharing what does not depend on the pair.

The whole stack shows edges more sharply than any pair, so it replaces the pair's first pass. Each pair adds
guides of its own, so that a flood or a harvest on one date keeps its edges too.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..coherence._detail import find_detail
from ..coherence.adaptive import broadly_smoothed, normalised, power_scale, second_pass, smooth_log_power
from ..coherence.estimator import Estimator
from ..coherence.raw_estimate import COUNT, POWER_1, POWER_2, pixel_layers, power_of, sample_coherence
from ..coherence.targets import background_cells, outshines
from ..numerics.sums import TINY, Pair, bell_sum, block_sums, crop, crop_like, guided_sums

MIN_DATES = 8  # fewer show edges no better than a pair's own first pass


class _Scales(NamedTuple):
    """Of the guides, fitted on simulated stacks of fields and tracks (benchmarks/fit_adaptive.py)."""

    stack_power: float = 0.484  # these two for averaging each date's power
    date_power: float = 0.782
    pair_power: float = 2.76
    pair_coherence: float = 3.38
    pair_detail: float = 14.1
    short_coherence: float = 2.41
    long_coherence: float = 0.264
    pixel_power: float = 1.6  # these two for placing edges within a cell
    pixel_coherence: float = 2.64
    detail_share: float = 0.0731  # of a single pair's gain for thin features


_FITTED = _Scales()


class StackEstimator:
    """One piece of a stack.

    Parameters
    ----------
    estimator
        An adaptive one.
    slcs
        In order of date, flattened, and as `Estimator.estimate` takes them. They cover whole cells.
    looks_factor
        As `Estimator.estimate` takes it.
    """

    def __init__(
        self, estimator: Estimator, slcs: Sequence[np.ndarray], looks_factor: np.ndarray | float = 1.0
    ) -> None:
        self._estimator, self._slcs, self._looks_factor = estimator, slcs, looks_factor
        self._plan = plan = estimator.plan
        self._targets, cells = [], []
        logs = np.zeros((2, 1, 1), np.float32)
        for slc in slcs:
            power = power_of(slc)
            pixels = block_sums(np.array([power, power > 0], np.float32), estimator.settings.step)
            self._targets.append(outshines(pixels[0], pixels[1]))
            power, count = pixels = crop_like(pixels, self._targets[-1]) * ~self._targets[-1]
            logs = logs + np.array([np.log(power / (count + TINY) + TINY), np.ones_like(power)]) * (count > 0)
            cells.append(block_sums(pixels, plan.split))
        sums = bell_sum(logs, self._radius(1))
        # Guides keep only the margin that the second pass uses.
        lost = np.subtract(plan.margin, np.sum([stage.radius for stage in plan.second], axis=0)) * plan.split
        frame = crop(block_sums(slcs[0], estimator.settings.step), (lost[0], lost[1]))
        short, long = (crop_like(self._mean_coherence(lag), frame) for lag in (1, len(slcs) // 2))
        self._pixel_guides = plan.guides(
            (_FITTED.pixel_power, _FITTED.pixel_coherence), sums[0] / (sums[1] + TINY), short
        )
        self._guides = [
            plan.coherence_guide(self._cell_means(short), _FITTED.short_coherence),
            plan.coherence_guide(self._cell_means(long), _FITTED.long_coherence),
        ]
        total, count = block_sums(logs, plan.split)
        self._log_powers = [self._date_log_power(date[0], date[1], total / (count + TINY)) for date in cells]

    def coherence(self, first: int, second: int, model: np.ndarray | None) -> np.ndarray:
        """The coherence of one pair.

        Parameters
        ----------
        first, second
            The dates' positions in the stack.
        model
            Unit phasors of the fringes still to remove, shaped like the SLCs.

        Returns
        -------
        numpy.ndarray
            By output pixel, less the estimator's margin; NaN where missing.
        """
        plan = self._plan
        pixels = pixel_layers(self._slcs[first], self._slcs[second], self._estimator.settings.step, model)
        targets = self._targets[first] & self._targets[second]
        layers = background_cells(pixels, targets, plan.split)
        log_power = (self._log_powers[first] + self._log_powers[second]) / 2
        scaled = normalised(layers[: COUNT + 1], log_power)
        broad = broadly_smoothed([*scaled[:COUNT], crop_like(layers[COUNT], log_power)], plan)
        detail, thin = find_detail(scaled, broad, plan)
        log_power = crop_like(log_power, thin)
        guides = [
            *self._guides,
            *plan.guides(
                (_FITTED.pair_power, _FITTED.pair_coherence), log_power, crop_like(sample_coherence(broad), thin)
            ),
            thin * np.float32(_FITTED.pair_detail),
        ]
        gain = 1 + np.float32(_FITTED.detail_share) * (detail.gain - 1)
        estimate = second_pass(layers, log_power, np.array(guides), plan)
        estimate = estimate._replace(detail=detail._replace(gain=gain, shared_guides=self._pixel_guides))
        maps = self._estimator.finish_adaptive(
            estimate, pixels, targets, details=False, looks_factor=self._looks_factor
        )
        return maps.coherence

    def _radius(self, input_pixels: int) -> Pair:
        step = self._estimator.settings.step
        return input_pixels // step[0], input_pixels // step[1]

    def _cell_means(self, image: np.ndarray) -> np.ndarray:
        split = self._plan.split
        return block_sums(image, split) / np.float32(split[0] * split[1])

    def _date_log_power(self, power: np.ndarray, count: np.ndarray, stack_log_power: np.ndarray) -> np.ndarray:
        plan, mean = self._plan, power / (count + TINY)
        own = smooth_log_power(mean, np.minimum(count, 1), plan.fine)
        guides = [
            plan.power_guide(crop_like(stack_log_power, own), _FITTED.stack_power),
            plan.power_guide(own, _FITTED.date_power),
        ]
        scale = power_scale(crop_like(mean, own), own)
        sums = guided_sums(np.array(guides), [crop_like(power, own) * scale, crop_like(count, own) * scale], plan.first)
        return np.log(sums[0] / (sums[1] + TINY) + TINY)

    def _mean_coherence(self, lag: int) -> np.ndarray:
        """Over the pairs that many dates apart, each in a window so small that only their mean tells anything."""
        radius = max(self._radius(2)[0], 1), max(self._radius(2)[1], 1)

        def coherence_and_count(first: int) -> np.ndarray:
            layers = pixel_layers(self._slcs[first], self._slcs[first + lag], self._estimator.settings.step)
            # Each sample over its own power: a guide needs no accuracy, but must not follow bright targets.
            sums = bell_sum(layers[:COUNT] * (layers[COUNT] / (layers[POWER_1] + layers[POWER_2] + TINY)), radius)
            return np.array([sample_coherence(sums), sums[POWER_2] > 0], np.float32)

        total, count = reduce(np.add, map(coherence_and_count, range(len(self._slcs) - lag)))
        return total / np.maximum(count, 1)
