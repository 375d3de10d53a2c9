"""The temporal decorrelation paper's experiment, and the stack's speed and memory."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
from harness import Table, files, isolated, scenes, stacks
from insar_toolbox.workflows import Acquisition, EstimatorSettings, Job, estimate_coherence, fit_decay, stack_coherence

QUIET = Job(warn=lambda text: None)
PLAIN_BOXCAR = EstimatorSettings("boxcar", correct_bias=False)


def run(folder: Path) -> list[Table]:
    return [_experiment(folder), _speed(folder)]


def _experiment(folder: Path) -> Table:
    stack = stacks.Stack(folder / "experiment", scenes, (256, 384))
    ours = stack_coherence(
        stack.paths, folder / "ours", acquisition=Acquisition(**stacks.RADAR), baselines=stack.table, job=QUIET
    )
    plain = stack_coherence(stack.paths, folder / "plain", PLAIN_BOXCAR, job=QUIET)
    rows = []
    for name, result in (("This chain", ours), ("Plain boxcar", plain)):
        for zone in fit_decay(result.layers, folder / "decay.tif", zones=stack.zones, job=QUIET).zones:
            truth = "none" if zone.name == "water" else str(stacks.COVERS[zone.name][2])
            found = "none" if np.isnan(zone.time_constant) else f"{zone.time_constant:.0f}"
            rows.append(
                [name, zone.name, f"{zone.mean:.3f}", f"{zone.stddev:.3f}", f"{zone.r_squared:.2f}", found, truth]
            )
    return Table(
        "Temporal decorrelation of a stack",
        "Simulated: the 20 Envisat dates of Tian and Liao's table 1, 190 pairs with baselines up to 600 m, flat-earth "
        "fringes, 256 x 384 pixels. Plain boxcar is 11 x 11 with fringes removed, but no "
        "bias correction or decomposition.",
        ["Method", "Zone", "Mean", "Standard deviation", "R²", "Time constant (days)", "True"],
        rows,
    )


def _timings(folder: Path, side: int) -> list[list[str]]:
    stack = stacks.Stack(folder / f"slcs{side}", scenes, (side, side))
    paths = [str(path) for path in stack.paths]
    output = folder / f"pairs{side}"
    seconds, megabytes = isolated(f"workflows.stack_coherence({paths}, {str(output)!r})")
    layers = sorted(output.glob("coherence_*.tif"))
    pairs = [(i, j) for i in range(20) for j in range(i + 1, 20)]
    errors, separate = [], 0.0
    for layer, (i, j) in list(zip(layers, pairs))[::19]:
        start = time.perf_counter()
        estimate_coherence(paths[i], paths[j], folder / "pair.tif")
        separate += time.perf_counter() - start
        errors.append(
            [np.mean((files.read(path) - stack.total[stack.cover, i, j]) ** 2) for path in (layer, folder / "pair.tif")]
        )
    rmse, size = np.sqrt(np.mean(errors, axis=0)), f"{side} x {side}"
    return [
        ["Stack", size, f"{seconds / len(pairs):.3f}", f"{rmse[0]:.4f}", f"{megabytes:.0f}"],
        ["Separate", size, f"{separate / len(errors):.3f}", f"{rmse[1]:.4f}", ""],
    ]


def _speed(folder: Path) -> Table:
    return Table(
        "A stack against separate runs",
        "The same simulation, larger; total coherence, defaults. Separate runs and both errors are of 10 of the "
        "190 pairs, and those runs share one warm process.",
        ["Run", "Pixels", "Seconds per pair", "RMSE", "Peak memory (MB)"],
        [row for side in (512, 1024, 1536) for row in _timings(folder, side)],
    )
