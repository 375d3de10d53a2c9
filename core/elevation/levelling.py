"""Vertical offsets, tilts and horizontal shifts between DEMs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..packages import require
from .quantiles import NMAD_FACTOR

_SHIFT_POINTS = 12_000
_SHIFT_STEPS = 12
_UNCERTAIN_SHIFT = 0.15  # pixels, as a standard error
_CONVERGED = 0.01  # pixels
_SMOOTHING = 1.5  # pixels, as a Gaussian's standard deviation
_COVERED = 0.97  # share of that Gaussian that must be valid
_OUTLIER = 3.5  # standard deviations
_ROUNDING = 1e-4  # m
_MIN_POINTS = 100
_CLUSTERS = 6  # along each side of a window


def nmad(values: np.ndarray) -> float:
    """Find the normalised median absolute deviation: a standard deviation that ignores blunders.

    Parameters
    ----------
    values : ndarray
        Without NaN.

    Returns
    -------
    float
        In their unit.
    """
    return float(NMAD_FACTOR * np.median(np.abs(values - np.median(values))))


def robust_fit(design: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit by least squares, without outliers.

    Parameters
    ----------
    design : ndarray, (point, term)
        Its first column is 1.
    values : ndarray, (point,)
        In metres.

    Returns
    -------
    solution : ndarray, (term,)
    inliers : ndarray of bool, (point,)
    """
    residuals = values - np.median(values)
    for _ in range(4):
        inliers = np.abs(residuals - np.median(residuals)) <= _OUTLIER * nmad(residuals) + _ROUNDING
        kept = design[inliers]
        solution = np.linalg.lstsq(kept.T @ kept, kept.T @ values[inliers], rcond=1e-10)[0]
        residuals = values - design @ solution
    return solution, inliers


def linked_groups(linked: np.ndarray) -> list[np.ndarray]:
    """Sort DEMs into groups that are linked, directly or through others.

    Parameters
    ----------
    linked : ndarray of bool, (DEM, DEM)
        Symmetric.

    Returns
    -------
    list of ndarray of int
        Each group's DEMs. One without a link is a group of its own.
    """
    reaches = np.linalg.matrix_power(linked + np.eye(len(linked)), len(linked)) > 0
    return [np.flatnonzero(reaches[first]) for first in np.unique(reaches.argmax(axis=1))]


def adjust_network(count: int, links: Sequence[tuple[int, int, np.ndarray, float]]) -> np.ndarray:
    """Find values per DEM from differences between pairs, by least squares.

    Parameters
    ----------
    count : int
        DEMs.
    links : sequence of (int, int, ndarray, float)
        At least one (i, j, values of i less those of j, weight).

    Returns
    -------
    ndarray, (DEM, value)
        With the median of each linked group at 0. NaN for a DEM without a link.
    """
    design = np.zeros((len(links), count))
    for row, (i, j, _, weight) in enumerate(links):
        design[row, [i, j]] = weight, -weight
    targets = np.array([difference * weight for _, _, difference, weight in links])
    values = np.linalg.lstsq(design, targets, rcond=None)[0]
    for group in linked_groups(design.T @ design != 0):
        values[group] -= np.median(values[group], axis=0) if len(group) > 1 else np.nan
    return values


def smoothed(heights: np.ndarray) -> np.ndarray:
    """Smooth a DEM for `measure_shift`, since noisy slopes are too rough to match.

    Parameters
    ----------
    heights : ndarray, (row, column)
        In metres, NaN in voids.

    Returns
    -------
    ndarray, (row, column)
        NaN near voids.
    """
    gaussian = require("scipy.ndimage").gaussian_filter
    valid = ~np.isnan(heights)
    share = gaussian(valid.astype(np.float32), _SMOOTHING, mode="constant")
    return np.where(
        share > _COVERED,
        gaussian(np.where(valid, heights, 0), _SMOOTHING, mode="constant") / np.maximum(share, 0.5),
        np.nan,
    )


