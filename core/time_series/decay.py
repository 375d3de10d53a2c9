"""Fitting coherence = long-term + (initial - long-term) x exp(-days / time constant), for many pixels at once.

For a given time constant the model is linear, so each of a ladder of time constants is solved in closed
form. That needs no starting values, and the misfit along the ladder shows whether the data fix the result.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

MIN_PAIRS, MIN_SPANS = 4, 3
_RUNGS_PER_FACTOR = 6  # rungs over which the time constant triples
_DECAY_EVIDENCE = 12.0  # gain over a constant, in noise variances; noise alone passes it under once in 200
_BOUND_EVIDENCE = 2.7  # loss at a third and at three times the time constant: a 90 % interval lies within
_HALVINGS = 6  # the time constant is found to 0.15 %
_SMALLEST_DROP = 0.02
_NOISE_FLOOR = 1e-3**2
_PIXELS_AT_ONCE = 2048


class Decay(NamedTuple):
    """NaN where the data cannot fix the time constant. R squared is NaN only where there are too few pairs."""

    time_constant: np.ndarray  # days
    initial: np.ndarray
    long_term: np.ndarray
    r_squared: np.ndarray


def fit_decay_curves(days: np.ndarray, coherence: np.ndarray) -> Decay:
    """`coherence` is (pair, pixel), with NaN for gaps. The fit keeps 0 <= long-term <= initial <= 1."""
    spans, group = np.unique(days, return_inverse=True)
    rungs = int(np.log(spans[-1] / spans[0] * 100) / np.log(3) * _RUNGS_PER_FACTOR) + 2
    ladder = spans[0] / 10 * 3 ** (np.arange(rungs) / _RUNGS_PER_FACTOR)
    curves = np.exp(-spans / ladder[:, None])
    order = np.argsort(group, kind="stable")
    starts = np.searchsorted(group[order], np.arange(len(spans)))
    parts = []
    for start in range(0, coherence.shape[1], _PIXELS_AT_ONCE):
        values = coherence[order, start : start + _PIXELS_AT_ONCE].astype(float)
        counts, values = np.add.reduceat((~np.isnan(values)).astype(float), starts), np.nan_to_num(values)
        sums = _Sums(spans, counts, np.add.reduceat(values, starts), np.square(values).sum(axis=0))
        parts.append(_fit(ladder, curves, sums))
    return Decay(*np.concatenate(parts, axis=1))


class _Sums(NamedTuple):
    spans: np.ndarray
    counts: np.ndarray  # (span, pixel)
    values: np.ndarray  # (span, pixel)
    squares: np.ndarray  # (pixel,)

    def solve(self, *moments: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _solve(np.maximum(self.counts.sum(axis=0), 1), self.values.sum(axis=0), self.squares, *moments)

    def solve_at(self, time_constant: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With a time constant per pixel."""
        curve = np.exp(-self.spans[:, None] / time_constant)
        weighted = curve * self.counts
        return self.solve(weighted.sum(axis=0), (weighted * curve).sum(axis=0), (curve * self.values).sum(axis=0))


def _fit(ladder: np.ndarray, curves: np.ndarray, sums: _Sums) -> np.ndarray:
    count = np.maximum(sums.counts.sum(axis=0), 1)
    misfit = sums.solve(curves @ sums.counts, curves**2 @ sums.counts, curves @ sums.values)[0]
    pixel, best, least = np.arange(len(count)), misfit.argmin(axis=0), misfit.min(axis=0)
    rungs = (np.clip(best + step, 0, len(ladder) - 1) for step in (-_RUNGS_PER_FACTOR, _RUNGS_PER_FACTOR))
    sides = np.min([misfit[rung, pixel] for rung in rungs], axis=0)
    spread = sums.squares - sums.values.sum(axis=0) ** 2 / count
    has_data = (count >= MIN_PAIRS) & (np.count_nonzero(sums.counts, axis=0) >= MIN_SPANS)

    fitted = np.full((3, len(count)), np.nan)
    # Only pixels that could pass are refined.
    keen = np.flatnonzero(has_data & (sides > least) & (spread > least * (1 + _DECAY_EVIDENCE / count)))
    some = _Sums(sums.spans, sums.counts[:, keen], sums.values[:, keen], sums.squares[keen])
    time_constant = _refined(some, ladder[best[keen]], least[keen])
    least[keen], long_term, drop = some.solve_at(time_constant)
    fitted[:, keen] = np.where(drop > _SMALLEST_DROP, [time_constant, long_term + drop, long_term], np.nan)

    freedom = np.maximum(count - 3, 1)
    # With few pairs the noise itself is uncertain, as in Student's t.
    noise = np.maximum(least / freedom, _NOISE_FLOOR) * (1 + 2 / freedom) ** 2
    fitted[:, (spread - least < _DECAY_EVIDENCE * noise) | (sides - least < _BOUND_EVIDENCE * noise)] = np.nan
    r_squared = np.clip(1 - least / np.maximum(spread, 1e-12), 0, 1) * (spread > 1e-10)
    return np.vstack([fitted, np.where(has_data, r_squared, np.nan)])


def _refined(sums: _Sums, time_constant: np.ndarray, misfit: np.ndarray) -> np.ndarray:
    """Search between the rungs, halving the step each time."""
    for halvings in range(1, _HALVINGS + 1):
        factor = 3 ** (1 / _RUNGS_PER_FACTOR / 2**halvings)
        for trial in (time_constant * factor, time_constant / factor):
            found = sums.solve_at(trial)[0]
            time_constant, misfit = np.where(found < misfit, trial, time_constant), np.minimum(found, misfit)
    return time_constant


def _solve(
    count: np.ndarray, total: np.ndarray, squares: np.ndarray, curve: np.ndarray, curve2: np.ndarray, cross: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(misfit, long-term, drop) within the bounds, from sums of the data and of the curve."""

    def misfit(level: np.ndarray, drop: np.ndarray) -> np.ndarray:
        return squares + level * (level * count + 2 * (drop * curve - total)) + drop * (drop * curve2 - 2 * cross)

    drop = np.maximum((count * cross - curve * total) / (count * curve2 - curve**2 + 1e-20), 0)
    level = (total - drop * curve) / count
    # Outside the bounds, the best fit lies on one of them: long-term 0, or initial 1.
    to_zero = np.clip(cross / (curve2 + 1e-20), 0, 1)
    from_one = np.clip((count - total - curve + cross) / (count - 2 * curve + curve2 + 1e-20), 0, 1)
    zero_is_better = misfit(0 * to_zero, to_zero) < misfit(1 - from_one, from_one)
    is_free = (level >= 0) & (level + drop <= 1)
    level = np.where(is_free, level, (1 - from_one) * ~zero_is_better)
    drop = np.where(is_free, drop, np.where(zero_is_better, to_zero, from_one))
    return np.maximum(misfit(level, drop), 0), level, drop
