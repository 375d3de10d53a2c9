"""Speed and memory of the coherence estimators, beside dolphin and the usual SciPy boxcar."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from coherence import DOLPHIN_ALPHAS, METHODS, dolphin_coherence, scipy_boxcar
from harness import Table, best_seconds, files, isolated, scenes
from insar_toolbox.core.coherence.boxcar import boxcar_coherence

TIMES = 6  # the large pair over the small one


def run(folder: Path) -> list[Table]:
    _, seconds, megabytes = dolphin_coherence(folder, [scenes.parcels(seed) for seed in range(4)], DOLPHIN_ALPHAS[:1])
    dolphin = 512**2 / seconds / 1e6
    rows = [["dolphin GLRT, in memory", "0.26", f"{dolphin:.2f}", "1", f"{megabytes:.0f}"]]
    pair = scenes.parcels(0, 2048)[:2]
    small, large = (
        [str(files.write(folder / f"{n}x{times}.tif", np.tile(slc, (times, 1)))) for n, slc in enumerate(pair)]
        for times in (1, TIMES)
    )
    runs = [(name, small, f"'{method}'") for name, method in METHODS.items()]
    for name, paths, settings in [*runs, ("Adaptive, 4 x 1 step", small, "step_range=4"), ("Adaptive", large, "")]:
        arguments = f"*{paths}, {str(folder / 'out.tif')!r}, workflows.EstimatorSettings({settings})"
        statement = f"workflows.estimate_coherence({arguments})"
        seconds, megabytes = min(
            isolated(statement, "import scipy.fft, scipy.ndimage, scipy.special") for _ in range(3)
        )
        size = pair[0].size * (TIMES if paths is large else 1) / 1e6
        rows.append(
            [
                f"{name}, file to file",
                f"{size:.1f}",
                f"{size / seconds:.2f}",
                f"{size / seconds / dolphin:.1f}",
                f"{megabytes:.0f}",
            ]
        )
    for name, kernel in (
        ("Raw boxcar kernel", lambda: boxcar_coherence(*pair, (11, 11))),
        ("SciPy boxcar", lambda: scipy_boxcar(*pair)),
    ):
        speed = pair[0].size / best_seconds(kernel) / 1e6
        rows.append(
            [
                f"{name}, in memory, one thread",
                f"{pair[0].size / 1e6:.1f}",
                f"{speed:.0f}",
                f"{speed / dolphin:.0f}",
                "",
            ]
        )
    return [
        Table(
            "Speed and memory of the estimators",
            "Simulated parcels, best of three runs, on every core. Ours run in a new process, "
            "with fringe removal and bias correction; "
            "dolphin is warmed up. Memory is the whole process's peak.",
            ["Run", "Mpixel", "Mpixel/s", "Times dolphin", "Peak memory (MB)"],
            rows,
        )
    ]
