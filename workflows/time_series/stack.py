"""Temporal coherence of every chosen pair of a stack."""

from __future__ import annotations

import datetime
import hashlib
import shutil
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.coherence.estimator import Estimator
from ...core.coherence.estimator_settings import EstimatorSettings
from ...core.errors import InsarError
from ...inputs.baseline_table import TableLike
from ...inputs.lists import expand
from ...rasters.destinations import make_folder
from ...rasters.grid import Grid, Window
from ...rasters.outputs import Outputs, check_ours
from ...rasters.raster import Raster, open_raster, open_slc
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind, Tags
from ...running.checkpoint import Checkpoint
from ...running.job import Job
from ...running.locks import sole_use
from ...running.tiles import map_tiles, thread_count, tile_windows, within_memory
from ..coherence._acquisition import QUANTITIES, UNKNOWN_DOPPLER, Acquisition, Parameters
from ..coherence._scene_factors import DEFAULT_MIN_DIVISOR, Decorrelation
from ..coherence._slcs import check_fit, on_common_grid, pair_tags, survey
from ._network import choose_pairs, dated_stack, separation
from ._stack_tiles import StackTile

MAX_DATES = 300
_METHOD_VERSION = 2  # raise it when results change, so that old work is not resumed
_MEMORY = 1.4e9  # bytes
_HALO = 200  # pixels, roughly
_BYTES_PER_DATE, _DATES_OF_OVERHEAD = 12, 14  # per pixel of a tile with its halo


class StackResult(NamedTuple):
    dates: list[datetime.date]
    baselines: list[float] | None  # m
    pairs: list[tuple[int, int]]  # positions in `dates`
    layers: list[Path]  # one per pair
    mean: Path


def stack_coherence(
    slcs: Sequence[RasterLike],
    folder: FilePath,
    settings: EstimatorSettings = EstimatorSettings(),
    acquisition: Acquisition = Acquisition(),
    *,
    baselines: TableLike | None = None,
    max_days: float | None = None,
    max_baseline: float | None = None,
    min_divisor: float = DEFAULT_MIN_DIVISOR,
    output_mean: FilePath | None = None,
    job: Job = Job(),
) -> StackResult:
    """Write each pair's temporal coherence into the folder, or without baselines its total coherence.

    Run again with the same inputs and settings, it goes on from where it stopped.
    """
    job = job.once_per_notice()
    slcs = expand(slcs, "SLC", job, Kind.SLC)
    if not 2 <= len(slcs) <= MAX_DATES:
        raise InsarError(f"A stack takes from two to {MAX_DATES} SLCs, and got {len(slcs)}.")
    stack = on_common_grid(dated_stack([open_slc(source, "SLC", job) for source in slcs], baselines, job), job)
    check_fit(settings, stack[0])
    pairs = choose_pairs(stack, max_days, max_baseline)
    grid = stack[0].grid.stepped(*settings.step)
    decorrelation = _decorrelation(stack, pairs, grid, settings, acquisition, min_divisor, job.stage(0, 0))
    kind = Kind.TEMPORAL_COHERENCE if decorrelation else Kind.COHERENCE
    inputs = [*stack, *filter(None, decorrelation.rasters if decorrelation else [])]

    folder = make_folder(folder)
    paths = {
        (i, j): folder / f"{kind.value}_{stack[i].tags.date:%Y%m%d}_{stack[j].tags.date:%Y%m%d}.tif" for i, j in pairs
    }
    mean = Path(output_mean or folder / "mean_coherence.tif")
    Outputs([*paths.values(), mean], inputs)  # checks every path now; each file is written on its own later
    recipe = _recipe(
        inputs, settings, replace(acquisition, dem=None, incidence_raster=None, intensity=None), min_divisor
    )
    check_ours([*paths.values(), *[mean] * (output_mean is None)])
    with sole_use(folder):
        pending = [pair for pair in pairs if not _is_finished(paths[pair], recipe)]
        job.info(
            f"{len(pairs)} pairs of {len(stack)} dates"
            + (f"; {len(pairs) - len(pending)} are already finished." if len(pending) < len(pairs) else ".")
        )

        if pending:
            side = 768 if len(stack) <= 30 else 512 if len(stack) <= 80 else 256
            tiles = tile_windows(grid, job, side, settings.step)
            checkpoint = Checkpoint(folder, recipe, [f"{i} {j}" for i, j in pending], tiles)
            _check_space(folder, grid, len(pending), _share_done(checkpoint, tiles), job)
            found = survey(stack, job.stage(0, 0.03))
            estimator = Estimator.prepare(settings, found.speckle)
            order = [(int(first), int(second)) for first, second in map(str.split, checkpoint.layers)]
            task = StackTile(stack, found.amplitudes, order, estimator, decorrelation, checkpoint)
            tile_bytes = (side + 2 * _HALO) ** 2 * _BYTES_PER_DATE * (len(stack) + _DATES_OF_OVERHEAD)
            _estimate(task, tiles, within_memory(job, tile_bytes, _MEMORY).stage(0.03, 0.88))
            step = f"Coherence in a stack of {len(stack)} dates: {settings.summary}"
            step += f"; Decomposition with {decorrelation.summary}" if decorrelation else ""
            tags = {
                (i, j): replace(pair_tags(stack[i].tags, stack[j].tags, estimator, step), kind=kind, recipe=recipe)
                for i, j in pending
            }
            _write_pairs(checkpoint, paths, tags, grid, tiles, job.stage(0.88, 0.96))
            checkpoint.remove()
        _write_mean(list(paths.values()), mean, kind, job.stage(0.96, 1))
    known = [slc.tags.baseline for slc in stack if slc.tags.baseline is not None]
    return StackResult([slc.tags.dates[0] for slc in stack], known or None, pairs, list(paths.values()), mean)


