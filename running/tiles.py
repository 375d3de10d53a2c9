"""The one tile loop."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import islice
from typing import Callable, TypeVar

import numpy as np

from ..rasters.grid import Grid, Window
from ..rasters.raster import Raster
from .job import Job

Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_DEFAULT_THREADS = 8  # beyond this they mostly wait for Python's lock, and each holds a tile
_BLOCK = 256
_CANCEL_POLL = 0.1  # seconds


def tile_windows(grid: Grid, job: Job, size: int = 512, step: tuple[int, int] = (1, 1)) -> list[Window]:
    """Windows that cover a grid, row by row.

    Parameters
    ----------
    grid
        The output's grid.
    job
        Its tile size, if it has one, replaces `size`.
    size
        The largest side, in input pixels.
    step
        Input (rows, columns) per pixel of the grid.

    Returns
    -------
    list of Window
    """
    rows, columns = (
        max((job.tile_size or _balanced(size, side * every)) // every, 1) for side, every in zip(grid.shape, step)
    )
    return [
        Window(row, column, min(rows, grid.rows - row), min(columns, grid.columns - column))
        for row in range(0, grid.rows, rows)
        for column in range(0, grid.columns, columns)
    ]


def _balanced(size: int, length: int) -> int:
    """A size, in whole blocks and no larger, that leaves no sliver for one thread while another has a full tile."""
    share = length / -(-length // size)
    return min(size, int(-(-share // _BLOCK)) * _BLOCK)


def map_tiles(task: Callable[[Item], Result], items: Sequence[Item], job: Job) -> Iterator[tuple[Item, Result]]:
    """Run a task on each item, in threads or on the job's executor.

    Parameters
    ----------
    task
        It must pickle: use `functools.partial` of a module-level function. It writes no output, since it may outlive
        a cancelled run; the caller does.
    items
        Usually windows.
    job
        Gets the progress, and may cancel.

    Yields
    ------
    item, result
        In the items' order.
    """
    threads = thread_count(job)
    executor = job.executor or ThreadPoolExecutor(threads, thread_name_prefix="insar")
    waiting = iter(items)
    running: deque[tuple[Item, Future[Result]]] = deque()
    try:
        for done in range(len(items)):
            job.progress(done / len(items))
            # One spare task per thread keeps them busy; no more, so that memory is bounded.
            for item in islice(waiting, 2 * threads - len(running)):
                running.append((item, executor.submit(task, item)))
            item, future = running[0]
            while not (future.cancelled() or wait([future], _CANCEL_POLL).done):
                job.progress(done / len(items))
            running.popleft()
            yield item, future.result()
        job.progress(1.0)
    finally:
        for _, future in running:
            future.cancel()
        if executor is not job.executor:
            executor.shutdown(wait=False)


def within_memory(job: Job, tile_bytes: float, budget: float) -> Job:
    """The job with no more threads than large tiles have memory for. A cluster has its own.

    Parameters
    ----------
    job
        Any job.
    tile_bytes, budget
        The memory that one tile takes, and that all may take, in bytes.

    Returns
    -------
    Job
    """
    if job.executor is not None:
        return job
    return replace(job, threads=min(thread_count(job), max(int(budget // tile_bytes), 1)))


def spread_windows(grid: Grid, size: int, count: int) -> list[Window]:
    """Separate windows spread evenly over a grid, for measuring on a sample.

    Parameters
    ----------
    grid
        Any grid.
    size
        Their side in pixels, if the grid has room.
    count
        About how many.

    Returns
    -------
    list of Window
    """
    rows, columns = min(size, grid.rows), min(size, grid.columns)
    room_down, room_across = grid.rows // rows, grid.columns // columns
    down = int(np.clip(round((count * room_down / room_across) ** 0.5), 1, min(room_down, count)))
    across = min(room_across, -(-count // down))
    return [
        Window(
            int((i + 0.5) * grid.rows / down - rows / 2),
            int((j + 0.5) * grid.columns / across - columns / 2),
            rows,
            columns,
        )
        for i in range(down)
        for j in range(across)
    ]


def sample_values(raster: Raster) -> np.ndarray:
    """Valid values from all over a raster. Sparse data may be missed.

    Parameters
    ----------
    raster
        Any raster or view.

    Returns
    -------
    ndarray
        Up to about a million values, flat.
    """
    parts = [raster.read(window).ravel() for window in spread_windows(raster.grid, 128, 64)]
    raster.close()
    values = np.concatenate(parts)
    return values[~np.isnan(values)]


def thread_count(job: Job) -> int:
    """How many tiles a job works on at once.

    Parameters
    ----------
    job
        Any job.

    Returns
    -------
    int
        Its own number, or else one per core, up to eight.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return job.threads or min(cores or 1, _MAX_DEFAULT_THREADS)
