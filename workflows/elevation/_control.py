"""Tying the DEMs to control points, and judging the result at points that were held out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.elevation._control import Observations, adjust
from ...core.elevation._error_model import ErrorModel
from ...core.elevation.levelling import nmad
from ...core.elevation.wavelets import Transform
from ...core.errors import InsarError
from ...core.numerics.sums import TINY
from ...core.packages import require
from ...rasters.grid import Grid, Window
from ...running.job import Job
from ...running.tiles import map_tiles
from ._land import StableArea, read_land
from ._levelling import Levelling
from ._survey import Dem, from_centre
from .control_points import ControlPoints
from .summaries import ControlSummary

_TILE = 512
_MOSTLY_SHARED = 0.5  # of a DEM that must overlap others, for its tilt against them to hold for all of it
_UNRELATED = 0.5  # scatter of the residuals, over that of the heights, from which the points show other terrain
_IMPLAUSIBLE = 10.0  # and over the DEMs' own error
_HOPEFUL = 2.0  # held-out error over the standard error, from which the error map is called too hopeful
_NOTABLE_OFFSET = 10.0  # m
_FEW = 10  # points


class Located(NamedTuple):
    """Control points on the grid. The first pixel's centre is (0, 0)."""

    name: str
    rows: np.ndarray
    columns: np.ndarray
    heights: np.ndarray

    def inside(self, window: Window) -> np.ndarray:
        """The indices of the points in a window."""
        rows, columns = np.round(self.rows) - window.row, np.round(self.columns) - window.column
        return np.flatnonzero((rows >= 0) & (rows < window.rows) & (columns >= 0) & (columns < window.columns))

    def sample(self, image: np.ndarray, window: Window, indices: np.ndarray) -> np.ndarray:
        """Bilinear values of an image that covers `window`, which has a pixel to spare; beside a void, the nearest."""
        at = np.array([self.rows[indices] - window.row, self.columns[indices] - window.column])
        values = require("scipy.ndimage").map_coordinates(image, at, order=1, mode="nearest")
        return np.where(np.isnan(values), image[tuple(np.round(at).astype(int))], values)


def locate(points: ControlPoints, grid: Grid) -> Located:
    """Place the points. It is an error if none is on the grid."""
    x, y, heights = (np.asarray(values, float) for values in points[:3])
    if not (x.ndim == 1 and x.shape == y.shape == heights.shape):
        raise InsarError(f"The control points '{points.name}' need one x, one y and one height each.")
    if grid.gcps:
        raise InsarError("Control points need DEMs on a grid, and these have only GCPs. Warp them to a map first.")
    if grid.is_map:
        columns, rows = grid.locate(x, y, points.crs or grid.crs)
    else:
        columns, rows = grid.to_pixels(x, y) if grid.transform else (x, -y)
    located = Located(points.name, np.where(np.isnan(heights), np.nan, rows - 0.5), columns - 0.5, heights)
    if not located.inside(grid.window).size:
        raise InsarError(
            f"The control points '{points.name}' all lie outside the DEMs. Check their CRS, and that x and y "
            "are not swapped."
        )
    return located


def remove_relative_tilts(levelled: Levelling) -> None:
    """Tilt the DEMs to one another, so that the points need only find the tilt that they share."""
    valid = ~np.isnan(levelled.points.heights)
    shared = np.sum(valid & (valid.sum(axis=0) > 1), axis=1) >= _MOSTLY_SHARED * valid.sum(axis=1)
    for group in levelled.groups:
        if len(group) > 1 and shared[group].all():
            for dem in group:
                levelled.dems[dem] = replace(levelled.dems[dem], plane=tuple(levelled.tilted[dem]))


