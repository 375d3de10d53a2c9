"""Two Dask workers against two threads, on this machine."""

from __future__ import annotations

import itertools
import sys
import time
from pathlib import Path
from typing import Callable

from harness import ROOT, Table, files, scenes, stacks
from insar_toolbox.workflows import Job, cluster_job, estimate_coherence, stack_coherence

PAIR_SIDE, STACK_SIDE, DATES, REPEATS = 3072, 1024, 8, 2
THREADS = Job(warn=lambda text: None, threads=2)


def run(folder: Path) -> list[Table]:
    from distributed import Client, LocalCluster

    slcs = scenes.pair(1, 0.6, (PAIR_SIDE, PAIR_SIDE))
    pair = [files.write(folder / f"{number}.tif", slc) for number, slc in enumerate(slcs)]
    stack = stacks.Stack(folder / "slcs", scenes, (STACK_SIDE, STACK_SIDE), DATES)
    fresh = (folder / f"pairs{number}" for number in itertools.count())
    works: dict[str, Callable[[Job], object]] = {
        f"A pair, {PAIR_SIDE} x {PAIR_SIDE}": lambda job: estimate_coherence(*pair, folder / "out.tif", job=job),
        f"A stack of {DATES} dates, {STACK_SIDE} x {STACK_SIDE}": lambda job: stack_coherence(
            stack.paths, next(fresh), job=job
        ),
    }
    (folder / "site").mkdir()
    (folder / "site" / "insar_toolbox").symlink_to(ROOT)
    sys.path.insert(0, str(folder / "site"))  # spawned workers inherit it
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:

        def timed(work: Callable[[Job], object], on_cluster: bool) -> tuple[float, float]:
            """(seconds, processor seconds of this process and the workers)"""

            def clocks() -> tuple[float, float]:
                return time.perf_counter(), time.process_time() + sum(client.run(time.process_time).values())

            start = clocks()
            if on_cluster:
                with cluster_job(cluster.scheduler_address, THREADS) as job:
                    work(job)
            else:
                work(THREADS)
            end = clocks()
            return end[0] - start[0], end[1] - start[1]

        rows = []
        for name, work in works.items():
            runs = [(timed(work, False), timed(work, True)) for _ in range(REPEATS)]
            threads, workers = (min(times) for times in zip(*runs))
            figures = threads[0], workers[0], workers[0] / threads[0], workers[1] / threads[1]
            rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    return [
        Table(
            "Two Dask workers against two threads",
            f"Simulated, defaults, file to file, best of {REPEATS} runs. The scheduler and its two one-thread workers "
            "run on the same two cores, with Dask's own settings. Connecting is timed; starting the workers is not.",
            ["Work", "Threads (s)", "Workers (s)", "Ratio", "Ratio of processor time"],
            rows,
        )
    ]
