"""How unusual a map's drops are, in standard deviations, and how often untouched ground reaches that.

The constants were chosen on simulated events (seeds 100 to 102 of the benchmark's scene), and checked on
Sentinel-1 maps of Mexico City.
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..numerics.sums import crop_like
from ._history import MAD, History, at_level, by_level
from ._scales import CONTRAST, PATCH, PIXEL, REGION, drops_by_scale

LEAST_SCATTER = 0.005  # a step of coherence stored in bytes
TAIL_VALUES = 50  # the fewest from which a quantile is taken
_PRIOR_MAPS = (12, 4, 12, 4)  # by scale: the scatter of all ground of a level counts as this many maps
_LOCAL_WEATHER = (0.08, 0.08, 0.02, 0.1)  # by scale, as a share of the level: showers, which a history may lack
_PIXEL_PENALTY = np.float32(0.7)  # standard deviations; lone pixels would else use up most false alarms
_EDGE = np.float32(0.45)  # pixel standard deviations by which a patch's drop may exceed its pixel's
_REGION_EDGE = np.float32(1.5)  # the factor by which a region's drop may exceed its patch's
_QUANTILES = 25


class Drops(NamedTuple):
    """Each array ends in the pixels' axes: rows and columns, or one flat axis."""

    values: np.ndarray  # (scale, map, ...)
    squares: np.ndarray  # (scale, ...): sums of the earlier maps' squared residuals
    valid: np.ndarray  # (map, ...)
    level: np.ndarray
    expected: np.ndarray
    steady: np.ndarray
    freedom: np.ndarray

    @classmethod
    def of(cls, history: History, usual_difference: float) -> Drops:
        values = drops_by_scale(history, usual_difference)
        planes = history.valid, history.level, history.expected, history.steady, history.freedom
        valid, level, expected, steady, freedom = (crop_like(plane, values) for plane in planes)
        share = freedom / np.maximum(valid[:-1].sum(axis=0, dtype=np.float32), 1)
        squares = np.array([(np.square(scale[:-1]) * valid[:-1]).sum(axis=0) * share for scale in values])
        return cls(values, squares, valid, level, expected, steady, freedom)

    def at(self, pixels: np.ndarray) -> Drops:
        return Drops(*(array[..., pixels] for array in self))

    def usual_variances(self) -> np.ndarray:
        """(scale, level), of flat drops: in the earlier maps, or if there is only one, of the last map's gains."""
        freedom = np.where(self.valid[:-1].any(axis=0), np.maximum(self.freedom, 1), np.nan)
        if np.count_nonzero(~np.isnan(freedom)) < TAIL_VALUES:
            estimates = np.where(self.values[:, -1] < 0, np.square(self.values[:, -1] / MAD), np.nan)
        else:  # over Wilson and Hilferty's median of a chi-squared variable
            estimates = self.squares / (freedom * (1 - 2 / (9 * freedom)) ** 3)
        return np.array([by_level(scale, self.level, 0) for scale in estimates])

    def scatter(self, variances: np.ndarray, number: int) -> np.ndarray:
        """Each scale's standard deviation, from the earlier maps other than that one; -1 is the last map."""
        squares, freedom = self.squares, self.freedom
        if number >= 0:
            squares, freedom = np.maximum(squares - np.square(self.values[:, number]), 0), np.maximum(freedom - 1, 0)
        prior, weather = (
            np.array(constants, np.float32).reshape(-1, *[1] * freedom.ndim)
            for constants in (_PRIOR_MAPS, _LOCAL_WEATHER)
        )
        variance = (squares + prior * at_level(variances, self.level)) / (freedom + prior)
        return np.sqrt(variance + np.square(weather * self.level) + np.float32(LEAST_SCATTER**2))


def roughness(drops: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """One map's own scatter by scale, from what an event leaves alone: its speckle and its gains."""
    calm = drops[REGION] <= max((drops[REGION] / scatter[REGION]).min(), 1) * scatter[REGION] + LEAST_SCATTER
    speckle = max(np.median((np.abs(drops[PIXEL] - drops[PATCH]) / scatter[PIXEL])[calm]) / MAD, LEAST_SCATTER)
    found = np.full(len(drops), speckle)
    for scale in (PATCH, REGION):
        gains = -(drops[scale] / scatter[scale])[drops[scale] < 0]
        found[scale] = max(np.median(gains) / MAD, 1) if gains.size else 1
    return found


def weigh(drops: np.ndarray, scatter: np.ndarray, *, is_gain: bool = False) -> np.ndarray:
    """The evidence of loss or of gain: the most standard deviations at any scale.

    A wider scale counts only as far as the narrower one bears it out, so that events do not spread past their edges.
    """
    drops = -drops if is_gain else drops
    spill = np.maximum(drops[PATCH] - drops[PIXEL] - np.minimum(_EDGE * scatter[PIXEL], scatter[CONTRAST]), 0)
    patch = drops[PATCH] - spill
    found = [
        drops[PIXEL] / scatter[PIXEL] - _PIXEL_PENALTY,
        patch / scatter[PATCH],
        np.minimum(drops[REGION], _REGION_EDGE * patch) / scatter[REGION],
    ]
    if not is_gain:  # by contrast, every loss would have a ring of gain
        found.append((np.minimum(drops[CONTRAST], drops[PATCH] + scatter[PATCH]) - spill) / scatter[CONTRAST])
    return np.max(found, axis=0)


class Untouched(NamedTuple):
    """The evidence that untouched ground shows, at quantiles of the standard normal distribution."""

    evidence: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[np.ndarray]) -> Untouched:
        values, normal = np.concatenate(parts), NormalDist()
        reach = max(normal.inv_cdf(1 - min(TAIL_VALUES / values.size, 0.5)), 1)
        scores = np.linspace(-reach, reach, _QUANTILES)
        evidence = np.quantile(values, [normal.cdf(score) for score in scores])
        # Maps without noise show none at all, which must not make the least drop a sure loss.
        least = evidence[_QUANTILES // 2] + scores / 2
        return cls(np.where(scores > 0, np.maximum(evidence, least), np.minimum(evidence, least)), scores)

    def score(self, evidence: np.ndarray) -> np.ndarray:
        """Real tails are heavy, so beyond the last quantile they are taken as exponential."""
        start, last = _QUANTILES * 3 // 4, self.scores[-1]
        slope = (last - self.scores[start]) / max(self.evidence[-1] - self.evidence[start], last - self.scores[start])
        tail = np.sqrt(last * (last + 2 * slope * np.maximum(evidence - self.evidence[-1], 0))) - last
        return (np.interp(evidence, self.evidence, self.scores) + tail).astype(np.float32)
