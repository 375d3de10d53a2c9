"""Least squares for level + drop x exp(-days / time constant), on a ladder of time constants and between its rungs."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

RUNG = np.log(3) / 3  # in the logarithm of the time constant
_SPLIT = 2  # sums are also taken between the rungs, to interpolate them closely enough
_BEYOND = 10  # the ladder reaches this factor below the shortest span and above the longest
_NODES = np.arange(-3, 4)  # the places between which sums are interpolated
_LAGRANGE = np.linalg.inv(np.vander(_NODES.astype(float)))
_STEPS = (0.35, 0.1, 0.02)  # rungs; each is one parabola through the misfit
_SIDES = np.array([[-1], [0], [1]])
_TINY = 1e-20


class Solution(NamedTuple):
    misfit: np.ndarray  # the sum of squares
    level: np.ndarray
    drop: np.ndarray


class Sums(NamedTuple):
    """Weighted sums over each pixel's valid pairs."""

    pairs: np.ndarray
    weight: np.ndarray
    total: np.ndarray
    squares: np.ndarray
    spans: np.ndarray  # how many different ones
    longest: np.ndarray  # days
    moments: np.ndarray  # (3, place on the ladder, pixel): of the curve, its square, and its product with the data

    @property
    def spread(self) -> np.ndarray:
        return np.maximum(self.squares - self.total**2 / self.weight, 0)

    def around(self, start: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The moments as a function of the position in rungs near `start`. They are smooth, so a polynomial will do."""
        middle = np.clip(np.rint(start * _SPLIT).astype(np.intp), _NODES[-1], self.moments.shape[1] - 1 - _NODES[-1])
        nodes = self.moments[:, middle + _NODES[:, None], np.arange(len(middle))]
        coefficients = np.einsum("cn,mnp->cmp", _LAGRANGE, nodes)

        def moments(position: np.ndarray) -> np.ndarray:
            offset = position * _SPLIT - middle
            terms = coefficients if position.ndim == 1 else coefficients[:, :, None]
            values = terms[0] * offset + terms[1]
            for coefficient in terms[2:]:
                values *= offset
                values += coefficient
            return values

        return moments

    def solve(self, moments: np.ndarray) -> Solution:
        """The best fit with 0 <= level <= level + drop <= 1."""
        curve, curve2, cross = moments
        count, total = self.weight, self.total
        covariance = cross - curve * (total / count)
        drop = np.maximum(covariance / (np.abs(curve2 - curve**2 / count) + _TINY), 0)
        level = (total - drop * curve) / count
        is_free = (level >= 0) & (level + drop <= 1)
        # Outside the bounds, the best fit lies on one of them: a level of 0, or a start at 1.
        to_zero = np.clip(cross / (np.abs(curve2) + _TINY), 0, 1)
        zero_misfit = self.squares + to_zero * (to_zero * curve2 - 2 * cross)
        overlap, power = (count - total) - curve + cross, np.abs(count - 2 * curve + curve2) + _TINY
        from_one = np.clip(overlap / power, 0, 1)
        one_misfit = (count - 2 * total + self.squares) + from_one * (from_one * power - 2 * overlap)
        is_zero = zero_misfit < one_misfit
        return Solution(
            np.where(is_free, self.spread - drop * covariance, np.minimum(zero_misfit, one_misfit)),
            np.where(is_free, level, (1 - from_one) * ~is_zero),
            np.where(is_free, drop, np.where(is_zero, to_zero, from_one)),
        )

    def misfits(self) -> np.ndarray:
        """(rung, pixel)"""
        return self.solve(self.moments[:, ::_SPLIT]).misfit

    def best(self, misfit: np.ndarray) -> tuple[np.ndarray, Solution]:
        """The position in rungs of the least misfit, given that of every rung, and the fit there."""
        rung, top = misfit.argmin(axis=0), len(misfit) - 1
        pixel = np.arange(len(rung))
        position = np.clip(rung + _vertex(*misfit[np.clip(rung + _SIDES, 0, top), pixel]), 0, top)
        moments = self.around(position)
        for step in _STEPS:
            shift = _vertex(*self.solve(moments(position + _SIDES * step)).misfit)
            position = np.clip(position + step * shift, 0, top)
        return position, self.solve(moments(position))


def _vertex(before: np.ndarray, here: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Where the parabola through three evenly spaced values is least, at most a step from the middle."""
    return np.clip((before - after) / (2 * np.maximum(before + after - 2 * here, _TINY)), -1, 1)


class Ladder:
    def __init__(self, days: np.ndarray, weights: np.ndarray) -> None:
        self.spans, self._group = np.unique(days, return_inverse=True)
        self._weights = weights
        rungs = int(np.log(self.spans[-1] / self.spans[0] * _BEYOND**2) / RUNG) + 2
        self._curves = np.exp(-self.spans / self.days_at(np.arange((rungs - 1) * _SPLIT + 1) / _SPLIT)[:, None])

    def days_at(self, position: np.ndarray) -> np.ndarray:
        return self.spans[0] / _BEYOND * np.exp(position * RUNG)

    def sums(self, coherence: np.ndarray) -> Sums:
        """`coherence` is (pair, pixel), with NaN for gaps."""
        gaps = np.isnan(coherence)
        values = coherence.astype(float)
        if gaps.any():
            values[gaps] = 0
        else:
            gaps = gaps[:, :1]
        counts, totals = (np.zeros((len(self.spans), one.shape[1])) for one in (gaps, values))
        weighted = values * self._weights[:, None]
        for group, weight, row in zip(self._group, ~gaps * self._weights[:, None], weighted):
            counts[group] += weight
            totals[group] += row
        moments = np.broadcast_arrays(self._curves @ counts, self._curves**2 @ counts, self._curves @ totals)
        return Sums(
            len(gaps) - gaps.sum(axis=0),
            np.maximum(counts.sum(axis=0), _TINY),
            totals.sum(axis=0),
            np.einsum("ij,ij->j", weighted, values),
            np.count_nonzero(counts, axis=0),
            (self.spans[:, None] * (counts > 0)).max(axis=0),
            np.array(moments),
        )


def interval(misfit: np.ndarray, position: np.ndarray, least: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """(2, pixel): the outermost positions at which the misfit is `allowed` above its least; infinite off the ladder."""
    distance = np.sqrt(np.maximum(misfit - least, 0) / allowed)  # nearly straight on each side
    rungs, pixel = np.arange(len(misfit))[:, None], np.arange(len(position))
    ends = []
    for side in (-1, 1):
        last = side * np.max(np.where(distance <= 1, side * rungs, -np.inf), axis=0)
        is_rung = side * last > side * position
        inner = np.where(is_rung, last, position)
        outer = (side * (np.floor(side * inner) + 1)).astype(np.intp)
        start = distance[np.rint(inner).astype(np.intp), pixel] * is_rung
        share = (1 - start) / np.maximum(distance[np.clip(outer, 0, len(misfit) - 1), pixel] - start, _TINY)
        ends.append(np.where((outer < 0) | (outer >= len(misfit)), side * np.inf, inner + share * (outer - inner)))
    return np.array(ends)
