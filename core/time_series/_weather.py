"""What lowers whole maps: their time span and their weather, both by level of coherence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.sums import block_sums, crop, crop_like
from ._history import LEVEL_MARGIN, LEVELS, by_level, compare, usual_level
from ._scales import HALO

_LEAST_KEPT = 0.6  # weather is taken to leave at least this share of a whole map's coherence
# Or it leaves less, as it does of vegetation, but this share on the steadiest hundredth of the ground.
_STEADY_KEPT, _STEADY_QUANTILE, _STEADY_LEVEL, _FEWEST_STEADY = 0.75, 0.99, np.arctanh(0.6), 40
_BLOCK = 16  # pixels a side of the blocks that are told into struck and untouched
_TOLERANCE = 0.25  # by which the logarithm of an untouched block's share may differ from the map's
_TOLERANCE_PER_SPAN = 0.7  # more, per logarithm of the factor by which the span is outside the history's
_FEWEST_UNTOUCHED = 0.1  # share of the blocks
_RIDGE = 0.003  # keeps the decay finite where spans barely differ
_SHIFTS = 10
_MOST_VALUES = 60_000  # from which medians are taken
_MARGIN = (HALO - LEVEL_MARGIN, HALO - LEVEL_MARGIN)


class Weather(NamedTuple):
    decayed: np.ndarray  # exp(-span / the scene's time constant), per map
    offsets: np.ndarray  # (map, level)
    kept: float  # the share of the expected coherence that the last map as a whole has
    is_weather: bool  # whether that was allowed for; if not, it is too low to be weather
    span_excess: float  # the factor by which the last span lies outside the range of the others; 1 inside it


def _span_excess(days: np.ndarray) -> float:
    return float(max(days[-1] / days[:-1].max(), days[:-1].min() / days[-1], 1))


def fit_weather(stacks: Sequence[np.ndarray], days: np.ndarray, floor: float, lowest: float) -> Weather:
    """`floor` is the mean coherence of noise, and `lowest` the least transformed coherence that can tell anything."""
    levels = [crop(usual_level(stack), _MARGIN) for stack in stacks]
    level = np.concatenate([one.ravel() for one in levels])
    values = np.concatenate([crop(stack, (HALO, HALO))[:-1].reshape(len(days) - 1, -1) for stack in stacks], axis=1)
    count = np.sum(~np.isnan(values), axis=0)
    some = np.flatnonzero(count)[:: np.count_nonzero(count) // _MOST_VALUES + 1]
    departures = values[:, some] - np.nansum(values[:, some], axis=0) / count[some]
    offsets = np.array([by_level(one, level[some], 0) for one in departures])
    decayed = _decay_curve(days, np.array([np.interp(level[some], LEVELS, one).mean() for one in offsets]))
    curve = decayed - decayed[:-1].mean()
    usual = offsets.mean(axis=0) + curve[-1] * (curve[:-1] @ offsets) / (np.square(curve[:-1]).sum() + _RIDGE)
    offsets = np.vstack([offsets, usual])

    expected = [crop(compare(stack, decayed, offsets).expected, _MARGIN) for stack in stacks]
    found = [crop_like(stack[-1], one) for stack, one in zip(stacks, expected)]
    shares = np.concatenate([_block_shares(*pair, floor, lowest).ravel() for pair in zip(found, expected)])
    excess = _span_excess(days)
    tolerance = _TOLERANCE + _TOLERANCE_PER_SPAN * np.log(excess)
    centre = _untouched_share(shares[~np.isnan(shares)], tolerance)
    is_weather = bool(centre >= np.log(_LEAST_KEPT) - (tolerance - _TOLERANCE)) or _spares_steady_ground(
        found, expected, level
    )
    if is_weather:
        change = np.concatenate([(one - other).ravel() for one, other in zip(found, expected)])
        change[np.abs(shares - centre) > tolerance] = np.nan
        # Ground of one level, such as a town, must not pass its own ruin off as weather.
        before = np.maximum(LEVELS + usual, 0)
        deepest = np.arctanh(np.tanh(before) * np.exp(min(centre, 0) - tolerance)) - before
        offsets[-1] += np.maximum(by_level(change, level, 0), deepest)
    return Weather(decayed, offsets, float(np.exp(centre)), is_weather, excess)


def _spares_steady_ground(found: list[np.ndarray], expected: list[np.ndarray], level: np.ndarray) -> bool:
    own, usual = (np.tanh(np.concatenate([one.ravel() for one in planes])) for planes in (found, expected))
    known = usual > 0
    steady = known & (level >= max(np.quantile(level[known], _STEADY_QUANTILE), _STEADY_LEVEL))
    return bool(np.count_nonzero(steady) >= _FEWEST_STEADY and np.median(own[steady] / usual[steady]) >= _STEADY_KEPT)


def _decay_curve(days: np.ndarray, means: np.ndarray) -> np.ndarray:
    """exp(-days / the time constant that suits the earlier maps' means best)."""
    ladder = np.median(days) * 2.0 ** np.arange(-1, 3.1, 0.5)
    if len(set(days[:-1])) < 3:
        return np.exp(-days / (2 * np.median(days)))
    curves = np.exp(-days / ladder[:, None])
    centred = curves[:, :-1] - curves[:, :-1].mean(axis=1, keepdims=True)
    return curves[np.argmax(centred @ means / np.linalg.norm(centred, axis=1))]


def _block_shares(found: np.ndarray, expected: np.ndarray, floor: float, lowest: float) -> np.ndarray:
    """At each pixel, the logarithm of the share of the expected coherence above the noise that its block has."""
    telling = expected > lowest
    layers = np.array([telling, *(np.where(telling, np.tanh(one), 0) for one in (found, expected))], np.float32)
    rows, columns = found.shape
    count, *sums = block_sums(np.pad(layers, ((0, 0), (0, -rows % _BLOCK), (0, -columns % _BLOCK))), (_BLOCK, _BLOCK))
    powers = np.maximum(np.square(np.array(sums) / np.maximum(count, 1)) - floor**2, 1e-4)
    shares = np.kron(np.log(powers[0] / powers[1]) / 2, np.ones((_BLOCK, _BLOCK), np.float32))[:rows, :columns]
    return np.where(telling, shares, np.nan)


def _untouched_share(shares: np.ndarray, tolerance: float) -> float:
    """The centre of the cluster of blocks that is nearest to no change, which need not be the largest."""
    if not shares.size:
        return 0.0
    centre = 0.0 if np.mean(np.abs(shares) <= tolerance) >= _FEWEST_UNTOUCHED else np.quantile(shares, 0.5)
    for _ in range(_SHIFTS):
        inside = shares[np.abs(shares - centre) <= tolerance]
        centre = np.median(inside) if inside.size else centre
    return float(centre)
