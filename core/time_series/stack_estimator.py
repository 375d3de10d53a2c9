"""Adaptive coherence for many pairs of one stack, sharing what does not depend on the pair.

The whole stack shows edges more sharply than any pair, so it replaces the pair's first pass. Each pair adds
guides of its own, so that a flood or a harvest on one date keeps its edges too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..coherence.adaptive import power_scale, second_pass, smooth_log_power
from ..coherence.estimator import Estimator
from ..coherence.raw_estimate import COUNT, POWER_1, POWER_2, sample_coherence, sample_layers
from ..coherence.targets import outshines
from ..numerics.sums import TINY, bell_sum, block_sums, box_sum, crop, crop_like, staged, staged_sums

MIN_DATES = 8  # fewer show edges no better than a pair's own first pass
# Guide scales, chosen on simulated stacks as those of a single pair were.
_STACK_POWER, _DATE_POWER = 0.9, 0.4  # for averaging each date's power
_PAIR_POWER, _PAIR_COHERENCE, _SHORT_AND_LONG_COHERENCE = 1.0, 4.5, (4.0, 1.2)
_DATE_RADIUS = 7  # input pixels over which each date's power is averaged


class StackEstimator:
    """One piece of a stack. `slcs` are in order of date, flattened, and as `Estimator.estimate` takes them."""

    def __init__(
        self, estimator: Estimator, slcs: Sequence[np.ndarray], looks_factor: np.ndarray | float = 1.0
    ) -> None:
        self._looks_factor = looks_factor
        self._estimator, self._slcs, self._plan = estimator, slcs, estimator.plan
        plan = self._plan
        powers, counts = zip(*(self._cells(np.square(np.abs(slc))) for slc in slcs))
        self._targets = [outshines(power, count) for power, count in zip(powers, counts)]
        # Guides keep only the margin that the second pass uses.
        reach = np.sum([stage.radius for stage in plan.second], axis=0)
        self._frame = crop(counts[0], (plan.margin[0] - reach[0], plan.margin[1] - reach[1]))

        powers, counts = (
            [crop_like(one, found) * ~found for one, found in zip(images, self._targets)] for images in (powers, counts)
        )
        half = plan.fine[0] // 2, plan.fine[1] // 2
        logs = sum(np.log(power / (count + TINY) + TINY) * (count > 0) for power, count in zip(powers, counts))
        sums = bell_sum(np.array([logs, sum((count > 0).astype(np.float32) for count in counts)]), half)
        log_power = sums[0] / (sums[1] + TINY)
        self._log_powers = [self._date_log_power(power, count, log_power) for power, count in zip(powers, counts)]
        coherences = (self._mean_coherence(lag) for lag in (1, len(slcs) // 2))
        self._guides = [plan.coherence_guide(*guide) for guide in zip(coherences, _SHORT_AND_LONG_COHERENCE)]

    def coherence(self, first: int, second: int, model: np.ndarray | None) -> np.ndarray:
        """Of the dates at those positions, less the estimator's margin. `model` holds fringes still to remove."""
        plan = self._plan
        cells = self._pair_cells(first, second, model)
        targets = self._targets[first] & self._targets[second]
        layers = crop_like(cells, targets) * ~targets
        log_power = (self._log_powers[first] + self._log_powers[second]) / 2
        size = 2 * plan.broad[0] + 1, 2 * plan.broad[1] + 1
        own = sample_coherence([box_sum(box_sum(layer, size), size) for layer in self._levelled(layers)])
        guides = [
            *self._guides,
            plan.power_guide(log_power, _PAIR_POWER),
            plan.coherence_guide(crop_like(own, log_power), _PAIR_COHERENCE),
        ]
        estimate = second_pass(layers, log_power, np.array(guides), plan)
        return self._estimator.finish_adaptive(
            estimate, cells, targets, details=False, sparse=True, looks_factor=self._looks_factor
        ).coherence

    def _cells(self, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return block_sums(power, self._plan.step), block_sums((power > 0).astype(np.float32), self._plan.step)

    def _pair_cells(self, first: int, second: int, model: np.ndarray | None = None) -> np.ndarray:
        reference, secondary = self._slcs[first], self._slcs[second]
        product = reference * (secondary if model is None else secondary * model).conj()
        layers = sample_layers(reference, secondary, product)
        present = product != 0
        if not present.all():
            layers *= present
        return block_sums(layers, self._plan.step)

    @staticmethod
    def _levelled(layers: np.ndarray) -> np.ndarray:
        """Each sample over its own power: a guide needs no accuracy, but must not follow bright targets."""
        return layers[: POWER_2 + 1] * (layers[COUNT] / (layers[POWER_1] + layers[POWER_2] + TINY))

    def _date_log_power(self, power: np.ndarray, count: np.ndarray, stack_log_power: np.ndarray) -> np.ndarray:
        plan, mean = self._plan, power / (count + TINY)
        own = smooth_log_power(mean, np.minimum(count, 1), plan.fine)
        guides = np.array(
            [plan.power_guide(crop_like(stack_log_power, own), _STACK_POWER), plan.power_guide(own, _DATE_POWER)]
        )
        scale = power_scale(crop_like(mean, own), own)
        stages = staged((_DATE_RADIUS // plan.step[0], _DATE_RADIUS // plan.step[1]))
        sums = staged_sums(guides, [crop_like(power, own) * scale, crop_like(count, own) * scale], stages)
        return crop_like(np.log(sums[0] / (sums[1] + TINY) + TINY), self._frame).copy()

    def _mean_coherence(self, lag: int) -> np.ndarray:
        """Over the pairs that many dates apart, each in a window so small that only their mean tells anything."""
        total: Any = 0
        count: Any = 0
        radius = max(self._plan.fine[0], 1), max(self._plan.fine[1], 1)
        for first in range(len(self._slcs) - lag):
            sums = bell_sum(self._levelled(self._pair_cells(first, first + lag)), radius)
            total, count = total + sample_coherence(sums), count + (sums[POWER_2] > 0)
        return crop_like(total / np.maximum(count, 1).astype(np.float32), self._frame)
