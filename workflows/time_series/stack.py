"""Temporal coherence of every chosen pair of a stack."""

from __future__ import annotations

import datetime
import hashlib
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.coherence.estimator import Estimator
from ...core.coherence.estimator_settings import EstimatorSettings
from ...core.errors import Cancelled, InsarError
from ...inputs.baseline_table import TableLike
from ...inputs.extent import Extent
from ...inputs.lists import expand
from ...rasters.destinations import make_folder
from ...rasters.grid import Grid, Window
from ...rasters.outputs import Outputs, check_ours
from ...rasters.raster import Raster, open_raster, open_slc
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.checkpoint import Checkpoint
from ...running.job import Job
from ...running.locks import sole_use
from ...running.tiles import map_tiles, thread_count, within_memory
from ..coherence._acquisition import QUANTITIES, UNKNOWN_DOPPLER, Acquisition, Parameters
from ..coherence._area import Area
from ..coherence._scene_factors import DEFAULT_MIN_DIVISOR, Decorrelation
from ..coherence._slcs import check_fit, on_common_grid, pair_tags, survey
from ..coherence._topography import flatten_stack, open_heights
from ._network import choose_pairs, dated_stack, separation
from ._stack_files import PairFile, write_mean, write_pairs
from ._stack_tiles import StackTile

MAX_DATES = 300
_METHOD_VERSION = 2  # raise it when results change, so that old work is not resumed
_MEMORY = 1.4e9  # bytes
_TILE_SIDES = ((30, 768), (80, 512), (MAX_DATES, 256))  # up to that many dates, pixels
_LARGEST_TILE = 8e9  # bytes
_BYTES_PER_DATE, _DATES_OF_OVERHEAD = 12, 14  # per pixel of a tile with its halo


class StackResult(NamedTuple):
    """What a stack run made.

    Attributes
    ----------
    dates
        Of the SLCs, in order.
    baselines
        Each date's perpendicular baseline in metres, if they are known.
    pairs
        Positions in `dates`.
    layers
        One map per pair.
    mean
        The mean of those maps.
    """

    dates: list[datetime.date]
    baselines: list[float] | None
    pairs: list[tuple[int, int]]
    layers: list[Path]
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
    extent: Extent | None = None,
) -> StackResult:
    """Write each pair's temporal coherence into the folder, or without baselines its total coherence.

    Run again with the same inputs and settings, it goes on from where it stopped.

    Parameters
    ----------
    slcs : sequence of path or Source
        Coregistered complex images or folders of them, dated by their tags or names.
    folder : path
        It gets one GeoTIFF per pair, named by its dates.
    settings : EstimatorSettings
        The method, its window and the output step.
    acquisition : Acquisition
        What is known beyond the tags. Its DEM gives slopes, and removes topographic fringes.
    baselines : path or Table, optional
        Each date's perpendicular baseline in metres, and optionally its Doppler centroid in Hz.
    max_days, max_baseline : float, optional
        Pairs further apart, in days or in metres, are left out.
    min_divisor : float
        As for `decompose`.
    output_mean : path, optional
        The mean over all pairs. By default it is written into the folder.
    job : Job
        Log, progress and cancellation.
    extent : Extent, optional
        Limits the work and the results. The values are those of a run on the whole scene.

    Returns
    -------
    StackResult
    """
    job = job.once_per_notice()
    slcs = expand(slcs, "SLC", job, Kind.SLC)
    if not 2 <= len(slcs) <= MAX_DATES:
        raise InsarError(f"A stack takes from two to {MAX_DATES} SLCs, and got {len(slcs)}.")
    stack = on_common_grid(dated_stack([open_slc(source, "SLC", job) for source in slcs], baselines, job), job)
    check_fit(settings, stack[0])
    pairs = choose_pairs(stack, max_days, max_baseline)
    grid = stack[0].grid.stepped(*settings.step)
    area = Area.of(extent, stack[0], settings.step, job)
    decorrelation = _decorrelation(stack, pairs, grid, settings, acquisition, min_divisor, job.stage(0, 0))
    kind = Kind.TEMPORAL_COHERENCE if decorrelation else Kind.COHERENCE
    dem = _open_heights(acquisition.dem, stack[0], decorrelation is not None, job.stage(0, 0))
    inputs = [*stack, *filter(None, [dem, *(decorrelation.rasters if decorrelation else [])])]

    folder = make_folder(folder)
    paths = {
        (i, j): folder / f"{kind.value}_{stack[i].tags.date:%Y%m%d}_{stack[j].tags.date:%Y%m%d}.tif" for i, j in pairs
    }
    mean = Path(output_mean or folder / "mean_coherence.tif")
    Outputs([*paths.values(), mean], inputs)  # checks every path now; each file is written on its own later
    recipe = _recipe(
        inputs,
        settings,
        replace(acquisition, dem=None, incidence_raster=None, intensity=None),
        min_divisor,
        area.window,
    )
    check_ours([*paths.values(), *[mean] * (output_mean is None)])
    with sole_use(folder):
        pending = [pair for pair in pairs if not _is_finished(paths[pair], recipe)]
        job.info(
            f"{len(pairs)} pairs of {len(stack)} dates"
            + (f"; {len(pairs) - len(pending)} are already finished." if len(pending) < len(pairs) else ".")
        )

        if pending:
            side = next(side for most, side in _TILE_SIDES if len(stack) <= most)
            tiles = area.tiles(job, side, settings.step)
            checkpoint = Checkpoint(folder, recipe, [f"{i} {j}" for i, j in pending], tiles)
            _check_space(folder, area.grid, len(pending), _share_done(checkpoint, tiles), job)
            found = survey(stack, job.stage(0, 0.02))
            estimator = Estimator.prepare(settings, found.speckle)
            flattened, removed = flatten_stack(stack, dem, job.stage(0.02, 0.03)) if dem else (stack, "")
            order = [(int(first), int(second)) for first, second in map(str.split, checkpoint.layers)]
            task = StackTile(flattened, found.amplitudes, order, estimator, decorrelation, checkpoint)
            _estimate(task, tiles, within_memory(job, _tile_bytes(task, tiles[0]), _MEMORY).stage(0.03, 0.88))
            step = f"Coherence in a stack of {len(stack)} dates: {settings.summary}{removed}"
            step += f"; Decomposition with {decorrelation.summary}" if decorrelation else ""
            files = []
            for i, j in pending:
                tags = area.tagged(pair_tags(stack[i].tags, stack[j].tags, estimator, step))
                files.append(PairFile(f"{i} {j}", paths[i, j], replace(tags, kind=kind, recipe=recipe)))
            write_pairs(files, checkpoint, area, tiles, job.stage(0.88, 0.96))
            checkpoint.remove()
        write_mean(list(paths.values()), mean, kind, job.stage(0.96, 1))
    known = [slc.tags.baseline for slc in stack if slc.tags.baseline is not None]
    return StackResult([slc.tags.dates[0] for slc in stack], known or None, pairs, list(paths.values()), mean)


