"""Views of one raster on the grid of another."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..core.errors import InsarError
from ..rasters._resampling import goes_round
from ..rasters.grid import Grid, Window
from ..rasters.raster import Raster
from ..running.job import Job
from .consistency import check_companion, check_gcps
from .heights import on_one_datum


def cut(raster: Raster, window: Window) -> Raster:
    """The raster restricted, or extended with NaN, to a window.

    Parameters
    ----------
    raster
        Any raster or view.
    window
        In its pixels.

    Returns
    -------
    Raster
        A view of the window's shape.
    """
    (top, left), (step_rows, step_columns) = raster.origin, raster.step
    origin = top + window.row * step_rows, left + window.column * step_columns
    return replace(raster, grid=raster.grid.cut(window), origin=origin)


def on_grid(raster: Raster, grid: Grid, resampling: str = "bilinear") -> Raster:
    """A map raster on another map grid.

    Parameters
    ----------
    raster
        It must not be a view itself.
    grid
        The wanted grid, in any CRS.
    resampling
        "near", "bilinear" or "cubic". It is not used if the two grids' pixels coincide.

    Returns
    -------
    Raster
        A view with that grid.
    """
    window = grid.window_on(raster.grid) if grid.has_crs_of(raster.grid) else None
    grid = replace(grid, height_crs=raster.grid.height_crs)
    if window is None:
        return replace(raster, grid=grid, warp=(grid, resampling))
    if goes_round(raster.grid) and window.overlap(raster.grid.window) != window:
        return replace(raster, grid=grid, warp=(grid, "near"))
    return replace(cut(raster, window), grid=grid)


def align(raster: Raster, main: Raster, job: Job, resampling: str = "bilinear") -> Raster:
    """One raster on another's grid: resampled on a map, and in radar geometry matched by size.

    Parameters
    ----------
    raster, main
        A raster that is not yet a view, and the one whose grid is wanted. Heights are also brought to the main one's
        vertical datum, if both state one.
    job
        Is told of any resampling, and warned if the two do not belong together.
    resampling
        "near", "bilinear" or "cubic".

    Returns
    -------
    Raster
        A view of the main one's shape.
    """
    check_companion(raster, main, job)
    if raster.grid.is_map and main.grid.is_map:
        if not raster.grid.overlaps(main.grid):
            raise InsarError(
                f"{raster.label} does not overlap '{main.name}'. Choose layers of the same area, and check their CRSs."
            )
        if main.grid.height_crs:
            (raster,) = on_one_datum([raster], job, main)
        view = on_grid(raster, main.grid, resampling)
        if view.warp:
            job.info(f"{raster.label} was resampled ({resampling}) to the grid of '{main.name}'.")
        return view
    if raster.grid.transform and main.grid.transform:
        window = main.grid.window_on(raster.grid)
        if window is None or not window.overlap(raster.grid.window):
            without = main if raster.grid.crs else raster
            raise InsarError(
                f"{raster.label} is on another grid than '{main.name}', and '{without.name}' has no CRS, so "
                "it cannot be resampled. Give it one with 'Assign projection'."
            )
        return replace(cut(raster, window), grid=main.grid)
    if raster.grid.is_map or main.grid.is_map:
        mapped, other = (raster, main) if raster.grid.is_map else (main, raster)
        raise InsarError(
            f"{mapped.label} is on a map grid, but '{other.name}' is in radar geometry or has no "
            f"georeferencing. Put '{other.name}' on the map with 'Geocode', or give both in radar geometry."
        )
    return _in_radar_geometry(raster, main, job)


def _in_radar_geometry(raster: Raster, main: Raster, job: Job) -> Raster:
    (own, own_whole), (wanted, whole) = raster.place_in_whole, main.place_in_whole
    if (own_whole, whole) != (raster.grid, main.grid) and (raster.tags.subset or raster.grid.shape != main.grid.shape):
        uncut = cut(raster, Window(-own.row, -own.column, *own_whole.shape))
        return cut(_by_size(uncut, replace(main, grid=whole), job), wanted)
    return _by_size(raster, main, job)


def _by_size(raster: Raster, main: Raster, job: Job) -> Raster:
    if raster.grid.shape == main.grid.shape:
        check_gcps(raster, main, job)
        return raster
    step_rows, step_columns = (max(1, ours // theirs) for ours, theirs in zip(main.tags.step, raster.tags.step))
    if raster.grid.stepped(step_rows, step_columns).shape == main.grid.shape:
        job.info(f"{raster.label} was sampled at the {step_columns} x {step_rows} step of '{main.name}'.")
        origin = raster.origin[0] + step_rows // 2, raster.origin[1] + step_columns // 2
        check_gcps(replace(raster, grid=raster.grid.stepped(step_rows, step_columns)), main, job)
        return replace(raster, grid=main.grid, origin=origin, step=(step_rows, step_columns))
    raise InsarError(
        f"{raster.label} has {raster.grid.size_text}, but '{main.name}' has {main.grid.size_text}. "
        "Rasters in radar geometry must have the same size: export them with the same subset and looks."
    )


def find_companion(main: Raster, path: str | None) -> Path | None:
    """The geometry raster that a tag names.

    Parameters
    ----------
    main
        The tagged raster. A file of that name beside it serves too, so a folder can be moved whole.
    path
        The tag's value.

    Returns
    -------
    Path or None
        None if there is no such local file.
    """
    if not path:
        return None
    folder, spelt = Path(main.path).parent, path.replace("\\", "/")
    # A tag is not followed onto the network: merely asking for such a path sends the user's credentials.
    candidates = [] if spelt.startswith(("/vsi", "//")) else [folder / path]
    candidates.append(folder / Path(spelt).name)
    return next((candidate for candidate in candidates if candidate.is_file()), None)
