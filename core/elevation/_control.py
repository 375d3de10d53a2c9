"""What control points say of the fusion: its offset, its tilt, and whose long waves to believe."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from .levelling import nmad, robust_fit

CELLS = 16  # along the longer side; the points of one cell count as one, since their errors are alike
_FOR_OUTLIERS, _FOR_TILT, _FOR_WEIGHTS = 5, 5, 10  # points for the first, and cells for the others
_OUTLIER = 4.0  # standard deviations
_SPREAD = 0.35  # of the DEMs' own spread in a direction, that the points need for a tilt that way
_WEIGHT_PRIOR = 5.0  # the blind weights count as a Dirichlet law of this many observations
_NOISE_SHARES = np.geomspace(1e-4, 1.5, 24)  # of the residuals' variance, that are tried as their noise
_LEAST_WEIGHT = 0.01  # of an equal share
_TINY_VARIANCE = 1e-6  # m2


class Observations(NamedTuple):
    """The DEMs at the control points."""

    positions: np.ndarray  # (point, 2): rows and columns from the centre, in units of the longer side
    residuals: np.ndarray  # (point,), m: the DEMs' mean, with the blind weights, less the control height
    long_waves: np.ndarray  # (point, DEM), m: each DEM's departure from that mean at the coarsest scale


class Adjustment(NamedTuple):
    """The outcome."""

    plane: np.ndarray  # m by which the DEMs are too high: at the centre, and more per unit of each position
    weights: np.ndarray  # (DEM,), for the approximation
    variance: float  # m2: the plane's, averaged over the DEMs
    used: np.ndarray  # (point,): False for outliers
    held_out: np.ndarray  # (point,), m: what to add to a final residual, had the point's cell been left out
    tilt_axes: int  # directions in which the points spread far enough to give a tilt


def adjust(
    seen: Observations, weights: np.ndarray, tilt_variance: float, ground: np.ndarray, reweight: bool
) -> Adjustment:
    """Regress the residuals on a plane and on the DEMs' long waves, with Gaussian priors.

    `weights` are the blind ones, and `tilt_variance` that of each slope of their mean. `ground` (any, 2) are
    positions spread over the DEMs. The noise and the tilt's prior are those of the greatest marginal likelihood.
    """
    used = _inliers(seen)
    cell = np.unique(np.floor(seen.positions[used] * CELLS), axis=0, return_inverse=True)[1].ravel()
    cells = int(cell.max()) + 1
    centre = np.mean(_by_cell(seen.positions[used], cell), axis=0)
    axes = _tilt_axes(_by_cell(seen.positions[used], cell), ground) if cells >= _FOR_TILT else np.zeros((2, 0))
    # A change of weights, which sum to 1, is written as this matrix times independent unit Gaussians.
    change = (np.diag(np.sqrt(weights)) - np.outer(weights, np.sqrt(weights))) / np.sqrt(_WEIGHT_PRIOR + 1)
    change = change * (reweight and cells >= _FOR_WEIGHTS)
    design = np.column_stack([np.ones(len(used)), (seen.positions - centre) @ axes, -seen.long_waves @ change])
    rows, targets = _by_cell(design[used], cell), _by_cell(seen.residuals[used, None], cell)[:, 0]
    priors = [
        np.r_[0, np.full(axes.shape[1], 1 / (variance + _TINY_VARIANCE)), np.ones(len(weights))]
        # The DEMs may also share a tilt, which at most explains all of the residuals.
        for variance in (tilt_variance, max(tilt_variance, targets.var() / (ground.var(axis=0).sum() + _TINY_VARIANCE)))
    ]
    noise, prior = max(
        product(_NOISE_SHARES * (targets.var() + _TINY_VARIANCE), priors),
        key=lambda choice: _evidence(rows, targets, *choice),
    )
    covariance = np.linalg.inv(rows.T @ rows / noise + np.diag(prior))
    solution = covariance @ rows.T @ targets / noise

    held_out = np.full(len(used), np.nan)
    if cells > 1:
        # Leaving one row out of a linear fit has a closed form.
        pull = rows @ covariance / noise
        left_out = (targets - rows @ solution) / np.maximum(1 - np.sum(pull * rows, axis=1), _TINY_VARIANCE)
        held_out[used] = np.sum(design[used] * pull[cell], axis=1) * left_out[cell]

    terms = 1 + axes.shape[1]
    found = np.maximum(weights + change @ solution[terms:], np.minimum(weights, _LEAST_WEIGHT / len(weights)))
    found /= found.sum()
    tilt = axes @ solution[1:terms]
    left = seen.residuals + seen.long_waves @ (found - weights) - seen.positions @ tilt
    over_ground = np.column_stack([np.ones(len(ground)), (ground - centre) @ axes])
    unmeasured = (ground - centre) @ (np.eye(2) - axes @ axes.T)
    variance = np.mean(np.sum(over_ground @ covariance[:terms, :terms] * over_ground, axis=1))
    variance += tilt_variance * np.mean(np.sum(unmeasured**2, axis=1))
    plane = np.r_[_by_cell(left[used, None], cell).mean(), tilt]
    return Adjustment(plane, found, float(variance), used, held_out, axes.shape[1])


def _inliers(seen: Observations) -> np.ndarray:
    """Clouds, treetops and typing errors are far from the rest, both about their median and about their plane."""
    if len(seen.residuals) < _FOR_OUTLIERS:
        return np.ones(len(seen.residuals), bool)
    design = np.column_stack([np.ones(len(seen.residuals)), seen.positions])
    gaps = seen.residuals - np.median(seen.residuals)
    if len(gaps) >= _FOR_WEIGHTS:
        gaps = seen.residuals - design @ robust_fit(design, seen.residuals)[0]
    # The scatter of a few points is itself uncertain.
    limit = _OUTLIER * (1 + _FOR_OUTLIERS / len(gaps)) * nmad(gaps) + np.sqrt(_TINY_VARIANCE)
    return np.abs(gaps - np.median(gaps)) <= limit


def _by_cell(values: np.ndarray, cell: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(cell, column) for column in values.T]) / np.bincount(cell)[:, None]


def _tilt_axes(positions: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Unit vectors (2, 0 to 2). One satellite track gives a tilt along itself and none across."""
    variances, axes = np.linalg.eigh(np.cov(positions.T))
    return axes[:, variances >= _SPREAD**2 * np.var(ground @ axes, axis=0) + _TINY_VARIANCE]


def _evidence(rows: np.ndarray, targets: np.ndarray, noise: float, prior: np.ndarray) -> float:
    """Twice the log marginal likelihood, but for a constant. `prior` are precisions, 0 for the offset."""
    precision = rows.T @ rows / noise + np.diag(prior)
    solution = np.linalg.solve(precision, rows.T @ targets / noise)
    misfit = np.sum((targets - rows @ solution) ** 2) / noise + np.sum(prior * solution**2)
    return float(np.log(prior[1:]).sum() - len(rows) * np.log(noise) - np.linalg.slogdet(precision)[1] - misfit)
