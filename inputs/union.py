"""One grid that covers several rasters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Grid, Window
from ..rasters.ground import Ground
from ..rasters.raster import MAX_SIDE, Raster
from ..running.job import Job
from .alignment import cut, on_grid
from .extent import Extent, extent_window
from .heights import on_one_datum

MAX_UNION_PIXELS = 4_000_000_000
_CLEARLY_FINER = 0.9
_ROUNDING = 0.01  # pixels


def pixel_size(grid: Grid) -> float:
    """The side of a square with the area of a grid's central pixel.

    Parameters
    ----------
    grid
        Any grid.

    Returns
    -------
    float
        In metres; 1 without a CRS.
    """
    return float(np.sqrt(Ground(grid).centre().area)) if grid.is_map else 1.0


def on_union(rasters: Sequence[Raster], resampling: str, job: Job, extent: Extent | None = None) -> list[Raster]:
    """The rasters on the finest one's grid, extended to cover them all. Among equals, the first one's.

    Parameters
    ----------
    rasters
        Rasters that are not yet views. Each must touch another.
    resampling
        "near", "bilinear" or "cubic".
    job
        Is told of any resampling, and of any change of vertical datum.
    extent
        The union is cut to it, before its size is checked.

    Returns
    -------
    list of Raster
        Views with one grid, in the given order.
    """
    mapped = [raster for raster in rasters if raster.grid.is_map]
    if not mapped:
        views = _without_crs(rasters)
        return [cut(view, extent_window(extent, views[0])) for view in views]
    for raster in rasters:
        if not raster.grid.is_map:
            raise InsarError(
                f"{raster.label} has no CRS, but '{mapped[0].name}' has one. Give it its CRS with 'Assign projection'."
            )
    for raster in rasters:
        if not any(other is not raster and raster.grid.touches(other.grid) for other in rasters):
            raise InsarError(f"{raster.label} does not overlap any other input. Leave it out, or check its CRS.")
    rasters = on_one_datum(rasters, job)
    sizes = [pixel_size(raster.grid) for raster in rasters]
    finest = next(raster for raster, size in zip(rasters, sizes) if min(sizes) > _CLEARLY_FINER * size)
    union = cut(finest, _span([raster.grid for raster in rasters], finest))
    grid = union.grid.cut(_within_limits(extent_window(extent, union), finest))
    views = [on_grid(raster, grid, resampling) for raster in rasters]
    # Heights are on a known datum only if all of them are.
    grid = replace(grid, height_crs=min(view.grid.height_crs for view in views) and views[0].grid.height_crs)
    views = [replace(view, grid=grid) for view in views]
    for view in views:
        if view.warp:
            job.info(f"{view.label} was resampled ({resampling}) to the grid of '{finest.name}'.")
    return views


def _span(grids: Sequence[Grid], finest: Raster) -> Window:
    corners = [finest.grid.locate(*grid.to_map(*grid.lattice(33)), grid.crs) for grid in grids]
    left, top = np.floor(np.nanmin(corners, axis=(0, 2, 3)) + _ROUNDING).astype(int).tolist()
    right, bottom = np.ceil(np.nanmax(corners, axis=(0, 2, 3)) - _ROUNDING).astype(int).tolist()
    return Window(top, left, bottom - top, right - left)


def _within_limits(window: Window, finest: Raster) -> Window:
    if max(window.shape) > MAX_SIDE or window.rows * window.columns > MAX_UNION_PIXELS:
        raise InsarError(
            f"At the pixel size of '{finest.name}', the inputs together span {window.columns} x {window.rows} "
            f"pixels; the limit is {MAX_UNION_PIXELS:,}. Set an extent, or resample that one."
        )
    return window


def _without_crs(rasters: Sequence[Raster]) -> list[Raster]:
    first = rasters[0]
    windows = [raster.grid.window_on(first.grid) for raster in rasters]
    if all(windows):
        union = _within_limits(_span([raster.grid for raster in rasters], first), first)
        return [
            cut(r, union._replace(row=union.row - w.row, column=union.column - w.column))
            for r, w in zip(rasters, windows)
            if w
        ]
    for raster in rasters:
        if raster.grid.shape != first.grid.shape or raster.grid.transform != first.grid.transform:
            raise InsarError(
                f"{raster.label} is on another grid than '{first.name}', and neither has a CRS. "
                "Give each its CRS with 'Assign projection'."
            )
    return list(rasters)
