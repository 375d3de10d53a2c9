"""Opening DEMs as heights in metres, and bringing them to one vertical datum."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InsarError
from ..rasters._clues import METRES_PER_UNIT, unit_named, words_in
from ..rasters._crs import split_crs, vertical_datum, vertical_unit
from ..rasters._geoid import DatumShift
from ..rasters.gdal_calls import spatial_reference
from ..rasters.ground import Ground
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..rasters.tags import Kind
from ..running.job import Job
from ..running.tiles import sample_values

_TERRAIN = (-9000.0, 30000.0)  # m; Mars included
_FAR_FROM_SEA = 110.0  # m; beyond what the geoid could explain
_GEOID_SPACING = 500.0  # m; finer than any geoid grid


def open_dem(source: RasterLike, role: str = "DEM", job: Job = Job(), *, keep_zeros: bool = False) -> Raster:
    """Open a DEM, in metres whatever unit it declares.

    Values that no terrain has are voids even if it does not say so.

    Parameters
    ----------
    source
        A path or a `Source`, whose units overrule the file's.
    role
        What the user gave it as, for messages.
    job
        Is told what was decided.
    keep_zeros
        Unless set, 0 is a void in a DEM that declares no no-data value and comes nowhere near sea level.

    Returns
    -------
    Raster
        Its grid's `height_crs` is set if it states a vertical datum.
    """
    raster = in_metres(open_real(source, role, Kind.HEIGHT, job=job), job)
    raster = replace(raster, plausible=_TERRAIN, grid=replace(raster.grid, height_crs=split_crs(raster.stated_crs)[1]))
    if raster.nodata is not None or keep_zeros:
        return raster
    values = sample_values(raster)
    is_zero = values == np.float32(raster.offset)
    if is_zero.all() or np.abs(values[~is_zero] - raster.offset).min() < _FAR_FROM_SEA:
        return raster
    if is_zero.any():
        job.warn(
            f"{raster.label} has zeros far from all its other heights, so they are taken as voids. "
            "If they are heights, declare another no-data value in the file."
        )
    return replace(raster, nodata=0.0)


def in_metres(raster: Raster, job: Job) -> Raster:
    """A view in metres of a raster of heights or their errors.

    Parameters
    ----------
    raster
        Its unit is the one chosen, else the band's, else its vertical CRS's, else one in its name, else metres.
    job
        Is told of any conversion.

    Returns
    -------
    Raster
    """
    factor, origin = _metres_per_unit(raster, job)
    if factor != 1:
        unit = "feet" if abs(factor - METRES_PER_UNIT["ft"]) < 1e-3 else f"units of {factor:g} m"
        job.info(f"{raster.label} is in {unit} ({origin}), and is converted to metres.")
    tags = replace(raster.tags, units=None)
    return replace(raster, scale=raster.scale * factor, offset=raster.offset * factor, tags=tags)


def _metres_per_unit(raster: Raster, job: Job) -> tuple[float, str]:
    for unit, origin in ((raster.source.units, "as chosen"), (raster.tags.units, "by its band's unit")):
        if unit and unit_named(unit) not in METRES_PER_UNIT:
            raise InsarError(
                f"{raster.label} is in '{unit}' ({origin}), which is no height. Choose another layer, or set its units."
            )
        if unit:
            return METRES_PER_UNIT[unit_named(unit) or "m"], origin
    if factor := vertical_unit(raster.stated_crs):
        return factor, "by its vertical CRS"
    reference = spatial_reference(raster.grid.crs) if raster.grid.is_map else None
    # "dem_10ft" and "dem_10_ft" give the pixel size.
    if any("feet" in words_in(name) and not re.search(r"(?i)\d[ _-]?feet", name) for name in raster.names):
        job.warn(f"{raster.label} is taken to be in feet, by its name. If it is not, set its units.")
        return METRES_PER_UNIT["ft"], "by its name"
    if reference and reference.IsProjected() and reference.GetLinearUnits() != 1:
        job.warn(
            f"{raster.label} has a CRS in {reference.GetLinearUnitsName()}, and does not say what its heights are in. "
            "They are read as metres; if they are feet, set its units."
        )
    return 1.0, "assumed"


def on_one_datum(dems: Sequence[Raster], job: Job, like: Raster | None = None) -> list[Raster]:
    """The DEMs, with those that state a vertical datum converted to one.

    Parameters
    ----------
    dems
        From `open_dem`. One that states no datum is left as it is.
    job
        Is told of each conversion, and warned of one for which PROJ lacks the geoid grid.
    like
        The DEM whose datum is wanted. By default it is the first that states one.

    Returns
    -------
    list of Raster
    """
    target = next((dem for dem in (like, *dems) if dem and dem.grid.height_crs), None)
    return [_converted(dem, target, job) if target and dem.grid.height_crs else dem for dem in dems]


def _converted(dem: Raster, like: Raster, job: Job) -> Raster:
    own, wanted = vertical_datum(dem.grid.height_crs), vertical_datum(like.grid.height_crs)
    if own == wanted:
        return dem
    stored = dem.stored_grid or dem.grid
    spacing = max(int(_GEOID_SPACING / np.sqrt(Ground(stored).centre().area)), 1)
    shift = DatumShift(dem.stated_crs, like.grid.height_crs, spacing)
    metres = shift.at(*stored.to_map(*stored.lattice(5)))
    datums = f"{dem.label} has heights above {own}, and '{like.name}' above {wanted}"
    if np.isnan(metres).any():
        job.warn(
            f"{datums}, but PROJ has no geoid grid to convert them here, so they are used as they are and "
            "may differ by the datums' gap. Install the grid, or convert the DEM first."
        )
        return replace(dem, grid=replace(dem.grid, height_crs=""))
    job.info(f"{datums}. Its heights are converted to that datum, by {metres.mean():+.2f} m on average.")
    return replace(dem, datum_shift=shift, grid=replace(dem.grid, height_crs=like.grid.height_crs))