def measure_shift(first: np.ndarray, second: np.ndarray) -> np.ndarray | None:
    """Measure the horizontal shift between two DEMs.

    A shift shows as height differences that follow the slope (Nuth and Kääb 2011); this solves for it, moves the
    DEM, and repeats.

    Parameters
    ----------
    first, second : ndarray, (window, row, column)
        `smoothed` heights in metres.

    Returns
    -------
    ndarray or None
        (rows, columns) by which the first's terrain lies beyond the second's; None if the ground is too even.
    """
    window, row, column = np.nonzero(~np.isnan(first + second)[:, 1:-1, 1:-1])
    every = max(1, len(row) // _SHIFT_POINTS)
    window, row, column = window[::every], row[::every] + 1, column[::every] + 1
    down = (second[window, row + 1, column] - second[window, row - 1, column]) / 2
    across = (second[window, row, column + 1] - second[window, row, column - 1]) / 2
    design = np.column_stack([np.ones(len(row)), down, across, row / first.shape[1], column / first.shape[2]])
    cluster = (window * _CLUSTERS + row * _CLUSTERS // first.shape[1]) * _CLUSTERS + column * _CLUSTERS // first.shape[
        2
    ]
    shift = np.zeros(2)
    for _ in range(_SHIFT_STEPS):
        gaps = second[window, row, column] - _sampled(first, window, row, column, shift)
        usable = ~np.isnan(gaps + down + across)
        if usable.sum() < _MIN_POINTS:
            return None
        solution, inliers = robust_fit(design[usable], gaps[usable])
        shift += solution[1:3]
        if np.abs(solution[1:3]).max() < _CONVERGED:
            kept = np.flatnonzero(usable)[inliers]
            errors = _standard_errors(design[kept], gaps[kept] - design[kept] @ solution, cluster[kept])
            return shift if np.all(errors[1:3] < _UNCERTAIN_SHIFT) else None
    return None


def _standard_errors(design: np.ndarray, residuals: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Height errors are smooth and can mimic a shift, so whole clusters of points count as one sample."""
    normal = design.T @ design + 1e-9 * np.eye(design.shape[1])
    scores = np.array([np.bincount(cluster, column * residuals) for column in design.T])
    from_clusters = np.square(np.linalg.solve(normal, scores)).sum(axis=1)
    # Ground with no slope at all leaves no scores either.
    return np.sqrt(from_clusters + np.abs(np.diag(np.linalg.inv(normal))) * (residuals.var() + 1e-4))


def _sampled(
    images: np.ndarray, window: np.ndarray, row: np.ndarray, column: np.ndarray, shift: np.ndarray
) -> np.ndarray:
    whole, (down, across) = np.floor(shift).astype(int), shift % 1
    row, column = row + whole[0], column + whole[1]
    inside = (row >= 0) & (row < images.shape[1] - 1) & (column >= 0) & (column < images.shape[2] - 1)
    row, column = row * inside, column * inside
    upper, lower = (
        (1 - across) * images[window, r, column] + across * images[window, r, column + 1] for r in (row, row + 1)
    )
    return np.where(inside, (1 - down) * upper + down * lower, np.nan)


def moved(heights: np.ndarray, fraction: Sequence[float]) -> np.ndarray:
    """Interpolate heights, cubically, a fraction of a pixel further on.

    Parameters
    ----------
    heights : ndarray, (row, column)
        In metres, NaN in voids.
    fraction : (float, float)
        Rows and columns, from 0 to 1.

    Returns
    -------
    ndarray of float32, (row - 4, column - 4)
        Without two pixels on each side.
    """
    for share in fraction:
        before, at, after, beyond = (heights[start : start + len(heights) - 4] for start in range(1, 5))
        linear = at + np.float32(share) * (after - at)
        bend = np.float32(share * (share - 1) / 2) * (
            (1 - share) * (before - 2 * at + after) + share * (at - 2 * after + beyond)
        )
        heights = np.where(np.isnan(linear), at if share < 0.5 else after, linear + np.nan_to_num(bend)).T
    return np.ascontiguousarray(heights, np.float32)
