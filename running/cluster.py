"""Running the tile loop on a Dask cluster."""

from __future__ import annotations

import asyncio
import ctypes
import importlib.util
import os
import platform
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Callable, TypeVar

from osgeo import gdal

from ..core.errors import InsarError
from ..core.packages import require
from .job import Job

Result = TypeVar("Result")

_PATIENCE = 5  # seconds
_PACKAGE = __name__.partition(".")[0]
_REMEDY = "or clear the scheduler address in the Processing options to run on this computer."
_TRIM_VARIABLE, _GDAL_THREADS = "MALLOC_TRIM_THRESHOLD_", "GDAL_NUM_THREADS"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_KEPT_BYTES, _LARGEST_REUSED, _GLIBC_DEFAULT = 256 << 20, 32 << 20, 128 << 10


@contextmanager
def cluster_job(address: str, job: Job = Job()) -> Iterator[Job]:
    """The job with its tiles on the workers of a scheduler, such as "tcp://host:8786".

    Workers need this package, and must see the inputs and the output folder under the same paths.

    Parameters
    ----------
    address : str
        Of the scheduler.
    job : Job
        Its log, progress and cancellation are kept.

    Yields
    ------
    Job
        To pass to any workflow within the block.
    """
    distributed = require("distributed")
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError, asyncio.TimeoutError) as error:
        raise InsarError(
            f"The Dask scheduler at '{address}' cannot be reached. Check the address and that it is running, {_REMEDY}"
        ) from error
    try:
        threads = client.nthreads()
        if not threads:
            raise InsarError(f"The Dask scheduler at '{address}' has no workers. Start some, {_REMEDY}")
        for worker, found in client.run(importlib.util.find_spec, _PACKAGE).items():
            if found is None:
                raise InsarError(
                    f"The Dask worker {worker} does not have the package {_PACKAGE}. Install it there, {_REMEDY}"
                )
        job.info(f"Running on {len(threads)} Dask workers with {sum(threads.values())} threads.")
        with _compression_in_threads():
            yield replace(job, executor=_Workers(client.get_executor(pure=False)), threads=sum(threads.values()))
    except (
        CancelledError,
        distributed.KilledWorker,
        distributed.comm.CommClosedError,
        distributed.client.ClosedClientError,
    ) as error:
        raise InsarError(
            f"The Dask cluster at '{address}' failed: its scheduler went away, or its workers "
            f"keep dying. Check their logs and memory, {_REMEDY}"
        ) from error
    finally:
        # Workers may be shared, so they get their setting back. A failed cluster must not hide the run's own error.
        with suppress(Exception):
            client.run(_release_memory, callback_timeout=_PATIENCE)
        client.close(timeout=_PATIENCE)


class _Workers(Executor):
    """Prepares whichever worker gets a task, since one that died comes back as it was first started."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, task: Callable[..., Result], /, *arguments: Any, **keywords: Any) -> Future[Result]:
        return self._executor.submit(_keeping_memory, partial(task, *arguments, **keywords))


def _keeping_memory(task: Callable[[], Result]) -> Result:
    """Dask has glibc hand back every freed array, so each new one is paged in again. That can triple a tile's time."""
    if _TRIM_VARIABLE in os.environ:
        _set_allocator(_KEPT_BYTES, _LARGEST_REUSED)
    return task()


def _release_memory() -> None:
    if _TRIM_VARIABLE in os.environ and (library := _set_allocator(int(os.environ[_TRIM_VARIABLE]), _GLIBC_DEFAULT)):
        library.malloc_trim(0)


def _set_allocator(trim_threshold: int, mmap_threshold: int) -> ctypes.CDLL | None:
    """Returns the C library, if it is glibc; others ignore Dask's setting."""
    if platform.libc_ver()[0] != "glibc":
        return None
    library = ctypes.CDLL(None)
    library.mallopt(_M_TRIM_THRESHOLD, trim_threshold)
    library.mallopt(_M_MMAP_THRESHOLD, mmap_threshold)
    return library


@contextmanager
def _compression_in_threads() -> Iterator[None]:
    """One GeoTIFF has one writer, which is here. Its cores are idle, and on one alone it would hold up many workers."""
    before = gdal.GetThreadLocalConfigOption(_GDAL_THREADS, None)
    gdal.SetThreadLocalConfigOption(_GDAL_THREADS, gdal.GetConfigOption(_GDAL_THREADS) or "ALL_CPUS")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(_GDAL_THREADS, before)
