"""From an opened pair to its coherence on disk, whether it came as SLCs or as an interferogram."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.coherence.estimator import CoherenceMaps, Estimator
from ...core.coherence.estimator_settings import EstimatorSettings
from ...core.errors import InsarError
from ...inputs.alignment import align
from ...inputs.extent import Extent
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster, open_real
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, thread_count, within_memory
from ._area import Area
from ._footprint import Footprint
from ._slcs import LooksTally, check_fit, pair_tags, survey
from ._topography import flatten_pair, open_heights
from ._views import turned

# Fringe removal and the estimator need a halo of about 110 pixels, so tiles are as large as memory allows.
_TILE_FOR_TWO_THREADS, _TILE = 1024, 512
_MEMORY, _BYTES_PER_PIXEL = 7e8, 200
_KINDS = (Kind.COHERENCE, Kind.LOOKS, Kind.PHASE, Kind.INTENSITY)


class Pair(NamedTuple):
    """Two complex images on one grid, and the files behind them."""

    reference: Raster
    secondary: Raster
    name: str  # for the history
    files: list[Raster]
    magnitude: Raster | None = None  # of multilooked pixels: |interferogram| over the product of the amplitudes
    sample_looks: float = 1.0


class Request(NamedTuple):
    """What the user asked for. `paths` are of coherence, looks, phase and intensity."""

    paths: list[FilePath | None]
    settings: EstimatorSettings
    phase: RasterLike | None
    dem: RasterLike | None
    extent: Extent | None


def write_coherence(pair: Pair, request: Request, job: Job) -> None:
    settings, main, details = request.settings, pair.files[0], any(request.paths[1:])
    check_fit(settings, main)
    area = Area.of(request.extent, main, settings.step, job)
    phase = None if request.phase is None else _open_phase(request.phase, main, job)
    dem = None if request.dem is None else open_heights(request.dem, main, job.stage(0, 0))
    with Outputs(request.paths, [*pair.files, phase, dem]) as outputs:
        found = survey([pair.reference, pair.secondary], job.stage(0, 0.03), pair.sample_looks)
        estimator = Estimator.prepare(settings, found.speckle)
        secondary, removed = pair.secondary, ""
        if phase is not None:
            secondary = turned(secondary, partial(phase.read, double=True), phase)
        if dem is not None:
            known = pair_tags(pair.reference.tags, secondary.tags, estimator, "")
            secondary, removed = flatten_pair(pair.reference, secondary, dem, known, job.stage(0.03, 0.03))
        step = f"Coherence of {pair.name}: {settings.summary}{removed}"
        job.info(step + ".")
        tags = area.tagged(pair_tags(pair.reference.tags, secondary.tags, estimator, step))
        writers = [
            outputs.raster(path, area.grid, replace(tags, kind=kind)) for path, kind in zip(request.paths, _KINDS)
        ]

        tally, is_empty = LooksTally(), True
        gains = np.square(found.amplitudes, dtype=np.float32) / 2
        task = partial(_tile, pair._replace(secondary=secondary, files=[]), found.amplitudes, estimator, details)
        tiles = area.tiles(job, _TILE_FOR_TWO_THREADS if thread_count(job) <= 2 else _TILE, settings.step)
        read = Footprint.of(tiles[0], estimator, details).read
        job = within_memory(job, read.rows * read.columns * _BYTES_PER_PIXEL, _MEMORY)
        for tile, maps in map_tiles(task, tiles, job.stage(0.03, 1)):
            intensity = None if maps.powers is None else maps.powers[0] * gains[0] + maps.powers[1] * gains[1]
            for writer, values in zip(writers, (maps.coherence, maps.looks, maps.phase, intensity)):
                writer.write(area.placed(tile), values)
            is_empty = is_empty and bool(np.isnan(maps.coherence).all())
            if tags.looks is None and maps.looks is not None:
                tally.add(maps.looks)
        if is_empty and request.extent is not None:
            raise InsarError(f"{main.label} has no valid pixel in the extent. Draw it where the image has data.")
        looks = tags.looks or tally.mean
        for kind, writer in zip(_KINDS, writers):
            writer.set_tags(replace(tags, kind=kind, looks=looks))
        if looks:
            job.info(f"A typical estimate rests on {looks:.1f} independent looks.")


def _open_phase(source: RasterLike, slc: Raster, job: Job) -> Raster:
    raster = open_real(source, "phase", Kind.PHASE, Kind.UNWRAPPED_PHASE, job=job)
    if not raster.data_type.startswith("Float") and raster.scale == 1:
        raise InsarError(f"{raster.label} holds whole numbers ({raster.data_type}). Give phase in radians.")
    # Interpolating would run across the jumps of wrapped phase.
    return align(raster, slc, job, "bilinear" if raster.tags.kind is Kind.UNWRAPPED_PHASE else "near")


def _tile(pair: Pair, amplitudes: list[float], estimator: Estimator, details: bool, tile: Window) -> CoherenceMaps:
    footprint = Footprint.of(tile, estimator, details)
    reference, secondary = (
        footprint.samples(image, amplitude) for image, amplitude in zip((pair.reference, pair.secondary), amplitudes)
    )
    if not (reference.any() and secondary.any()):
        blank = np.full(tile.shape, np.nan, np.float32)
        return CoherenceMaps(blank, blank, blank, np.array([blank, blank]))
    magnitude = None if pair.magnitude is None else np.nan_to_num(pair.magnitude.read(footprint.read))
    return footprint.estimate(reference, secondary, estimator, details, magnitude)
