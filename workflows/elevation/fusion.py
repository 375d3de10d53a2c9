"""One DEM out of several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.elevation._error_model import ErrorModel, resolved
from ...core.elevation._water import LAND
from ...core.elevation.error_powers import Powers, has_triangle
from ...core.elevation.fusion import UNRESOLVED_WEIGHT, Fusion
from ...core.errors import check_method
from ...inputs.extent import Extent
from ...inputs.union import pixel_size
from ...inputs.zones import ZonesLike
from ...rasters._crs import split_crs
from ...rasters.outputs import Outputs
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles
from ._control import Control, locate, remove_relative_tilts
from ._error_model import measure_model, summarise
from ._inputs import MAX_DEMS, open_inputs, survey_inputs, typical_error
from ._land import StableArea, settle_water
from ._levelling import Levelling
from ._survey import Dem, busiest_windows, check_units
from ._tiles import TileTask, plan_transform
from .control_points import ControlPoints, read_control_points
from .summaries import ControlSummary, InputSummary

__all__ = ["MAX_DEMS", "METHODS", "FusionResult", "fuse_dems"]

METHODS = ("adaptive", "paper")
_RULING = 0.9  # of the weight, at every level


class FusionResult(NamedTuple):
    """What a fusion found.

    Attributes
    ----------
    method, wavelet : str
    pixel_size : float or None
        In metres; None without a CRS.
    datum : str
        What set the vertical datum, in words.
    corrected : (bool, bool)
        Whether shifts and tilts were removed.
    inputs : list of InputSummary
    powers : Powers
        The wavelet fusion's. Where the DEMs differ in sharpness, they are those left once that is evened out.
    weights : ndarray, (band, DEM)
        Each DEM's share of each level, finest first, and of the approximation, where all DEMs are present and
        none is worse than usual.
    best : tuple of int
        The position in `inputs` of the DEM with the least error, and then of those that cannot be told from it.
    level_errors : ndarray, (band, DEM), or None
        Each DEM's RMS error in each band, in metres, missing detail included.
    control : ControlSummary or None
    water : float
        The share of the output that is flat water.
    has_stable_area : bool
    """

    method: str
    wavelet: str
    pixel_size: float | None
    datum: str
    corrected: tuple[bool, bool]
    inputs: list[InputSummary]
    powers: Powers
    weights: np.ndarray
    best: tuple[int, ...] = ()
    level_errors: np.ndarray | None = None
    control: ControlSummary | None = None
    water: float = 0.0
    has_stable_area: bool = False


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
    stable_area: ZonesLike | None = None,
    control_points: FilePath | ControlPoints | None = None,
    control_field: str | None = None,
    extent: Extent | None = None,
) -> FusionResult:
    """Write the fusion of the DEMs over their union, on the finest one's grid.

    Parameters
    ----------
    dems : sequence of raster
        Two to 32, which overlap or abut.
    output : path
        Heights in metres.
    errors : sequence of raster
        Standard errors in metres, of some or all DEMs.
    errors_in_order : bool
        Match them to the DEMs by position, rather than by name, grid or folder.
    reference : raster, optional
        Sets the datum, and is not fused.
    method : {"adaptive", "paper"}
        The paper's (Yue et al. 2002) has one weight per DEM and level, and knows neither sharpness nor blunders.
    wavelet : str
        The PyWavelets name of an orthogonal wavelet.
    levels : int
        From 1 to 8. There are fewer if the raster is small, or if a tile would not fit in memory.
    correct_shifts, correct_tilts : bool
        Remove horizontal shifts and tilts, which are measured in any case.
    output_error, output_count : path, optional
        The standard error in metres, and how many DEMs have a height.
    job : Job
    stable_area : path or sequence of Zone, optional
        Polygons. Offsets, tilts and shifts are measured, and control points used, only inside them.
    control_points : path or ControlPoints, optional
        Known heights. They set the datum, the tilt and the weights of the longest waves.
    control_field : str, optional
        The field of a `control_points` file that holds heights in metres; by default Z.
    extent : Extent, optional
        Limits the work. Without a CRS it is in the first DEM's.

    Returns
    -------
    FusionResult
    """
    check_method(method, METHODS)
    adaptive = method == "adaptive"
    inputs = open_inputs(dems, errors, errors_in_order, reference, extent, job)
    grid = inputs.grid
    transform = plan_transform(wavelet, levels, grid.shape, len(inputs.dems), job)
    stable = None if stable_area is None else StableArea(stable_area, grid)
    datum = f"'{inputs.reference[0].name}'" if inputs.reference else "the median of the DEMs"
    located = None
    if control_points is not None:
        if not isinstance(control_points, ControlPoints):
            control_points = read_control_points(control_points, control_field, job)
        located, datum = locate(control_points, grid), f"the control points '{control_points.name}'"
        grid = replace(grid, height_crs=split_crs(control_points.crs)[1] if control_points.crs else "")

    sources = [*inputs.dems, *inputs.priors.values(), *inputs.reference]
    with Outputs([output, output_error, output_count], sources) as outputs:
        inputs, found = survey_inputs(inputs, extent is not None, job.stage(0, 0.12))
        count = len(inputs.dems)
        is_flat = np.any(found.levels != LAND, axis=0)
        land = found.points.without(is_flat)
        check_units(found.dems, land)
        windows = busiest_windows(land.of(range(count)), max(transform.block, 4))
        levelled = Levelling(
            found.dems[:count],
            found.dems[count:],
            land,
            windows,
            correct_shifts,
            correct_tilts,
            job.stage(0.12, 0.18),
            stable,
            cautious=adaptive and located is None,
        )
        if located:
            remove_relative_tilts(levelled)
        found = found.of(range(count))
        typical = {number: typical_error(prior, job.stage(0.18, 0.18)) for number, prior in inputs.priors.items()}
        water = settle_water(levelled.dems, found, job)
        model = measure_model(
            levelled, water, windows, transform, typical, inputs.pixel_sizes, adaptive, job.stage(0.18, 0.23)
        )
        control = None
        if located:
            control = Control(located, levelled, model, transform, stable, adaptive, job.stage(0.23, 0.25))
            model = control.model
            water = settle_water(levelled.dems, found, replace(job, info=_ignore, warn=_ignore))
        unmeasured = [dem for dem in range(count) if not model.counts[:, dem].any() and dem not in typical]
        _warn_of_lone_dems(levelled, control, unmeasured, job)

        resolves = resolved(inputs.pixel_sizes, transform.levels + 1)
        weights = _weights(model, resolves)
        if has_triangle(model.counts[0] > 0):
            _warn_of_ruling_dem(levelled.dems, weights, job)
        uniform = model.powers.fits_well or control is not None
        fusion = Fusion(transform, model.powers.used, resolves, adaptive, uniform, model.coarse_inflation, model.detail)
        variance = control.variance if control else 0.0
        task = TileTask(levelled.dems, water, inputs.priors, typical, fusion, unmeasured, variance, located)
        names = ", ".join(f"'{dem.name}'" for dem in inputs.dems)
        tags = Tags(Kind.HEIGHT, history=f"Fusion ({method}, {transform.name}, {transform.levels} levels) of {names}")
        writers = [
            outputs.raster(output, grid, replace(tags, title="Fused DEM")),
            outputs.raster(output_error, grid, replace(tags, kind=Kind.HEIGHT_ERROR)),
            outputs.raster(output_count, grid, replace(tags, kind=Kind.SOURCE_COUNT)),
        ]
        rejected, at_points = np.zeros(count), np.full((2, len(located.heights) if located else 0), np.nan)
        for tile, fused in map_tiles(task, *task.plan(job.stage(0.25, 1))):
            for writer, values in zip(writers, fused[:3]):
                writer.write(tile, values)
            rejected += fused.blunders
            at_points[:, fused.points] = fused.at_points

    covered = ~np.isnan(found.points.heights).all(axis=0)
    return FusionResult(
        method=method,
        wavelet=transform.name,
        pixel_size=pixel_size(grid) if grid.is_map else None,
        datum=datum,
        corrected=(correct_shifts, any(any(dem.plane[1:]) for dem in levelled.dems) or correct_tilts),
        inputs=summarise(
            levelled, model.powers, transform, rejected, job, model if adaptive else None, inputs.pixel_sizes
        ),
        powers=model.powers,
        weights=weights,
        best=tuple(model.budget(transform).contenders()),
        level_errors=np.sqrt(transform.shares[:, None] * np.add(*model.level_powers(transform))),
        control=control.summary(*at_points) if control else None,
        water=float(np.any(found.levels != LAND, axis=0)[covered].mean()),
        has_stable_area=stable is not None,
    )


def _ignore(text: str) -> None:
    """For a step that is repeated."""


def _weights(model: ErrorModel, resolves: np.ndarray) -> np.ndarray:
    weights = np.where(resolves, 1, UNRESOLVED_WEIGHT) / model.powers.used
    if model.detail:
        weights[: model.detail.levels] = model.detail.shares[: model.detail.levels]
    return weights / weights.sum(axis=1, keepdims=True)


def _warn_of_ruling_dem(dems: Sequence[Dem], weights: np.ndarray, job: Job) -> None:
    for dem, least in zip(dems, weights[:-1].min(axis=0)):
        if least > _RULING:
            job.warn(
                f"{dem.raster.label} is far better than the other DEMs, too far for them to measure its error. Where "
                "it has heights, the fusion may be a little worse than it is. Use the fusion to fill its voids."
            )


def _warn_of_lone_dems(levelled: Levelling, control: Control | None, unmeasured: list[int], job: Job) -> None:
    def names(dems: Sequence[Dem]) -> str:
        return ", ".join(f"'{dem.raster.name}'" for dem in dems)

    loose = control.untied if control else [levelled.dems[dem] for group in levelled.groups[1:] for dem in group]
    if loose:
        job.warn(
            f"Nothing ties {names(loose)} to {'the control points' if control else 'the other DEMs'}, as there is no "
            "overlap, so the heights there keep their own datum. A step may show where the tiles meet."
        )
    if unmeasured:
        job.warn(
            f"The error of {names([levelled.dems[dem] for dem in unmeasured])} cannot be measured without an "
            "independent DEM of the same ground, so the error map is empty there."
        )
