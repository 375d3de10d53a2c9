"""What each pixel's earlier maps lead one to expect, and how far each map departs from that.

Coherence is taken in Fisher's transform, arctanh, where its sampling noise is the same at every level.
Stacks are (map, row, column) with NaN for gaps, and their last map is the one across the event.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..coherence.bias_correction import fisher
from ..numerics.sums import TINY, bell_sum, crop, crop_like

LEVELS = np.linspace(0.1, 1.9, 13, dtype=np.float32)  # the nodes of tables by level: coherence from 0.1 to 0.96
_HIGHEST = np.float32(0.99)  # saturated pixels would otherwise be infinite
MAD = 0.6745  # standard deviations in a median absolute deviation
LEVEL_MARGIN = 1  # pixels
_FEWEST_IN_LEVEL = 40
_LEVEL_PRIOR = 2  # the 3 x 3 neighbours' level counts as much as this many of a pixel's own maps
_SLOPE_RIDGE = 0.1  # (noise of a pixel / spread of decay amplitudes between pixels) squared


class History(NamedTuple):
    """Arrays lack the stack's outermost pixels."""

    level: np.ndarray  # the mean of the earlier maps, steadied by the neighbours'
    expected: np.ndarray  # of the last map, in its weather
    steady: np.ndarray  # the same, steadied by the neighbours
    drops: np.ndarray  # (map, row, column): expected less found, scaled to a like variance; 0 in gaps
    valid: np.ndarray  # (map, row, column)
    freedom: np.ndarray  # degrees of freedom of the earlier maps' drops


def transformed(coherence: np.ndarray) -> np.ndarray:
    return fisher(np.minimum(coherence, _HIGHEST, dtype=np.float32))


def at_level(table: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Interpolate a table whose last axis is `LEVELS`."""
    position = np.clip((level - LEVELS[0]) / (LEVELS[1] - LEVELS[0]), 0, len(LEVELS) - 1)
    node = np.minimum(position.astype(np.intp), len(LEVELS) - 2)
    table = table.astype(np.float32)
    return table.take(node, axis=-1) + (position - node.astype(np.float32)) * np.diff(table).take(node, axis=-1)


def usual_level(stack: np.ndarray) -> np.ndarray:
    count = (~np.isnan(stack[:-1])).sum(axis=0, dtype=np.float32)
    total = np.nansum(stack[:-1], axis=0)
    margin = LEVEL_MARGIN, LEVEL_MARGIN
    nearby = bell_sum(total, margin) / (bell_sum(count, margin) + TINY)
    return (crop(total, margin) + _LEVEL_PRIOR * nearby) / (crop(count, margin) + _LEVEL_PRIOR)


def compare(stack: np.ndarray, decayed: np.ndarray, offsets: np.ndarray) -> History:
    """Regress each pixel on `decayed`, exp(-span / time constant) per map, once the maps' `offsets` are removed.

    The offsets, (map, level), hold the weather and the decay that all ground of one level shares.
    """
    level = usual_level(stack)
    stack, shared = crop_like(stack, level), at_level(offsets, level)
    valid = ~np.isnan(stack)
    weight = valid[:-1].astype(np.float32)
    count = weight.sum(axis=0)
    valid &= count > 0
    share = 1 / np.maximum(count, 1)
    drops = np.where(valid, shared - stack, 0)
    drops -= drops[:-1].sum(axis=0) * share
    leverage = np.broadcast_to(share, drops.shape)
    if np.ptp(decayed) > 0:
        curve = decayed.astype(np.float32)[:, None, None]
        curve = (curve - (curve[:-1] * weight).sum(axis=0) * share) * valid
        power = np.square(curve[:-1]).sum(axis=0) + np.float32(_SLOPE_RIDGE)
        drops -= curve * ((curve[:-1] * drops[:-1]).sum(axis=0) / power)
        leverage = share + np.square(curve) / power
    expected = np.where(valid[-1], stack[-1] + drops[-1], np.nan)
    steady = expected + level - np.nansum(stack[:-1], axis=0) * share
    left = np.maximum(1 - leverage[:-1], 0) * weight
    drops[:-1] /= np.sqrt(np.maximum(left, np.float32(0.01)))
    drops[-1] /= np.sqrt(1 + leverage[-1])
    drops *= valid
    valid[:-1] &= count > 1
    return History(level, expected, steady, drops, valid, left.sum(axis=0))


def by_level(values: np.ndarray, level: np.ndarray, default: float) -> np.ndarray:
    """The median of flat `values` at each of `LEVELS`; where there are few, that of the nearest levels."""
    known = ~np.isnan(values)
    values, level = values[known], level[known]
    if not values.size:
        return np.full(len(LEVELS), default)
    nodes = np.digitize(level, (LEVELS[1:] + LEVELS[:-1]) / 2)
    filled = np.flatnonzero(np.bincount(nodes) >= _FEWEST_IN_LEVEL)
    if not filled.size:
        return np.full(len(LEVELS), np.median(values))
    return np.interp(LEVELS, LEVELS[filled], [np.median(values[nodes == node]) for node in filled])