class Control:
    """Corrects `levelled` in place. `model` then has the points' weights, and `variance` (m2) is the datum's."""

    def __init__(
        self,
        located: Located,
        levelled: Levelling,
        model: ErrorModel,
        transform: Transform,
        stable: StableArea | None,
        reweight: bool,
        job: Job,
    ) -> None:
        self._located, self._levelled, self._job = located, levelled, job
        random, missing = model.level_powers(transform)
        fine = transform.shares[:-1] @ (random + missing)[:-1]
        self._own_error = float(np.sqrt(np.min(transform.shares @ (random + missing))))
        self._heights, self._long_waves, self._mean = _sample(located, levelled.dems, 1 / fine, transform, stable, job)
        if np.isnan(self._mean).all():
            raise InsarError(
                f"The control points '{located.name}' all lie in voids, on flat water"
                f"{' or outside the stable area' if stable else ''}. Give points where the DEMs have heights."
            )
        self._used, self._held_out = np.zeros(len(self._mean), bool), np.full(len(self._mean), np.nan)
        self.variance, self.untied = 0.0, []
        weights = 1 / model.powers.used[-1]
        for group in levelled.groups:
            at = np.flatnonzero(~np.isnan(self._heights[group]).all(axis=0))
            if at.size:
                total = weights[group].sum()
                weights[group] = total * self._tie(group, at, weights[group] / total, reweight)
            else:
                self.untied += [levelled.dems[dem] for dem in group]
        self.model = model.with_coarse_weights(weights / weights.sum()) if reweight else model

    def _tie(self, group: np.ndarray, at: np.ndarray, weights: np.ndarray, reweight: bool) -> np.ndarray:
        located, levelled = self._located, self._levelled
        points, side = levelled.points, max(levelled.points.grid.shape)
        positions = np.column_stack(from_centre(points.grid, located.rows[at], located.columns[at])) / side
        covered = ~np.isnan(points.heights[group]).all(axis=0)
        ground = np.column_stack(from_centre(points.grid, points.rows[covered], points.columns[covered])) / side
        # Until the points say otherwise, the best tilt is the weighted mean of the DEMs' own.
        removed = np.array([levelled.dems[dem].plane[1:] for dem in group]) * side
        tilts = np.nan_to_num(levelled.tilts[group]) * side
        start = weights @ removed
        tilt_variance = float(np.mean(weights @ (tilts - weights @ tilts) ** 2)) / max(len(group) - 1, 1)

        waves = self._long_waves[np.ix_(group, at)].T
        blind = np.nansum(waves * weights, axis=1) / (~np.isnan(waves) @ weights)
        residuals = self._mean[at] + blind + positions @ start - located.heights[at]
        self._check_related(residuals, located.heights[at], self._mean[at])
        seen = Observations(positions, residuals, np.nan_to_num(waves - blind[:, None]))
        found = adjust(seen, weights, tilt_variance, ground if len(ground) else positions, reweight)

        plane = found.plane - np.r_[0, start]
        for dem in group:
            own = np.add(levelled.dems[dem].plane, plane / [1, side, side])
            levelled.dems[dem] = replace(levelled.dems[dem], plane=tuple(own))
            levelled.offsets[dem] = own[0]
            levelled.tilts[dem] = np.nan_to_num(levelled.tilts[dem]) + plane[1:] / side
        self._heights[np.ix_(group, at)] -= plane[0] + positions @ plane[1:]
        self._used[at], self._held_out[at] = found.used, found.held_out
        self.variance = max(self.variance, found.variance)
        if abs(found.plane[0]) >= _NOTABLE_OFFSET:
            self._job.warn(
                f"The DEMs lie {found.plane[0]:+.1f} m from the control points '{located.name}', which looks like "
                "another vertical datum; GNSS and ICESat-2 heights are often above the ellipsoid. The result is on "
                "the points' datum."
            )
        if found.tilt_axes < 2:
            self._job.warn(
                f"The control points '{located.name}' are too few or too close "
                f"{'to one line to set the tilt across it' if found.tilt_axes else 'together to set a tilt'}. "
                "Spread them over the DEMs."
            )
        return found.weights

    def _check_related(self, residuals: np.ndarray, known: np.ndarray, measured: np.ndarray) -> None:
        scatter = nmad(residuals)
        if scatter > max(_UNRELATED * min(nmad(known), nmad(measured)), _IMPLAUSIBLE * self._own_error, 1):
            raise InsarError(
                f"The control points '{self._located.name}' scatter by {scatter:.0f} m about the DEMs, so they do not "
                "show this terrain. Check their height field, that it is in metres, and their CRS."
            )

    def summary(self, fused: np.ndarray, errors: np.ndarray) -> ControlSummary:
        """From the result's heights and standard errors at the points, in metres."""
        located, used = self._located, self._used
        gaps = fused - located.heights + self._held_out
        judged = ~np.isnan(gaps)
        gaps = gaps[judged]
        figures = (gaps.mean(), _rms(gaps), nmad(gaps)) if gaps.size else (np.nan,) * 3
        summary = ControlSummary(
            located.name,
            len(used),
            int(used.sum()),
            int(np.sum(~used & ~np.isnan(self._mean))),
            float(figures[0]),
            float(figures[1]),
            float(figures[2]),
            [_rms((own - located.heights)[used & ~np.isnan(own)]) for own in self._heights],
        )
        self._job.info(
            f"{summary.used} of {summary.given} control points were used, and {summary.outliers} rejected as outliers."
            + (f" Held out, they show an RMSE of {summary.rmse:.2f} m." if gaps.size else "")
        )
        if gaps.size >= _FEW and summary.nmad > _HOPEFUL * _rms(errors[judged]):
            self._job.warn(
                f"The held-out control points scatter by {summary.nmad:.2f} m, where the error map expects "
                f"{_rms(errors[judged]):.2f} m. Either the points are that uncertain, or the DEMs share an error."
            )
        return summary


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else np.nan


