"""Opening the rasters of a fusion, on one grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError
from ...inputs.alignment import align
from ...inputs.extent import Extent, extent_window
from ...inputs.heights import in_metres, on_one_datum, open_dem
from ...inputs.lists import expand
from ...inputs.sampling import valid_sample
from ...inputs.union import on_union, pixel_size
from ...rasters.grid import Grid
from ...rasters.raster import Raster, open_real
from ...rasters.source import RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ._error_rasters import match_errors
from ._survey import Dem, Survey, distinct, padded_with_zeros, survey

MAX_DEMS = 32


class Inputs(NamedTuple):
    """Views on `grid`."""

    grid: Grid
    dems: list[Raster]
    pixel_sizes: np.ndarray  # (DEM,): each one's own, in pixels of the grid
    priors: dict[int, Raster]  # error rasters, by their DEM's position
    reference: list[Raster]  # none or one

    def of(self, kept: Sequence[int]) -> Inputs:
        """Only those DEMs."""
        return self._replace(
            dems=[self.dems[number] for number in kept],
            pixel_sizes=self.pixel_sizes[list(kept)],
            priors={place: self.priors[number] for place, number in enumerate(kept) if number in self.priors},
        )


def open_inputs(
    dems: Sequence[RasterLike],
    errors: Sequence[RasterLike],
    errors_in_order: bool,
    reference: RasterLike | None,
    extent: Extent | None,
    job: Job,
) -> Inputs:
    """Check and align everything. DEMs outside the extent are left out."""
    dems = expand(dems, "DEM", job, Kind.HEIGHT)
    if not 2 <= len(dems) <= MAX_DEMS:
        raise InsarError(f"Fusion takes from two to {MAX_DEMS} DEMs, and got {len(dems)}. Three or more work best.")
    originals = [open_dem(source, job=job, keep_zeros=True) for source in dems]
    error_sources = expand(errors, "error raster", job, Kind.HEIGHT_ERROR)
    error_rasters = [in_metres(open_real(source, "error raster", job=job), job) for source in error_sources]
    matched = match_errors(originals, error_rasters, errors_in_order)
    if extent is not None and not Extent(*extent).crs:
        extent = Extent(*extent)._replace(crs=originals[0].grid.crs)
    kept = _within(extent, originals, job)
    standard = None if reference is None else open_dem(reference, "reference DEM", job)
    views = on_union(on_one_datum([originals[number] for number in kept], job, standard), "cubic", job, extent)
    grid = replace(views[0].grid, height_crs=(standard or views[0]).grid.height_crs)
    priors = {}
    for place, number in enumerate(kept):
        if number in matched:
            job.info(f"{matched[number].label} belongs to '{originals[number].name}'.")
            priors[place] = align(matched[number], views[place], job)
    sizes = np.array([pixel_size(originals[number].grid) for number in kept]) / pixel_size(grid)
    return Inputs(grid, views, sizes, priors, [] if standard is None else [align(standard, views[0], job, "cubic")])


def _within(extent: Extent | None, dems: Sequence[Raster], job: Job) -> list[int]:
    kept, refusals = [], []
    for number, dem in enumerate(dems):
        try:
            extent_window(extent, dem)
            kept.append(number)
        except InsarError as refusal:
            refusals.append(refusal)
    if len(kept) < 2:
        raise refusals[0]
    for number in sorted(set(range(len(dems))) - set(kept)):
        job.info(f"{dems[number].label} lies outside the extent, and is left out.")
    return kept


def survey_inputs(inputs: Inputs, has_extent: bool, job: Job) -> tuple[Inputs, Survey]:
    """Read everything once. Returns the DEMs worth fusing, and the survey of them and then the reference."""
    found = survey([Dem(view) for view in inputs.dems + inputs.reference], job.stage(0, 0.8))
    if padded := padded_with_zeros(inputs.dems, found.points, job):
        views = [replace(view, nodata=0.0) if number in padded else view for number, view in enumerate(inputs.dems)]
        inputs = inputs._replace(dems=views)
        found = survey([Dem(view) for view in inputs.dems + inputs.reference], job.stage(0.8, 1))
    kept = list(range(len(inputs.dems)))
    filled = [number for number in kept if not np.isnan(found.points.heights[number]).all()]
    if has_extent and len(filled) > 1:
        for number in sorted(set(kept) - set(filled)):
            job.info(f"{inputs.dems[number].label} has no height inside the extent, and is left out.")
        kept = filled
    kept = [kept[place] for place in distinct(inputs.of(kept).dems, found.points.of(kept), job)]
    return inputs.of(kept), found.of(kept + [len(inputs.dems)] * len(inputs.reference))


def typical_error(prior: Raster, job: Job) -> float:
    """The median of an error raster, in metres."""
    values = valid_sample(prior, job)
    if not np.median(values) > 0:
        raise InsarError(
            f"{prior.label} is mostly 0 or negative, so it is not a height error. Give standard errors in metres."
        )
    return float(np.median(values))