def _decorrelation(
    stack: list[Raster],
    pairs: list[tuple[int, int]],
    grid: Grid,
    settings: EstimatorSettings,
    typed: Acquisition,
    min_divisor: float,
    job: Job,
) -> Decorrelation | None:
    first = stack[0]
    if first.tags.baseline is None:
        job.warn(
            "There are no baselines, so the maps are total coherence, not its temporal "
            "part. Give a baseline table to get that."
        )
        return None
    limit = QUANTITIES["baseline"].highest
    if max(abs(separation(stack, *pair)[1]) for pair in pairs) > limit:
        raise InsarError(
            f"Some baselines are over {limit:,.0f} m. Check that the table's column "
            f"holds perpendicular baselines in metres."
        )
    spacing = first.tags.range_spacing and first.tags.range_spacing * settings.step_range
    tags = replace(
        first.tags,
        estimator=settings.method,
        window_azimuth=settings.window[0],
        window_range=settings.window[1],
        step_azimuth=settings.step_azimuth,
        step_range=settings.step_range,
        range_spacing=spacing,
    )
    if first.tags.doppler is None:
        job.info(f"{UNKNOWN_DOPPLER} If you know each date's centroid, add it to the baseline table.")
    has_doppler = any(separation(stack, *pair)[2] for pair in pairs)
    planned = replace(first, grid=grid, tags=tags)
    model = Decorrelation(planned, typed, Parameters(typed, tags, first.label, job), has_doppler, min_divisor, job)
    model.average_like(planned, None, job)
    return model


def _recipe(inputs: Iterable[Raster], *settings: object) -> str:
    """A digest of everything that a pair's values depend on. Which other pairs are made is not part of it."""
    files = [
        (name, (status := Path(name).stat()).st_size, status.st_mtime_ns)
        for one in inputs
        for name in one.files
        if Path(name).exists()
    ]
    layers = [(one.path, one.band, one.tags, one.scale, one.fill, one.source.crs) for one in inputs]
    return hashlib.sha256(repr((_METHOD_VERSION, files, layers, settings)).encode()).hexdigest()[:16]


