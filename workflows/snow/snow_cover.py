"""Snow cover from the coherence between a snow-free and a snowy date."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError, check_range
from ...core.snow.patches import MAX_PATCH
from ...core.snow.snow_cover import CANNOT_TELL, CLASS_NAMES, NO_SNOW, SNOW, snow_line
from ...inputs.alignment import align
from ...inputs.backscatter import open_backscatter
from ...inputs.coherence import open_coherence
from ...inputs.consistency import check_alike
from ...inputs.heights import open_dem
from ...inputs.masks import open_mask
from ...inputs.sampling import valid_sample
from ...rasters.ground import Ground
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._classifier import BAND, BANDS, LOWEST_BAND, Cause, Classifier, Totals
from ._findings import explain, history
from ._layers import TILE, SnowInputs
from ._terrain import Viewing, check_viewing, open_terrain
from ._thresholds import Thresholds, find_thresholds


class Elevations(NamedTuple):
    """Snow by elevation, without water and "cannot tell".

    Attributes
    ----------
    lower_edges : ndarray
        (bands,) in metres.
    snow, bare : ndarray
        (bands,) areas: square metres, or pixels in radar geometry.
    snow_line : float or None
        Metres. None where height does not explain the snow.
    """

    lower_edges: np.ndarray
    snow: np.ndarray
    bare: np.ndarray
    snow_line: float | None


class SnowResult(NamedTuple):
    """The figures of a snow map.

    Attributes
    ----------
    names : dict
        Of the input layers, by role.
    thresholds : Thresholds
        What was settled for the whole scene.
    in_decibels : bool
        Whether the intensity, and so the water threshold, is in dB.
    pixels : ndarray
        (4,) per class.
    areas : ndarray or None
        (4,) square kilometres per class; None in radar geometry.
    elevations : Elevations or None
        None without a DEM.
    inferred : (int, int)
        How many of the pixels of no snow, and of snow, were inferred from height.
    findings : tuple of str
        What the map rests on and leaves open, apart from the warnings.
    log : tuple of str
        Every other notice of the run.
    """

    names: dict[str, str]
    thresholds: Thresholds
    in_decibels: bool
    pixels: np.ndarray
    areas: np.ndarray | None
    elevations: Elevations | None
    inferred: tuple[int, int] = (0, 0)
    findings: tuple[str, ...] = ()
    log: tuple[str, ...] = ()

    @property
    def snow_share(self) -> float:
        """Of the classified pixels, which are all but "cannot tell"."""
        return float(self.pixels[SNOW] / max(self.pixels[:CANNOT_TELL].sum(), 1))


def map_snow(
    coherence: RasterLike,
    intensity: RasterLike,
    output: FilePath,
    *,
    coherence_threshold: float | None = None,
    water_threshold: float | None = None,
    looks: float | None = None,
    reference_coherence: RasterLike | None = None,
    mask: RasterLike | None = None,
    dem: RasterLike | None = None,
    min_patch: int = 0,
    job: Job = Job(),
    infer_from_height: bool = False,
    output_probability: FilePath | None = None,
    incidence: float | None = None,
    heading: float | None = None,
    look_side: str | None = None,
) -> SnowResult:
    """Map snow where ground lost a coherence that it would otherwise have.

    With both thresholds given, this is the rule of Li et al. (2002). docs/snow.md describes the rest.

    Parameters
    ----------
    coherence
        Between a snow-free and a snowy date. The other rasters are put on its grid.
    intensity
        Backscatter as power, amplitude or dB.
    output
        Gets the classes: 0 no snow, 1 snow, 2 water, 3 cannot tell.
    coherence_threshold
        From 0 to 1; land below it is snow. None weighs the evidence instead.
    water_threshold
        In the intensity's own units; all below it is water. None finds it from the data.
    looks
        Independent looks of the coherence. None takes them from its tags, or measures them.
    reference_coherence
        Of a similar pair without snow.
    mask
        Where it is not 0, the map cannot tell.
    dem
        Heights, for the snow line, flat water, layover and shadow.
    min_patch
        Patches of fewer pixels take their surroundings' class.
    job
        Gets the log and the progress.
    infer_from_height
        Fill "cannot tell" from the snow line. It needs the DEM.
    output_probability
        Gets the probability of snow, from 0 to 1.
    incidence, heading
        Degrees from the vertical and clockwise from north, for layover and shadow. None takes the tags'.
    look_side
        "right" or "left". None takes the tags', or else right.

    Returns
    -------
    SnowResult
    """
    check_range("The smallest patch", min_patch, 0, MAX_PATCH, "pixels")
    check_range("The coherence threshold", coherence_threshold or 0, 0, 1)
    viewing = Viewing(incidence, heading, look_side)
    check_viewing(viewing)
    if infer_from_height and dem is None:
        raise InsarError("Inferring from height needs a DEM. Give one, or switch 'Infer from height' off.")
    log: list[str] = []
    job = _recording(job, log)
    raster = open_coherence(coherence, "coherence", job.stage(0, 0.05))
    quiet = job.stage(0.05, 0.05)
    inputs = SnowInputs(raster, open_backscatter(intensity, "intensity", raster, quiet), open_mask(mask, raster, quiet))
    if reference_coherence is not None:
        inputs = replace(inputs, reference=_open_snow_free(reference_coherence, raster, job.stage(0.05, 0.1)))
    if inputs.reference and coherence_threshold is None:
        check_alike([raster, inputs.reference], job)
    quiet = job.stage(0.1, 0.1)
    is_papers_rule = coherence_threshold is not None and water_threshold is not None
    if dem is not None:
        heights = align(open_dem(dem, job=quiet), raster, quiet)
        valid_sample(heights, quiet)
        inputs = replace(inputs, terrain=open_terrain(heights, raster, None if is_papers_rule else viewing, quiet))
    if viewing != Viewing() and (dem is None or is_papers_rule):
        why = "that needs a DEM" if dem is None else "two typed thresholds apply the paper's rule alone"
        job.warn(f"Layover and shadow are not marked, since {why}.")

    with Outputs([output, output_probability], inputs.rasters) as outputs:
        inputs = inputs.with_speckle_averaged(job) if water_threshold is None else inputs
        found = find_thresholds(inputs, coherence_threshold, water_threshold, looks, job.stage(0.1, 0.6))
        tags = raster.tags.derived(Kind.SNOW, history(inputs, found, infer_from_height))
        class_writer = outputs.raster(output, raster.grid, tags)
        probability_writer = outputs.raster(output_probability, raster.grid, replace(tags, kind=Kind.SNOW_PROBABILITY))
        ground = Ground(raster.grid) if raster.grid.is_map else None
        task = Classifier(found.reader(inputs), found, infer_from_height, ground, min_patch)
        totals, tiles = Totals.empty(), tile_windows(raster.grid, job, TILE)
        for tile, (classes, probability, part) in map_tiles(task, tiles, job.stage(0.6, 1)):
            class_writer.write(tile, classes)
            probability_writer.write(tile, probability)
            totals = totals.plus(part)

    pixels, inferred = totals.by_cause.sum(axis=0), totals.by_cause[Cause.NO_EVIDENCE :].sum(axis=0)
    job.info(", ".join(f"{name} {100 * count / pixels.sum():.1f} %" for name, count in zip(CLASS_NAMES, pixels)) + ".")
    notices = tuple(log)
    return SnowResult(
        names=inputs.names,
        thresholds=found,
        in_decibels=inputs.intensity.in_decibels,
        pixels=pixels,
        areas=totals.areas / 1e6 if ground else None,
        elevations=_elevations(totals.by_height, found, infer_from_height),
        inferred=(int(inferred[NO_SNOW]), int(inferred[SNOW])),
        findings=explain(inputs, found, totals.by_cause, infer_from_height, job),
        log=notices,
    )


def _recording(job: Job, log: list[str]) -> Job:
    def info(text: str) -> None:
        log.append(text)
        job.info(text)

    return replace(job, info=info)


def _open_snow_free(source: RasterLike, main: Raster, job: Job) -> Raster:
    raster = open_coherence(source, "snow-free coherence", job)
    if (raster.path, raster.band) == (main.path, main.band):
        raise InsarError(
            f"{main.label} is also given as the snow-free coherence. Choose a pair of two dates without snow there."
        )
    return align(raster, main, job)


def _elevations(by_height: np.ndarray, found: Thresholds, infers: bool) -> Elevations | None:
    if not by_height.any():
        return None
    edges = LOWEST_BAND + BAND * np.arange(BANDS + 1)
    line = found.line.height if found.line else None
    if found.coherence_is_typed and not (infers and found.line):
        band = snow_line(by_height[SNOW], by_height[NO_SNOW])
        line = None if band is None else float(edges[band])
    used = np.flatnonzero(by_height.sum(axis=0))
    span = slice(used[0], used[-1] + 1)
    return Elevations(edges[span], by_height[SNOW, span], by_height[NO_SNOW, span], line)
