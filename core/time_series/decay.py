"""Fitting coherence = long-term + (initial - long-term) x exp(-days / time constant), for many pixels at once.

For a given time constant the model is linear, so each of a ladder of time constants is solved in closed
form. That needs no starting values, and the misfit along the ladder shows which figures the data fix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._ladder import RUNG, Ladder, Solution, Sums, interval

MIN_PAIRS, MIN_SPANS = 4, 3
_DECAY_EVIDENCE = 12.0  # gain over a constant, in noise variances; noise alone passes it under once in 200
_BOUND_EVIDENCE = 2.7  # loss at the ends of the 90 % interval
_WIDEST = 3  # the factor, either way, within which a time constant counts as fixed
_SMALLEST_DROP = 0.02
_START_RANGE, _END_RANGE = 0.4, 0.15  # of coherence, within which the interval must keep the curve's ends
_FAR = 40  # rungs
_TINY = 1e-12
_NOISE_FLOOR = 1e-3**2
_YEAR = 365  # days
_SETTLED = 0.1 / _YEAR  # coherence per day
_OWN_DROP = 0.25  # by what share a pixel's drop is taken to differ from that of its like neighbours
_POOLING_ERROR = 0.15  # in the logarithm, from neighbours that only seem alike; measured on simulated fields
_PIXELS_AT_ONCE = 2048


class Decay(NamedTuple):
    """The model's figures per pixel, each NaN where the data do not fix it.

    Attributes
    ----------
    time_constant : ndarray
        In days.
    initial, long_term : ndarray
        Coherence at 0 days and in the end. Where nothing decays, both are the mean.
    r_squared : ndarray
        The share of the variance explained; NaN only where there are too few pairs.
    """

    time_constant: np.ndarray
    initial: np.ndarray
    long_term: np.ndarray
    r_squared: np.ndarray


class DecayFit(NamedTuple):
    """All that the fit finds, per pixel.

    Attributes
    ----------
    time_constant, initial, long_term, r_squared : ndarray
        As in `Decay`.
    rate : ndarray
        Coherence lost per day at the start: 0 where nothing decays, and NaN where most is gone by the shortest span.
    uncertainty : ndarray
        The factor, either way, of the time constant's 90 % interval; NaN where that is open at one end.
    curve_level, curve_drop, curve_days : ndarray
        The best curve, whether or not the data fix its figures. It holds between the shortest and the longest span.
    """

    time_constant: np.ndarray
    initial: np.ndarray
    long_term: np.ndarray
    r_squared: np.ndarray
    rate: np.ndarray
    uncertainty: np.ndarray
    curve_level: np.ndarray
    curve_drop: np.ndarray
    curve_days: np.ndarray

    def curve(self, days: np.ndarray) -> np.ndarray:
        """Evaluate the best curves.

        Parameters
        ----------
        days : ndarray, (span,)
            Time spans in days.

        Returns
        -------
        ndarray, (span, pixel)
            Coherence; NaN where there are too few pairs.
        """
        return self.curve_level + self.curve_drop * np.exp(-np.asarray(days)[:, None] / self.curve_days)


def fit_decay_curves(days: np.ndarray, coherence: np.ndarray) -> Decay:
    """Fit each pixel on its own, keeping 0 <= long-term <= initial <= 1.

    Parameters
    ----------
    days : ndarray, (pair,)
        Time spans in days, above 0.
    coherence : ndarray, (pair, pixel)
        With NaN for gaps.

    Returns
    -------
    Decay
        The first four fields of `fit_decay_model`'s result.
    """
    return Decay(*fit_decay_model(days, coherence)[: len(Decay._fields)])


def fit_decay_model(
    days: np.ndarray, coherence: np.ndarray, pooled: np.ndarray | None = None, weights: np.ndarray | None = None
) -> DecayFit:
    """Fit the exponential model of Tian and Liao (2016, section 3), and say which of its figures the data fix.

    Parameters
    ----------
    days : ndarray, (pair,)
        Time spans in days, above 0.
    coherence : ndarray, (pair, pixel)
        With NaN for gaps.
    pooled : ndarray, (pair, pixel), optional
        Each pixel's mean with its like neighbours, with the same gaps. It then gives the time constant, and steadies
        the drop; the level stays the pixel's own.
    weights : ndarray, (pair,), optional
        Inverse variances, at most 1, for the fit of the time constant; see `pooling.span_weights`.

    Returns
    -------
    DecayFit
        Arrays of (pixel,).
    """
    even = Ladder(days, np.ones(len(days)))
    ladder, parts = even if weights is None else Ladder(days, weights), [np.empty((len(DecayFit._fields), 0))]
    for start in range(0, coherence.shape[1], _PIXELS_AT_ONCE):
        chunk = np.s_[:, start : start + _PIXELS_AT_ONCE]
        own = even.sums(coherence[chunk])
        is_plain = pooled is None and weights is None
        parts.append(
            _fit(ladder, own, own if is_plain else ladder.sums((coherence if pooled is None else pooled)[chunk]))
        )
    return DecayFit(*np.concatenate(parts, axis=1))


def _fit(ladder: Ladder, own: Sums, pooled: Sums) -> np.ndarray:
    misfit = pooled.misfits()
    position, best = pooled.best(misfit)
    days = ladder.days_at(position)
    freedom = np.maximum(pooled.pairs - 3, 1)
    # With few pairs the noise itself is uncertain, as in Student's t.
    noise = (
        np.maximum(best.misfit / freedom, _NOISE_FLOOR * pooled.weight / np.maximum(pooled.pairs, 1))
        * (1 + 2 / freedom) ** 2
    )
    ends = interval(misfit, position, best.misfit, _BOUND_EVIDENCE * noise)
    decays = pooled.spread - best.misfit >= _DECAY_EVIDENCE * noise
    decays &= best.drop * -np.expm1(-own.longest / days) > _SMALLEST_DROP

    fit = best if own is pooled else _own_solution(own, own.around(position)(position), best)
    r_squared = np.clip(1 - fit.misfit / np.maximum(own.spread, _TINY), 0, 1) * (own.spread > 1e-10)
    level, drop = np.where(decays, fit.level, own.total / own.weight), fit.drop * decays
    is_fixed = decays & (np.abs(ends - position).max(axis=0) * RUNG <= np.log(_WIDEST))
    has_start, has_end = _fixed_ends(level, drop, days, ladder.days_at(np.clip(ends, -_FAR, _FAR)), ladder, own)
    is_fixed &= has_start | (days >= ladder.spans[0] / 2)  # else it rests on the mere tail of the decay
    has_start, has_end = has_start | is_fixed, has_end | is_fixed
    left = drop * np.exp(-own.longest / days)
    # What is left after two years, or after one if it only drifts, is long-term wherever the curve would end.
    has_settled = (own.longest >= 2 * _YEAR) | ((own.longest >= _YEAR) & (left / days <= _SETTLED))
    width = np.hypot((ends[1] - ends[0]) / 2 * RUNG, 0 if own is pooled else _POOLING_ERROR)
    found = DecayFit(
        time_constant=np.where(is_fixed, days, np.nan),
        initial=np.where(has_start, level + drop, np.nan),
        long_term=np.select([has_end, has_settled], [level, level + left], np.nan),
        r_squared=r_squared,
        rate=np.where(has_start, drop / days, np.nan),
        uncertainty=np.where(decays & np.isfinite(width), np.exp(width), np.nan),
        curve_level=fit.level,
        curve_drop=fit.drop,
        curve_days=days,
    )
    return np.where((own.pairs >= MIN_PAIRS) & (own.spans >= MIN_SPANS), found, np.nan)


def _fixed_ends(
    level: np.ndarray, drop: np.ndarray, days: np.ndarray, limits: np.ndarray, ladder: Ladder, own: Sums
) -> tuple[np.ndarray, np.ndarray]:
    """Whether the initial and the long-term coherence hold still if the time constant moves between its limits."""
    shortest, longest = ladder.spans[0], np.maximum(own.longest, ladder.spans[0])
    first, last = (level + drop * np.exp(-span / days) for span in (shortest, longest))
    # Curves through the same first and last point.
    limits = np.maximum(limits, shortest / _FAR)
    above = (first - last) / np.maximum(-np.expm1((shortest - longest) / limits), _TINY)
    starts, ends = np.minimum(first + above * np.expm1(shortest / limits), 1), np.maximum(first - above, 0)
    return starts[0] - starts[1] <= _START_RANGE, ends[0] - ends[1] <= _END_RANGE


def _own_solution(own: Sums, moments: np.ndarray, pooled: Solution) -> Solution:
    """The pixel's curve at the pooled time constant. Its drop leans on the pooled one as far as its own is noisy."""
    curve, curve2, cross = moments
    alone = own.solve(moments)
    power = np.maximum(curve2 - curve**2 / own.weight, _TINY)
    doubt = np.maximum(alone.misfit, 0) / np.maximum(own.pairs - 2, 1) / power
    drop = alone.drop + (pooled.drop - alone.drop) * doubt / (doubt + np.square(_OWN_DROP * pooled.drop) + _TINY)
    level = np.clip((own.total - drop * curve) / own.weight, 0, 1)
    drop = np.minimum(drop, 1 - level)
    misfit = own.squares + level * (level * own.weight + 2 * (drop * curve - own.total))
    return Solution(misfit + drop * (drop * curve2 - 2 * cross), level, drop)
