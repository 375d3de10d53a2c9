"""One DEM out of several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.elevation.error_powers import Powers
from ...core.elevation.fusion import UNRESOLVED_SAY, Fused, Fusion
from ...core.elevation.wavelets import Transform
from ...core.errors import InsarError, check_method
from ...inputs.alignment import align
from ...inputs.heights import in_metres, on_one_datum, open_dem
from ...inputs.lists import expand
from ...inputs.sampling import valid_sample
from ...inputs.union import on_union, pixel_size
from ...rasters.grid import Window
from ...rasters.outputs import CLASS_NODATA, Outputs
from ...rasters.raster import Raster, open_real
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows, within_memory
from . import _survey
from ._error_model import InputSummary, measure_powers, summarise
from ._error_rasters import match_errors
from ._levelling import Levelling
from ._survey import Dem

METHODS = ("adaptive", "paper")
MAX_DEMS = 32
_PRIOR_RANGE = 1e3  # a prior may change a variance by this factor either way
_MEMORY = 1.5e9  # bytes
_TILE_VALUES, _BYTES_PER_VALUE = 29e6, 25  # DEMs x pixels in one tile with its halo


class FusionResult(NamedTuple):
    method: str
    wavelet: str
    pixel_size: float | None  # m
    datum: str
    corrected: tuple[bool, bool]  # shifts, tilts
    inputs: list[InputSummary]
    powers: Powers
    weights: np.ndarray  # (band, DEM), where all are present and none is locally worse


def fuse_dems(
    dems: Sequence[RasterLike],
    output: FilePath,
    *,
    errors: Sequence[RasterLike] = (),
    errors_in_order: bool = False,
    reference: RasterLike | None = None,
    method: str = "adaptive",
    wavelet: str = "db5",
    levels: int = 5,
    correct_shifts: bool = False,
    correct_tilts: bool = False,
    output_error: FilePath | None = None,
    output_count: FilePath | None = None,
    job: Job = Job(),
) -> FusionResult:
    """Write the fusion of the DEMs over their union, on the finest one's grid.

    `errors` are height error rasters in metres. `reference` only sets the datum; it is not fused.
    """
    check_method(method, METHODS)
    dems = expand(dems, "DEM", job, Kind.HEIGHT)
    if not 2 <= len(dems) <= MAX_DEMS:
        raise InsarError(f"Fusion takes from two to {MAX_DEMS} DEMs, and got {len(dems)}. Three or more work best.")
    originals = [open_dem(source, job=job, keep_zeros=True) for source in dems]
    error_sources = expand(errors, "error raster", job, Kind.HEIGHT_ERROR)
    error_rasters = [in_metres(open_real(source, "error raster", job=job), job) for source in error_sources]
    priors = match_errors(originals, error_rasters, errors_in_order)
    standard = None if reference is None else open_dem(reference, "reference DEM", job)
    views = on_union(on_one_datum(originals, job, standard), "cubic", job)
    grid = replace(views[0].grid, height_crs=(standard or views[0]).grid.height_crs)
    transform = Transform(wavelet, levels, grid.shape)
    if transform.levels < levels:
        job.info(f"The raster is small, so the levels were reduced from {levels} to {transform.levels}.")
    for number, prior in priors.items():
        job.info(f"{prior.label} belongs to '{originals[number].name}'.")
        priors[number] = align(prior, views[number], job)
    datum = [] if standard is None else [Dem(align(standard, views[0], job, "cubic"))]

    with Outputs(
        [output, output_error, output_count], [*views, *priors.values(), *(d.raster for d in datum)]
    ) as outputs:
        points = _survey.sample_points([*map(Dem, views), *datum], job.stage(0, 0.1))
        if padded := _survey.padded_with_zeros(views, points, job):
            views = [replace(view, nodata=0.0) if number in padded else view for number, view in enumerate(views)]
            points = _survey.sample_points([*map(Dem, views), *datum], job.stage(0.1, 0.12))
        kept = _survey.distinct(views, points.of(range(len(views))), job)
        points = points.of(kept + [len(views)] * len(datum))
        priors = {kept.index(number): prior for number, prior in priors.items() if number in kept}
        windows = _survey.busiest_windows(points.of(range(len(kept))), max(transform.block, 4))
        levelled = Levelling(
            [Dem(views[n]) for n in kept], datum, points, windows, correct_shifts, correct_tilts, job.stage(0.12, 0.2)
        )
        typical = {number: _typical_error(prior, job.stage(0.2, 0.2)) for number, prior in priors.items()}
        powers = measure_powers(levelled, windows, transform, typical, method, job.stage(0.2, 0.25))

        sizes = np.array([pixel_size(originals[number].grid) for number in kept])
        # A DEM has nothing to say about detail of the size of its own pixels and below.
        resolves = 2.0 ** np.arange(1, transform.levels + 2)[:, None] > 1.1 * sizes / pixel_size(grid)
        task = _Tile(
            levelled.dems,
            priors,
            typical,
            Fusion(transform, powers.used, resolves, method == "adaptive", powers.fits_well),
        )
        names = ", ".join(f"'{dem.raster.name}'" for dem in levelled.dems)
        tags = Tags(Kind.HEIGHT, history=f"Fusion ({method}, {transform.name}, {transform.levels} levels) of {names}")
        writers = [
            outputs.raster(output, grid, replace(tags, title="Fused DEM")),
            outputs.raster(output_error, grid, replace(tags, kind=Kind.HEIGHT_ERROR)),
            outputs.raster(output_count, grid, replace(tags, kind=Kind.SOURCE_COUNT)),
        ]
        side = max(int(np.sqrt(_TILE_VALUES / len(kept)) - 2 * task.fusion.halo) // 256, 2) * 256
        tile_bytes = len(kept) * (side + 2 * task.fusion.halo) ** 2 * _BYTES_PER_VALUE
        rejected = np.zeros(len(kept))
        for tile, fused in map_tiles(
            task, tile_windows(grid, job, side), within_memory(job, tile_bytes, _MEMORY).stage(0.25, 1)
        ):
            for writer, values in zip(writers, fused):
                writer.write(tile, values)
            rejected += fused.blunders

    weights = np.where(resolves, 1, UNRESOLVED_SAY) / powers.used
    return FusionResult(
        method,
        transform.name,
        pixel_size(grid) if grid.is_map else None,
        f"'{datum[0].raster.name}'" if datum else "the median of the DEMs",
        (correct_shifts, correct_tilts),
        summarise(levelled, powers, transform, rejected, job),
        powers,
        weights / weights.sum(axis=1, keepdims=True),
    )


def _typical_error(prior: Raster, job: Job) -> float:
    values = valid_sample(prior, job)
    if not np.median(values) > 0:
        raise InsarError(
            f"{prior.label} is mostly 0 or negative, so it is not a height error. Give standard errors in metres."
        )
    return float(np.median(values))


@dataclass(frozen=True)
class _Tile:
    dems: list[Dem]
    priors: dict[int, Raster]
    typical: dict[int, float]
    fusion: Fusion

    def __call__(self, tile: Window) -> Fused:
        """The blunders come back as a count per DEM."""
        wide = tile.grown(self.fusion.halo, self.fusion.halo).aligned(max(self.fusion.transform.block, 4))
        stack = np.empty((len(self.dems), *wide.shape), np.float32)
        for heights, dem in zip(stack, self.dems):
            heights[:] = dem.read(wide)
        fused = self.fusion(stack, {number: self._prior(number, wide) for number in self.priors})
        rows, columns = tile.within(wide)
        height, error, count = (image[rows, columns].copy() for image in fused[:3])
        count[count == 0] = CLASS_NODATA
        return Fused(height, error, count, np.count_nonzero(fused.blunders[:, rows, columns], axis=(1, 2)))

    def _prior(self, number: int, window: Window) -> np.ndarray:
        ratio = self.priors[number].read(window) / np.float32(self.typical[number])
        ratio[~(ratio > 0)] = 1
        return np.square(np.clip(ratio, _PRIOR_RANGE**-0.5, _PRIOR_RANGE**0.5))