def _sample(
    located: Located, dems: list[Dem], weights: np.ndarray, transform: Transform, stable: StableArea | None, job: Job
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(each DEM's heights at the points, its long waves about the weighted mean, that mean)"""
    inside = located.inside(dems[0].raster.grid.window)
    corners = np.round([located.rows[inside], located.columns[inside]]).astype(int) // _TILE
    order = np.lexsort(corners[::-1])
    batches = np.split(inside[order], np.flatnonzero(np.diff(corners[:, order]).any(axis=0)) + 1)
    pieces = [Located(located.name, *(values[batch] for values in located[1:])) for batch in batches]
    found = np.full((2 * len(dems) + 1, len(located.heights)), np.nan)
    task = partial(_sample_piece, dems, weights.astype(np.float32), transform.block + 1, stable)
    for batch, (_, values) in zip(batches, map_tiles(task, pieces, job)):
        found[:, batch] = values
    return found[: len(dems)], found[len(dems) : -1], found[-1]


def _sample_piece(
    dems: Sequence[Dem], weights: np.ndarray, size: int, stable: StableArea | None, points: Located
) -> np.ndarray:
    pixels = np.round([points.rows, points.columns]).astype(int)
    window = Window(*pixels.min(axis=1).tolist(), *(np.ptp(pixels, axis=1) + 1).tolist()).grown(size // 2, size // 2)
    stack, every = read_land(dems, stable, window), np.arange(len(points.heights))
    valid = ~np.isnan(stack)
    mean = np.tensordot(weights, np.where(valid, stack, 0), 1) / (np.tensordot(weights, valid, 1) + TINY)
    mean[~valid.any(axis=0)] = np.nan
    heights = np.array([points.sample(image, window, every) for image in stack])
    smooth = partial(require("scipy.ndimage").uniform_filter, size=size)
    waves = [
        points.sample(smooth(np.where(own, image - mean, 0)) / (smooth(own.astype(np.float32)) + TINY), window, every)
        for image, own in zip(stack, valid)
    ]
    return np.vstack([heights, np.where(np.isnan(heights), np.nan, waves), points.sample(mean, window, every)])
