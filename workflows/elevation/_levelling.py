"""Bringing DEMs to one datum: vertical offsets always, and on request tilts and horizontal shifts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from ...core.elevation.levelling import adjust_network, measure_shift, nmad, robust_fit, smoothed
from ...core.errors import InsarError
from ...rasters.grid import Window
from ...running.job import Job
from ...running.tiles import map_tiles
from ._survey import Dem, Points, from_centre, sample_points

_GEOID = (10.0, 110.0)  # m; the geoid departs from the ellipsoid by up to 106
_NOTABLE_SHIFT = 0.5  # pixels


class Levelling:
    """The corrected DEMs, and what was measured: against the reference in `datum` if any, else the median DEM."""

    def __init__(
        self,
        dems: list[Dem],
        datum: list[Dem],
        points: Points,
        windows: list[Window],
        fix_shifts: bool,
        fix_tilts: bool,
        job: Job,
    ) -> None:
        count, has_reference = len(dems), bool(datum)
        if has_reference and not any(j == count for _, j, _, _ in points.differences()):
            raise InsarError(
                f"{datum[0].raster.label} has no height where the DEMs have one. Choose one of the same area."
            )
        flat = _planes(points, False, has_reference)
        levelled = [replace(dem, plane=tuple(plane)) for dem, plane in zip(dems + datum, flat)]
        self.shifts = _shifts(levelled, windows, has_reference, job.stage(0, 0.5))[:count]
        if fix_shifts:
            dems = [replace(dem, shift=tuple(np.nan_to_num(shift))) for dem, shift in zip(dems, self.shifts)]
            points = sample_points(dems + datum, job.stage(0.5, 1))
            flat = _planes(points, False, has_reference)
        else:
            _warn_of_shifts(dems, self.shifts, job)
        tilted = _planes(points, True, has_reference)[:count]
        self.offsets, self.tilts = flat[:count, 0], tilted[:, 1:]
        self.dems = [replace(dem, plane=tuple(plane)) for dem, plane in zip(dems, tilted if fix_tilts else flat)]
        self.points = points.of(range(count))
        _warn_of_datums(dems, self.offsets, has_reference, job)


def _warn_of_shifts(dems: list[Dem], shifts: np.ndarray, job: Job) -> None:
    for dem, shift in zip(dems, np.hypot(*shifts.T)):
        if shift > _NOTABLE_SHIFT:
            job.warn(
                f"{dem.raster.label} is shifted horizontally by {shift:.1f} pixels. Tick 'Correct horizontal shifts'."
            )


def _warn_of_datums(dems: list[Dem], offsets: np.ndarray, has_reference: bool, job: Job) -> None:
    against = "the reference" if has_reference else "the median DEM"
    if len(dems) == 2 and not has_reference:
        against, offsets = f"'{dems[0].raster.name}'", offsets - offsets[0]
    for dem, offset in zip(dems, offsets):
        if abs(offset) >= _GEOID[0]:
            cause = "a geoid-ellipsoid mix-up" if abs(offset) <= _GEOID[1] else "other units, or another datum"
            job.warn(
                f"{dem.raster.label} lies {offset:+.1f} m from {against}, which looks like {cause}. "
                "The offset was removed; a reference DEM sets which datum the result is on."
            )


def _planes(points: Points, tilted: bool, has_reference: bool) -> np.ndarray:
    """Each DEM's (offset, tilt per row, tilt per column), to the last one if it is the reference."""
    rows, columns = from_centre(points.grid, points.rows, points.columns)
    scale = max(points.grid.shape)
    design = np.column_stack([np.ones(len(rows)), rows / scale * tilted, columns / scale * tilted])
    links = []
    for i, j, both, gaps in points.differences():
        every = max(1, len(gaps) // 30_000) | 1
        links.append(
            (i, j, robust_fit(design[both][::every], gaps[::every])[0], np.sqrt(len(gaps)) / (nmad(gaps) + 0.1))
        )
    return _relative(adjust_network(len(points.heights), links), has_reference) / [1, scale, scale]


def _shifts(dems: Sequence[Dem], windows: Sequence[Window], has_reference: bool, job: Job) -> np.ndarray:
    """Each DEM's (rows, columns) of displacement; NaN where the terrain is too even to tell."""
    pieces = [piece for _, piece in map_tiles(partial(_smoothed_windows, windows[:3]), dems, job.stage(0, 0.4))]
    pairs = list(combinations(range(len(dems)), 2))
    links = []
    for done, (i, j) in enumerate(pairs):
        job.progress(0.4 + 0.6 * done / len(pairs))
        shift = measure_shift(pieces[i], pieces[j])
        if shift is not None:
            links.append((i, j, shift, 1.0))
    return _relative(adjust_network(len(dems), links), has_reference) if links else np.full((len(dems), 2), np.nan)


def _smoothed_windows(windows: Sequence[Window], dem: Dem) -> np.ndarray:
    return np.array([smoothed(dem.read(window)) for window in windows])


def _relative(values: np.ndarray, has_reference: bool) -> np.ndarray:
    return (values - values[-1]) if has_reference else values
