"""Winning back the good pixels around a noisy patch.

Wavelets and the windows of local power both reach past a patch's edge, so a DEM loses its weight in a rim of several
pixels too. Against the fused height, which is far less noisy than any one DEM, that rim can be told from the patch.
"""

from __future__ import annotations

import numpy as np

from ..numerics.pyramids import halved, local_mean, repeated, strip_rows
from ..numerics.sums import TINY
from ._local_weights import Weighting

# All in cells of 2 x 2 pixels. The next three were chosen on `patchy_dem_errors`, seeds 100 to 105.
_WINDOW = 9  # over which a DEM's departure is smooth; only shorter waves are won back
_CLEAN, _NOISY = 1.5, 2.5  # times the expected power, between which a cell loses its say
_LOUDEST = 5.0  # likewise; more counts as this, so that a patch does not drown its neighbours
_WORTHWHILE = np.float32(0.05)  # of the fused precision
# A DEM with more of the weight agrees with the fused height however wrong it is. Chosen with Hooker Island in view.
_MAJORITY = 0.5
_WHOLE = 0.9  # of a cell, that must be valid: all four pixels


def reclaim_rims(
    fused: np.ndarray,
    residuals: np.ndarray,
    valid: np.ndarray,
    finest: Weighting,
    presence: np.ndarray,
    excess: np.ndarray,
) -> np.ndarray:
    """Update `fused` in place, as a Kalman filter would, with the precision that clean cells were denied.

    `residuals` and `valid` (DEM, row, column) are about the same surface as `fused`. `presence` and `excess` are the
    finest band's, one per cell. Returns the factor by which each cell's variance falls in the shortest waves.
    """
    factor, corrected = np.ones(excess.shape[1:], np.float32), fused.copy()
    for wide, own, rows in strip_rows(len(factor), _WINDOW // 2 + 1):
        eligibility = finest.eligibility(presence[:, wide])
        expected = finest.expected(wide, eligibility.shape)
        precision = eligibility / (expected + excess[:, wide])
        total = precision.sum(axis=0)
        unused = eligibility / expected - precision
        pixels = slice(2 * wide.start, 2 * wide.stop)
        # (cell row, row in the cell, column)
        sums = np.zeros((len(total), 2, fused.shape[1]), np.float32)
        gained, smooth_sums = np.zeros((2, *total.shape), np.float32)
        for dem, spare in enumerate(unused):
            spare *= (spare > _WORTHWHILE * total) & (precision[dem] < _MAJORITY * total)
            if spare.any():
                gaps = residuals[dem, pixels] - fused[pixels]
                whole = halved(valid[dem, pixels].view(np.uint8)) > _WHOLE
                smooth, clean = _judge(gaps, whole, precision[dem], expected[dem] + 1 / total)
                spare *= clean
                sums += gaps.reshape(sums.shape) * _across(spare)
                smooth_sums += spare * smooth
                gained += spare
        if gained.any():
            change = (sums - _across(smooth_sums))[own] / _across((total + gained)[own])
            corrected[2 * rows.start : 2 * rows.stop] += change.reshape(-1, fused.shape[1])
            factor[rows] = (total / (total + gained))[own]
    fused[:] = corrected
    return factor


def _judge(
    gaps: np.ndarray, whole: np.ndarray, precision: np.ndarray, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(a DEM's smooth departure, how far each cell is as quiet about it as expected, from 0 to 1)"""
    means = halved(gaps)
    smooth = local_mean(means * precision, _WINDOW) / (local_mean(precision, _WINDOW) + TINY)
    power = (halved(np.square(gaps)) + smooth * (smooth - 2 * means)) / expected
    power = np.where(whole, np.minimum(power, _LOUDEST), np.float32(_LOUDEST))
    power = (power + local_mean(power, 3)) / 2
    return smooth, np.clip((_NOISY - power) / (_NOISY - _CLEAN), 0, 1) * whole


def _across(cells: np.ndarray) -> np.ndarray:
    return repeated(cells, [-1])[:, None]
