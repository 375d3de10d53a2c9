"""A stack's files: its pairs, written from the checkpoint, and their mean."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np

from ...core.errors import Cancelled
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster, open_raster
from ...rasters.tags import Kind, Tags
from ...running.checkpoint import Checkpoint
from ...running.job import Job
from ...running.tiles import map_tiles, thread_count, tile_windows
from ..coherence._area import Area


class PairFile(NamedTuple):
    layer: str  # its name in the checkpoint
    path: Path
    tags: Tags


def write_pairs(files: Sequence[PairFile], checkpoint: Checkpoint, area: Area, tiles: list[Window], job: Job) -> None:
    """Compression is the cost, so a cluster's workers write the files: they share the folder anyway."""
    task: Callable[[PairFile], None] = partial(_write_pair, checkpoint, area, tiles)
    # Leaving the pool waits for its threads, which stop once the checkpoint does, so none outlives the run.
    with ThreadPoolExecutor(thread_count(job)) as pool, checkpoint.running():
        list(map_tiles(task, files, replace(job, executor=job.executor or pool)))


def _write_pair(checkpoint: Checkpoint, area: Area, tiles: list[Window], file: PairFile) -> None:
    with suppress(Cancelled), Outputs([file.path]) as outputs:
        writer = outputs.raster(file.path, area.grid, file.tags)
        for tile in tiles:
            writer.write(area.placed(tile), checkpoint.load(tile, file.layer))
            if not checkpoint.is_running:
                raise Cancelled


def write_mean(paths: list[Path], output: Path, kind: Kind, job: Job) -> None:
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