def _open_heights(source: RasterLike | None, slc: Raster, gives_slopes: bool, job: Job) -> Raster | None:
    """A DEM on the grid of the results serves for slopes, even if it is too coarse for the fringes."""
    try:
        return None if source is None else open_heights(source, slc, job)
    except Cancelled:
        raise
    except InsarError as error:
        if not gives_slopes:
            raise
        job.warn(f"Topographic fringes are not removed. {error}")
        return None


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


def _tile_bytes(task: StackTile, tile: Window) -> int:
    """The margin is in output pixels, so a large step or window widens what every date must hold."""
    read = task.widest_read(tile)
    needed = read.rows * read.columns * _BYTES_PER_DATE * (len(task.stack) + _DATES_OF_OVERHEAD)
    if needed > _LARGEST_TILE:
        raise InsarError(
            f"With {len(task.stack)} dates and this step and window, one tile would need {needed / 1e9:.0f} GB of "
            f"memory, and the limit is {_LARGEST_TILE / 1e9:.0f}. Choose a smaller step or window, or fewer dates."
        )
    return needed


def _estimate(task: StackTile, tiles: list[Window], job: Job) -> None:
    checkpoint, layers = task.checkpoint, len(task.checkpoint.layers)
    waiting = [tile for tile in tiles if checkpoint.done(tile) < layers]
    finished = 0

    def report(_: float) -> None:
        # A tile takes long, so progress is read from the checkpoint, but only for the tiles that can be at work.
        at_work = sum(checkpoint.done(tile) for tile in waiting[finished : finished + 2 * thread_count(job)])
        job.on_progress((len(tiles) - len(waiting) + finished + at_work / layers) / len(tiles))

    with checkpoint.running():
        for tile, _ in map_tiles(task, waiting, replace(job, on_progress=report)):
            if checkpoint.done(tile) < layers:
                raise InsarError(
                    "A worker cannot see the output folder. Choose one on the file system that the workers share."
                )
            finished += 1
