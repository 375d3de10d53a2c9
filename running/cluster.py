"""Running the tile loop on a Dask cluster."""

from __future__ import annotations

import asyncio
import importlib.util
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace

from ..core.errors import InsarError
from ..core.packages import require
from .job import Job

_PATIENCE = 5  # seconds
_PACKAGE = __name__.partition(".")[0]
_REMEDY = "or clear the scheduler address in the Processing options to run on this computer."


@contextmanager
def cluster_job(address: str, job: Job = Job()) -> Iterator[Job]:
    """The job with its tiles on the workers of a scheduler, such as "tcp://host:8786".

    Workers need this package, and must see the inputs and the output folder under the same paths.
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
        yield replace(job, executor=client.get_executor(pure=False), threads=sum(threads.values()))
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
        client.close(timeout=_PATIENCE)
