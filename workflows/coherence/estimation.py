"""Coherence of one SLC pair."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.coherence.estimator import CoherenceMaps, Estimator
from ...core.coherence.estimator_settings import EstimatorSettings
from ...core.coherence.fringes import unit_phasors
from ...core.errors import InsarError
from ...inputs.alignment import align
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster, open_real, open_slc
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, thread_count, tile_windows, within_memory
from ._footprint import Footprint
from ._slcs import LooksTally, check_fit, on_common_grid, pair_tags, survey

# Fringe removal and the estimator need a halo of about 110 pixels, so tiles are as large as memory allows.
_TILE_FOR_TWO_THREADS, _TILE = 768, 512
_MEMORY, _BYTES_PER_PIXEL = 5.5e8, 200


def estimate_coherence(
    reference: RasterLike,
    secondary: RasterLike,
    output: FilePath,
    settings: EstimatorSettings = EstimatorSettings(),
    *,
    phase: RasterLike | None = None,
    output_looks: FilePath | None = None,
    output_phase: FilePath | None = None,
    output_intensity: FilePath | None = None,
    job: Job = Job(),
) -> None:
    """Write the coherence of two coregistered SLCs.

    `phase`, in radians, is subtracted from the phase of reference x conj(secondary) first.
    """
    slcs = [open_slc(reference, "reference SLC", job), open_slc(secondary, "secondary SLC", job)]
    if (slcs[0].path, slcs[0].band) == (slcs[1].path, slcs[1].band):
        job.warn(f"{slcs[0].label} is also the secondary, so coherence will be 1 everywhere.")
    slcs = on_common_grid(slcs, job)
    check_fit(settings, slcs[0])
    known_phase = None if phase is None else _open_phase(phase, slcs[0], job)
    extras = [output_looks, output_phase, output_intensity]
    with Outputs([output, *extras], [*slcs, known_phase]) as outputs:
        found = survey(slcs, job.stage(0, 0.03))
        estimator = Estimator.prepare(settings, found.speckle)
        step = f"Coherence of '{slcs[0].name}' and '{slcs[1].name}': {settings.summary}"
        job.info(step + ".")
        tags = pair_tags(slcs[0].tags, slcs[1].tags, estimator, step)
        grid = slcs[0].grid.stepped(*settings.step)
        paths = {Kind.COHERENCE: output, **dict(zip((Kind.LOOKS, Kind.PHASE, Kind.INTENSITY), extras))}
        writers = {kind: outputs.raster(path, grid, replace(tags, kind=kind)) for kind, path in paths.items()}

        tally = LooksTally()
        gains = np.square(found.amplitudes, dtype=np.float32) / 2
        task = partial(_tile, slcs, found.amplitudes, known_phase, estimator, any(extras))
        tiles = tile_windows(grid, job, _TILE_FOR_TWO_THREADS if thread_count(job) <= 2 else _TILE, settings.step)
        read = Footprint.of(tiles[0], estimator, any(extras)).read
        for window, maps in map_tiles(
            task, tiles, within_memory(job, read.rows * read.columns * _BYTES_PER_PIXEL, _MEMORY).stage(0.03, 1)
        ):
            writers[Kind.COHERENCE].write(window, maps.coherence)
            writers[Kind.LOOKS].write(window, maps.looks)
            writers[Kind.PHASE].write(window, maps.phase)
            if maps.powers is not None:
                writers[Kind.INTENSITY].write(window, maps.powers[0] * gains[0] + maps.powers[1] * gains[1])
            if tags.looks is None and maps.looks is not None:
                tally.add(maps.looks)
        looks = tags.looks or tally.mean
        for kind, writer in writers.items():
            writer.set_tags(replace(tags, kind=kind, looks=looks))
        if looks:
            job.info(f"A typical estimate rests on {looks:.1f} independent looks.")


def _open_phase(source: RasterLike, slc: Raster, job: Job) -> Raster:
    raster = open_real(source, "phase", Kind.PHASE, Kind.UNWRAPPED_PHASE, job=job)
    if not raster.data_type.startswith("Float") and raster.scale == 1:
        raise InsarError(f"{raster.label} holds whole numbers ({raster.data_type}). Give phase in radians.")
    # Interpolating would run across the jumps of wrapped phase.
    return align(raster, slc, job, "bilinear" if raster.tags.kind is Kind.UNWRAPPED_PHASE else "near")


def _tile(
    slcs: list[Raster],
    amplitudes: list[float],
    phase: Raster | None,
    estimator: Estimator,
    details: bool,
    tile: Window,
) -> CoherenceMaps:
    footprint = Footprint.of(tile, estimator, details)
    reference, secondary = (footprint.samples(slc, amplitude) for slc, amplitude in zip(slcs, amplitudes))
    if phase is not None:
        # Flat-earth phase runs to millions of radians, so it is wrapped before precision is dropped.
        angle = np.remainder(phase.read(footprint.read, double=True), 2 * np.pi).astype(np.float32)
        secondary *= np.nan_to_num(unit_phasors(angle))
    if not (reference.any() and secondary.any()):
        blank = np.full(tile.shape, np.nan, np.float32)
        return CoherenceMaps(blank, blank, blank, np.array([blank, blank]))
    return footprint.estimate(reference, secondary, estimator, details)