def _is_finished(path: Path, recipe: str) -> bool:
    try:
        return path.exists() and open_raster(path, "pair").tags.recipe == recipe
    except InsarError:
        return False


def _share_done(checkpoint: Checkpoint, tiles: list[Window]) -> float:
    sizes = [tile.rows * tile.columns for tile in tiles]
    return float(np.average([checkpoint.done(tile) for tile in tiles], weights=sizes)) / len(checkpoint.layers)


def _check_space(folder: Path, grid: Grid, pairs: int, done: float, job: Job) -> None:
    maps = 4 * grid.rows * grid.columns * (pairs + 1)
    needed, free = maps * (2 - done), shutil.disk_usage(folder).free
    if done:
        job.info(f"Resuming: {100 * done:.0f} % of the work is already done.")
    job.info(
        f"Disk space needed: {needed / 1e6:,.0f} MB while running, and at most "
        f"{maps / 1e6:,.0f} MB afterwards; {free / 1e6:,.0f} MB are free."
    )
    if needed > free:
        raise InsarError(
            f"The output folder '{folder}' has {free / 1e6:,.0f} MB of free disk space, and the run needs "
            f"{needed / 1e6:,.0f} MB. Choose fewer pairs, a larger step or another disk."
        )


def _estimate(task: StackTile, tiles: list[Window], job: Job) -> None:
    checkpoint = task.checkpoint
    waiting = [tile for tile in tiles if checkpoint.done(tile) < len(checkpoint.layers)]
    # A tile takes long, so progress is read from the checkpoint as its pairs arrive.
    watched = replace(job, on_progress=lambda _: job.on_progress(_share_done(checkpoint, tiles)))
    with checkpoint.running():
        for tile, _ in map_tiles(task, waiting, watched):
            if checkpoint.done(tile) < len(checkpoint.layers):
                raise InsarError(
                    "A worker cannot see the output folder. Choose one on the file system that the workers share."
                )


def _write_pairs(
    checkpoint: Checkpoint,
    paths: dict[tuple[int, int], Path],
    tags: dict[tuple[int, int], Tags],
    grid: Grid,
    tiles: list[Window],
    job: Job,
) -> None:
    def write(pair: tuple[int, int]) -> None:
        with Outputs([paths[pair]]) as outputs:
            writer = outputs.raster(paths[pair], grid, tags[pair])
            for tile in tiles:
                job.check_cancelled()
                writer.write(tile, checkpoint.load(tile, f"{pair[0]} {pair[1]}"))

    # Compression is the cost. Leaving the pool waits for its threads, so no write outlives a cancelled run.
    with ThreadPoolExecutor(thread_count(job)) as pool:
        list(map_tiles(write, list(tags), replace(job, executor=pool)))


def _write_mean(paths: list[Path], output: Path, kind: Kind, job: Job) -> None:
    layers = [open_raster(path, "pair") for path in paths]
    dates = sorted(date for layer in layers for date in layer.tags.dates)
    span = {"reference_date": dates[0], "secondary_date": dates[-1], "baseline": None, "doppler": None}
    tags = layers[0].tags.derived(Kind.MEAN_COHERENCE, f"Mean {kind.words} of {len(layers)} pairs", **span)
    with Outputs([output], layers) as outputs:
        writer = outputs.raster(output, layers[0].grid, tags)
        for tile, values in map_tiles(partial(_mean, layers), tile_windows(layers[0].grid, job), job):
            writer.write(tile, values)


def _mean(layers: list[Raster], tile: Window) -> np.ndarray:
    total, count = np.zeros((2, *tile.shape), np.float32)
    for layer in layers:
        values = layer.read(tile)
        layer.close()
        total += np.fmax(values, 0)
        count += ~np.isnan(values)
    return total / np.where(count > 0, count, np.nan)
