"""Bringing DEMs to one datum: vertical offsets always, and on request tilts and horizontal shifts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from ...core.elevation.levelling import adjust_network, linked_groups, measure_shift, nmad, robust_fit, smoothed
from ...core.errors import InsarError
from ...core.numerics.sums import TINY
from ...rasters.grid import Grid, Window
from ...rasters.ground import Ground, GroundSteps
from ...running.job import Job
from ...running.tiles import map_tiles
from ._land import StableArea, read_land, sample_land
from ._survey import Dem, Points, busiest_windows, from_centre

_GEOID = (10.0, 110.0)  # m; the geoid departs from the ellipsoid by up to 106
NOTABLE_SHIFT = 0.5  # pixels
_SHIFT_WINDOWS = 3
_FIT_POINTS = 30_000
_LEAST_SCATTER = 0.1  # m; no pair counts as better than this
_REGIONS = 4  # along each side of an overlap; chosen with the Hooker Island DEMs in view
_NARROW = 0.05  # of the smaller DEM's spread along an axis; a narrower overlap gives no tilt that way


class Levelling:
    """The corrected DEMs, and what was measured: against the reference in `datum` if any, else the median DEM.

    `points` are of the DEMs and then the reference, on land. With `stable`, only that area is measured.
    Offsets, tilts and shifts are NaN for a DEM that meets no other.

    An offset that is small beside the differences' regional scatter may be change in the overlap, and no datum.
    If `cautious`, it is then shrunk, the more the less of their ground the DEMs share (Wiener's factor).
    """

    def __init__(
        self,
        dems: list[Dem],
        datum: list[Dem],
        points: Points,
        windows: list[Window],
        fix_shifts: bool,
        fix_tilts: bool,
        job: Job,
        stable: StableArea | None = None,
        cautious: bool = False,
    ) -> None:
        count, has_reference = len(dems), bool(datum)
        if has_reference and not points.links()[count].any():
            raise InsarError(
                f"{datum[0].raster.label} has no height where the DEMs have one. Choose one of the same area."
            )
        cautious = cautious and not (has_reference or stable or fix_tilts)
        self.points = points.of(range(count))
        if stable:
            points = sample_land(dems + datum, stable, job.stage(0, 0.3))
            _check_stable(dems + datum, points, self.points, has_reference)
            windows = busiest_windows(points, 4)
        flat = _planes(points, False, has_reference, cautious)
        levelled = [replace(dem, plane=tuple(np.nan_to_num(plane))) for dem, plane in zip(dems + datum, flat)]
        self.shifts = measure_shifts(levelled, windows, has_reference, stable, job.stage(0.3, 0.6))[:count]
        if fix_shifts:
            dems = [replace(dem, shift=tuple(np.nan_to_num(shift))) for dem, shift in zip(dems, self.shifts)]
            points = sample_land(dems + datum, stable, job.stage(0.6, 1))
            self.points = self.points if stable else points.of(range(count))
            flat = _planes(points, False, has_reference, cautious)
        else:
            _warn_of_shifts(dems, self.shifts, job)
        self.tilted = _planes(points, True, has_reference)[:count]
        self.offsets, self.tilts = flat[:count, 0], self.tilted[:, 1:]
        planes = np.nan_to_num(self.tilted if fix_tilts else flat)
        self.dems = [replace(dem, plane=tuple(plane)) for dem, plane in zip(dems, planes)]
        # DEMs that are on one datum, the largest group first.
        self.groups = sorted((group[group < count] for group in linked_groups(points.links())), key=len, reverse=True)
        _warn_of_datums(dems, self.offsets, has_reference, job)


def _check_stable(dems: list[Dem], stable: Points, everywhere: Points, has_reference: bool) -> None:
    needed = [*map(any, everywhere.links()), *[True] * has_reference]
    for dem, is_needed, is_linked in zip(dems, needed, map(any, stable.links())):
        if is_needed and not is_linked:
            raise InsarError(
                f"{dem.raster.label} shares no ground with another DEM inside the stable area, so it cannot be "
                "levelled. Enlarge the stable area, or leave that DEM out."
            )


def _warn_of_shifts(dems: list[Dem], shifts: np.ndarray, job: Job) -> None:
    for dem, shift in zip(dems, np.hypot(*shifts.T)):
        if shift > NOTABLE_SHIFT:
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
                "The offset was removed; a reference DEM or control points set which datum the result is on."
            )


def _planes(points: Points, tilted: bool, has_reference: bool, cautious: bool = False) -> np.ndarray:
    """Each DEM's (offset, tilt per row, tilt per column), to the last one if it is the reference."""
    scale = max(points.grid.shape)
    positions = np.column_stack(from_centre(points.grid, points.rows, points.columns)) / scale
    valid = ~np.isnan(points.heights)
    spreads = [positions[own].std(axis=0) if own.any() else np.zeros(2) for own in valid]
    links = []
    for i, j, both, gaps in points.differences():
        every = max(1, len(gaps) // _FIT_POINTS) | 1
        shared = positions[both][::every]
        wide = shared.std(axis=0) > _NARROW * np.minimum(spreads[i], spreads[j])
        design = np.column_stack([np.ones(len(shared)), shared * (wide & tilted)])
        plane = robust_fit(design, gaps[::every])[0]
        unshared = 1 - len(gaps) / np.count_nonzero(valid[i] | valid[j])
        if cautious and unshared:
            plane *= plane[0] ** 2 / (plane[0] ** 2 + unshared * _regional_variance(shared, gaps[::every]) + TINY)
        links.append((i, j, plane, np.sqrt(len(gaps)) / (nmad(gaps) + _LEAST_SCATTER)))
    return _adjusted(len(points.heights), links, has_reference, 3) / [1, scale, scale]


def _regional_variance(positions: np.ndarray, gaps: np.ndarray) -> float:
    """Of the median difference, from one part of an overlap to another; m2."""
    cells = np.floor(_REGIONS * (positions - positions.min(axis=0)) / (np.ptp(positions, axis=0) + TINY))
    region = np.minimum(cells, _REGIONS - 1) @ [_REGIONS, 1]
    return float(np.var([np.median(gaps[region == one]) for one in np.unique(region)]))


def measure_shifts(
    dems: Sequence[Dem], windows: Sequence[Window], has_reference: bool, stable: StableArea | None, job: Job
) -> np.ndarray:
    """Each DEM's (rows, columns) of displacement; NaN where the terrain is too even to tell."""
    task = partial(_smoothed_land, dems, stable)
    stacks = [stack for _, stack in map_tiles(task, windows[:_SHIFT_WINDOWS], job.stage(0, 0.4))]
    pieces = np.stack(stacks, axis=1) if stacks else ()
    pairs = list(combinations(range(len(pieces)), 2))
    links = []
    for done, (i, j) in enumerate(pairs):
        job.progress(0.4 + 0.6 * done / len(pairs))
        shift = measure_shift(pieces[i], pieces[j])
        if shift is not None:
            links.append((i, j, shift, 1.0))
    shifts = _adjusted(len(dems), links, has_reference, 2)
    return shifts + shifts[-1] if has_reference else shifts  # unknown, if the reference's is


def central_steps(grid: Grid) -> GroundSteps:
    """Metres east and north per column and row, at the centre. Without a CRS they are pixels, and north is up."""
    return Ground(
        grid if grid.is_map else replace(grid, transform=(0, 1, 0, 0, 0, -1), crs='LOCAL_CS["pixels"]')
    ).centre()


def shift_on_ground(grid: Grid, shift: np.ndarray) -> tuple[float, float]:
    """(east, north) in the units of `central_steps`, from (rows, columns)."""
    steps, (rows, columns) = central_steps(grid), shift
    return (
        float(columns * steps.east_per_column + rows * steps.east_per_row),
        float(columns * steps.north_per_column + rows * steps.north_per_row),
    )


def _smoothed_land(dems: Sequence[Dem], stable: StableArea | None, window: Window) -> np.ndarray:
    return np.array([smoothed(heights) for heights in read_land(dems, stable, window)])


def _adjusted(
    count: int, links: Sequence[tuple[int, int, np.ndarray, float]], has_reference: bool, width: int
) -> np.ndarray:
    if not links:
        return np.full((count, width), np.nan)
    values = adjust_network(count, links)
    if has_reference:
        linked = np.zeros((count, count), bool)
        for i, j, _, _ in links:
            linked[i, j] = linked[j, i] = True
        group = next(group for group in linked_groups(linked) if count - 1 in group)
        values[group] -= values[-1]
    return values
